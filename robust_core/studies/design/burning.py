"""Stores that serve as dumps: their losses burn a surplus, or energy that is bought at a negative price."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from robust_core.model.bounds import Options
from robust_core.model.findings import Finding, Setting, listed, warning
from robust_core.model.plan import Plan
from robust_core.model.results import Operation
from robust_core.problems.one_way import cost_of_one_way
from robust_core.studies.pricing import in_money

TRACE = 1e-4  # of a store's greatest rate


def burning_stores(running: Operation, plan: Plan, options: Options) -> Iterator[Finding]:
    case, hours, effect = running.case, running.case.demand.periods.hours, None
    for store, table in running.timetable.items():
        carrier, rate = (
            case.spec.stores[store].carrier,
            running.capacities[store] / case.spec.stores[store].hours,
        )
        both = np.flatnonzero(table[["charge", "discharge"]].min(axis=1) > TRACE * rate)
        lost, moved = (
            hours @ (table["charge"] - table["discharge"]),
            hours * (table["charge"] + table["discharge"]),
        )
        # Its losses, at the mean marginal price of the periods in which it works.
        earned = -lost * (moved @ running.prices[carrier]) / (moved.sum() or 1.0)
        if not len(both) and earned <= 1e-4 * abs(running.annual_cost):
            continue
        energy = f"{lost:,.0f} {case.unit(store)} of {case.carrier_label(carrier).lower()} a year"
        text = f"{case.label(store)} serves as a dump: its losses burn {energy}. "
        if len(both):
            effect = effect or _effect(running, plan, options)
            when = listed(map(case.demand.periods.name, both.tolist()), 3)
            text += f"To do so it both charges and discharges at {when}. {effect}"
        else:
            text += f"That takes about {in_money(earned, case)} off the yearly cost."
        dump = Setting(f"carriers.{carrier}.dump", True, "If the site can throw a surplus away")
        yield warning(text.strip(), *[dump] * (not case.spec.carriers[carrier].dump), topic="burns_surplus")


def _effect(running: Operation, plan: Plan, options: Options) -> str:
    case, system, cost = running.case, running.case.system.normalised, running.annual_cost
    plant, timed = system.plant.as_built(plan.sizes), plan.timetable is not None
    added = cost_of_one_way(plant, system.periods, plan.sizes, options.clock, timed)
    if added is None:
        return "There was no time to find how much of the result rests on that."
    least, most = (max(end, 0.0) * system.money_unit for end in added)
    if least == inf:
        return "Without that, these sizes could not supply the range."
    about = "" if most - least <= 1e-3 * least + 1e-6 * abs(cost) else "at least "
    return (
        f"Without that, these sizes would cost {about}{in_money(least, case)} a year more: "
        f"{in_money(cost + least, case)} in place of {in_money(cost, case)}."
    )

"""What a planner should know about a design's stores."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.findings import Finding, Setting, listed, note
from robust_core.model.plan import Plan
from robust_core.model.results import Operation
from robust_core.model.system import Prices, System
from robust_core.problems.designs import as_vector
from robust_core.problems.solver import obeying
from robust_core.problems.timetables import DAYS_AT_ONCE, safest_timetable
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import Solution, UnsuppliedError
from robust_core.studies.design.burning import burning_stores
from robust_core.studies.pricing import amended


def store_savings(case: Case, options: Options, plan: Plan) -> dict[str, Any]:
    """What the stores save and what the outages cost, each from two least costs at the middle demand.

    The difference of two unfinished minimax designs would mostly show how each hedges.
    """
    system = case.system.normalised
    plant, stores = system.plant, np.arange(len(plan.sizes)) >= len(system.plant.sized)
    limits = (np.where(stores, plan.sizes, limit) for limit in (plant.min_size, plant.max_size))
    same_stores = replace(system, plant=replace(plant, min_size=next(limits), max_size=next(limits)))

    def least(system: System) -> float | None:
        with suppress(UnsuppliedError, OutOfTimeError):  # perhaps only a store makes supply possible
            if not options.clock.expired:
                solver, middle = solver_for(system, options), system.periods.middle
                running = solver.run(solver.cheapest(middle), middle, Prices.usual(system.plant))
                return (
                    running.annual_cost * system.money_unit if running and not options.clock.expired else None
                )
        return None

    def less(first: System, second: System) -> float | None:
        dearer = least(first)
        return None if dearer is None or (cheaper := least(second)) is None else dearer - cheaper

    saving = (
        less(amended(case, stores={}).system.normalised, same_stores) if plan.sizes[stores].any() else None
    )
    spare = less(system, amended(case, outages={}).system.normalised) if case.spec.outages else None
    return {"store_saving": saving, "spare_cost": spare}


def store_notes(running: Operation, solution: Solution, options: Options) -> Iterator[Finding]:
    case = running.case
    if not case.plant.stores:
        return
    yield from burning_stores(running, solution.plan, options)
    with suppress(OutOfTimeError), obeying(options.clock):
        short = _short_days(case, solution) if case.demand.step_hours else []
        text = (
            f"Rows are missing on {listed(short, 3)}, which the plant only just supplies. A store holds its "
            "level where there is no row, so it has fewer hours to charge, and sizes may be larger."
        )
        remedy = Setting("demand.leave_out", when="To leave such a day out", ask="DATE")
        yield from [note(text, remedy, topic="short_day")] * bool(short)


def _short_days(case: Case, solution: Solution) -> list[str]:
    """Days that slightly smaller sizes could not supply, and that lack more than a clock change's hour."""
    system, demand = case.system.normalised, case.demand
    plant, days = system.plant, system.guarded
    starts = days.day_ends[:-1]
    lengths = np.add.reduceat(days.length, starts)
    short = np.sort(np.argsort(lengths, kind="stable")[: min((lengths < 22.99).sum(), DAYS_AT_ONCE)])
    strained = np.zeros(len(short), dtype=bool)
    decisions = as_vector(plant, solution.plan)[: len(plant.sizing.cost)]
    for loss, timetable in solution.guarded_timetables.items() if len(short) else ():
        levels = plant.midnight(loss)
        own = decisions + (timetable.midnight - levels @ decisions) @ levels
        strained |= safest_timetable(plant, days.on_days(short), 0.99 * own, loss)[1].max(axis=1) > 1e-9
    return list(dict.fromkeys(np.append(demand.periods.day, demand.rows.day)[starts[short[strained]]]))

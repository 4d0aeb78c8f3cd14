"""The comparison of two systems under the same uncertain demand (section 3 of the paper)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from threading import Event
from time import perf_counter

import numpy as np

from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, note, suggestion
from robust_core.model.results import (
    CRITERIA,
    Comparison,
    Criterion,
    Design,
    Extreme,
    Feature,
    Method,
    Outcome,
    Progress,
)
from robust_core.model.system import System
from robust_core.problems.fixed import dual_cost, primal_cost
from robust_core.search import greatest_difference
from robust_core.studies import pricing
from robust_core.studies.design import design
from robust_core.studies.options import check_options, require_case


@dataclass(frozen=True)
class Side:
    """A design whose running cost is the criterion, in units that both sides share."""

    case: Case
    system: System
    capacity: Array

    @property
    def fixed(self) -> float:
        return float(self.system.plant.size_cost @ self.capacity - self.system.plant.sunk_cost)


def compare(
    a: Case | Design,
    b: Case | Design,
    *,
    criterion: Criterion = "cost",
    method: Method = "search",
    gap: float = 1e-3,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Comparison:
    """The exact range of criterion(a) - criterion(b) over every demand (Eqs. 5-6).

    A side is a case, which is given its minimax-regret design, or a result of `design` or `evaluate`.
    Each is run so as to minimise the criterion. The options are those of `design`; the two share the time.
    """
    check_options(method, gap, time_limit)
    cases = [side.case if isinstance(side, Design) else require_case(side) for side in (a, b)]
    _check_comparable(cases[0], cases[1], criterion)
    designs, began, waiting = [], perf_counter(), isinstance(a, Case) + isinstance(b, Case)
    for side in (a, b):
        if isinstance(side, Case):
            share = time_limit and max(time_limit - (perf_counter() - began), 0.0) / waiting
            side = design(side, method=method, gap=gap, time_limit=share, progress=progress, cancel=cancel)
            waiting -= 1
        designs.append(side)
    first, second = designs
    notes = tuple(dict.fromkeys(first.notes + second.notes))
    if not (first.supplies_all and second.supplies_all):
        return Comparison(first, second, criterion, None, None, notes)
    if criterion != "cost":
        notes += (note(f"For this comparison each plant is run for its least {CRITERIA[criterion]}."),)
    sides = _sides(first, second, criterion)
    return Comparison(first, second, criterion, _extreme(*sides, -1), _extreme(*sides, +1), notes)


def _extreme(a: Side, b: Side, sign: int) -> Extreme:
    """The greatest (+1) or least (-1) difference, priced again by the dual and the primal (Eqs. 7-8)."""
    over, under = (a, b) if sign > 0 else (b, a)
    running, demand, same_demand = _greatest(over, under, "largest")
    searched = running + over.fixed - under.fixed
    dearer = dual_cost(over.system.plant, over.system.periods, over.capacity, demand)
    cheaper = primal_cost(under.system.plant, under.system.periods, under.capacity, same_demand)
    scale, unit = max(abs(dearer), abs(cheaper), over.fixed, 1.0), a.system.money_unit
    pricing.require_agreement("the difference", searched, dearer - cheaper, scale, unit)
    value = sign * searched * unit if abs(searched) > 1e-11 * scale else 0.0
    return Extreme(float(value), partial(_featured, a, b, sign))


def _featured(a: Side, b: Side, sign: int, feature: Feature) -> Outcome:
    demands = _greatest(a, b, feature)[1:] if sign > 0 else _greatest(b, a, feature)[:0:-1]
    sides = zip((a, b), demands, strict=True)
    return Outcome(
        *(pricing.operation(side.case, side.system, side.capacity, demand) for side, demand in sides)
    )


def _greatest(over: Side, under: Side, feature: Feature) -> tuple[float, Array, Array]:
    return greatest_difference(over.system, over.capacity, under.system, under.capacity, feature == "largest")


def _sides(a: Design, b: Design, criterion: Criterion) -> tuple[Side, Side]:
    systems = [_judged_by(side.case.system, criterion) for side in (a, b)]
    flow, price = systems[0].normalised.flow_unit, systems[0].normalised.price_unit
    first, second = (
        Side(side.case, system.scaled(flow, price), (side.operation or side).capacities.to_numpy() / flow)
        for side, system in zip((a, b), systems, strict=True)
    )
    return first, second


def _judged_by(system: System, criterion: Criterion) -> System:
    if criterion == "cost":
        return system
    plant, nothing = system.plant, np.zeros(len(system.plant.sized))
    factor = plant.co2 / 1000 if criterion == "co2" else plant.primary_energy
    return replace(
        system,
        plant=replace(plant, capital_cost=nothing, standing_cost=nothing),
        periods=replace(system.periods, running_cost=np.tile(factor, (len(system.periods), 1))),
    )


def _check_comparable(a: Case, b: Case, criterion: Criterion) -> None:
    if criterion not in CRITERIA:
        raise InputError(
            fault(f"{criterion!r} is unknown. {suggestion(criterion, CRITERIA)}", key="criterion")
        )
    faults = []
    if criterion == "cost" and a.spec.currency != b.spec.currency:
        text = f"{a.name} is priced in {a.spec.currency} and {b.name} in {b.spec.currency}. Use one currency."
        faults.append(fault(text, key="currency"))
    if criterion != "cost" and not (getattr(a.plant, criterion).any() or getattr(b.plant, criterion).any()):
        text = f"Neither case has a factor for {CRITERIA[criterion]}. Give one to each purchase."
        faults.append(fault(text, Setting("criterion", "cost", "To do without")))
    if criterion != "cost":
        faults += [*_endless_credits(a, criterion), *_endless_credits(b, criterion)]
    if not _same_range(a, b):
        faults.append(
            fault(
                f"{a.name} and {b.name} differ in their demand, its periods or its range. A comparison needs "
                "one range for both: give them the same demand, typical days, periods and α."
            )
        )
    if faults:
        raise InputError(*faults)


def _endless_credits(case: Case, criterion: Criterion) -> list[Finding]:
    spec, sized = case.spec, case.plant.items
    return [
        fault(
            f"Selling avoids more than buying from {case.label(bought)} causes, and neither has a limit.",
            Setting(f"sales.{sold}.max_size", when="If the factors are right", ask="SIZE"),
            file=case.name,
            key=f"sales.{sold}.{criterion}",
        )
        for sold, sale in spec.sales.items()
        for bought, purchase in spec.purchases.items()
        if sale.carrier == purchase.carrier and sold not in sized and bought not in sized
        if getattr(sale, criterion) > getattr(purchase, criterion)
    ]


def _same_range(a: Case, b: Case) -> bool:
    ranges = []
    for case in (a, b):
        table = case.demand.periods
        limits = {
            (carrier, case.spec.carriers[carrier].unit): np.array([table.hours, low, high])
            for carrier, low, high in zip(case.demand.carriers, table.low.T, table.high.T, strict=True)
            if high.any()
        }
        ranges.append(limits)
    first, second = ranges
    return (
        len(a.demand.periods) == len(b.demand.periods)
        and first.keys() == second.keys()
        and all(np.allclose(first[key], second[key], rtol=1e-10, atol=0) for key in first)
    )

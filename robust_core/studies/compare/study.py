"""The comparison of two systems under the same uncertain demand (section 3 of the paper)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil, floor
from threading import Event
from typing import Any

import numpy as np

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, listed, note, suggestion, warning
from robust_core.model.plant import CO2_RANGE
from robust_core.model.results import (
    CRITERIA,
    Comparison,
    Criterion,
    Design,
    Method,
    Progress,
)
from robust_core.studies.compare.business_case import business_case, co2_saving
from robust_core.studies.compare.difference import extreme, sides_of
from robust_core.studies.compare.drivers import break_even, drivers
from robust_core.studies.compare.sides import designed_sides, difference_on_all_rows, on_one_range
from robust_core.studies.options import options_of, require_case
from robust_core.studies.side_figures import deferred


def compare(
    a: Case | Design,
    b: Case | Design,
    *,
    criterion: Criterion = "cost",
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Comparison:
    """The exact range of criterion(a) - criterion(b) over every demand and price (Eqs. 5-6).

    A side is a case, which is given its minimax-regret design, or a result of `design` or `evaluate`.
    Each is run so as to minimise the criterion. The options are those of `design`; the two share the time.
    """
    return compared(a, b, criterion, options_of(method, gap, time_limit, progress, cancel))


def compared(a: Case | Design, b: Case | Design, criterion: Criterion, options: Options) -> Comparison:
    cases, notes = on_one_range(
        [side.case if isinstance(side, Design) else require_case(side) for side in (a, b)]
    )
    _check_comparable(cases[0], cases[1], criterion)
    first, second = designed_sides((a, b), cases, options.within(0.7) if options.optional else options)
    notes = tuple(dict.fromkeys(first.notes + second.notes + notes))
    if not (first.supplies_all and second.supplies_all):
        return Comparison(first, second, criterion, None, None, notes)
    if criterion != "cost":
        notes += (note(f"For this comparison each plant is run for its least {CRITERIA[criterion]}."),)
    sides = sides_of(first, second, criterion)
    clock = options.clock if options.optional else None
    least, most = (extreme(*sides, sign, options.method, clock) for sign in (-1, +1))
    if least.beyond or most.beyond:
        unit = {"cost": first.case.spec.currency, "co2": "t", "primary_energy": "kWh"}[criterion]
        low, high = least.value - least.beyond, most.value + most.beyond
        text = (
            "The ends of this range are the furthest that were met. It is proved only that the difference "
            f"lies between {floor(low):,} and {ceil(high):,} {unit} a year."
        )
        notes += (warning(text, topic="range_open"),)
    if criterion != "cost":
        return Comparison(first, second, criterion, least, most, notes)
    notes += tuple(difference_on_all_rows(first, second, options))
    found = business_case(first, second, least, most, options.method)
    work: dict[str, Callable[[Options], Any]] = {
        "drivers": partial(drivers, first, second, found.yearly_saving),
        "break_even": partial(break_even, first, second),
    }
    if first.case.spec.has_co2 and second.case.spec.has_co2:
        work = {"co2": partial(co2_saving, first, second), **work}
    found = replace(found, side_figures={name: deferred(each, options) for name, each in work.items()})
    return Comparison(first, second, criterion, least, most, notes, found)


def _check_comparable(a: Case, b: Case, criterion: Criterion) -> None:
    if criterion not in CRITERIA:
        raise InputError(
            fault(f"{criterion!r} is unknown. {suggestion(criterion, CRITERIA)}", key="criterion")
        )
    faults = []
    if criterion == "cost" and a.spec.currency != b.spec.currency:
        text = f"{a.name} is priced in {a.spec.currency} and {b.name} in {b.spec.currency}. Use one currency."
        faults.append(fault(text, key="currency"))
    if criterion != "cost" and not (_factors(a, criterion).any() or _factors(b, criterion).any()):
        text = f"Neither case has a factor for {CRITERIA[criterion]}. Give one to each purchase."
        faults.append(fault(text, Setting("criterion", "cost", "To do without")))
    if criterion != "cost":
        faults += [*_endless_credits(a, criterion), *_endless_credits(b, criterion)]
    if not any(_same_range(a, b, table) for table in ("periods", "rows")[: 1 + bool(a.demand.step_hours)]):
        faults.append(
            fault(
                f"{a.name} and {b.name} differ in their demand, its periods or its range. A comparison needs "
                "one range for both: give them the same demand, typical days, periods and α."
            )
        )
    if criterion == "cost" and (unlike := _unlike_prices(a, b)):
        text = (
            f"{a.name} and {b.name} differ in the price range of {listed(unlike)}. Both sides "
            "meet the same prices: give them the same ranges."
        )
        faults.append(fault(text, key="uncertainty.prices"))
    if faults:
        raise InputError(*faults)


def _factors(case: Case, criterion: Criterion) -> Array:
    return case.system.periods.emissions(case.plant) if criterion == "co2" else case.plant.primary_energy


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


def _unlike_prices(a: Case, b: Case) -> list[str]:
    """What both sides pay for, but at different ranges."""

    def ranges_of(case: Case, carrier: str) -> set[tuple[str, float, float]]:
        return {(name, *each[1:]) for name, each in case.spec.price_ranges.items() if carrier in each[0]}

    both = [carrier for carrier in a.spec.traded_carriers if carrier in b.spec.traded_carriers]
    unlike = [a.carrier_label(carrier) for carrier in both if ranges_of(a, carrier) != ranges_of(b, carrier)]
    co2 = [[each for each in case.plant.price_ranges if each.name == CO2_RANGE] for case in (a, b)]
    return unlike + ["CO2"] * (co2[0] != co2[1])


def _same_range(a: Case, b: Case, part: str) -> bool:
    """In the periods, or in the rows of a time series, which can be given the same typical days."""
    ranges = []
    for case in (a, b):
        table = getattr(case.demand, part)
        limits = {
            (carrier, case.spec.carriers[carrier].unit): np.array([table.hours, low, high])
            for carrier, low, high in zip(case.demand.carriers, table.low.T, table.high.T, strict=True)
            if high.any()
        }
        ranges.append(limits)
    first, second = ranges
    return (
        len(getattr(a.demand, part)) == len(getattr(b.demand, part))
        and first.keys() == second.keys()
        and all(np.allclose(first[key], second[key], rtol=1e-10, atol=0) for key in first)
    )

"""What happened in each worst case, in a few words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from robust_core.model.bounds import Scenario
from robust_core.model.case import Case
from robust_core.model.plan import Plan
from robust_core.model.plant import CO2_RANGE
from robust_core.model.schema.case import LINKED_RANGE
from robust_core.studies import pricing

Fault = tuple[str | None, str]  # an item, or None for the timetable, and what is wrong with it


def descriptions(case: Case, plan: Plan, scenarios: Sequence[Scenario[Plan]]) -> list[str]:
    """Name each by the item on which most is misspent, adding items until the name is its own."""
    names: list[str] = []
    plant = case.system.normalised.plant
    for scenario in scenarios:
        own, rival = (plant.sizing.decisions(each.sizes) for each in (plan, scenario.rival))
        overspend = (own - rival) * plant.sizing.cost
        departure = overspend[: len(plant.items)]
        departure[plant.sizing.flagged] += overspend[plant.sizing.flags]
        faults: list[Fault] = [
            (plant.items[item], "too large" if departure[item] > 0 else "too small")
            for item in np.argsort(-np.abs(departure))[:3]
            if abs(departure[item]) > 0.01 * np.abs(departure).max()
        ]
        if not faults and plan.timetable and scenario.regret > 0:
            faults = [(None, "ill suited")]
        choices = [_sentence(case, scenario, faults[: count + 1]) for count in range(len(faults))]
        choices = choices or ["No regret"]
        names.append(
            next((name for name in choices if name not in names), f"{choices[-1]} ({len(names) + 1})")
        )
    return names


def _sentence(case: Case, scenario: Scenario, faults: list[Fault]) -> str:
    if case.plant.prices_known and case.spec.demand_moves == "by_period":
        return "; ".join(f"{case.label(item) if item else 'Timetable'} {fault}" for item, fault in faults)
    events = ", ".join([*_prices(case, scenario), *_demand(case, scenario)]) or "usual prices"
    result = " and ".join(f"the {_in_sentence(_noun(case, item))} is {fault}" for item, fault in faults)
    return f"{events[0].upper()}{events[1:]}: {result}."


def _prices(case: Case, scenario: Scenario) -> Iterator[str]:
    fields = pricing.factors(case, scenario.prices)
    spec, ranges = case.spec, case.spec.uncertainty.prices
    moved = {}
    factors = dict(fields["prices"])
    if LINKED_RANGE in factors and LINKED_RANGE not in ranges:  # a reader wants each price's whole move
        joint = factors.pop(LINKED_RANGE) - 1
        for carrier in spec.price_ranges[LINKED_RANGE][0]:
            moved[_in_sentence(case.carrier_label(carrier))] = factors.pop(carrier, 1.0) + joint
    for name, factor in factors.items():
        if name != CO2_RANGE:
            carriers = " and ".join(_in_sentence(case.carrier_label(c)) for c in spec.price_ranges[name][0])
            moved[_in_sentence(ranges[name].label) if name in ranges and ranges[name].label else carriers] = (
                factor
            )
    moved |= {f"the {_in_sentence(case.label(item))}": factor for item, factor in fields["capital"].items()}
    for words, factor in moved.items():
        if abs(factor - 1) >= 0.005:
            yield f"{words} {abs(factor - 1):.0%} {'dearer' if factor > 1 else 'cheaper'}"
    if fields["co2_price"] is not None:
        yield f"CO2 at {fields['co2_price']:,.{0 if fields['co2_price'] >= 10 else 2}f} {spec.currency}/t"


def _demand(case: Case, scenario: Scenario) -> Iterator[str]:
    periods = case.system.normalised.periods
    width, above = (
        periods.hours @ (periods.high - periods.low),
        periods.hours @ (scenario.demand - periods.low),
    )
    between = "mixed" if case.spec.demand_moves == "by_period" else "near the middle"
    levels = {
        carrier: "low" if rise < 0.4 * span else "high" if rise > 0.6 * span else between
        for carrier, rise, span in zip(case.plant.carriers, above, width, strict=True)
        if span > 0
    }
    clear = {carrier: level for carrier, level in levels.items() if level != between}
    if len(set(levels.values())) == 1:
        yield f"demand {next(iter(levels.values()))}"
    else:
        for level in dict.fromkeys(clear.values()):
            carriers = (_in_sentence(case.carrier_label(c)) for c in clear if clear[c] == level)
            yield f"{' and '.join(carriers)} demand {level}"


def _noun(case: Case, item: str | None) -> str:
    """The size of a purchase or a sale is that of its contract."""
    if item is None:
        return "timetable"
    label, traded = case.label(item), item in case.spec.purchases or item in case.spec.sales
    return f"{label} contract" if traded and not label.lower().endswith(("contract", "connection")) else label


def _in_sentence(label: str) -> str:
    """Without its opening capital, unless that is part of a name such as CHP."""
    return label if any(letter.isupper() for letter in label[1:]) else label[:1].lower() + label[1:]

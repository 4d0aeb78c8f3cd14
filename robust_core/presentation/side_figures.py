"""Single failures, the overspend against a plant with no reserve, and what drives the saving.

Each is worked out on first use, so a page that must be quick asks for these last.
"""

from __future__ import annotations

from robust_core.cases.measures import singular
from robust_core.model.case import Case
from robust_core.model.plant import CO2_RANGE
from robust_core.model.results import Comparison, Design, SingleFailure, Spread
from robust_core.model.schema import in_words
from robust_core.model.schema.case import LINKED_RANGE
from robust_core.model.units import amount_unit
from robust_core.presentation import tables, wording
from robust_core.presentation.result_table import ResultTable, Value

MOST_FAILURES = 4  # in a sentence


def failures(design: Design) -> str:
    case, found = design.case, design.single_failures
    if found is None or not any(design.capacities[name] for name in case.spec.devices):
        return ""
    if not found:
        return "Supply holds when any one device or unit fails."
    parts = []
    for each in found[:MOST_FAILURES]:
        short = (
            f"{wording.size(amount)} {case.spec.carriers[carrier].unit} of "
            + wording.in_sentence(case.carrier_label(carrier))
            for carrier, amount in _amounts(each)
        )
        parts.append(f"{wording.listed(short)} without {_one_of(design, each.item)}")
    more = f"; and less for {len(found) - MOST_FAILURES} more" * (len(found) > MOST_FAILURES)
    return f"If one device fails at the worst hour, the site lacks {'; '.join(parts)}{more}."


def _amounts(failure: SingleFailure) -> list[tuple[str, float]]:
    return [(failure.carrier, failure.amount), *failure.others.items()]


def _one_of(design: Design, item: str) -> str:
    asset, total = design.case.spec.assets[item], design.capacities[item]
    new = wording.whole_units(design.case, item, total) or total > asset.existing
    several = new + asset.existing_units * bool(asset.existing) > 1
    return f"{'one unit of ' * bool(several)}the {wording.item_name(design.case, item)}"


def failure_table(design: Design) -> ResultTable:
    case, rows = design.case, []
    for each in design.single_failures or ():
        for carrier, amount in _amounts(each):
            unit = case.spec.carriers[carrier].unit
            short = Value(amount, f"{wording.size(amount)} {unit}", wording.size(amount))
            rows.append([case.label(each.item), case.carrier_label(carrier), Value(unit), short])
    return ResultTable(["Device that fails", "What falls short", "Unit", "By up to"], rows)


def overspend(design: Design) -> str:
    """Nothing where the demand is certain, as there is then no reserve."""
    case, found = design.case, design.overspend
    if not found or case.system.periods.certain:
        return ""
    low, middle, high = (
        wording.figure(wording.rough(found[level]), 3) for level in ("low", "middle", "high")
    )
    prices = ", at the usual prices" * (not case.plant.prices_known)
    return (
        "The regret is against a rival that keeps the same reserve for the whole range. Against a plant "
        f"built only for the demand that comes, this design costs {low} {case.spec.currency} a year more "
        f"if demand is low, {middle} at the {wording.middle_demand(case)} and {high} if it is high{prices}."
    )


def drivers(baseline: Comparison | None) -> dict[str, Spread]:
    """By each range's name in words, the widest first."""
    found = baseline.business_case.drivers if baseline and baseline.business_case else None
    return {
        _range_name(name, baseline.b.case, baseline.a.case): own
        for name, own in (found or {}).items()
        if baseline
    }


def _range_name(name: str, *cases: Case) -> str:
    if name == CO2_RANGE:
        return "CO2 price"
    if name == LINKED_RANGE:
        return in_words(name) + " price"
    for case in cases:
        if own := case.spec.price_ranges.get(name):
            label = case.spec.uncertainty.prices[name].label if name in case.spec.uncertainty.prices else ""
            first, *rest = map(case.carrier_label, own[0])
            carriers = wording.listed([first, *map(wording.in_sentence, rest)])
            return label or f"{carriers} price{'s, together' * bool(rest)}"
    carrier = name.removesuffix("_demand")
    return f"{next(case for case in cases if carrier in case.spec.carriers).carrier_label(carrier)} demand"


def driver_table(baseline: Comparison) -> ResultTable:
    unit = f"{baseline.b.case.spec.currency} a year"
    rows = [
        [name, Value(unit), *(tables.roughly(end or 0.0, unit) for end in (own.minimum, own.maximum))]
        for name, own in drivers(baseline).items()
    ]
    caption = "The yearly saving before capital, when one range moves and all else is as usual."
    return ResultTable(["What moves", "Unit", "Least saving", "Most saving"], rows, caption)


def largest_driver(baseline: Comparison | None) -> str:
    name, own = next(iter(drivers(baseline).items()), ("", None))
    if not (baseline and own) or own.width <= 1e-6 * abs(baseline.b.annual_cost or 0.0):
        return ""
    least, most = (wording.figure(wording.rough(end or 0.0), 3) for end in (own.minimum, own.maximum))
    saving = wording.span(least, most, baseline.b.case.spec.currency) + " a year"
    return f"The largest driver is the {wording.in_sentence(name)}: alone, it moves the saving from {saving}."


def break_even(baseline: Comparison | None) -> str:
    found = baseline.business_case.break_even if baseline and baseline.business_case else None
    if not (baseline and found):
        return ""
    parts = []
    for carrier, (factor, price) in found.items():
        case = next(side.case for side in (baseline.b, baseline.a) if carrier in side.case.spec.carriers)
        unit = singular(f"{case.spec.currency}/{amount_unit(case.spec.carriers[carrier].unit)}")
        change = f"{abs(factor - 1):.0%} {'dearer' if factor > 1 else 'cheaper'}"
        name = wording.in_sentence(case.carrier_label(carrier))
        parts.append(f"{name} {change}, at {wording.number(wording.rough(price), 3)} {unit}")
    return f"With all else as usual, it breaks even with {'; or with '.join(parts)}."

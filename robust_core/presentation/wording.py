"""Numbers and results in plain words, the same in the terminal, notebooks, the dashboard and reports.

Everything here is plain text. Whoever puts it in a page escapes it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from math import ceil, floor, isfinite, log10
from typing import TYPE_CHECKING

from robust_core.model.findings import Finding, listed, note

if TYPE_CHECKING:
    from robust_core.model.case import Case
    from robust_core.model.results import Comparison, Criterion, Design

REGRET_MEANING = (
    "Regret is what a design costs in a year beyond the best one for the demand that comes. That rival must "
    "also be able to supply the whole range, so it pays for the same reserve and regrets are small."
)
CRITERIA = {"cost": "annual cost", "co2": "CO2", "primary_energy": "primary energy"}


def number(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separated and no exponent."""
    if abs(value) < 1e-9:
        return "0"
    return f"{value:,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"


def quantity(value: float, unit: str, digits: int = 4) -> str:
    """As "3.457 million yen"."""
    scale, word = (1e6, "million ") if abs(value) >= 1e6 else (1, "")
    return f"{number(value / scale, digits)} {word}{unit}"


def outwards(value: float, *, upper: bool) -> float:
    """A bound to four digits, rounded so that it is still one."""
    if value <= 0:
        return 0.0
    step = 10.0 ** (floor(log10(value)) - 3)
    return (ceil if upper else floor)(round(value / step, 9)) * step


def bound(value: float, unit: str, *, upper: bool) -> str:
    return quantity(outwards(value, upper=upper), unit)


def plain(value: float) -> str:
    return f"{round(value, 12) + 0.0:,.10g}".replace("-", "−")


def yearly(values: Iterable[float], unit: str, *, parts: bool = False) -> tuple[float, str]:
    """What to divide yearly sums by so that they read easily, and the unit that results.

    With `parts`, sums far below the largest must read easily too.
    """
    largest = max((abs(value) for value in values if isfinite(value)), default=0.0) / (30 if parts else 1)
    scales = ((1e10, 1e9, "billion "), (1e6, 1e6, "million "), (1e4, 1e3, "thousand "), (0.0, 1.0, ""))
    return next((scale, f"{word}{unit} a year") for least, scale, word in scales if largest >= least)


def size(value: float) -> str:
    """A capacity, rounded up so that the size shown still supplies all demand."""
    if value < 1e-6:
        return "0"
    places = max(0, 2 - floor(log10(value)))
    return f"{ceil(value * 10**places * (1 - 1e-9)) / 10**places:,.{places}f}"


def item_size(case: Case, item: str, value: float) -> str:
    return f"{size(value)} {case.unit(item)}"


def in_sentence(label: str) -> str:
    """A label without its opening capital, unless that is part of a name such as PV."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def findings(notes: Iterable[str]) -> list[Finding]:
    """Each note once, as a finding: a program may have put plain strings among them."""
    return [each if isinstance(each, Finding) else note(each) for each in dict.fromkeys(notes)]


def what_to_build(design: Design) -> str:
    case, wanted = design.case, []
    for (item, total), existing in zip(design.capacities.items(), case.plant.existing, strict=True):
        if item in case.spec.devices and (added := size(total - existing)) != "0":
            more = " more" if existing else ""
            wanted.append(f"{added} {case.unit(item)}{more} of {in_sentence(case.label(item))}")
    return f"Build {listed(wanted, 5)}." if wanted else "Build no new equipment."


def shortfalls(design: Design, most: int | None = None) -> str:
    label = design.case.carrier_label
    return "; ".join(
        str(replace(each, carrier=in_sentence(label(each.carrier)))) for each in design.shortfalls[:most]
    )


def largest_shortfall(design: Design) -> str:
    """As "4,908 kW of cooling"."""
    short, label = design.shortfalls[0], design.case.carrier_label
    return f"{number(short.amount, 3)} {short.unit} of {in_sentence(label(short.carrier))}"


def standing(design: Design) -> str:
    if not design.supplies_all:
        return "Falls short"
    return "Proved" if design.status == "optimal" else "Not proved"


def criterion_unit(case: Case, criterion: Criterion) -> str:
    return {"cost": case.spec.currency, "co2": "t CO2", "primary_energy": "kWh"}[criterion]


def regret(design: Design) -> str:
    """The maximum regret: one figure once it is proved, and both bounds until then."""
    bounds, currency = design.max_regret, design.case.spec.currency
    if bounds is None:
        return "none: it cannot supply all demand"
    upper = bound(bounds.upper, currency, upper=True)
    if design.status != "optimal":
        return f"between {bound(bounds.lower, currency, upper=False)} and {upper} a year"
    if _negligible(design):
        return f"0 {currency} a year"
    # For a given design the lower bound is a regret that it really meets, and so the better figure.
    return f"{quantity(bounds.lower, currency) if design.evaluated else upper} a year"


def _negligible(design: Design) -> bool:
    """Whether no regret was met, so that the upper bound is only the search's tolerance."""
    return design.worst_case is not None and design.worst_case.regret == 0


def proof(design: Design) -> str:
    """Whether the result is proved, or what is known so far."""
    bounds, currency = design.max_regret, design.case.spec.currency
    if bounds is None:
        return f"This design cannot supply the whole range: {shortfalls(design)}."
    if design.status == "corners_only":
        return (
            "Not proved: the corners method tries only demands at their limits; the worst may lie between. "
            f"It found a regret of {quantity(design.corner_regret or 0.0, currency)}, which is not an upper "
            f"bound. The upper bound, {bound(bounds.upper, currency, upper=True)}, is from the exact search."
        )
    if design.status == "time_limit":
        return (
            f"Not proved: stopped early with a gap of {bounds.gap:.1%}. The design supplies every demand in "
            "the range, and both bounds hold."
        )
    within = f", to within {bounds.gap:.2%}" if bounds.gap >= 5e-5 else ""
    if bounds.gap > 0.5 or (within and _negligible(design)):
        within = f", to within {bound(bounds.upper - bounds.lower, currency, upper=True)}"
    claim = "this is its maximum regret" if design.evaluated else "no design has a smaller maximum regret"
    return f"Proved: it supplies every demand in the range, and {claim}{within}."


def verdict(comparison: Comparison, names: tuple[str, str] | None = None) -> str:
    """Which side is better, always or only for some demands."""
    a, b = names or side_names(comparison)
    if comparison.minimum is None or comparison.maximum is None:
        named = zip((a, b), (comparison.a, comparison.b), strict=True)
        return " ".join(
            f"{name} cannot supply the whole range: {shortfalls(side, 1)}."
            for name, side in named
            if side.shortfalls
        )
    least, most = comparison.minimum.value, comparison.maximum.value
    unit = criterion_unit(comparison.a.case, comparison.criterion)
    better = "cheaper" if comparison.criterion == "cost" else f"lower in {CRITERIA[comparison.criterion]}"
    if least == most == 0:
        return f"{a} and {b} are equal in {CRITERIA[comparison.criterion]} for every demand in the range."
    if least < 0 < most:
        return (
            f"It depends on the demand: {a} can be {better} by up to {quantity(-least, unit)} a year, "
            f"and {b} by up to {quantity(most, unit)}."
        )
    winner, other = (b, a) if most > 0 else (a, b)
    ends = dict.fromkeys(quantity(end, unit) for end in sorted((abs(least), abs(most))))
    always = f"is always {better} than" if least and most else f"is equal to or {better} than"
    return f"{winner} {always} {other}, by {' to '.join(ends)} a year."


def side_names(comparison: Comparison) -> tuple[str, str]:
    a, b = comparison.a.case.name, comparison.b.case.name
    return (a, b) if a != b else (f"{a} (A)", f"{b} (B)")


def sides(comparison: Comparison) -> dict[str, Design]:
    return dict(zip(side_names(comparison), (comparison.a, comparison.b), strict=True))

"""Numbers and results in plain words, the same in the terminal, notebooks, the dashboard and reports.

Everything here is plain text. Whoever puts it in a page escapes it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import ceil, floor, isclose, isfinite, log10
from pathlib import PureWindowsPath
from typing import TypeVar

from robust_core.model.case import Case
from robust_core.model.errors import shortfalls_in_words
from robust_core.model.findings import Finding, Setting, Severity, listed, note
from robust_core.model.results import CRITERIA, Bounds, Comparison, Criterion, Design, Operation

T = TypeVar("T")

REGRET_MEANING = (
    "Regret is what a design costs in a year beyond the best one for the demand and prices that come. That "
    "rival obeys the same rules: it must also be able to supply the whole range."
)
NARROW = 0.011  # a gap within which two bounds read as one figure
CAVEATS = {"synthetic": "The demand is synthetic.", "estimate": "The demand is an estimate from bills."}


def number(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separated and no exponent."""
    if abs(value) < 1e-9:
        return "0"
    if not isfinite(value):
        return "unlimited"
    return f"{value:,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"


def figure(value: float, digits: int = 4) -> str:
    """As "3.457 million"."""
    return f"{number(value / 1e6, digits)} million" if abs(value) >= 1e6 else number(value, digits)


def quantity(value: float, unit: str, digits: int = 4) -> str:
    return f"{figure(value, digits)} {unit}".rstrip()


def outwards(value: float, digits: int = 4, *, upper: bool) -> float:
    """A bound, rounded so that it is still one."""
    if not value or not isfinite(value):
        return value
    step = 10.0 ** (floor(log10(abs(value))) + 1 - digits)
    return (ceil if upper else floor)(round(value / step, 9)) * step


def bound(value: float, unit: str, *, upper: bool) -> str:
    return quantity(outwards(max(value, 0.0), upper=upper), unit)


def span(least: str, most: str, unit: str) -> str:
    """Two figures as "152 to 231 million yen"."""
    if least == most:
        return f"{most} {unit}"
    alike = least.endswith("million") == most.endswith("million")
    return f"{least.removesuffix(' million') if alike else f'{least} {unit}'} to {most} {unit}"


def rough(value: float, digits: int = 3) -> float:
    """Halves go up, so that the solver's last digit does not decide between 5.48 and 5.49."""
    return float(f"{value * (1 + 1e-9):.{digits}g}")


def same(a: float | None, b: float | None, share: float = 1e-6) -> bool:
    return a is not None and b is not None and isclose(a, b, rel_tol=share)


def change(share: float) -> str:
    return f"{round(100 * share, 6):+.3g}%".replace("-", "−") if abs(share) > 1e-8 else "0%"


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


def new_size(case: Case, item: str, total: float) -> str:
    """What is bought, as "3 × 4,000 kW" where that is whole units."""
    asset = case.spec.assets[item]
    new = total - asset.existing
    if count := whole_units(case, item, total):
        return f"{count:,} × {plain(float(f'{asset.unit_size:.6g}'))} {case.unit(item)}"
    return f"{size(new)} {case.unit(item)}"


def whole_units(case: Case, item: str, total: float) -> int:
    """The number of new units; 0 where the item has none, or its size is not whole."""
    asset = case.spec.assets[item]
    count = (total - asset.existing) / asset.unit_size if asset.unit_size else 0.0
    return max(round(count), 0) if abs(count - round(count)) < 1e-6 else 0


def item_size(case: Case, item: str, total: float) -> str:
    if not whole_units(case, item, total):
        return f"{size(total)} {case.unit(item)}"
    existing = case.spec.assets[item].existing
    return f"{size(existing)} + " * bool(existing) + new_size(case, item, total)


def title(case: Case) -> str:
    """A case with no name goes by its file or folder, and not by where the user keeps that."""
    path = PureWindowsPath(case.name)  # which takes either kind of slash
    return case.spec.name or (path.parent.name if path.stem == "case" else "") or path.stem


def in_sentence(label: str) -> str:
    """A label without its opening capital, unless that is part of a name such as PV."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def item_name(case: Case, item: str) -> str:
    """Inside a sentence. A name that the user gave stays as it was typed."""
    asset = case.spec.assets[item]
    stock = asset.label.lower().replace("-", "_").replace(" ", "_") == getattr(asset, "catalogue", None)
    return asset.label if asset.label and not stock else in_sentence(case.label(item))


def findings(notes: Iterable[str]) -> list[Finding]:
    """Each note once, as a finding: a program may have put plain strings among them."""
    return [each if isinstance(each, Finding) else note(each) for each in dict.fromkeys(notes)]


def warnings_first(notes: Iterable[str]) -> list[Finding]:
    return sorted(findings(notes), key=lambda each: each.severity is Severity.NOTE)


def what_to_build(design: Design) -> str:
    case, wanted = design.case, []
    for item, asset in (*case.spec.devices.items(), *case.spec.stores.items()):
        total = design.capacities[item]
        if size(total - asset.existing) != "0":
            more = " more" if asset.existing else ""
            wanted.append(f"{new_size(case, item, total)}{more} of {item_name(case, item)}")
    return f"Build {listed(wanted, 7)}." if wanted else "Build no new equipment."


def built_stores(design: Design | Operation) -> list[str]:
    """Those that have a size, and run."""
    return [name for name in design.timetable if size(design.capacities[name]) != "0"]


def unknowns(*cases: Case) -> str:
    return "demand" if all(case.plant.prices_known for case in cases) else "demand and prices"


def middle_demand(case: Case) -> str:
    """The demand as given. It is called the middle only where it lies near that of each range."""
    periods = case.demand.periods
    low, given, high = (periods.hours @ each for each in (periods.low, periods.middle, periods.high))
    return "middle demand" if all(map(_is_central, given - low, high - given)) else "given demand"


def middle(*cases: Case) -> str:
    """The word for the given demand with the usual prices and costs."""
    central = all(middle_demand(case) == "middle demand" for case in cases)
    for plant in (case.plant for case in cases):
        central &= all(_is_central(-each.low, each.high) for each in plant.price_ranges)
        central &= all(map(_is_central, 1 - plant.capital_low, plant.capital_high - 1))
    return "middle" if central else "usual"


def rule_names(case: Case, rules: Mapping[str, T]) -> dict[str, T]:
    """The rules of thumb, under names that call no end of a range its middle."""
    return {name.replace("middle demand", middle_demand(case)): each for name, each in rules.items()}


def _is_central(down: float, up: float) -> bool:
    return bool(2.2 * min(down, up) >= max(down, up))


def is_cap(case: Case, item: str) -> bool:
    """Whether an item's size is only a limit on a purchase or a sale, which nobody buys."""
    at = case.plant.items.index(item)
    return item not in case.spec.devices | case.spec.stores and not (
        case.plant.size_cost[at] or case.plant.fixed_cost[at]
    )


def how_demand_moves(case: Case) -> str:
    """What follows for the periods from the kind of range."""
    if case.spec.demand_moves == "all_year":
        return "Each demand keeps its shape through the day and the year."
    return "Each demand may lie anywhere in its range, independently of other carriers and other periods."


def known_prices(case: Case) -> Finding | None:
    """Which traded carriers have no range on their price, with the offer of one."""
    spec = case.spec
    ranged = {carrier for carriers, *_ in spec.price_ranges.values() for carrier in carriers}
    known = [carrier for carrier in spec.traded_carriers if carrier not in ranged]
    if not known:
        return None
    names = listed(in_sentence(case.carrier_label(carrier)) for carrier in known)
    subject = (
        f"The price of {names} is"
        if ranged
        else "Prices are"
        if case.plant.prices_known
        else "Energy prices are"
    )
    named = {carrier for name, own in spec.uncertainty.prices.items() for carrier in own.carriers or (name,)}
    offer = [Setting("price_alpha", 0.3, when="To allow for 30% either way")] if set(known) - named else []
    return note(f"{subject} taken as known.", *offer, topic="known_prices")


def caveats(*cases: Case) -> list[str]:
    """What every figure and file must say of a demand that was not measured."""
    topics = {each.topic for case in cases for each in findings(case.demand.notes)}
    return [text for topic, text in CAVEATS.items() if topic in topics]


def timetable_caveat(case: Case) -> str:
    """A store may be sized for days that its usual timetable does not cover."""
    if case.spec.demand_moves == "all_year":
        return f"This is how the stores run at the {middle_demand(case)}. They are taken to foresee each day."
    days = ["a day of extreme demand"] * (case.demand.is_averaged and case.spec.demand.peaks)
    days += ["an outage"] * bool(case.spec.outages)
    return f"This timetable is for usual days: {listed(days, last='or')} may need its own." * bool(days)


def like_paper(*numbers: int) -> str:
    """The small caption of a figure that the paper has too."""
    return f"As Fig{'s' * (len(numbers) > 1)}. {listed(map(str, numbers))} of Yokoyama et al. (2014)."


def shortfalls(design: Design, most: int | None = None) -> str:
    label, found = design.case.carrier_label, design.shortfalls[:most]
    return shortfalls_in_words([replace(each, carrier=in_sentence(label(each.carrier))) for each in found])


def largest_shortfall(design: Design) -> str:
    """As "4,908 kW of cooling"."""
    short, label = design.shortfalls[0], design.case.carrier_label
    outage = f" in “{design.case.spec.label(short.outage)}”" if short.outage else ""
    return f"{number(short.amount, 3)} {short.unit} of {in_sentence(label(short.carrier))}{outage}"


def standing(design: Design) -> str:
    if not design.supplies_all:
        return "Falls short"
    return {"optimal": "Proved", "bounded": "Bounded"}.get(design.status, "Not proved")


def criterion_unit(case: Case, criterion: Criterion) -> str:
    return {"cost": case.spec.currency, "co2": "t CO2", "primary_energy": "kWh"}[criterion]


def regret_bounds(design: Design) -> Bounds | None:
    """Where a proof met no regret, the upper bound is only the search's tolerance, and reads as zero."""
    met_none = design.worst_case is not None and design.worst_case.regret == 0
    return Bounds(0.0, 0.0) if met_none and design.status == "optimal" else design.max_regret


def most_regret(design: Design) -> str:
    bounds = regret_bounds(design)
    return bound(bounds.upper, design.case.spec.currency, upper=True) if bounds else ""


def between(bounds: Bounds, currency: str) -> str:
    lower, upper = bound(bounds.lower, currency, upper=False), bound(bounds.upper, currency, upper=True)
    return f"between {lower} and {upper}"


def regret(design: Design) -> str:
    """The maximum regret: one figure once it is closely proved, and both bounds until then."""
    bounds, currency = regret_bounds(design), design.case.spec.currency
    if bounds is None:
        return "none: it cannot supply all demand"
    if design.status != "optimal" or bounds.gap > NARROW:
        return f"{between(bounds, currency)} a year"
    return f"{most_regret(design)} a year"


def true_cost(design: Design) -> float | None:
    """The cost on every row of the data, where the typical days give another."""
    return None if same(design.cost_on_all_rows, design.annual_cost, 5e-4) else design.cost_on_all_rows


def guarantee(case: Case) -> str:
    """What a design supplies."""
    averaged = case.demand.is_averaged and not case.spec.demand.peaks
    words = "every demand in the range" + " of the averaged periods, though not the peaks" * averaged
    words += ", each moving by one factor for the whole year" * (
        case.spec.demand_moves == "all_year" and not case.system.periods.certain
    )
    outages = case.spec.outages.values()
    reduced = any(share < 1 for each in outages for share in each.demand.values())
    during = f"in {'the' if len(outages) == 1 else 'each'} outage"
    return words + f", {'with the required share' if reduced else 'even'} {during}" * bool(outages)


def proof(design: Design) -> str:
    """Whether the result is proved and on what, or what is known so far."""
    case, bounds, currency = design.case, regret_bounds(design), design.case.spec.currency
    if bounds is None:
        return f"This design cannot supply the whole range: {shortfalls(design)}."
    scope = "on the typical days " * case.demand.is_averaged
    scope += "with each month held in one tier of the tariff, " * bool(case.tangents)
    if design.status == "corners_only":
        return (
            "Not proved: the corners method tries only demands at their limits; the worst may lie between. "
            f"It found a regret of {quantity(design.corner_regret or 0.0, currency)}, which is not an upper "
            f"bound. The upper bound, {most_regret(design)}, is from an exact method."
        )
    if design.status == "bounded":
        least = bound(bounds.lower, currency, upper=False)
        other = f"it is at least {least}" if design.evaluated else f"no design has less than {least}"
        most = f"at most {most_regret(design)} a year"
        return f"Supplies {guarantee(case)}. Its maximum regret {scope}is {most}; {other}."
    if design.status != "optimal":
        return (
            f"Not proved: stopped early with a gap of {bounds.gap:.1%}. The design supplies "
            f"{guarantee(case)}, and {scope}both bounds hold."
        )
    within = f", to within {bounds.gap:.2%}" if bounds.gap >= 5e-5 else ""
    if bounds.gap > 0.5:
        within = f", to within {bound(bounds.upper - bounds.lower, currency, upper=True)}"
    if design.max_regret and design.max_regret.upper > bounds.upper:
        within = ", to the solver's precision"
    claim = "this is its maximum regret" if design.evaluated else "no design has a smaller maximum regret"
    claim += " over the ranges of demand and prices" * (not case.plant.prices_known)
    return f"Proved: it supplies {guarantee(case)}, and {scope}{claim}{within}."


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
    least, most = range_end(comparison.minimum.value, False), range_end(comparison.maximum.value, True)
    unit = criterion_unit(comparison.a.case, comparison.criterion)
    better = "cheaper" if comparison.criterion == "cost" else f"lower in {CRITERIA[comparison.criterion]}"
    least_of = f" Each is run for its least {CRITERIA[comparison.criterion]}."
    terms = " Capital is included." if comparison.criterion == "cost" else least_of
    if comparison.criterion == "cost" and any(
        d.case.spec.has_notional_price for d in (comparison.a, comparison.b)
    ):
        terms += " So is the CO2 price, which is not paid."
    if same(comparison.minimum.value, comparison.maximum.value):
        least = most = comparison.maximum.value
    if least == most == 0:
        return f"{a} and {b} are equal in {CRITERIA[comparison.criterion]} for every demand in the range."
    if least < 0 < most:
        unknown = unknowns(comparison.a.case, comparison.b.case)
        return (
            f"It depends on the {unknown}: {a} can be {better} by up to {quantity(-least, unit)} a year, "
            f"and {b} by up to {quantity(most, unit)}.{terms}"
        )
    winner, other = (b, a) if most > 0 else (a, b)
    ends = dict.fromkeys(quantity(end, unit) for end in sorted((abs(least), abs(most))))
    always = f"is always {better} than" if least and most else f"is equal to or {better} than"
    return f"{winner} {always} {other}, by {' to '.join(ends)} a year.{terms}"


def range_end(end: float, upper: bool) -> float:
    """An end of a range, rounded outwards to the digits that `quantity` shows."""
    whole = floor(log10(abs(end))) + 1 if 1 <= abs(end) < 1e6 else 0
    return outwards(end, max(4, whole), upper=upper)


def comparison_title(comparison: Comparison, names: tuple[str, str] | None = None) -> str:
    a, b = names or side_names(comparison)
    return f"What “{b}” saves in {CRITERIA[comparison.criterion]} against “{a}”"


def side_names(comparison: Comparison) -> tuple[str, str]:
    a, b = title(comparison.a.case), title(comparison.b.case)
    return (a, b) if a != b else (f"{a} (A)", f"{b} (B)")


def sides(comparison: Comparison) -> dict[str, Design]:
    return dict(zip(side_names(comparison), (comparison.a, comparison.b), strict=True))

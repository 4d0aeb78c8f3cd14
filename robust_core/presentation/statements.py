"""What every report says in words: the answer, its bounds, its assumptions and its limits."""

from __future__ import annotations

import tomllib
from dataclasses import replace
from functools import cache
from importlib.metadata import version

import numpy as np

from robust_core.cases.shipped import BUILTIN_FOLDER
from robust_core.model.case import Case
from robust_core.model.findings import Finding, Severity
from robust_core.model.results import Comparison, Design
from robust_core.presentation import weather, wording
from robust_core.presentation.labels import key_label

METHODS = {
    "search": "Exact search over the whole range",
    "yearly": "Proof over yearly factors of demand and prices",
    "kkt": "The mixed-integer method with optimality conditions (kkt)",
    "corners": "The mixed-integer method over demands at their limits (corners)",
}
CAUTIONS = ("synthetic", "estimate", "illustrative", "tiers")  # topics of notes that precede the answer
NOT_THE_SITE = (
    "synthetic",
    "estimate",
    "illustrative",
    "tariff",
    "typical_year",
    "weather_mismatch",
    "illustrative_curve",
    "unit_sizes",
)  # topics that are limits too


def product() -> str:
    return f"robust-core {version('robust-core')}"


def description(case: Case) -> str:
    """A template's description is left out once the case has become someone's own site."""
    spec = case.spec
    template = _templates().get(spec.description)
    return spec.description if template is None or (template == spec.name and spec.demand.synthetic) else ""


@cache
def _templates() -> dict[str, str]:
    """Their names, by their descriptions."""
    paths = BUILTIN_FOLDER.rglob("*.toml")
    tables = (tomllib.loads(path.read_text(encoding="utf-8")) for path in paths)
    return {table["description"]: table.get("name", "") for table in tables if "description" in table}


def answer(design: Design) -> str:
    currency, cost, bounds = design.case.spec.currency, design.annual_cost, wording.regret_bounds(design)
    subject = "The given design" if design.evaluated else "The recommended design"
    if bounds is None or cost is None:
        middle = f"It cannot supply even the {wording.middle_demand(design.case)}."
        if cost is not None:
            given = wording.middle_demand(design.case)
            middle = f"At the {given} it costs {wording.quantity(cost, currency)} a year."
        return f"{subject} cannot supply every demand in the range: {wording.shortfalls(design)}. {middle}"
    most, case = wording.most_regret(design), design.case
    share = f" ({wording.number(100 * bounds.upper / cost, 2)}% of that cost)" if cost > 0 else ""
    beyond = f"it costs at most {most} a year{share} more than the plant that hindsight would choose"
    if bounds.upper == 0:
        beyond = "hindsight would choose no cheaper plant"
    costs = f"{wording.quantity(cost, currency)} a year at the {wording.middle_demand(case)}"
    costs += " and the usual prices" * (not case.plant.prices_known)
    if (true_cost := wording.true_cost(design)) is not None:
        costs += f" on the typical days, and {wording.quantity(true_cost, currency)} on every row of the data"
    whatever = (
        "demand comes within the range"
        if case.plant.prices_known
        else "demand and prices come within their ranges"
    )
    return f"{subject} costs {costs}. Whatever {whatever}, {beyond}."


def the_range(case: Case) -> str:
    """What "the range" is: of demand, and of each price and cost that has one."""
    spec, alike, seen = case.spec, dict[tuple[str, str], list[str]](), set[str]()
    for name, (carriers, down, up) in spec.price_ranges.items():
        labels = [wording.in_sentence(case.carrier_label(carrier)) for carrier in carriers]
        spread = _either_way(down, up) + " on top of that" * seen.issuperset(carriers)
        alike.setdefault((spread, name * (len(carriers) > 1)), []).extend(labels)
        seen.update(carriers)
    parts = [
        f"the price of {labels[0]} may be {spread}"
        if len(labels) == 1
        else f"the prices of {wording.listed(labels)} may {'together' if joint else 'each'} be {spread}"
        for (spread, joint), labels in alike.items()
    ]
    if co2 := spec.uncertainty.co2_price:
        parts.append(f"the CO2 price may be from {co2.low:,.6g} to {co2.high:,.6g} {spec.currency}/t")
    for item, own in spec.uncertainty.capital.items():
        parts.append(
            f"the capital cost of {wording.in_sentence(case.label(item))} may be {_either_way(*own.shares)}"
        )
    return demand_range(case) + f" For the whole year, {'; '.join(parts)}." * bool(parts)


def _either_way(down: float, up: float) -> str:
    lower, higher = f"{100 * down:.4g}% lower", f"{100 * up:.4g}% higher"
    return f"from {lower} to {higher}" if down and up else f"up to {lower if down else higher}"


def demand_range(case: Case) -> str:
    periods, spreads = case.demand.periods, dict[str, list[str]]()
    for position, carrier in enumerate(case.demand.carriers):
        low, middle, high = (level[:, position] for level in (periods.low, periods.middle, periods.high))
        if not high.any():
            continue
        spread = "has its own lowest and highest values"
        if total := periods.hours @ middle:
            down, up = float(1 - periods.hours @ low / total), float(periods.hours @ high / total - 1)
            even = np.allclose(low, (1 - down) * middle) and np.allclose(high, (1 + up) * middle)
            spread = f"may be {_either_way(wording.rough(round(down, 9)), wording.rough(round(up, 9)))}"
            spread = "is certain" if (low == high).all() else spread if even else f"{spread}, on average"
        spreads.setdefault(spread, []).append(wording.in_sentence(case.carrier_label(carrier)))
    parts = [
        f"{'each demand' if len(spreads) == 1 else 'demand for ' + wording.listed(names)} {spread}"
        for spread, names in spreads.items()
    ]
    estimated = wording.CAVEATS["estimate"] in wording.caveats(case)
    origin = "estimated" if estimated else "given"
    when = "By one factor for the whole year" if case.spec.demand_moves == "all_year" else "In any period"
    opening = (
        f"The middle demand is the one {origin}."
        if "middle" in wording.middle_demand(case)
        else f"The range is counted from the demand as {origin}."
    )
    return f"{opening} {when}, {'; '.join(parts or ['it is zero'])}."


def remarks(design: Design, comparison: Comparison | None = None) -> tuple[list[str], list[str]]:
    """What a reader must know before trusting the answer, and then the other notes. Neither has remedies."""
    case, cautions, notes = design.case, list[str](), list[str]()
    own, others = wording.findings(design.notes), wording.findings(comparison.notes if comparison else ())
    # The other plant's notes on these topics would repeat the design's, or the board's page.
    told = ({each.topic for each in own} | {"proof_scope", "days_refined", "mispriced", "baseline"}) - {""}
    others = [each for each in others if each.topic not in told]
    for each in wording.findings([*own, *others]):
        serious = each.severity is not Severity.NOTE or each.topic in CAUTIONS
        (cautions if serious else notes).append(for_reader(case, each))
    if not case.spec.demand.peaks and case.demand.is_averaged:
        cautions.append("Supply is judged on averaged periods only. The peaks of the data may not be met.")
    return cautions, notes


def for_reader(case: Case, finding: Finding) -> str:
    key = finding.place.key
    place = str(replace(finding.place, key=key and key_label(key, case.spec)))
    return f"{place}: {finding.text}" if place else finding.text


def bounds(design: Design) -> dict[str, str]:
    """How the maximum regret was established."""
    lines = {"Result": wording.standing(design), "Method": METHODS[design.method]}
    if found := wording.regret_bounds(design):
        currency = design.case.spec.currency
        lower = "this design does no better" if design.evaluated else "no design does better"
        lines[f"Lower bound: {lower}"] = f"{wording.bound(found.lower, currency, upper=False)} a year"
        lines["Upper bound: this design does no worse"] = (
            f"{wording.bound(found.upper, currency, upper=True)} a year"
        )
        lines["Gap between them"] = f"{found.gap:.2%}"
    return lines


def assumptions(case: Case) -> list[str]:
    periods, rows = case.demand.periods, case.demand.rows
    days, yearly = len(periods.days), case.spec.demand_moves == "all_year"
    covered = f"each of the {len(rows):,} rows of the demand data, with its range"
    if not case.spec.demand.peaks and case.demand.is_averaged:
        covered = "the averaged periods only, with their range. Peaks within a period are not covered"
    lines = [
        f"{the_range(case)} {wording.how_demand_moves(case)}",
        f"Costs are taken on {len(periods):,} period{'s' * (len(periods) != 1)} in {days:,} "
        f"day{'s' * (days != 1)}, weighted to {periods.hours.sum():,.0f} hours a year.",
        f"Supply is required for {covered}.",
        f"{'All year' if yearly else 'In every period'} the plant runs "
        f"in the cheapest way for the {wording.unknowns(case)} that it meets.",
        "The yearly cost is repaid capital, upkeep, demand and peak charges, fees, energy bought "
        "and any price on emissions, less sales. Existing equipment bears no capital cost.",
        *weather.assumptions(case),
        *(_outage(case, name) for name in case.spec.outages),
        *(
            f"{case.label(name)}: {'each unit' if device.unit_size else 'it'} has {device.stops:,} planned "
            f"stop{'s' * (device.stops > 1)} of {device.stop_hours:g} hours a year."
            for name, device in case.spec.devices.items()
            if device.stops
        ),
    ]
    if case.spec.price_ranges:
        lines.append(
            "A price is off by one share for the whole year. Charges on size or peak, fees and upkeep stay."
        )
    if case.spec.stores and yearly:
        lines.append(
            "Each store foresees the demand and prices of the whole day, and knows the month's peak that it "
            "can hold. A real controller will save less. Every day starts at one level."
        )
    elif case.spec.stores:
        lines.append(
            "Each store follows a timetable that is fixed before the demand is known. Every day starts "
            "at one level. An unusual day of the data, or an outage, may need its own timetable."
        )
    return lines


def _outage(case: Case, name: str) -> str:
    def named(items: tuple[str, ...], last: str) -> str:
        return wording.listed((wording.in_sentence(case.label(item)) for item in items), last=last)

    outage = case.spec.outages[name]
    lost = [f"any one unit of {named(outage.one_unit_of, 'or')}"] if outage.one_unit_of else []
    lost += [f"{named(outage.all_of, 'and')} wholly"] if outage.all_of else []
    labels = {wording.in_sentence(case.carrier_label(carrier)): s for carrier, s in outage.demand.items()}
    shares = [f"{100 * share:.4g}% of {carrier}" for carrier, share in labels.items()]
    met = wording.listed([*shares, "all other demand"]) if shares else "all demand"
    return f"{case.spec.label(name)}: with {' and '.join(lost)} out, {met} is met at any hour."


def limits(case: Case) -> list[str]:
    """What the model leaves out, and what is not the site's own, for this case."""
    spec = case.spec
    equipment = spec.devices | spec.stores
    loose = [wording.in_sentence(case.label(name)) for name, item in equipment.items() if not item.unit_size]
    pumps = [
        wording.in_sentence(case.label(name))
        for name, device in spec.devices.items()
        if "heat_pump" in name and not (device.by_temperature or device.efficiency_column)
    ]
    which = "" if len(loose) == len(equipment) else f" of {wording.listed(loose)}"
    lines = [
        "Each device has one efficiency at every load, with no least load, start-up cost or ramp limit.",
        f"Sizes{which} are continuous. Round up to what can be bought, and check again." * bool(loose),
        f"The efficiency and output of {wording.listed(pumps)} do not fall in cold weather." * bool(pumps),
        "A store carries nothing between days or seasons." if spec.stores else "There is no storage.",
        "Efficiencies and availabilities are taken as known, and so is every price or cost without a range.",
    ]
    lines += [
        for_reader(case, each) for each in wording.findings(case.demand.notes) if each.topic in NOT_THE_SITE
    ]
    return list(filter(None, lines))

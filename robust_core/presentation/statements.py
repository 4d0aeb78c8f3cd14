"""What every report says in words: the answer, its bounds, its assumptions and its limits."""

from __future__ import annotations

from dataclasses import replace
from importlib.metadata import version

import numpy as np

from robust_core.model.case import Case
from robust_core.model.findings import Finding, Severity
from robust_core.model.results import Comparison, Design
from robust_core.presentation import wording
from robust_core.presentation.labels import key_label

METHODS = {
    "search": "Exact search over the whole range",
    "kkt": "The mixed-integer method with optimality conditions (kkt)",
    "corners": "The mixed-integer method over demands at their limits (corners)",
}
LIMITS = (
    "Each device has one efficiency at every load, with no least load, start-up cost or ramp limit.",
    "Sizes are continuous and costs proportional to size. Round up to what can be bought, and check again.",
    "There is no storage, and no spare unit against breakdowns.",
    "Only demand is uncertain. Prices, costs, efficiencies and availabilities are taken as known.",
    "Nothing is promised for a demand outside the range.",
)


def product() -> str:
    return f"robust-core {version('robust-core')}"


def answer(design: Design) -> str:
    currency, cost, bounds = design.case.spec.currency, design.annual_cost, design.max_regret
    subject = "The given design" if design.evaluated else "The recommended design"
    if bounds is None or cost is None:
        middle = "It cannot supply even the middle demand."
        if cost is not None:
            middle = f"At the middle demand it costs {wording.quantity(cost, currency)} a year."
        return f"{subject} cannot supply every demand in the range: {wording.shortfalls(design)}. {middle}"
    most = wording.bound(bounds.upper, currency, upper=True)
    share = f" ({wording.number(100 * bounds.upper / cost, 2)}% of that cost)" if cost > 0 else ""
    beyond = f"it costs at most {most} a year{share} more than the plant that hindsight would choose"
    if bounds.upper == 0:
        beyond = "hindsight would choose no cheaper plant"
    return (
        f"{subject} supplies every demand in the range, and costs {wording.quantity(cost, currency)} a year "
        f"at the middle demand. Whatever demand comes within the range, {beyond}."
    )


def demand_range(case: Case) -> str:
    """What "the range" is, in a sentence."""
    periods, spreads = case.demand.periods, dict[str, list[str]]()
    for position, carrier in enumerate(case.demand.carriers):
        low, middle, high = (level[:, position] for level in (periods.low, periods.middle, periods.high))
        if not high.any():
            continue
        spread = "has its own lowest and highest values"
        if total := periods.hours @ middle:
            down, up = float(1 - periods.hours @ low / total), float(periods.hours @ high / total - 1)
            even = np.allclose(low, (1 - down) * middle) and np.allclose(high, (1 + up) * middle)
            spread = f"may be from {100 * round(down, 9):.3g}% lower to {100 * round(up, 9):.3g}% higher"
            spread = "is certain" if (low == high).all() else spread if even else f"{spread}, on average"
        spreads.setdefault(spread, []).append(case.carrier_label(carrier))
    parts = [
        f"{'each demand' if len(spreads) == 1 else 'demand for ' + ' and '.join(names)} {spread}"
        for spread, names in spreads.items()
    ]
    return f"The middle demand is the one given. In any period, {'; '.join(parts or ['it is zero'])}."


def remarks(design: Design, comparison: Comparison | None = None) -> tuple[list[str], list[str]]:
    """What a reader must know before trusting the answer, and then the other notes. Neither has remedies."""
    case, cautions, notes = design.case, list[str](), list[str]()
    for each in wording.findings([*design.notes, *(comparison.notes if comparison else ())]):
        serious = each.severity is not Severity.NOTE or each.topic == "synthetic"
        (cautions if serious else notes).append(for_reader(case, each))
    if not case.spec.demand.peaks and len(case.demand.rows) > len(case.demand.periods):
        cautions.append("Supply is judged on averaged periods only. The peaks of the data may not be met.")
    return cautions, notes


def for_reader(case: Case, finding: Finding) -> str:
    key = finding.place.key
    place = str(replace(finding.place, key=key and key_label(key, case.spec)))
    return f"{place}: {finding.text}" if place else finding.text


def bounds(design: Design) -> dict[str, str]:
    """How the maximum regret was established."""
    lines = {"Result": wording.standing(design), "Method": METHODS[design.method]}
    if found := design.max_regret:
        currency = design.case.spec.currency
        lower = "some demand gives this regret" if design.evaluated else "no design does better"
        lines[f"Lower bound: {lower}"] = f"{wording.bound(found.lower, currency, upper=False)} a year"
        lines["Upper bound: this design does no worse"] = (
            f"{wording.bound(found.upper, currency, upper=True)} a year"
        )
        lines["Gap between them"] = f"{found.gap:.2%}"
    return lines


def assumptions(case: Case) -> list[str]:
    periods, rows = case.demand.periods, case.demand.rows
    days = len(periods.days)
    covered = f"each of the {len(rows):,} rows of the demand data, with its range"
    if not case.spec.demand.peaks and len(rows) > len(periods):
        covered = "the averaged periods only, with their range. Peaks within a period are not covered"
    return [
        "Each demand may lie anywhere in its range, independently of other carriers and other periods.",
        f"Costs are taken on {len(periods):,} period{'s' * (len(periods) != 1)} in {days:,} "
        f"day{'s' * (days != 1)}, weighted to {periods.hours.sum():,.0f} hours a year.",
        f"Supply is required for {covered}.",
        "Once the demand is known, the plant is run in the cheapest way in every period.",
        "The yearly cost is repaid capital, upkeep, demand charges, energy bought and any price on "
        "emissions, less sales. Existing equipment bears no capital cost.",
    ]

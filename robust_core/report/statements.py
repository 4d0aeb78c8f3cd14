"""What every report says in words: the answer, its bounds, its assumptions and its limits."""

from __future__ import annotations

from importlib.metadata import version

import numpy as np

from robust_core.model.case import Case
from robust_core.model.results import Comparison, Design
from robust_core.presentation import wording

SYNTHETIC = "The demand is synthetic: these figures describe no real site."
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
        missing = "; ".join(map(str, design.shortfalls))
        middle = "It cannot supply even the middle demand."
        if cost is not None:
            middle = f"At the middle demand it costs {wording.quantity(cost, currency)} a year."
        return f"{subject} cannot supply every demand in the range: {missing}. {middle}"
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


def warnings(design: Design) -> list[str]:
    """What a reader must know before trusting the answer."""
    case = design.case
    found = [SYNTHETIC] if case.spec.demand.synthetic else []
    if not case.spec.demand.peaks and len(case.demand.rows) > len(case.demand.periods):
        found.append("Supply is judged on averaged periods only. The peaks of the data may not be met.")
    return found + [note for note in design.notes if note.startswith("Warning:")]


def standing(design: Design) -> str:
    if not design.supplies_all:
        return "Falls short"
    return "Proved" if design.status == "optimal" else "Not proved"


def bound_names(design: Design) -> tuple[str, str]:
    """What the lower and the upper bound on the maximum regret each say."""
    lower = "some demand gives this regret" if design.evaluated else "no design does better"
    return f"Lower bound: {lower}", "Upper bound: this design does no worse"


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
        wording.REGRET_MEANING,
    ]


def notes(design: Design, comparison: Comparison | None) -> list[str]:
    return list(dict.fromkeys([*design.notes, *(comparison.notes if comparison else ())]))

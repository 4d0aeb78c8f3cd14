"""CO2 in words and tables: a design's tonnes, its target, and the curve of cost against CO2."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

from robust_core.model.case import Case
from robust_core.model.results import CO2_TARGET, Design, Spread, Sweep
from robust_core.presentation import documents, tables, wording
from robust_core.presentation.result_table import ResultTable, Value

CURVE = "Cost against CO2"
POINTS = "demands and prices tried"
TRIED = f"the least and greatest met at the {POINTS}, and are not proved bounds"


def tonnes(spread: Spread, target: float | None = None) -> str:
    """Rounded outwards, but an end that is the target reads as that does."""
    least, most = spread.minimum or 0.0, spread.maximum or 0.0
    if wording.same(least, most):
        return wording.quantity(most, "t", 3)
    low = wording.outwards(least, 3, upper=False)
    high = min(wording.outwards(most, 3, upper=True), inf if target is None else target)
    return wording.span(wording.figure(low, 3), wording.figure(high, 3), "t")


def at_middle(design: Design) -> str:
    if not (design.operation and design.case.spec.has_co2):
        return ""
    own = wording.quantity(design.operation.co2, "t", 3)
    return f"At the {wording.middle_demand(design.case)} it emits {own} of CO2 a year."


def emitted(design: Design) -> str:
    """The tonnes over the range, and how sure their ends are."""
    case = design.case
    if not (case.spec.has_co2 and (spread := design.co2_range)):
        return at_middle(design)
    words = (
        f"It emits {tonnes(spread, case.spec.targets.co2)} of CO2 a year"
        + " on the typical days" * case.demand.is_averaged
    )
    if design.co2_range_proved:
        words += f", for every {wording.unknowns(case).removesuffix('s')} in the range"
    if not wording.same(spread.minimum, spread.maximum):
        words += f"; {wording.quantity(spread.middle or 0.0, 't', 3)} at the {wording.middle_demand(case)}"
    if design.co2_range_proved:
        return f"{words}."
    if wording.same(spread.maximum, case.spec.targets.co2):
        return f"{words}. The lower end is the least met at the {POINTS}, and is not a proved bound."
    return f"{words}. The ends are {TRIED}."


def terms(design: Design) -> list[str]:
    """The target that it keeps, and any price in its cost that nobody pays."""
    case, most, lines = design.case, design.case.spec.targets.co2, []
    if most is not None and design.supplies_all:
        rows = ", checked on every row of the data"
        if case.demand.is_averaged and not case.spec.demand.peaks:
            rows = " of the typical days, though that was not checked on every row"
        outage = " It does not hold in an outage." * bool(case.spec.outages)
        limit = wording.quantity(most, "t", 3)
        lines.append(f"It keeps the CO2 target of {limit} a year at every demand in the range{rows}.{outage}")
    if design.operation and (unpaid := case.spec.finance.notional_price * design.operation.co2):
        money = wording.quantity(wording.rough(unpaid), case.spec.currency, 3)
        lines.append(f"Its yearly cost includes {money} for a CO2 price that is not paid.")
    return lines


class CurvePoint(NamedTuple):
    number: int
    target: float | None
    design: Mapping[str, Any]
    cost: float  # in cash, at the middle demand
    co2: Spread

    @property
    def most(self) -> float:
        return self.co2.maximum or 0.0


def is_curve(sweep: Sweep) -> bool:
    return bool(sweep.points) and all([*point.values] == [CO2_TARGET] for point in sweep.points)


def curve_points(curve: Sweep) -> list[CurvePoint]:
    """Those with a design, the loosest target first."""
    solved = [(each.values[CO2_TARGET], each.design) for each in curve.points if each.design]
    solved = [(most, design) for most, design in solved if design.get("co2_range")]
    solved.sort(key=lambda each: -inf if each[0] is None else -each[0])
    price = curve.case.spec.finance.notional_price
    return [
        CurvePoint(
            n,
            most,
            design,
            design["annual_cost"] - price * design["co2_tonnes"],
            Spread(**design["co2_range"]),
        )
        for n, (most, design) in enumerate(solved, 1)
    ]


def curve_caption(curve: Sweep) -> str:
    words = f"Cost is for the {wording.middle_demand(curve.case)} and the usual prices, with capital"
    words += " and without the notional CO2 price." if curve.case.spec.has_notional_price else "."
    words += " Each target holds at every demand in the range."
    if not all(point.design["co2_range_proved"] for point in curve_points(curve)):
        words += " The other ends of CO2 are those met at the demands and prices tried."
    return words


def curve_story(curve: Sweep) -> str:
    points, currency = curve_points(curve), curve.case.spec.currency
    if not points:
        return ""
    first, last = points[0], points[-1]

    def sums(point: CurvePoint) -> str:
        cost = wording.quantity(wording.rough(point.cost), currency, 3)
        return f"costs {cost} a year and emits up to {wording.quantity(point.most, 't', 3)}"

    name = "The cheapest plant" if first.target is None else "The first plant"
    if first is last:
        return f"{name} {sums(first)}. No cleaner one was found."
    return f"{name} {sums(first)}. The cleanest here {sums(last)}."


def curve_table(curve: Sweep) -> ResultTable:
    case, points, rows = curve.case, curve_points(curve), []
    items = curve_items(case, points)
    for before, point in zip([None, *points], points, strict=False):
        design, co2 = point.design, point.co2
        saved = before.most - point.most if before else 0.0
        step = (point.cost - before.cost) / saved if before and saved > 1e-4 * abs(point.most) else None
        regret = documents.regret_ends(design)[1]
        rows.append(
            [
                point.number,
                Value("none", "none")
                if point.target is None
                else Value(point.target, wording.plain(point.target)),
                Value(None, tonnes(co2, point.target).replace(" t to", " to").removesuffix(" t")),
                *map(Value, (co2.minimum, co2.middle, co2.maximum)),
                Value(point.cost, wording.number(point.cost)),
                Value() if step is None else Value(step, wording.number(wording.rough(step, 2), 2)),
                *(tables.swept_size(design, item, [case.spec.assets[item].unit_size]) for item in items),
                Value(regret, wording.number(wording.outwards(regret, upper=True))),
                tables.proved(design),
            ]
        )
    money = case.spec.currency
    headers = ["Point", "Target, t", "CO2, t", "Least CO2, t", "Middle CO2, t", "Most CO2, t"]
    headers += [f"Cost, {money}", f"Each further tonne, {money}"]
    headers += [f"{case.label(item)}, {case.unit(item)}" for item in items]
    caption = (
        f"Money and tonnes are for a year. A further tonne is one off the most CO2. {curve_caption(curve)}"
    )
    if any(point.design["status"] == "bounded" for point in points):
        caption += " A bounded design keeps its target, and its regret is at most the figure shown."
    return ResultTable([*headers, f"Regret at most, {money}", "Proved"], rows, caption)


def curve_items(case: Case, points: list[CurvePoint]) -> list[str]:
    """Those of which some point buys more."""
    new = {
        item: max(p.design["capacities"][item] for p in points) - case.spec.assets[item].existing
        for item in tables.bought(case)
        if points
    }
    return [item for item, size in new.items() if wording.size(size) != "0"]

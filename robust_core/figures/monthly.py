"""Monthly bills, and the tariff behind them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from robust_core.cases.measures import singular
from robust_core.figures.frame import Frame, inches, label, patch_entry, word_ticks, words_only
from robust_core.figures.lettering import INK, MUTED, item_name, lettered, width
from robust_core.figures.palette import BLUE, ORANGE, tint
from robust_core.model.case import Case, amount_unit
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed, suggestion
from robust_core.model.results import Comparison, Design
from robust_core.model.schema import Trade, Weekday, Window
from robust_core.presentation import bills as shown
from robust_core.presentation import wording

SHADES = dict(zip(shown.PARTS, (1.0, 0.55, 0.25), strict=True))
WEEK = get_args(Weekday)
SLOTS = 96  # of a day


def bills(design: Design, baseline: Comparison | None = None, purchase: str | None = None) -> Figure:
    """Each month's bill by its parts, beside that of the plant in `baseline`. None means every purchase."""
    case, title = design.case, f"Monthly bills at the {wording.middle_demand(design.case)}"
    names = [_known(case, purchase)] if purchase else shown.purchases(design, baseline) or list(design.bills)
    if not (names and design.bills):
        return words_only(title, "This design has no bills.", case)
    tables = {name: shown.columns(design, name, baseline) for name in names}
    colours = dict(zip(reversed(shown.sides(design, baseline)), (BLUE, MUTED), strict=False))
    every = [each for own in tables.values() for each in own.values()]
    parts = [part for part in SHADES if any(each[part].any() for each in every)]
    legend = [
        patch_entry(f"{plant}: {shown.PARTS[part].lower()}", tint(colours[plant], SHADES[part]))
        for part in parts
        for plant in reversed(colours)
    ]
    stacks = np.array([each[list(SHADES)] for each in every])
    least, most = stacks.clip(max=0).sum(axis=2).min(), stacks.clip(min=0).sum(axis=2).max()
    scale, unit = wording.yearly([least, most], case.spec.currency)
    frame = Frame(title, [case], 0.5 + 2.1 * len(names), legend=legend)
    for axes, (name, own) in zip(frame.panels(len(names), head=0.3), tables.items(), strict=True):
        across = 0.76 / len(own)
        for side, (plant, each) in enumerate(own.items()):
            places, (top, bottom) = np.arange(12) + across * (side + 0.5) - 0.38, np.zeros((2, 12))
            for part in parts:
                values, colour = each[part].to_numpy() / scale, tint(colours[plant], SHADES[part])
                axes.bar(places, values, 0.94 * across, np.where(values < 0, bottom, top), color=colour)
                top, bottom = top + values.clip(min=0), bottom + values.clip(max=0)
        axes.set(xlim=(-0.6, 11.6), ylim=(1.05 * least / scale, 1.05 * most / scale or 1.0))
        word_ticks(axes.xaxis, range(12), shown.MONTHS if name == names[-1] else [""] * 12)
        years = (wording.quantity(each["total"].sum(), case.spec.currency) for each in own.values())
        label(
            axes, y=unit.removesuffix(" a year"), title=f"{item_name(case, name)}: {' → '.join(years)} a year"
        )
    return frame.figure


def tariff(case: Case, purchase: str | None = None) -> Figure:
    """A purchase's prices and peak charges by month and hour. By default, the one with most windows."""
    trades = case.spec.purchases
    if not trades:
        return words_only("Tariff", "This case buys nothing.", case)
    busiest = max(trades, key=lambda name: len(trades[name].rates) + len(trades[name].peak_charges))
    name = _known(case, purchase) if purchase else busiest
    trade, money, unit = trades[name], case.spec.currency, case.unit(name)
    price = np.full((1, 7, 12, SLOTS), trade.price)
    for rate in trade.rates.values():
        price[0, _cells(rate)] = rate.price
    panels = {singular(f"Energy, {money}/{amount_unit(unit)}"): price}
    if charges := trade.peak_charges.values():
        each = [c.price * np.any([_cells(w) for w in (c, *c.also.values())], axis=0) for c in charges]
        panels[singular(f"Peak charges, {money}/{unit} a month")] = np.array(each)
    both, alike = np.concatenate(list(panels.values())), dict[bytes, list[int]]()
    for day in range(7):
        alike.setdefault(both[:, day].tobytes(), []).append(day)
    columns = min(len(alike), 2)
    groups = [*alike.values(), *[[]] * (len(alike) % columns)]
    title = f"Tariff of {item_name(case, name)}" + f": {trade.tariff}" * bool(trade.tariff)
    rows = len(panels) * len(groups) // columns
    frame = Frame(title, [], 0.15 + 2.75 * rows, note=" ".join(_remarks(trade, money, unit)))
    made = iter(frame.panels(rows * columns, columns, head=0.28, left=0.55, between=0.6))
    for (words, values), colour in zip(panels.items(), (BLUE, ORANGE), strict=False):
        for days, axes in zip(groups, made, strict=False):
            axes.set_visible(bool(days))
            if days:
                _draw(axes, values, days[0], colour)
                label(axes, title=words + f": {_days(days)}" * (len(alike) > 1))
    return frame.figure


def _known(case: Case, purchase: str) -> str:
    if purchase not in case.spec.purchases:
        raise InputError(
            fault(f'There is no purchase "{purchase}". {suggestion(purchase, case.spec.purchases)}')
        )
    return purchase


def _cells(window: Window) -> np.ndarray:
    """Weekdays × months × slots. A window for named days or dates has no place there."""
    hour, (first, last) = (np.arange(SLOTS) + 0.5) * 24 / SLOTS, window.hours or (0, 24)
    hours = (first <= hour) & (hour < last) if first < last else (first <= hour) | (hour < last)
    months, days = (
        np.isin(range(1, 13), window.months or range(1, 13)),
        np.isin(WEEK, window.weekdays or WEEK),
    )
    return days[:, None, None] & months[:, None] & hours & (not (window.days or window.dates))


def _days(days: Sequence[int]) -> str:
    names = [WEEK[day].title() for day in days]
    return f"{names[0]} to {names[-1]}" if len(days) == days[-1] - days[0] + 1 > 2 else listed(names)


def _draw(axes: Axes, values: Array, day: int, colour: str) -> None:
    """`values` is parts × weekdays × months × slots. The parts add up, and a darker block is dearer."""
    levels, (across, tall) = np.unique(values.sum(axis=0)), inches(axes)
    for months, slots, parts in _blocks(values[:, day].transpose(1, 2, 0)):
        total = sum(parts)
        rank = np.abs(levels - total).argmin() / max(len(levels) - 1, 1)
        strength = 0.12 + 0.78 * rank if total else 0.0
        start, hours = slots.start * 24 / SLOTS, len(slots) * 24 / SLOTS
        look: dict[str, Any] = {"facecolor": tint(colour, strength), "edgecolor": "white", "linewidth": 0.8}
        axes.add_artist(Rectangle((start, months.start - 0.5), hours, len(months), **look))
        terms = [wording.plain(float(f"{part:.5g}")) for part in parts if part] or [
            "0" if colour == BLUE else ""
        ]
        for text in (" + ".join(terms), "\n+ ".join(terms), wording.plain(float(f"{total:.3g}"))):
            if (
                width(text, 8) + 0.04 < hours / 24 * across
                and 0.14 * (text.count("\n") + 1) < len(months) / 12 * tall
            ):
                ink = "white" if strength > 0.65 else INK
                place = start + hours / 2, months.start + len(months) / 2 - 0.5
                axes.text(*place, text, **lettered(text, 8, color=ink, ha="center", va="center"))
                break
    axes.set(xlim=(0, 24), ylim=(11.5, -0.5))
    axes.yaxis.set_tick_params(gridOn=False)
    word_ticks(axes.yaxis, range(12), shown.MONTHS, 8)
    word_ticks(axes.xaxis, range(0, 25, 4), [f"{hour}:00" for hour in range(0, 25, 4)], 8)


def _blocks(cells: Array) -> Iterator[tuple[range, range, list[float]]]:
    """Runs of alike months, cut into runs of alike slots."""
    rows = cells.tolist()
    for row, run in groupby(range(12), rows.__getitem__):
        months = list(run)
        for parts, each in groupby(range(SLOTS), row.__getitem__):
            slots = list(each)
            yield range(months[0], months[-1] + 1), range(slots[0], slots[-1] + 1), parts


def _remarks(trade: Trade, money: str, unit: str) -> Iterator[str]:
    """What the blocks cannot show."""
    charges, plain = trade.peak_charges.values(), wording.plain
    if trade.monthly_fee:
        yield f"A fee of {trade.monthly_fee:,.2f} {money} a month."
    if trade.demand_charge:
        yield f"{plain(trade.demand_charge)} {money} a month for each {unit} contracted."
    if trade.price_column:
        yield f"The column “{trade.price_column}” is added to these prices."
    if sum(map(bool, (c.price for c in charges))) > 1:
        yield "Each peak charge is paid on the highest purchase in its own hours."
    if ratchets := dict.fromkeys(f"{c.ratchet:.0%}" for c in charges if c.ratchet):
        yield f"A ratchet of {listed(ratchets)}."
    steps = [f"{plain(t.price)} above {plain(t.above)} {amount_unit(unit)}" for t in trade.tiers.values()]
    steps += [f"{plain(t.price)} above {plain(t.above)} {unit}" for c in charges for t in c.tiers.values()]
    if steps:
        yield f"First tiers are shown; others cost {listed(dict.fromkeys(steps), 4)} in a month."
    if any(each.days or each.dates for each in (*trade.rates.values(), *charges)):
        yield "Windows for named days or dates are not shown."

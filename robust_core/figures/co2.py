"""Yearly cost against CO2, with the sizes along the way."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from robust_core.figures.frame import Frame, label, line_entry, number_ticks, words_only
from robust_core.figures.key_axis import CURRENT
from robust_core.figures.lettering import INK, MUTED, item_name, lettered
from robust_core.figures.palette import BAND, Look, looks
from robust_core.figures.sweeps import HOLLOW, UNFINISHED, line_style
from robust_core.model.errors import InputError
from robust_core.model.results import Sweep
from robust_core.presentation import co2, wording
from robust_core.presentation.documents import is_settled

SPAN: dict[str, Any] = {"color": BAND, "linewidth": 6}


def co2_curve(curve: Sweep, *, current: float | None = None) -> Figure:
    """A result of `co2_curve`. Each design stands at its most CO2, and `current` marks a target in tonnes."""
    if curve.points and not co2.is_curve(curve):
        raise InputError("This figure takes a result of co2_curve, or a sweep of targets.co2 alone.")
    case, points, look = curve.case, co2.curve_points(curve), looks(curve.case)
    title = f"{wording.title(case)}: {wording.in_sentence(co2.CURVE)}"
    if not points:
        return words_only(title, "No point has a design." if curve.points else UNFINISHED, case, body=3.3)
    items = co2.curve_items(case, points)
    units = list(dict.fromkeys(map(case.unit, items)))
    proved = np.array([is_settled(point.design) for point in points])
    legend = [line_entry("Cost", **line_style(Look(INK))), line_entry("CO2 over the range", **SPAN)]
    legend += [line_entry(item_name(case, item), **line_style(look[item])) for item in items]
    legend += [line_entry("Hollow: not closely proved", color=MUTED, marker="o", **HOLLOW)] * (
        not proved.all()
    )
    if current is not None:
        legend.append(line_entry(f"Target now: {wording.quantity(current, 't', 3)}", **CURRENT))
    frame = Frame(title, [case], 2.9 + 1.25 * len(units), legend=legend, note=co2.curve_caption(curve))
    top, *lower = panels = frame.panels(1 + len(units), shares=[2.0] + [1.0] * len(units))
    most = np.array([point.most for point in points])
    scale, money = wording.yearly((point.cost for point in points), case.spec.currency)
    costs = np.array([point.cost for point in points]) / scale
    top.hlines(costs, [point.co2.minimum or 0.0 for point in points], most, zorder=1.2, **SPAN)
    lines = [(top, Look(INK), costs)]
    for item in items:
        sizes = np.array([point.design["capacities"][item] for point in points])
        lines.append((lower[units.index(case.unit(item))], look[item], sizes))
    for axes, own, values in lines:
        axes.plot(most, values, **line_style(own))
        axes.plot(most[~proved], values[~proved], **line_style(own) | HOLLOW)
    for point, place in zip(points, zip(most, costs, strict=True), strict=True):
        style = lettered(number := str(point.number), 9, fontweight="bold")
        top.annotate(number, place, (5, 6), textcoords="offset points", **style)
    ends = [*top.dataLim.intervalx, *([] if current is None else [current])]
    margin = 0.04 * (max(ends) - min(ends) or abs(max(ends)) or 1.0)
    for axes, unit in zip(panels, [money, *(f"Size, {unit}" for unit in units)], strict=True):
        low, high = axes.dataLim.y0 if axes is top else 0.0, axes.dataLim.y1
        room = high - low or abs(high) or 1.0
        axes.set(xlim=(min(ends) - margin, max(ends) + margin), ylim=(low - 0.08 * room, high + 0.14 * room))
        if current is not None:
            axes.axvline(current, zorder=1.5, **CURRENT)
        number_ticks(axes.xaxis, 8)
        axes.xaxis.set_tick_params(labelbottom=axes is panels[-1])
        label(axes, x="Most CO2 in the range, t a year" * (axes is panels[-1]), y=unit)
    return frame.figure

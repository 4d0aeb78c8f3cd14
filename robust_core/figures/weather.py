"""Demand, and each device's efficiency and output, against the outdoor temperature."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_core.cases.curves import has_stock_curve
from robust_core.figures.frame import Frame, label, line_entry, number_ticks, words_only
from robust_core.figures.lettering import INK, MUTED, carrier_name, item_name, lettered
from robust_core.figures.palette import BLUE, ORANGE, tint
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.results import Design
from robust_core.presentation import weather as shown
from robust_core.presentation import wording

MOST_DOTS = 2500
_DOTS: dict[str, Any] = {"marker": "o", "markersize": 2, "linestyle": "", "markeredgewidth": 0}
_PEAK: dict[str, Any] = {"marker": "o", "markersize": 5, "linestyle": "", "color": ORANGE}
_CURVE: dict[str, Any] = {"color": INK, "linewidth": 1.6}
_SEASONAL: dict[str, Any] = {"color": ORANGE, "linewidth": 1.2, "linestyle": "--"}


def temperature(subject: Case | Design) -> Figure:
    """Demand, efficiency and available output by outdoor temperature. A design adds seasonal efficiencies."""
    case, title = subject if isinstance(subject, Case) else subject.case, "Against the outdoor temperature"
    rows, seasonal = (
        case.demand.rows,
        {} if isinstance(subject, Case) else shown.seasonal_efficiencies(subject),
    )
    if (air := rows.weather.get("temperature")) is None:
        return words_only(title, "This case has no outdoor temperature.", case)
    demands = {
        c: column for c, column in zip(case.demand.carriers, rows.middle.T, strict=True) if column.any()
    }
    devices, first = shown.followers(case), (len(demands) + 2) // 2 * 2
    legend = [line_entry("Rows of the data", color=tint(BLUE, 0.5), **_DOTS | {"markersize": 4})]
    legend += [
        line_entry("Peak", **_PEAK),
        *[line_entry("Seasonal efficiency", **_SEASONAL)] * bool(seasonal),
    ]
    source = case.spec.weather.file if not case.spec.weather.sun_only else None
    note = f"The temperatures are from {source}." if source else ""
    frame = Frame(title, [case], 2.15 * (first // 2 + len(devices)), legend=legend, note=note)
    panels = frame.panels(first + 2 * len(devices), 2, head=0.3, left=0.85)
    margin = 0.03 * np.ptp(air) or 1.0
    span = air.min() - margin, air.max() + margin
    for axes in panels:
        axes.set_xlim(span)
        number_ticks(axes.xaxis, 8)

    edges = np.histogram_bin_edges(air, 30)
    panels[0].stairs(
        np.histogram(air, edges, weights=rows.hours)[0], edges, fill=True, color=tint(MUTED, 0.45)
    )
    _label(panels[0], "Hours a year", f"The weather: {air.min():z.0f} to {air.max():z.0f} °C")
    for axes, (carrier, column) in zip(panels[1:], demands.items(), strict=False):
        _dots(axes, air, column)
        axes.plot(air[peak := shown.highest(column, air)], column[peak], **_PEAK)
        words = f"{carrier_name(case, carrier)}: peak at {air[peak]:z.0f} °C"
        _label(axes, case.spec.carriers[carrier].unit, words)
    panels[first - 1].set_visible(len(demands) % 2 == 1)
    for name, left, right in zip(devices, panels[first::2], panels[first + 1 :: 2], strict=True):
        _device(case, name, left, right, np.linspace(*span, 200), seasonal.get(name))
    return frame.figure


def _device(case: Case, name: str, left: Axes, right: Axes, grid: Array, seasonal: float | None) -> None:
    device, rows = case.spec.devices[name], case.demand.rows
    curve, words = device.by_temperature, item_name(case, name)
    mark = " (illustrative)" * has_stock_curve(device)
    if device.efficiency_column is not None:
        values, unit = shown.as_known(case, name, 1 / rows.fuel[name])
        _dots(left, rows.weather["temperature"], values)
    else:
        points = (curve.at, curve.efficiency) if curve and curve.efficiency else ([0], [device.efficiency])
        values, unit = shown.as_known(case, name, np.interp(grid, *points))
        left.plot(grid, values, **_CURVE)
    if seasonal is not None:
        mean = shown.as_known(case, name, np.array([seasonal]))[0][0]
        left.axhline(mean, **_SEASONAL)
        text, end = (
            wording.number(mean, 3),
            -1 if values[-1] > values[0] else 0,
        )  # where the curve is above it
        look = lettered(text, color=ORANGE, ha="right" if end else "left", va="top")
        left.annotate(text, (grid[end], mean), (0, -3), textcoords="offset points", **look)
    _label(left, unit or "Output over input", f"{words}: efficiency{mark}")
    shares = (curve.at, curve.availability) if curve and curve.availability else ([0], [1])
    right.plot(grid, 100 * np.interp(grid, *shares), **_CURVE)
    _label(right, "% of its size", f"{words}: output{mark}")


def _dots(axes: Axes, air: Array, values: Array) -> None:
    """A seeded sample with the extremes, as every nth row would show only some hours of the day."""
    sample = np.random.default_rng(0).permutation(len(air))[:MOST_DOTS]
    kept = np.r_[sample, air.argmin(), air.argmax(), values.argmax()]
    axes.plot(air[kept], values[kept], color=BLUE, alpha=0.3 if len(air) > 500 else 0.8, **_DOTS)


def _label(axes: Axes, y: str, title: str) -> None:
    axes.set_ylim(0, 1.1 * axes.dataLim.ymax or 1)
    label(axes, x="°C", y=y, title=title)

"""Results against α or any other key. A sweep may be partly finished, or empty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import nan
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_core.figures.frame import Frame, LegendEntry, label, line_entry, patch_entry
from robust_core.figures.key_axis import KeyAxis, Limits
from robust_core.figures.lettering import INK, MUTED, item_name
from robust_core.figures.palette import BAND, SYSTEMS, Look, looks
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed
from robust_core.model.results import Comparison, Sweep
from robust_core.presentation import wording

RIVAL = "Regret is cost beyond a rival who knows the demand but must be able to supply the whole range."
MONEY = {"regret": "Maximum regret", "annual_cost": "Cost at the middle demand"}
HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "markersize": 6.5, "linestyle": "none"}
FAILED: dict[str, Any] = {"marker": "x", "color": MUTED, "linestyle": "none", "clip_on": False}

Document = Mapping[str, Any]
PlacedDesign = tuple[float, Document | None]


def capacities(sweep: Sweep, *, key: str = "alpha", current: Any = None, limits: Limits = None) -> Figure:
    """Each size against the swept key, with a panel for each unit (Figs. 5, 10).

    `current` marks one value and `limits` fix the x axis. `key` matters only while there are no points.
    """
    case, look = sweep.case, looks(sweep.case)
    axis, (points,) = _arranged([sweep], key, current, limits)
    sized = {*case.plant.items, *(item for _, design in points if design for item in design["capacities"])}
    items = [name for name in case.plant.activities if name in sized]
    title = f"{case.name}: sizes to build"
    if not items:
        return Frame(title, [case], 1.0).say("This plant has nothing to size.")
    units = list(dict.fromkeys(map(case.unit, items)))
    legend = [line_entry(item_name(case, item), **_line(look[item])) for item in items]
    frame = Frame(title, [case], 2.5 + len(units), legend=legend + axis.legend + _caveats([points]))
    panels = frame.panels(len(units), shares=[2.6] + [1.0] * (len(units) - 1))
    for axes, unit in zip(panels, units, strict=True):
        for item in items:
            if case.unit(item) == unit:
                _curve(axes, points, [measure(design, item) for _, design in points], look[item])
        _from_zero(axes)
        axis.mark(axes, labelled=axes is panels[-1])
        label(axes, y=f"Size, {unit}")
    return frame.figure


def regret(
    sweeps: Sweep | Mapping[str, Sweep], *, key: str = "alpha", current: Any = None, limits: Limits = None
) -> Figure:
    """The least maximum regret of one system or several (Fig. 6). An unproved point shows both bounds."""
    return _money("regret", sweeps, key, current, limits)


def annual_cost(
    sweeps: Sweep | Mapping[str, Sweep], *, key: str = "alpha", current: Any = None, limits: Limits = None
) -> Figure:
    """The robust design's cost at the middle demand, for one system or several."""
    return _money("annual_cost", sweeps, key, current, limits)


def difference_range(
    comparisons: Mapping[Any, Comparison],
    *,
    key: str = "alpha",
    current: Any = None,
    limits: Limits = None,
    names: tuple[str, str] | None = None,
) -> Figure:
    """The greatest and least difference between two systems, for each value of the key (Fig. 11)."""
    if not comparisons:
        return Frame("Range of the difference", [], 3.3).say("No point has finished yet.")
    first = next(iter(comparisons.values()))
    case, (a, b) = first.a.case, names or wording.side_names(first)
    axis = KeyAxis(case, key, comparisons, current, limits)
    ordered = sorted(comparisons.items(), key=lambda point: axis.place(point[0]))
    points: list[PlacedDesign] = []
    for value, each in ordered:
        status = each.a.status if each.a.status != "optimal" else each.b.status
        points.append((axis.place(value), {"status": status} if each.minimum else None))
    least = np.array([each.minimum.value if each.minimum else nan for _, each in ordered])
    most = np.array([each.maximum.value if each.maximum else nan for _, each in ordered])
    scale, unit = wording.yearly([*least, *most], wording.criterion_unit(case, first.criterion))
    upper, lower = Look(INK, "^"), Look(INK, "v")
    halfway: dict[str, Any] = {"color": MUTED, "linewidth": 0.9, "linestyle": "-."}
    legend = [line_entry("Greatest", **_line(upper)), line_entry("Least", **_line(lower))]
    legend += [line_entry("Halfway", **halfway), patch_entry("Possible", BAND)]
    better = "cheaper" if first.criterion == "cost" else "lower"
    frame = Frame(
        f"Difference in {wording.CRITERIA[first.criterion]}: {a} less {b}",
        [case, first.b.case],
        3.3,
        legend=legend + axis.legend + _caveats([points], "Cannot supply"),
        note=f"Above zero, {b} is {better}; below zero, {a} is.",
    )
    (axes,), places = frame.panels(), [place for place, _ in points]
    if axis.numeric:
        axes.fill_between(places, least / scale, most / scale, color=BAND, linewidth=0)
        axes.plot(places, (least + most) / 2 / scale, **halfway)
    else:
        axes.vlines(places, least / scale, most / scale, colors=BAND, linewidths=12)
    _curve(axes, points, list(most / scale), upper, joined=axis.numeric)
    _curve(axes, points, list(least / scale), lower, joined=axis.numeric)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axis.mark(axes)
    label(axes, y=unit)
    return frame.figure


def measure(design: Document | None, value: str, end: str = "upper") -> float:
    """One figure of a design's document; NaN where it has none."""
    regret = design and design["max_regret"] and design["max_regret"][end]
    found = design and {**design["capacities"], "annual_cost": design["annual_cost"], "regret": regret}.get(
        value
    )
    return nan if found is None else float(found)


def _money(value: str, sweeps: Sweep | Mapping[str, Sweep], key: str, current: Any, limits: Limits) -> Figure:
    named = dict(sweeps) if isinstance(sweeps, Mapping) else {sweeps.case.name: sweeps}
    cases = [sweep.case for sweep in named.values()]
    if len({case.spec.currency for case in cases}) != 1:
        raise InputError(fault("Give one sweep, or several in the same currency."))
    axis, series = _arranged(list(named.values()), key, current, limits)
    ends = [[[measure(d, value, end) for end in ("lower", "upper")] for _, d in points] for points in series]
    values, note = [np.array(each).reshape(-1, 2) for each in ends], RIVAL * (value == "regret")
    scale, unit = wording.yearly(np.concatenate(values).ravel(), cases[0].spec.currency)
    legend = [line_entry(name, **_line(look)) for name, look in zip(named, cycle(SYSTEMS))]
    if any(design and design["status"] != "optimal" for points in series for _, design in points) and note:
        note += " Bars span both bounds."
    frame = Frame(MONEY[value], cases, 3.2, legend=legend + axis.legend + _caveats(series), note=note)
    (axes,) = frame.panels()
    for points, bounds, look in zip(series, values, cycle(SYSTEMS)):
        _curve(axes, points, list(bounds[:, 1] / scale), look, joined=axis.numeric)
        for (place, design), (lower, upper) in zip(points, bounds / scale, strict=True):
            if design and design["status"] != "optimal" and lower < upper:
                axes.plot([place, place], [lower, upper], color=look.colour, marker="_", lw=1, zorder=1.8)
    _from_zero(axes)
    axis.mark(axes)
    label(axes, y=unit)
    return frame.figure


def _arranged(
    sweeps: Sequence[Sweep], key: str, current: Any, limits: Limits
) -> tuple[KeyAxis, list[list[PlacedDesign]]]:
    """The x axis, and each sweep's points in its order."""
    every = [point.values for sweep in sweeps for point in sweep.points]
    keys = list(dict.fromkeys(name for values in every for name in values))
    moving = [name for name in keys if len({str(values.get(name)) for values in every}) > 1]
    if len(moving) > 1:
        raise InputError(
            fault(f"This figure takes one swept key, not {listed(moving)}. sweep_map takes two.")
        )
    key = moving[0] if moving else key if key in keys or not keys else keys[-1]
    axis = KeyAxis(sweeps[0].case, key, (values[key] for values in every), current, limits)
    series = [[(axis.place(point.values[key]), point.design) for point in sweep.points] for sweep in sweeps]
    return axis, [sorted(points, key=lambda point: point[0]) for points in series]


def _line(look: Look) -> dict[str, Any]:
    return {"color": look.colour, "marker": look.marker, "markersize": 5, "linewidth": 1.6}


def _curve(
    axes: Axes, points: list[PlacedDesign], values: list[float], look: Look, *, joined: bool = True
) -> None:
    places = np.array([place for place, _ in points])
    every = max(1, len(points) // 25)
    axes.plot(places, values, markevery=every, linestyle="-" if joined else "none", **_line(look))
    unproved = [bool(design and design["status"] != "optimal") for _, design in points]
    if any(unproved):
        axes.plot(places[unproved], np.array(values)[unproved], **_line(look) | HOLLOW)
    if failed := [place for place, design in points if not design]:
        axes.plot(failed, [0.0] * len(failed), transform=axes.get_xaxis_transform(), **FAILED)


def _caveats(series: list[list[PlacedDesign]], failure: str = "No design") -> list[LegendEntry]:
    designs = [design for points in series for _, design in points]
    entries = []
    if any(design and design["status"] != "optimal" for design in designs):
        entries.append(line_entry("Hollow: not proved", color=MUTED, marker="o", **HOLLOW))
    if not all(designs):
        entries.append(line_entry(failure, **FAILED))
    return entries


def _from_zero(axes: Axes) -> None:
    """Zero is on the axis, with room for the markers that lie on it."""
    known = [value for line in axes.lines for value in np.asarray(line.get_ydata()) if np.isfinite(value)]
    low, high = min([0.0, *known]), max([0.0, *known])
    if low == high:
        axes.set_yticks([0])
    span = high - low or 1.0
    axes.set_ylim(low - 0.04 * span, low + 1.08 * span)

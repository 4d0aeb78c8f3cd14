"""Results against α or any other key. A sweep may be partly finished, or empty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import nan
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from robust_core.figures.frame import Frame, label, line_entry, words_only
from robust_core.figures.key_axis import KeyAxis, Limits
from robust_core.figures.lettering import INK, MUTED, item_name
from robust_core.figures.palette import BAND, SYSTEMS, Look, looks
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed
from robust_core.model.results import Comparison, Sweep
from robust_core.presentation import wording
from robust_core.presentation.documents import has_settled, is_settled, regret_ends
from robust_core.presentation.tables import UNFINISHED_SEARCH

RIVAL = "Regret is cost beyond a rival who knows what comes but must be able to supply the whole range."
MONEY = {"regret": "Maximum regret", "annual_cost": "Cost at the middle demand"}
UNFINISHED = "No point has finished yet."
HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "markersize": 6.5, "linestyle": "none"}
FAILED: dict[str, Any] = {"marker": "x", "color": MUTED, "linestyle": "none", "clip_on": False}

Document = Mapping[str, Any]


class Points(NamedTuple):
    places: Array  # on the x axis, in order
    value: Array  # NaN for no result
    lower: Array  # its lower bound
    proved: NDArray[np.bool_]


class Curve(NamedTuple):
    """Curves of one unit share a panel."""

    name: str
    look: Look
    unit: str
    points: Points
    steps: bool = False  # its size jumps, somewhere between two points


def capacities(sweep: Sweep, *, key: str = "alpha", current: Any = None, limits: Limits = None) -> Figure:
    """Each size against the swept key, with a panel for each unit (Figs. 5, 10).

    `current` marks one value and `limits` fix the x axis. `key` matters only while there are no points.
    """
    case, look = sweep.case, looks(sweep.case)
    title, axis = f"{wording.title(case)}: sizes to build", _axis([sweep], key, current, limits)
    built = {item for point in sweep.points if point.design for item in point.design["capacities"]}
    caps = {item for item in case.plant.items if wording.is_cap(case, item)}
    sized = [item for item in case.spec.assets if item in {*case.plant.items, *built} - caps]
    stepped = {
        n for n, each in case.spec.assets.items() if each.unit_size or each.fixed_cost or each.min_new_size
    }
    units = {item: f"Size, {case.unit(item)}" for item in sized}
    curves = [
        Curve(item_name(case, i), look[i], units[i], _points(sweep, axis, i), i in stepped) for i in sized
    ]
    return _chart(title, [case], axis, curves) if curves else words_only(title, "Nothing has a size.", case)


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
        return words_only("Range of the difference", UNFINISHED, body=3.3)
    first = next(iter(comparisons.values()))
    case, (a, b) = first.a.case, names or wording.side_names(first)
    axis = KeyAxis(case, key, comparisons, current, limits)
    values = sorted(comparisons, key=axis.place)
    places, ordered = np.array([axis.place(value) for value in values]), [comparisons[v] for v in values]
    proved = np.array([has_settled(each.a) and has_settled(each.b) for each in ordered])
    ends = np.array([[end.value if end else nan for end in (each.minimum, each.maximum)] for each in ordered])
    scale, unit = wording.yearly(ends.ravel(), wording.criterion_unit(case, first.criterion))
    least, most = ends.T / scale
    curves = [Curve("Greatest", Look(INK, "^"), unit, Points(places, most, most, proved))]
    curves += [Curve("Least", Look(INK, "v"), unit, Points(places, least, least, proved))]
    title = wording.comparison_title(first, (a, b))
    better = "cheaper" if first.criterion == "cost" else "lower"
    note = f"Above zero, {b} is {better}. The band holds every difference; the broken line is halfway."
    figure = _chart(title, [case, first.b.case], axis, curves, note, "Cannot supply")
    (axes,) = figure.axes
    axes.vlines(places, least, most, colors=BAND, linewidths=4 if axis.numeric else 12, zorder=1)
    axes.fill_between(places, least, most, color=BAND, linewidth=0, visible=axis.numeric)
    axes.plot(places, (least + most) / 2, color=MUTED, lw=0.9, ls="-." if axis.numeric else "", marker="_")
    axes.axhline(0, color=MUTED, linewidth=0.8)
    return figure


def measure(design: Document | None, value: str, end: str = "upper") -> float:
    """One figure of a design's document; NaN where it has none."""
    if design and value == "regret":
        return regret_ends(design)[end == "upper"]
    found = (design if value in MONEY else design["capacities"]).get(value) if design else None
    return nan if found is None else float(found)


def _points(sweep: Sweep, axis: KeyAxis, value: str, scale: float = 1.0) -> Points:
    designs = {axis.place(point.values[axis.key]): point.design for point in sweep.points}
    places = sorted(designs)
    upper, lower = (np.array([measure(designs[x], value, end) for x in places]) for end in ("upper", "lower"))
    proved = np.array([not (design := designs[x]) or is_settled(design) for x in places], dtype=bool)
    return Points(np.array(places), upper / scale, lower / scale, proved)


def _money(value: str, sweeps: Sweep | Mapping[str, Sweep], key: str, current: Any, limits: Limits) -> Figure:
    named = dict(sweeps) if isinstance(sweeps, Mapping) else {wording.title(sweeps.case): sweeps}
    cases = [sweep.case for sweep in named.values()]
    if len({case.spec.currency for case in cases}) != 1:
        raise InputError(fault("Give one sweep, or several in the same currency."))
    axis = _axis(list(named.values()), key, current, limits)
    every = [measure(point.design, value) for sweep in named.values() for point in sweep.points]
    scale, unit = wording.yearly(every, cases[0].spec.currency)
    lines = zip(named.items(), cycle(SYSTEMS))
    curves = [Curve(name, look, unit, _points(sweep, axis, value, scale)) for (name, sweep), look in lines]
    note = RIVAL + " Bars span both bounds." * any(not curve.points.proved.all() for curve in curves)
    return _chart(money_title(value, cases[0]), cases, axis, curves, note if value == "regret" else "")


def money_title(value: str, case: Case) -> str:
    return MONEY[value].replace("middle demand", wording.middle_demand(case))


def _axis(sweeps: Sequence[Sweep], key: str, current: Any, limits: Limits) -> KeyAxis:
    every = [point.values for sweep in sweeps for point in sweep.points]
    keys = list(dict.fromkeys(name for values in every for name in values))
    moving = [name for name in keys if len({str(values.get(name)) for values in every}) > 1]
    if len(moving) > 1:
        raise InputError(fault(f"{listed(moving)} all vary, but this figure takes one key. Use sweep_map."))
    key = moving[0] if moving else key if key in keys or not keys else keys[-1]
    return KeyAxis(sweeps[0].case, key, (values[key] for values in every), current, limits)


def _chart(
    title: str, cases: list[Case], axis: KeyAxis, curves: list[Curve], note: str = "", lack: str = "No design"
) -> Figure:
    units = list(dict.fromkeys(curve.unit for curve in curves))
    failed = sorted(
        {place for curve in curves for place in curve.points.places[np.isnan(curve.points.value)]}
    )
    legend = [line_entry(curve.name, **line_style(curve.look)) for curve in curves] + axis.legend
    if not all(curve.points.proved.all() for curve in curves):
        legend.append(line_entry("Hollow: not closely proved", color=MUTED, marker="o", **HOLLOW))
        note += f" {UNFINISHED_SEARCH}"
    legend += [line_entry(lack, **FAILED)] * bool(failed)
    frame = Frame(title, cases, 2.3 + len(units), legend=legend, note=note)
    panels = frame.panels(len(units), shares=[2.6] + [1.0] * (len(units) - 1))
    for axes, unit in zip(panels, units, strict=True):
        for curve in curves:
            if curve.unit == unit:
                _draw(axes, curve, axis.numeric)
        # Zero is on the axis, with room for the markers that lie on it.
        low, high = min(axes.dataLim.y0, 0.0), max(axes.dataLim.y1, 0.0)
        axes.set_ylim(low - 0.04 * (high - low or 1), low + 1.08 * (high - low or 1))
        if failed:
            axes.plot(failed, [0.0] * len(failed), transform=axes.get_xaxis_transform(), **FAILED)
        axis.mark(axes, labelled=axes is panels[-1])
        label(axes, y=unit)
    return frame.figure


def line_style(look: Look) -> dict[str, Any]:
    return {"color": look.colour, "marker": look.marker, "markersize": 5, "linewidth": 1.6}


def _draw(axes: Axes, curve: Curve, joined: bool) -> None:
    points, style = curve.points, line_style(curve.look)
    line: dict[str, Any] = {"ls": "-" if joined else "none", "ds": "steps-mid" if curve.steps else "default"}
    # A line through unproved points would show the search's noise as a trend.
    proved = np.where(points.proved, points.value, nan)
    axes.plot(points.places, proved, markevery=max(1, len(proved) // 25), **style | line)
    for place, value, lower in np.transpose(points[:3])[~points.proved]:
        axes.plot(place, value, **style | HOLLOW)
        if lower < value:
            axes.plot([place, place], [lower, value], color=curve.look.colour, marker="_", lw=1, zorder=1.8)

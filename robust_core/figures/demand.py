"""Demand: its range, the demands that are worst for a design, and the rows of the data."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_core.figures.frame import Frame, label, line_entry, patch_entry
from robust_core.figures.lettering import INK, MUTED, carrier_name
from robust_core.figures.palette import BAND, BLUE, ORANGE
from robust_core.figures.time_axis import TimeAxis
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, suggestion
from robust_core.model.results import Extreme, WorstCase
from robust_core.presentation import wording

BUCKETS = 1500  # more columns than a figure has pixels

DemandCurve = tuple[str, pd.DataFrame, dict[str, Any]]  # its name, a column for each carrier, and its style


def demands(case: Case, *, day: str | None = None, carrier: str | None = None) -> Figure:
    """Each demand and the range in which it may lie (Fig. 4)."""
    return _in_range(case, "Demand and its range", [], day, carrier)


def worst_demand(
    worst_case: WorstCase, case: Case, *, day: str | None = None, carrier: str | None = None
) -> Figure:
    """The demand of one worst case, within the range."""
    curve = ("Worst-case demand", worst_case.demand, {"color": ORANGE, "linewidth": 1.6})
    return _in_range(case, f"Worst-case demand ({worst_case.description.rstrip('.')})", [curve], day, carrier)


def extreme_demands(
    extreme: Extreme, *, day: str | None = None, carrier: str | None = None, title: str | None = None
) -> Figure:
    """The largest and smallest demands that give a worst case or an end of a comparison (Figs. 7, 12, 13)."""
    case = extreme.largest.a.case
    if isinstance(extreme, WorstCase):
        title = title or f"Demands that give the maximum regret ({extreme.description.rstrip('.')})"
    title = title or "Demands that give this difference"
    if case.spec.demand_moves == "all_year" and np.allclose(extreme.largest.demand, extreme.smallest.demand):
        curve = ("That demand", extreme.largest.demand, {"color": ORANGE, "linewidth": 1.6})
        return _in_range(case, title, [curve], day, carrier, wording.how_demand_moves(case))
    curves: list[DemandCurve] = [
        ("Largest such demand", extreme.largest.demand, {"color": "#f0a860", "linewidth": 3.2}),
        ("Smallest such demand", extreme.smallest.demand, {"color": "#1b2a6b", "linewidth": 1.2}),
    ]
    agreeing = "carriers for" if case.spec.demand_moves == "all_year" else "hours in"
    note = f"Both demands give the same result. The {agreeing} which they agree show what causes it."
    return _in_range(case, title, curves, day, carrier, note)


def readings(case: Case) -> Figure:
    """Every row of the demand data as it was understood, with each carrier's peak."""
    rows, series = case.demand.rows, case.demand.step_hours is not None
    time = TimeAxis(rows, None, series=series, means=False)
    carriers = chosen_carriers(case, None, _present(case))
    title = f"Demand as read: {len(rows):,} row{'s' * (len(rows) != 1)}"
    if series and not rows.hours.all():
        title += f", {(rows.hours == 0).sum():,} with estimates for a gap"
    frame, panels = carrier_panels(case, title, carriers, time)
    for axes, carrier in zip(panels, carriers, strict=True):
        values = time.values(rows.middle[:, case.demand.carriers.index(carrier)])
        if len(values) > BUCKETS:
            _envelope(axes, time, values)
        else:
            time.line(axes, values, color=BLUE, linewidth=1.1)
        peak, unit = int(values.argmax()), case.spec.carriers[carrier].unit
        middle = (time.start[peak] + time.end[peak]) / 2
        axes.plot(middle, values[peak], "o", color=ORANGE, markersize=5, clip_on=False)
        highest = f"peak {wording.number(values[peak], 3)} {unit} at {rows.name(int(time.rows[peak]))}"
        name = carrier_name(case, carrier)
        axes.set_ylim(0, values[peak] * 1.08 or 1)
        label(axes, y=unit, title=name if time.single and len(carriers) > 1 else f"{name}: {highest}")
    return frame.figure


def periods_of(case: Case, day: str | None) -> TimeAxis:
    return TimeAxis(case.demand.periods, day, series=case.demand.step_hours is not None)


def chosen_carriers(
    case: Case, carrier: str | None, usual: Sequence[str], known: Sequence[str] | None = None
) -> list[str]:
    known = known or case.demand.carriers
    if carrier is None:
        return list(usual or known)
    if carrier not in known:
        raise InputError(fault(f'There is no carrier "{carrier}" to draw here. {suggestion(carrier, known)}'))
    return [carrier]


def carrier_panels(
    case: Case, title: str, carriers: list[str], time: TimeAxis, **words: Any
) -> tuple[Frame, list[Axes]]:
    """A panel for each carrier: side by side for one day, and one above another for more."""
    count = len(carriers)
    columns = (2 if count == 4 else min(count, 3)) if time.single else 1
    rows = ceil(count / columns)
    body = 2.9 if rows == 1 else 2.3 * rows if columns > 1 else 0.4 + 1.3 * rows
    frame = Frame(title, [case], body, **words)
    panels = frame.panels(count, columns, head=0.26)
    for axes in panels:
        time.mark(axes, labelled=columns > 1 or axes is panels[-1])
    return frame, panels


def _present(case: Case) -> list[str]:
    peaks = case.demand.periods.high.max(axis=0)
    return [carrier for carrier, peak in zip(case.demand.carriers, peaks, strict=True) if peak > 0]


def _in_range(
    case: Case, title: str, curves: list[DemandCurve], day: str | None, carrier: str | None, note: str = ""
) -> Figure:
    table, time = case.demand.periods, periods_of(case, day)
    carriers = chosen_carriers(case, carrier, _present(case))
    middle: dict[str, Any] = {"color": INK, "linewidth": 1.4}
    if curves:
        middle = {"color": MUTED, "linewidth": 0.8, "dashes": (3, 2)}
    legend = [line_entry(name, **style) for name, _, style in curves]
    legend += [line_entry(wording.middle_demand(case).capitalize(), **middle), patch_entry("Range", BAND)]
    frame, panels = carrier_panels(case, title + time.subject, carriers, time, legend=legend, note=note)
    thinning = 0.65 if len(time.start) > 150 else 1.0
    for axes, name in zip(panels, carriers, strict=True):
        column = case.demand.carriers.index(name)
        high = time.values(table.high[:, column])
        time.band(axes, time.values(table.low[:, column]), high, BAND)
        lines = [(table.middle[:, column], middle), *((demand[name], style) for _, demand, style in curves)]
        for values, style in lines:
            time.line(axes, time.values(values), **style | {"linewidth": style["linewidth"] * thinning})
        axes.set_ylim(0, high.max() * 1.06 or 1)
        label(axes, y=case.spec.carriers[name].unit, title=carrier_name(case, name))
    return frame.figure


def _envelope(axes: Axes, time: TimeAxis, values: np.ndarray) -> None:
    """The least and greatest row in each narrow column, so that no spike is lost."""
    length = (time.places[-1] + 1) / BUCKETS
    buckets, firsts = np.unique((time.start / length).astype(int), return_index=True)
    low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    gaps = np.flatnonzero(time.start[firsts[1:]] - time.end[firsts[1:] - 1] > length) + 1
    x, low, high = (np.insert(part, gaps, np.nan) for part in ((buckets + 0.5) * length, low, high))
    axes.fill_between(x, low, high, color=BLUE, linewidth=0.6)

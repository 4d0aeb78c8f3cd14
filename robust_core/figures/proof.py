"""How a regret is established: the bounds by round, and regret along a line through the range."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from robust_core.figures.frame import Frame, label, line_entry, number_ticks, words_only
from robust_core.figures.lettering import INK, MUTED, carrier_name
from robust_core.figures.palette import BLUE, ORANGE
from robust_core.figures.sweeps import RIVAL
from robust_core.model.case import Case
from robust_core.model.results import Design
from robust_core.presentation import wording
from robust_core.presentation.tables import ROUNDS

SERIES: dict[str, dict[str, Any]] = {
    "upper": {"color": ORANGE, "marker": "v", "markersize": 7},
    "found": {"color": MUTED, "marker": "o", "markersize": 9, "fillstyle": "none", "linestyle": ":", "lw": 1},
    "lower": {"color": BLUE, "marker": "^", "markersize": 7},
}


def bounds(designs: Design | Mapping[str, Design]) -> Figure:
    """The bounds on the maximum regret in each round (Table 3). Several designs share one scale."""
    named = dict(designs) if isinstance(designs, Mapping) else {"": designs}
    cases, title = [design.case for design in named.values()], "Bounds on the maximum regret, round by round"
    tables = [design.history[list(SERIES)].replace(np.inf, np.nan) for design in named.values()]
    if all(table.empty for table in tables):
        return words_only(title, "This design cannot supply all demand, so it has no regret.", *cases)
    scale, unit = wording.yearly(np.concatenate(tables).ravel(), cases[0].spec.currency)
    drawn = [column for column in SERIES if any(table[column].notna().any() for table in tables)]
    legend = [line_entry(ROUNDS[column], **SERIES[column]) for column in drawn]
    unproved = any(table["upper"].isna().any() for table in tables)
    note = "Where no upper bound is drawn, that round proved none." if unproved else ""
    if any(design.method == "corners" for design in named.values()):
        note += " Trying only the corners never does."
    frame = Frame(title, cases, 3.1, legend=legend, note=note)
    panels = frame.panels(len(named), len(named), head=0.26 if any(named) else 0.08, between=0.3)
    top = np.nanmax(np.concatenate(tables)) / scale or 1.0
    for axes, name, table in zip(panels, named, tables, strict=True):
        for column in drawn:
            axes.plot(table.index, table[column] / scale, clip_on=False, **SERIES[column])
        axes.set(xlim=(0.6, max(len(table), 1) + 0.4), ylim=(0, 1.08 * top))
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.yaxis.set_tick_params(labelleft=axes is panels[0])
        label(axes, x="Round", y=unit if axes is panels[0] else "", title=name)
    return frame.figure


def regret_along(
    case: Case, carrier: str, period: int, demands: Sequence[float], regrets: Sequence[float]
) -> Figure:
    """A design's regret as one demand moves across its range and the others stay.

    `period` is a position in `case.demand.periods`.
    """
    scale, unit = wording.yearly(regrets, case.spec.currency)
    x, y = np.asarray(demands, dtype=float), np.asarray(regrets, dtype=float) / scale
    ends: dict[str, Any] = {"color": BLUE, "marker": "s", "markersize": 7, "linestyle": "none"}
    peak: dict[str, Any] = {"color": ORANGE, "marker": "o", "markersize": 8, "linestyle": "none"}
    legend = [
        line_entry("Regret", color=INK),
        line_entry(f"At the limits: {y[0]:,.4g} and {y[-1]:,.4g}", **ends),
        line_entry(f"Greatest: {y.max():,.4g}", **peak),
    ]
    frame = Frame("Regret along a line through the range", [case], 3.2, legend=legend, note=RIVAL)
    (axes,) = frame.panels()
    axes.plot(x, y, color=INK)
    axes.plot(x[[0, -1]], y[[0, -1]], **ends)
    axes.plot(x[y.argmax()], y.max(), **peak)
    axes.set_ylim(0, 1.1 * y.max() or 1)
    number_ticks(axes.xaxis, 8)
    where = f"{carrier_name(case, carrier)} demand at {case.demand.periods.name(period)}"
    label(axes, x=f"{where}, {case.spec.carriers[carrier].unit}", y=unit)
    return frame.figure

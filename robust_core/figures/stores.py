"""Each store's timetable, and the level that follows from it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_core.figures.frame import Frame, label, line_entry, patch_entry, words_only
from robust_core.figures.lettering import INK, MUTED, item_name
from robust_core.figures.palette import BLUE, ORANGE
from robust_core.figures.time_axis import TimeAxis
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, suggestion
from robust_core.model.results import Design, Operation
from robust_core.presentation import wording

LEVEL: dict[str, Any] = {"color": INK, "linewidth": 1.6}
LIMIT: dict[str, Any] = {"color": MUTED, "linewidth": 0.9, "dashes": (3, 2)}


def timetable(design: Design | Operation, store: str | None = None, *, day: str | None = None) -> Figure:
    """When each store charges and discharges, above its level. By default, every store that is built."""
    case = design.case
    if store is not None and store not in case.spec.stores:
        hint = suggestion(store, case.spec.stores) if case.spec.stores else "This case has none."
        raise InputError(fault(f'There is no store "{store}" to draw. {hint}'))
    names = [name for name in wording.built_stores(design) if store in (None, name)]
    if not names:
        return words_only("Timetable", "No store is in use.", case)
    time = TimeAxis(case.demand.periods, day, series=case.demand.step_hours is not None, means=False)
    legend = [patch_entry("Discharge", ORANGE), patch_entry("Charge, below zero", BLUE)]
    legend += [line_entry("Level", **LEVEL), line_entry("Size and least level", **LIMIT)]
    title, note = "Timetable", "The timetable is fixed before the demand is known."
    if case.spec.demand_moves == "all_year":
        title, note = "How the stores run", "They are taken to foresee each day's demand."
    note += " Every day starts and ends at the same level."
    frame = Frame(title + time.subject, [case], 0.5 + 3.1 * len(names), legend=legend, note=note)
    panels = frame.panels(2 * len(names), head=0.26)
    for name, flows, levels in zip(names, panels[::2], panels[1::2], strict=True):
        own, size, table = case.spec.stores[name], design.capacities[name], design.timetable[name]
        charge, discharge, level = (time.values(table[part]) for part in ("charge", "discharge", "level"))
        time.band(flows, 0 * discharge, discharge, ORANGE)
        time.band(flows, -charge, 0 * charge, BLUE)
        flows.axhline(0, color=MUTED, linewidth=0.8)
        flows.set_ylim(np.array([-1.1, 1.1]) * (max(charge.max(), discharge.max()) or 1))
        _draw_level(levels, time, level)
        for limit in {size, own.min_level * size} - {0.0}:
            levels.axhline(limit, **LIMIT)
        levels.set_ylim(0, 1.1 * size)
        for axes in (flows, levels):
            time.mark(axes, labelled=axes is panels[-1])
        words = item_name(case, name)
        label(flows, y=case.spec.carriers[own.carrier].unit, title=f"{words}: charge and discharge")
        label(levels, y=case.unit(name), title=f"{words}: level")
    return frame.figure


def _draw_level(axes: Axes, time: TimeAxis, level: Array) -> None:
    """Levels are those at the ends of periods, and a day starts where it ends."""
    x, y = [], []
    for steps in np.split(np.arange(len(level)), np.flatnonzero(np.diff(time.codes)) + 1):
        x += [time.start[steps[0]], *time.end[steps], np.nan]
        y += [level[steps[-1]], *level[steps], np.nan]
    axes.plot(x, y, clip_on=False, **LEVEL)

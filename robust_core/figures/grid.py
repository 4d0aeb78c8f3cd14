"""A sweep over two keys, as a map."""

from __future__ import annotations

from math import ceil

import numpy as np
from matplotlib.figure import Figure

from robust_core.figures.frame import Frame, label, word_ticks, words_only
from robust_core.figures.key_axis import KeyAxis
from robust_core.figures.lettering import INK, fitted, item_name, lettered
from robust_core.figures.sweeps import MONEY, RIVAL, UNFINISHED, measure, money_title
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, suggestion
from robust_core.model.results import Sweep
from robust_core.presentation import wording
from robust_core.presentation.documents import is_settled
from robust_core.presentation.tables import UNFINISHED_SEARCH

MOST_WRITTEN = 12  # cells each way that still have room for their numbers


def sweep_map(sweep: Sweep, value: str = "regret") -> Figure:
    """One result over two swept keys: "regret", "annual_cost" or an item's size."""
    case = sweep.case
    title = measure_name(case, value)
    if not sweep.points:
        return words_only(title, UNFINISHED, case, body=4.0)
    keys = list(sweep.points[0].values)
    if len(keys) != 2:
        raise InputError(fault(f"A map takes a sweep of two keys, and this one has {len(keys)}."))
    across, up = (KeyAxis(case, key, (point.values[key] for point in sweep.points)) for key in keys)
    columns, rows = (
        dict(sorted((axis.place(p.values[key]), axis.words(p.values[key])) for p in sweep.points))
        for axis, key in zip((across, up), keys, strict=True)
    )
    cells, marks = np.full((len(rows), len(columns)), np.nan), {}
    for point in sweep.points:
        row = list(rows).index(up.place(point.values[keys[1]]))
        column = list(columns).index(across.place(point.values[keys[0]]))
        marks[row, column] = "×" if not point.design else "" if is_settled(point.design) else "*"
        cells[row, column] = measure(point.design, value)
    scale, unit = measure_unit(case, value, cells)
    cells /= scale
    notes = {"*": f"* Not closely proved. {UNFINISHED_SEARCH}", "×": "× No design."}
    note = " ".join(text for mark, text in notes.items() if mark in marks.values())
    frame = Frame(f"{title}, {unit}", [case], 4.0, note=f"{note} {RIVAL if value == 'regret' else ''}")
    (axes,) = frame.panels(left=1.35, right=1.35)
    mesh = axes.pcolormesh(np.ma.masked_invalid(cells), cmap="cividis", rasterized=cells.size > 1000)
    axes.grid(False)
    for axis, names, most, room in ((axes.xaxis, columns, 8, 6.2), (axes.yaxis, rows, 14, 0.0)):
        every = ceil(len(names) / most)
        words = [fitted(name, room / min(most, len(names)) or 0.8, 8.5) for name in names.values()]
        word_ticks(axis, list(np.arange(len(names))[::every] + 0.5), words[::every])
    label(axes, x=across.title, y=up.title)
    axes.yaxis.set_label_coords(-0.16, 0.5)
    for (row, column), mark in marks.items():
        cell, known = cells[row, column], not np.isnan(cells[row, column])
        text = wording.number(cell, 3) + mark if known and max(cells.shape) <= MOST_WRITTEN else mark
        dark = known and cell <= np.nanmin(cells) + 0.55 * (np.nanmax(cells) - np.nanmin(cells))
        style = lettered(text, 8, color="white" if dark else INK, ha="center", va="center")
        if text:
            axes.text(column + 0.5, row + 0.5, text, **style)
    bar = frame.axes(frame.wide - 1.2, frame.bottom + 0.5, 0.16, frame.top - frame.bottom - 0.58)
    bar.grid(False)
    frame.figure.colorbar(mesh, cax=bar, format="{x:,.10g}").outline.set_visible(False)
    return frame.figure


def measure_name(case: Case, value: str) -> str:
    if value in MONEY:
        return money_title(value, case)
    if value not in case.spec.assets:
        hint = suggestion(value, [*MONEY, *case.plant.items])
        raise InputError(fault(f'There is no result "{value}" to draw. {hint}'))
    return f"{item_name(case, value)}: size"


def measure_unit(case: Case, value: str, values: np.ndarray) -> tuple[float, str]:
    return wording.yearly(values.ravel(), case.spec.currency) if value in MONEY else (1.0, case.unit(value))

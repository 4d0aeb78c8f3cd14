"""A sweep over two keys, as a map."""

from __future__ import annotations

from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from robust_core.figures.keys import KeyAxis
from robust_core.figures.lettering import INK, MUTED, fitted, item_name, lettered
from robust_core.figures.page import Page, label, word_ticks, yearly
from robust_core.figures.sweeps import RIVAL
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.results import Sweep
from robust_core.presentation import wording

MOST_WRITTEN = 12  # cells each way that still have room for their numbers
MONEY = {"regret": "Maximum regret", "annual_cost": "Cost at the middle demand"}


def sweep_map(sweep: Sweep, value: str = "regret") -> Figure:
    """One result over two swept keys: "regret", "annual_cost" or an item's size."""
    case = sweep.case
    title = measure_name(case, value)
    if not sweep.points:
        return Page(title, [case], 4.0).say("No point has finished yet.")
    keys = list(sweep.points[0].values)
    if len(keys) != 2:
        raise InputError(f"A map takes a sweep of two keys, and this one has {len(keys)}.")
    across, up = (KeyAxis(case, key, (point.values[key] for point in sweep.points)) for key in keys)
    columns, rows = (
        dict(sorted((axis.place(p.values[key]), axis.words(p.values[key])) for p in sweep.points))
        for axis, key in zip((across, up), keys, strict=True)
    )
    cells, marks = np.full((len(rows), len(columns)), np.nan), {}
    for point in sweep.points:
        row = list(rows).index(up.place(point.values[keys[1]]))
        column = list(columns).index(across.place(point.values[keys[0]]))
        marks[row, column] = "×" if not point.design else "" if point.design["status"] == "optimal" else "*"
        if point.design:
            cells[row, column] = measure(point.design, value)
    scale, unit = yearly(cells.ravel(), case.spec.currency) if value in MONEY else (1.0, case.unit(value))
    cells /= scale
    notes = {"*": "* Not proved.", "×": "× No design."}
    note = " ".join([*(text for mark, text in notes.items() if mark in marks.values())])
    page = Page(f"{title}, {unit}", [case], 4.0, note=f"{note} {RIVAL if value == 'regret' else ''}")
    (axes,) = page.panels(left=1.35, right=1.35)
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
        colour = (
            "white"
            if known and cell <= np.nanmin(cells) + 0.55 * (np.nanmax(cells) - np.nanmin(cells))
            else INK
        )
        if text:
            axes.text(
                column + 0.5, row + 0.5, text, **lettered(text, 8, color=colour, ha="center", va="center")
            )
    bar = page.axes(page.wide - 1.2, page.bottom + 0.5, 0.16, page.top - page.bottom - 0.58)
    bar.grid(False)
    page.figure.colorbar(mesh, cax=bar, format="{x:,.10g}").outline.set_visible(False)
    bar.yaxis.set_label_coords(5.2, 0.5)
    unit = fitted(unit, 3)
    bar.set_ylabel(unit, **lettered(unit, color=MUTED))
    return page.figure


def measure_name(case: Case, value: str) -> str:
    if value in MONEY:
        return MONEY[value]
    if value not in case.spec.items:
        choices = ", ".join([*MONEY, *case.plant.items])
        raise InputError(f'There is no result "{value}" to draw. Choose from: {choices}.')
    return f"{item_name(case, value)}: size"


def measure(design: Mapping[str, Any], value: str) -> float:
    """One figure of a design's document; NaN where it has none."""
    if value == "regret":
        found = design["max_regret"] and design["max_regret"]["upper"]
    else:
        found = design[value] if value in MONEY else design["capacities"].get(value)
    return np.nan if found is None else float(found)

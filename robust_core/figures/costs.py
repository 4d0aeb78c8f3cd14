"""Bar charts: where the money goes, and which inputs matter most."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_core.figures.frame import Frame, label, number_ticks, patch_entry, word_ticks, words_only
from robust_core.figures.grid import measure_name, measure_unit
from robust_core.figures.lettering import MUTED, fitted, item_name, lettered, width
from robust_core.figures.palette import BLUE, RULE, looks, tint
from robust_core.figures.sweeps import MONEY, UNFINISHED, Document, measure
from robust_core.model.case import Case
from robust_core.model.results import Comparison, Design
from robust_core.presentation import side_figures, wording
from robust_core.presentation.documents import is_settled, regret_ends
from robust_core.presentation.tables import COST_PARTS, UNFINISHED_SEARCH

SHADES = dict(zip(COST_PARTS, (1.0, 0.6, 0.28), strict=True))

Solved: TypeAlias = Design | Document


def cost_breakdown(design: Design) -> Figure:
    """Each item's yearly cost at the middle demand, by kind. Income is below zero."""
    case, title = design.case, f"Cost at the {wording.middle_demand(design.case)}"
    if design.operation is None:
        return words_only(title, "This design cannot supply that demand, so it has no cost.", case)
    costs = design.operation.costs
    sizes = costs.abs().sum(axis=1)
    costs = costs[sizes > 1e-9 * sizes.max()]
    if costs.empty:
        return words_only(title, "This design costs nothing.", case)
    costs = costs.loc[costs.sum(axis=1).sort_values(ascending=False).index]
    scale, unit = wording.yearly([sizes.sum()], case.spec.currency, parts=True)
    look, costs = looks(case), costs / scale
    parts = [part for part in SHADES if costs[part].any()]
    legend = [patch_entry(COST_PARTS[part], tint(MUTED, SHADES[part])) for part in parts]
    total = wording.quantity(design.operation.annual_cost, case.spec.currency)
    frame = Frame(f"{title}: {total} a year", [case], 0.65 + 0.3 * len(costs), legend=legend)
    axes = _rows(frame, [item_name(case, name) for name in costs.index], unit)
    right, left = np.zeros((2, len(costs)))
    for part, shade in SHADES.items():
        values = costs[part].to_numpy()
        colours = [tint(look[name].colour, shade) for name in costs.index]
        axes.barh(range(len(costs)), values, 0.68, np.where(values < 0, left, right), color=colours)
        right, left = right + values.clip(min=0), left + values.clip(max=0)
    for row, value in enumerate(costs.sum(axis=1)):
        _beside(axes, right[row], row, wording.number(value, 3).replace("-", "−"))
    span = right.max() - left.min()
    axes.set_xlim(left.min() * 1.1, right.max() + 0.1 * span)
    return frame.figure


def tornado(
    base: Solved,
    changes: Mapping[str, tuple[Solved | None, Solved | None]],
    case: Case,
    *,
    value: str = "annual_cost",
    ends: tuple[str, str] = ("Lower", "Higher"),
) -> Figure:
    """Inputs ranked by how far a result moves when each is lowered and raised.

    `changes` holds, under each input's name, the two designs; None stands for one that is missing.
    `value` is "annual_cost", "regret", an item, or "sizes" for all of them, weighted by their yearly cost.
    """
    title = "the sizes" if value == "sizes" else measure_name(case, value)
    title = f"What moves {f'the {title.lower()}' if value in MONEY else title} most"
    if not changes:
        return words_only(title, UNFINISHED, case)
    start = _document(base)
    pairs = [[_document(end) if end else None for end in pair] for pair in changes.values()]
    moves = np.array([[change_in(case, start, end, value) for end in pair] for pair in pairs])
    scale, unit, note = 1.0, "% of the plant", "Sizes added and removed both count, weighted by yearly cost."
    if value != "sizes":
        (scale, unit), note = measure_unit(case, value, moves), ""
    unproved = [[bool(end and not (is_settled(start) and is_settled(end))) for end in pair] for pair in pairs]
    note += f" * Not closely proved. {UNFINISHED_SEARCH}" if np.any(unproved) else ""
    moves = moves / scale
    order = np.argsort(-np.nan_to_num(np.abs(moves)).max(axis=1), kind="stable")
    colours = (BLUE, "#e69f00")
    legend = [patch_entry(name, colour) for name, colour in zip(ends, colours, strict=True)]
    frame = Frame(title, [case], 0.65 + 0.36 * len(order), legend=legend, note=note)
    axes = _rows(frame, [list(changes)[row] for row in order], f"Change, {unit}")
    least, most = np.nan_to_num(moves).min(initial=0.0), np.nan_to_num(moves).max(initial=0.0)
    span = most - least or 1.0
    for side, colour in enumerate(colours):
        places = np.arange(len(order)) + 0.4 * side - 0.2
        fills = [tint(colour, 0.3 if unproved[row][side] else 1.0) for row in order]
        axes.barh(places, np.nan_to_num(moves[order, side]), 0.38, color=fills)
        for place, row in zip(places, order, strict=True):
            move = 0.0 if abs(moves[row, side]) < 1e-3 * span else moves[row, side]
            text = "no result" if np.isnan(move) else wording.number(move, 2).replace("-", "−")
            _beside(axes, np.nan_to_num(move), place, text + "*" * unproved[row][side], 7.5)
    axes.set_xlim(least - 0.1 * span * (least < 0), max(most, least + span) + 0.12 * span)
    return frame.figure


def _document(result: Solved) -> Document:
    return replace(result, side_figures={}).to_dict() if isinstance(result, Design) else result


def change_in(case: Case, base: Document, changed: Document | None, value: str) -> float:
    if changed is None:
        return np.nan
    if value != "sizes":
        move = measure(changed, value) - measure(base, value)
        # A sum of money that moves by less than an open gap may have moved only because a search stopped.
        gaps = [np.ptp(regret_ends(each)) for each in (base, changed) if not is_settled(each)]
        return 0.0 if value in MONEY and abs(move) <= max(gaps, default=0.0) else move
    before, after = (np.array([measure(each, item) for item in case.plant.items]) for each in (base, changed))
    weights = case.plant.size_cost
    return float(100 * np.nansum(weights * np.abs(after - before)) / (weights @ before or np.nan))


def _rows(frame: Frame, names: Sequence[str], unit: str) -> Axes:
    """Axes for horizontal bars, the first at the top."""
    names = [fitted(name, 3.2) for name in names]
    (axes,) = frame.panels(left=max(map(width, names)) + 0.3)
    word_ticks(axes.yaxis, range(len(names)), names, 9)
    number_ticks(axes.xaxis, 6)
    axes.yaxis.set_tick_params(gridOn=False)
    axes.xaxis.set_tick_params(gridOn=True, grid_color=RULE, grid_linewidth=0.5)
    axes.axvline(0, color=MUTED, linewidth=0.8, clip_on=False)
    axes.set_ylim(len(names) - 0.4, -0.6)
    label(axes, x=unit)
    return axes


def _beside(axes: Axes, x: float, y: float, text: str, size: float = 8.5) -> None:
    text, side = (f"{text} ", "right") if x < 0 else (f" {text}", "left")
    axes.text(x, y, text, **lettered(text, size, ha=side, va="center_baseline"))


def drivers(comparison: Comparison) -> Figure:
    """How far each range alone moves side B's yearly saving, the widest first."""
    case, title, found = comparison.b.case, "What drives the yearly saving", side_figures.drivers(comparison)
    if not found:
        return words_only(title, "No range moves the saving.", case)
    ends = np.array([[own.minimum, own.middle, own.maximum] for own in found.values()], dtype=float)
    scale, unit = wording.yearly(ends.ravel(), case.spec.currency)
    least, usual, most = ends.T / scale
    legend = [patch_entry("Less than usual", "#e69f00"), patch_entry("More than usual", BLUE)]
    note = "Each bar moves one range, with all else as usual."
    frame = Frame(title, [case], 0.65 + 0.34 * len(found), legend=legend, note=note)
    axes, rows = _rows(frame, list(found), f"Saving before capital, {unit}"), range(len(found))
    axes.barh(rows, least - usual, 0.6, usual, color="#e69f00")
    axes.barh(rows, most - usual, 0.6, usual, color=BLUE)
    for row, low, high in zip(rows, least, most, strict=True):
        for end, side in ((low, "right"), (high, "left")):
            text = f" {wording.number(end, 3)} ".replace("-", "−")
            axes.text(end, row, text, **lettered(text, 8.5, ha=side, va="center_baseline"))
    margin = 0.14 * (most.max() - least.min()) or 1.0
    axes.set_xlim(least.min() - margin, most.max() + margin)
    axes.lines[0].set_clip_on(True)  # zero may lie outside
    return frame.figure

"""Fills short gaps and leaves long ones out. A missing value never becomes zero."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.layout.table import RawTable
from robust_core.meters.match.matching import Pick
from robust_core.meters.stamps.clock import runs
from robust_core.meters.vocabulary.calendar import Minutes, moment
from robust_core.meters.wording import counted, duration, option
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import listed, rows_in_words


def left_out(fill_hours: float) -> str:
    return (
        f"left out, with the weights of the other rows corrected. Gaps of over {fill_hours:g} h are not "
        f"filled; to change that, use {option('fill_hours', 'HOURS')}"
    )


def missing_rows(name: str, firsts: Minutes, minutes: int, has_year: bool, outcome: str) -> str:
    times = [moment(first, has_year) for first in firsts[:3]] + [""] * (len(firsts) - 3)
    return f"{name}: rows are missing for {duration(minutes)} (from {listed(times, 3)}); {outcome}."


def fill_gaps(
    picks: Sequence[Pick],
    values: Sequence[Array],
    rows: Mapping[RawTable, Indices],
    starts: Minutes,
    ticks: Minutes,
    step: int,
    fill_hours: float,
    has_year: bool,
    notes: list[str],
) -> tuple[list[Array], NDArray[np.bool_]]:
    """The filled columns, and the steps at which all have a value. `rows` is 0 where a file has no row."""
    filled_note, long_note = "filled in from the values on either side", left_out(fill_hours)
    columns = []
    for pick, column in zip(picks, values, strict=True):
        filled = _filled(column, ticks, fill_hours * 60 / step)
        columns.append(filled)
        numbers = rows[pick.table]
        for where, outcome in ((np.isfinite(filled), filled_note), (np.isnan(filled), long_note)):
            blank, absent = where & np.isnan(column) & (numbers > 0), where & (numbers == 0)
            if blank.any():
                count = counted(len(set(numbers[blank])), "missing value")
                notes.append(f"{pick.name}: {count} ({rows_in_words(numbers[blank])}) {outcome}.")
            if absent.any():
                firsts = runs(absent)[0]
                firsts = starts[firsts[absent[firsts]]]
                notes.append(missing_rows(pick.table.name, firsts, absent.sum() * step, has_year, outcome))
    kept = np.all([np.isfinite(column) for column in columns], axis=0)
    if not kept.any():
        raise InputError(
            f"{listed(table.name for table in rows)}: at no time do all the columns have a value. "
            "Give columns that cover the same time."
        )
    return columns, kept


def _filled(column: Array, ticks: Minutes, longest: float) -> Array:
    known = np.isfinite(column)
    if known.all() or not known.any():
        return column
    edges = np.concatenate([[ticks[0] - 1], ticks[known], [ticks[-1] + 1]])
    length = np.diff(edges)[np.cumsum(known)] - 1
    line = np.interp(ticks, ticks[known], column[known])
    return np.where(known | (length > longest), column, line)

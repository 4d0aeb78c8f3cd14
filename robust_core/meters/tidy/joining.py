"""Puts the rows of all files on one clock, and fills short gaps. A missing value never becomes zero.

A step's key is twice its start in minutes, plus one the second time that an hour comes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_core.meters import limits
from robust_core.meters.layout.table import RawTable
from robust_core.meters.match.matching import Pick
from robust_core.meters.stamps.clock import runs
from robust_core.meters.stamps.leave_out import NONE_LEFT
from robust_core.meters.stamps.timeline import RowTimes
from robust_core.meters.vocabulary.calendar import DAY, Minutes, moment, months_of
from robust_core.meters.wording import counted, duration, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, listed, note


def join(
    name: str, lines: list[RowTimes], step: int, fill_hours: float, notes: list[str]
) -> tuple[Minutes, Minutes, dict[RawTable, Indices]]:
    """The keys of the common steps, their places in an unbroken count, and each file's row for each or -1."""
    if len({line.step for line in lines}) > 1:
        notes.append(note(f"Longer steps were split evenly into steps of {duration(step)}.", file=name))
    longest = max(lines, key=lambda line: line.lengths.sum())
    leading = [line for line in lines if line.has_year] or [
        line for line in lines if line is longest or line.table.shares_rows
    ]
    _refuse_mismatch(leading)
    own = {
        line: _split(name, line.starts * 2 + line.second_time, line.lengths // step, step) for line in lines
    }
    keys = np.unique(np.concatenate([own[line][0] for line in leading]))
    keys, ticks = _with_short_gaps(
        name, keys, np.concatenate([line.skipped for line in leading]), step, fill_hours
    )
    missing = np.diff(ticks, append=ticks[-1] + 1) - 1
    is_gap = (missing > 0) & ~np.isin(keys // 2 + step, np.concatenate([line.left_out for line in leading]))
    if is_gap.any():
        text = _missing_rows(keys[is_gap] // 2 + step, missing[is_gap].sum() * step, leading[0].has_year)
        notes.append(_gap_note(text, False, fill_hours, file=name))
    kept, places = np.ones(len(keys), dtype=bool), {}
    for line in lines:
        (mine, positions), common = own[line], keys
        unwanted = _split(name, line.left_out * 2, np.full(len(line.left_out), line.step // step), step)[0]
        if line not in leading and line.starts[-1] - line.starts[0] < 366 * DAY:
            mine, common, unwanted = _within_year(mine), _within_year(keys), _within_year(unwanted)
        if leading[0].has_year and not line.has_year:
            notes.append(note("It names no year, and was matched by day and time.", file=line.table.name))
        order = np.argsort(mine, kind="stable")
        at = order[np.minimum(np.searchsorted(mine[order], common), len(mine) - 1)]
        places[line.table] = np.where(mine[at] == common, positions[at], -1)
        kept &= ~np.isin(common // 2, unwanted // 2)
    if not kept.any():
        raise InputError(NONE_LEFT)
    return keys[kept], ticks[kept], {table: at[kept] for table, at in places.items()}


def _split(name: str, keys: Minutes, counts: Minutes, step: int) -> tuple[Minutes, Indices]:
    """Each key followed by those of further steps, and which key each came from."""
    limits.check_table_size(f"{name} at steps of {duration(step)}", int(counts.sum()), 1)
    origin = np.repeat(np.arange(len(keys)), counts)
    within = np.arange(len(origin)) - (np.cumsum(counts) - counts)[origin]
    return keys[origin] + 2 * step * within, origin


def _with_short_gaps(
    name: str, keys: Minutes, skipped: Minutes, step: int, hours: float
) -> tuple[Minutes, Minutes]:
    """Adds the steps of gaps short enough to fill. Longer gaps show only as a jump in the count."""
    starts = keys // 2
    missing = np.maximum(np.diff(starts, append=starts[-1]) // step - 1, 0)
    missing[np.isin(starts + step, skipped) & (missing * step == 60)] = 0
    added = np.where(missing * step <= hours * 60, missing, 0)
    complete, origin = _split(name, keys, added + 1, step)
    is_added = np.append(False, origin[1:] == origin[:-1])
    jumps = np.cumsum(missing - added) - (missing - added)
    return np.where(is_added, complete // 2 * 2, complete), np.arange(len(complete)) + jumps[origin]


def _within_year(keys: Minutes) -> Minutes:
    starts = keys // 2
    first = starts.astype("datetime64[m]").astype("datetime64[M]").astype("datetime64[m]").astype(np.int64)
    return (months_of(starts) * 31 * DAY + starts - first) * 2


def _refuse_mismatch(lines: list[RowTimes]) -> None:
    for a, b in combinations(lines, 2):
        if (a.starts[-1] < b.starts[0] or b.starts[-1] < a.starts[0]) and not (
            a.table.shares_rows and b.table.shares_rows
        ):
            spans = [
                f"{x.table.name} runs from {moment(x.starts[0])} to {moment(x.starts[-1])}" for x in (a, b)
            ]
            raise refusal(f"{spans[0]}, but {spans[1]}. Give files for the same time.")
        if a.offset is not None and b.offset is not None:
            _, in_a, in_b = np.intersect1d(a.starts, b.starts, return_indices=True)
            if (a.offset[in_a] != b.offset[in_b]).sum() > len(in_a) / 10:
                text = f"{a.table.name} and {b.table.name} have stamps with different UTC offsets."
                raise refusal(text, setting("time_zone", when="To name the site's zone", ask="ZONE"))


def _gap_note(text: str, is_filled: bool, fill_hours: float, *others: Setting, **place: Any) -> Finding:
    if is_filled:
        return note(f"{text} filled in from the values on either side.", **place)
    remedy = setting("fill_hours", when=f"To fill gaps of over {fill_hours:g} h", ask="HOURS")
    return note(f"{text} left out, with the weights of the other rows corrected.", remedy, *others, **place)


def _missing_rows(firsts: Minutes, minutes: int, has_year: bool) -> str:
    times = [moment(first, has_year) for first in firsts[:3]] + [""] * (len(firsts) - 3)
    return f"Rows are missing for {duration(minutes)} (from {listed(times, 3)});"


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
    columns = []
    for pick, column in zip(picks, values, strict=True):
        filled = _filled(column, ticks, fill_hours * 60 / step)
        columns.append(filled)
        numbers = rows[pick.table]
        for where, is_filled in ((np.isfinite(filled), True), (np.isnan(filled), False)):
            blank, absent = where & np.isnan(column) & (numbers > 0), where & (numbers == 0)
            if blank.any():
                count = counted(len(set(numbers[blank])), "missing value")
                zero = [setting(f"blanks.{pick.owner}", "zero", "If they mean no demand")] * (
                    pick.role == "demand"
                )
                notes.append(
                    _gap_note(count, is_filled, fill_hours, *zero, rows=numbers[blank], **pick.place)
                )
            if absent.any():
                firsts = runs(absent)[0]
                text = _missing_rows(starts[firsts[absent[firsts]]], absent.sum() * step, has_year)
                notes.append(_gap_note(text, is_filled, fill_hours, file=pick.table.name))
    kept = np.all([np.isfinite(column) for column in columns], axis=0)
    if not kept.any():
        raise refusal("At no time do all the columns have a value. Give columns for the same time.")
    return columns, kept


def _filled(column: Array, ticks: Minutes, longest: float) -> Array:
    known = np.isfinite(column)
    if known.all() or not known.any():
        return column
    edges = np.concatenate([[ticks[0] - 1], ticks[known], [ticks[-1] + 1]])
    length = np.diff(edges)[np.cumsum(known)] - 1
    line = np.interp(ticks, ticks[known], column[known])
    return np.where(known | (length > longest), column, line)

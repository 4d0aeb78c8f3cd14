"""Puts the rows of all files on one clock, and fills short gaps. A missing value never becomes zero.

A step's key is twice its start in minutes, plus one the second time that an hour comes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_core.meters import limits
from robust_core.meters.context import NONE_LEFT, Context
from robust_core.meters.layout.table import RawTable
from robust_core.meters.match.values import Pick
from robust_core.meters.stamps.timeline import RowTimes
from robust_core.meters.vocabulary.calendar import DAY, Minutes, moment, same_time_of_year
from robust_core.meters.wording import counted, duration, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, listed

MOSTLY = 0.9  # of the steps that a profile could serve; with fewer of their dates, it is of another year
LONG_WEEKEND = 96  # hours; where blanks mean no demand, so do rows that are missing for as long


@dataclass(frozen=True, eq=False)
class SharedSteps:
    """The steps that all files share."""

    starts: Minutes
    ticks: Minutes  # their places in an unbroken count
    step: int
    has_year: bool
    places: dict[RowTimes, Indices]  # of each step among a file's times, or -1
    borrowed: set[RawTable]  # those that were matched by day and time, not by date

    @cached_property
    def rows(self) -> dict[RawTable, Indices]:
        """Each file's row for each step, or 0."""
        return {
            line.table: self.spread(line.table, line.table.rows[line.positions], 0) for line in self.places
        }

    def spread(self, table: RawTable, values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        at = next(at for line, at in self.places.items() if line.table is table)
        return np.where(at >= 0, values[at], otherwise)

    def filled(self, pick: Pick, column: Array, context: Context) -> Array:
        """Short gaps lie on a straight line, and long ones stay NaN."""
        known, ticks, rows, filled = np.isfinite(column), self.ticks, self.rows[pick.table], column
        if known.any() and not known.all():
            missing = np.diff(np.r_[ticks[0] - 1, ticks[known], ticks[-1] + 1])[np.cumsum(known)] - 1
            is_short = ~known & (missing * self.step <= context.source.fill_hours * 60)
            filled = np.where(is_short, np.interp(ticks, ticks[known], column[known]), column)
        zero = setting(f"blanks.{pick.owner}", "zero", "If they mean no demand")
        remedies = [zero] if pick.role == "demand" else []
        for where, is_filled in ((np.isfinite(filled), True), (np.isnan(filled), False)):
            if len(blank := rows[where & ~known & (rows > 0)]):
                count = counted(len(set(blank)), "missing value")
                _note_gap(count, is_filled, context, *remedies, rows=blank, **pick.place)
            if (absent := where & ~known & (rows == 0)).any():
                firsts = self.starts[absent & ~np.append(False, absent[:-1])]
                text = _missing_rows(firsts, absent.sum() * self.step, self.has_year)
                _note_gap(text, is_filled, context, file=pick.table.name)
        return filled


def join(name: str, lines: list[RowTimes], context: Context) -> SharedSteps:
    step, has_year = math.gcd(*(line.step for line in lines)), any(line.has_year for line in lines)
    if len({line.step for line in lines}) > 1:
        context.note(f"Longer steps were split evenly into steps of {duration(step)}.", file=name)
    longest = max(lines, key=lambda line: line.lengths.sum())
    leading = [x for x in lines if x.has_year or (not has_year and (x is longest or x.table.shares_rows))]
    leading = [x for x in leading if not x.follows]
    _refuse_mismatch(leading)
    own = {x: _split(name, x.starts * 2 + x.second_time, x.lengths // step, step) for x in lines}
    keys = np.unique(np.concatenate([own[line][0] for line in leading]))
    hours = max(context.source.fill_hours, LONG_WEEKEND if "zero" in context.source.blanks.values() else 0)
    keys, ticks = _with_short_gaps(name, keys, np.concatenate([x.skipped for x in leading]), step, hours)
    missing, ends = np.diff(ticks, append=ticks[-1] + 1) - 1, keys // 2 + step
    if (is_gap := (missing > 0) & ~np.isin(ends, np.concatenate([x.left_out for x in leading]))).any():
        text = _missing_rows(ends[is_gap], missing[is_gap].sum() * step, has_year)
        _note_gap(text, False, context, file=name)
    kept, places, borrowed = np.ones(len(keys), dtype=bool), {}, set()
    for line in lines:
        mine, positions = own[line]
        unwanted = _split(name, line.left_out * 2, np.full(len(line.left_out), line.step // step), step)[0]
        order = np.argsort(mine, kind="stable")
        at = order.take(np.searchsorted(mine[order], keys), mode="clip")
        at, is_unwanted = np.where(mine[at] == keys, at, -1), np.isin(keys // 2, unwanted // 2)
        if line not in leading and (line.follows or np.ptp(line.starts) < 366 * DAY):
            alike = same_time_of_year(np.append(mine, unwanted) // 2, step, keys // 2, leap_day=line.follows)
            if not line.has_year or (at >= 0).sum() < MOSTLY * (alike >= 0).sum():
                at = np.where((at >= 0) & line.has_year, at, alike)
                is_unwanted, at = at >= len(mine), np.where(at < len(mine), at, -1)
                borrowed.add(line.table)
        if has_year and line.table in borrowed:
            text = "It is for another year" if line.has_year else "It names no year"
            context.note(f"{text}, and was matched by day and time.", file=line.table.name)
        places[line] = np.where(at >= 0, positions[at], -1)
        kept &= ~is_unwanted
    if not kept.any():
        raise InputError(NONE_LEFT)
    starts, skips = (
        keys[kept] // 2,
        np.concatenate([x.skipped for x in lines if x.table not in borrowed] + [keys[:0]]),
    )
    skips = skips[~np.isin(skips - 1, skips)]
    for way, times, effect in (
        ("forward", np.setdiff1d(skips, starts), "that hour is not missing"),
        ("back", np.unique(starts[keys[kept] % 2 == 1] // 60 * 60), "both readings of that hour count"),
    ):
        if when := listed((moment(at, has_year) for at in times), 3):
            context.note(f"The clocks go {way} at {when}; {effect}.", file=name)
    places = {line: at[kept] for line, at in places.items()}
    return SharedSteps(starts, ticks[kept], step, has_year, places, borrowed)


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
    missing[
        np.isin(starts + step, skipped)
        & np.isin(starts + step + missing * step - 1, skipped)
        & (missing * step <= 120)
    ] = 0
    added = np.where(missing * step <= hours * 60, missing, 0)
    complete, origin = _split(name, keys, added + 1, step)
    is_added = np.append(False, origin[1:] == origin[:-1])
    jumps = np.cumsum(missing - added) - (missing - added)
    return np.where(is_added, complete // 2 * 2, complete), np.arange(len(complete)) + jumps[origin]


def _refuse_mismatch(lines: list[RowTimes]) -> None:
    for a, b in combinations(lines, 2):
        is_apart = a.starts[-1] < b.starts[0] or b.starts[-1] < a.starts[0]
        if is_apart and not (a.table.shares_rows and b.table.shares_rows):
            first, second = (f"runs from {moment(x.starts[0])} to {moment(x.starts[-1])}" for x in (a, b))
            raise refusal(
                f"{a.table.name} {first}, but {b.table.name} {second}. Give files for the same time."
            )
        if a.offset is not None and b.offset is not None:
            _, in_a, in_b = np.intersect1d(a.starts, b.starts, return_indices=True)
            if (a.offset[in_a] != b.offset[in_b]).sum() > len(in_a) / 10:
                text = f"{a.table.name} and {b.table.name} have stamps with different UTC offsets."
                raise refusal(text, setting("time_zone", when="To name the site's zone", ask="ZONE"))


def _note_gap(text: str, is_filled: bool, context: Context, *others: Setting, **place: Any) -> None:
    more = setting("fill_hours", when=f"To fill gaps of over {context.source.fill_hours:g} h", ask="HOURS")
    if is_filled:
        context.note(f"{text} filled in from the values on either side.", **place)
    else:
        text += " left out, with the weights of the other rows corrected."
        context.note(text, more, *others, **place)


def _missing_rows(firsts: Minutes, minutes: int, has_year: bool) -> str:
    times = [moment(first, has_year) for first in firsts[:3]] + [""] * (len(firsts) - 3)
    return f"Rows are missing for {duration(minutes)} (from {listed(times, 3)});"

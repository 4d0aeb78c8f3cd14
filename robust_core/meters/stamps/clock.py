"""Steps, stamps at the end of a step, and clock changes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.layout.table import RawTable
from robust_core.meters.stamps.parsing import Stamps
from robust_core.meters.vocabulary.calendar import DAY, Minutes, moment, months_of, weekdays_of
from robust_core.meters.wording import duration, likewise, option
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.model.schema import DemandSource

LONGEST_STEP = 720
STEADY_ROWS = 12  # so many equal steps in a row are the meter's step, not gaps


def runs(values: NDArray[np.generic]) -> tuple[Indices, Indices]:
    """Where each run of equal values starts, and its length."""
    starts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))


def regular_starts(
    table: RawTable, stamps: Stamps, source: DemandSource, left_out: NDArray[np.bool_]
) -> tuple[Array, Minutes, list[str]]:
    """When each row starts, how long it lasts, and notes."""
    minutes = stamps.minutes
    distinct = np.unique(minutes[np.isfinite(minutes)]).astype(np.int64)
    steps_after = _steps(table, distinct, np.isfinite(minutes).sum())
    step = math.gcd(*np.unique(steps_after).tolist())
    notes = []

    # A clock change moves the stamps of a long step by an hour, so they need only agree to the hour.
    grid = step if step <= 60 else math.gcd(step, 60)
    phase = int(np.bincount(distinct % grid).argmax())
    snapped = np.round((minutes - phase) / grid) * grid
    if len(stray := np.flatnonzero((np.abs(minutes - phase - snapped) > grid / 5) & ~left_out)):
        raise InputError(
            f"{table.name}, row {table.rows[stray[0]]:,}: {moment(minutes[stray[0]], stamps.has_year)} falls "
            f"between the file's steps of {duration(step)}. Correct it, or leave the row out with "
            f"{option('leave_out', table.rows[stray[0]])}.{likewise(len(stray))}"
        )
    starts = snapped // step * step
    if phase or np.nansum(snapped - starts):
        example = np.flatnonzero(np.nan_to_num(minutes - starts))[0]
        notes.append(
            f"{table.name}: stamps were moved back to whole steps of {duration(step)}, as "
            f"{moment(minutes[example], stamps.has_year)} to {moment(starts[example])[-5:]}."
        )

    ending = stamps.ending
    if not ending and distinct[0] % DAY == steps_after[0] and distinct[-1] % DAY == 0:
        ending = "the first is one step after midnight and the last is at midnight"
    ends = (source.stamps == "end" if source.stamps else bool(ending)) and not phase
    if ends and not source.stamps:
        notes.append(
            f"{table.name}: each stamp was taken as the end of its step, because {ending}. "
            f"If it marks the start, use {option('stamps', 'start')}."
        )
    elif not source.stamps and distinct[0] % DAY == steps_after[0]:
        notes.append(
            f"{table.name}: each stamp was taken as the start of its step, though the first is one step "
            f"after midnight. If it marks the end, use {option('stamps', 'end')}."
        )
    place = np.searchsorted(distinct, np.nan_to_num(minutes)) - ends
    lengths = steps_after[np.clip(place, 0, len(steps_after) - 1)]
    if len(changes := np.flatnonzero(np.diff(steps_after))):
        at = changes[0]
        notes.append(
            f"{table.name}: the step changes from {duration(steps_after[at])} to "
            f"{duration(steps_after[at + 1])} at {moment(distinct[at + 1], stamps.has_year)}. Each row was "
            "read at its own step."
        )
    return starts - ends * lengths, lengths, notes


def _steps(table: RawTable, distinct: Minutes, row_count: int) -> Minutes:
    """The step in force between each stamp and the next."""
    gaps = np.diff(distinct)
    if not len(gaps) or (row_count > 1.9 * len(distinct) and np.median(gaps) == 1):
        fault = "several rows for each minute" if len(gaps) else "only one time stamp"
        raise InputError(f"{table.name} has {fault}. Give readings for steps of 1 min to 12 h.")
    values, counts = np.unique(gaps, return_counts=True)
    usual = int(values[counts.argmax()])
    if usual > LONGEST_STEP or DAY % usual:
        raise InputError(
            f"{table.name}: most stamps are {duration(usual)} apart. Give readings for a step of 1 min to "
            "12 h that divides a day. If the stamps are in another column, name it in demand.time_column."
        )
    _, lengths = runs(gaps)
    is_steady = np.repeat(lengths >= STEADY_ROWS, lengths) & (gaps <= LONGEST_STEP) & (DAY % gaps == 0)
    if not is_steady.any():
        steps = np.full(len(gaps), usual)
    else:
        steady = np.flatnonzero(is_steady)
        after = np.searchsorted(steady, np.arange(len(gaps)))
        before, later = (
            gaps[steady[np.maximum(after - 1, 0)]],
            gaps[steady[np.minimum(after, len(steady) - 1)]],
        )
        steps = np.where(is_steady, gaps, np.where(gaps == before, before, np.minimum(before, later)))
    if (np.abs(gaps - steps) <= steps / 2.5).mean() < 0.5:
        raise InputError(
            f"{table.name}: the stamps have no regular step. Give readings for equal steps, such as 1 h."
        )
    return steps


@dataclass(frozen=True, eq=False)
class ClockChanges:
    second_time: NDArray[np.bool_]
    skipped: Minutes
    notes: list[str]


def clock_changes(starts: Minutes, lengths: Minutes, offset: Array | None, has_year: bool) -> ClockChanges:
    """Finds the hours that come twice, or not at all, in sorted starts."""
    gaps = np.diff(starts)
    moved = np.zeros(len(gaps), dtype=bool) if offset is None else np.diff(offset) != 0

    def is_change(after: Indices, at: Minutes) -> NDArray[np.bool_]:
        if offset is not None and moved.any():
            return moved[after]
        # Clocks change in the night to a Sunday. Files that number its hours 1 to 25 put the change last.
        since_eve = ((weekdays_of(at) * DAY + at % DAY) - (6 * DAY - 60)) % (7 * DAY if has_year else DAY)
        at_night = (since_eve < 300) | ((since_eve >= DAY) & (since_eve < DAY + 120))
        return at_night & np.isin(months_of(at), (2, 3, 8, 9, 10))

    before_skip = np.flatnonzero((gaps == lengths[:-1] + 60) & (lengths[:-1] <= 60))
    before_skip = before_skip[is_change(before_skip, starts[before_skip] + lengths[before_skip])]
    skips = starts[before_skip] + lengths[before_skip]

    second_time = np.zeros(len(starts), dtype=bool)
    repeated = np.flatnonzero(gaps == 0)
    turns = []
    for group in np.split(repeated, np.flatnonzero(np.diff(starts[repeated]) > 120) + 1):
        is_one_hour = lengths[group].sum() == 60 and np.ptp(starts[group]) == 60 - lengths[group[0]]
        if is_one_hour and is_change(group[:1], starts[group[:1]]).all():
            second_time[group + 1] = True
            turns.append(starts[group[0]])
    notes = [
        f"the clocks go {way} at {listed((moment(at, has_year) for at in times), 3)}; {effect}."
        for way, times, effect in (
            ("forward", skips, "that hour is not missing"),
            ("back", turns, "both readings of that hour count"),
        )
        if len(times)
    ]
    return ClockChanges(second_time, (skips[:, None] + np.arange(60)).ravel(), notes)

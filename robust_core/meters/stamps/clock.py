"""Steps, stamps at the end of a step, and clock changes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.layout.table import RawTable
from robust_core.meters.layout.time_columns import OTHER_TIME
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.stamps.parsing import Stamps
from robust_core.meters.vocabulary.calendar import DAY, Minutes, moment, months_of, weekdays_of
from robust_core.meters.wording import duration, likewise, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import note
from robust_core.model.schema import DemandSource

LONGEST_STEP = 720
STEADY_ROWS = 12  # so many equal steps in a row are the meter's step, not gaps


def runs(values: NDArray[np.generic]) -> tuple[Indices, Indices]:
    """Where each run of equal values starts, and its length."""
    starts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))


def regular_starts(
    table: RawTable, stamps: Stamps, source: DemandSource, leave_out: LeaveOut, notes: list[str]
) -> tuple[Array, Minutes]:
    """When each row starts, and how long it lasts."""
    minutes = stamps.minutes
    distinct = np.unique(minutes[np.isfinite(minutes)]).astype(np.int64)
    steps_after = _steps(table, distinct, np.isfinite(minutes).sum())
    step = math.gcd(*np.unique(steps_after).tolist())

    # A clock change moves the stamps of a long step by an hour, so they need only agree to the hour.
    grid = step if step <= 60 else math.gcd(step, 60)
    phase = int(np.bincount(distinct % grid).argmax())
    snapped = np.round((minutes - phase) / grid) * grid
    if len(
        stray := np.flatnonzero((np.abs(minutes - phase - snapped) > grid / 5) & ~leave_out.by_row(table))
    ):
        text = f"{moment(minutes[stray[0]], stamps.has_year)} falls between steps of {duration(step)}."
        rows = table.rows[stray]
        raise refusal(
            text + likewise(len(rows)), *leave_out.remedy(table, rows), file=table.name, rows=rows[:1]
        )
    starts = snapped // step * step
    if phase or np.nansum(snapped - starts):
        example = np.flatnonzero(np.nan_to_num(minutes - starts))[0]
        moved = f"{moment(minutes[example], stamps.has_year)} to {moment(starts[example])[-5:]}"
        notes.append(
            note(f"Stamps were moved to whole steps of {duration(step)}, as {moved}.", file=table.name)
        )

    ending = stamps.ending
    if not ending and distinct[0] % DAY == steps_after[0] and distinct[-1] % DAY == 0:
        ending = "the first is one step after midnight and the last is at midnight"
    ends = (source.stamps == "end" if source.stamps else bool(ending)) and not phase
    if ends and not source.stamps:
        text = f"Each stamp was taken as the end of its step, because {ending}."
        notes.append(note(text, setting("stamps", "start", "If it marks the start"), file=table.name))
    elif not source.stamps and distinct[0] % DAY == steps_after[0]:
        text = "Each stamp was taken as the start of its step, though the first is one step after midnight."
        notes.append(note(text, setting("stamps", "end", "If it marks the end"), file=table.name))
    place = np.searchsorted(distinct, np.nan_to_num(minutes)) - ends
    lengths = steps_after[np.clip(place, 0, len(steps_after) - 1)]
    if len(changes := np.flatnonzero(np.diff(steps_after))):
        at = changes[0]
        change = f"from {duration(steps_after[at])} to {duration(steps_after[at + 1])}"
        text = f"The step changes {change} at {moment(distinct[at + 1], stamps.has_year)}."
        notes.append(note(f"{text} Each row was read at its own step.", file=table.name))
    return starts - ends * lengths, lengths


def _steps(table: RawTable, distinct: Minutes, row_count: int) -> Minutes:
    """The step in force between each stamp and the next."""
    gaps = np.diff(distinct)
    if not len(gaps) or (row_count > 1.9 * len(distinct) and np.median(gaps) == 1):
        flaw = "several rows for each minute" if len(gaps) else "only one time stamp"
        raise refusal(f"It has {flaw}. Give readings for steps of 1 min to 12 h.", file=table.name)
    values, counts = np.unique(gaps, return_counts=True)
    usual = int(values[counts.argmax()])
    if usual > LONGEST_STEP or DAY % usual:
        text = f"Most stamps are {duration(usual)} apart. Give steps of 1 min to 12 h that divide a day."
        raise refusal(text, OTHER_TIME, file=table.name)
    steps = steps_in_force(gaps, usual, LONGEST_STEP)
    if (np.abs(gaps - steps) <= steps / 2.5).mean() < 0.5:
        raise refusal("The stamps have no regular step. Give equal steps, such as 1 h.", file=table.name)
    return steps


def steps_in_force(gaps: Minutes, usual: int, longest: int) -> Minutes:
    _, lengths = runs(gaps)
    is_steady = np.repeat(lengths >= STEADY_ROWS, lengths) & (gaps <= longest) & (DAY % gaps == 0)
    if not len(steady := np.flatnonzero(is_steady)):
        return np.full(len(gaps), usual)
    after = np.searchsorted(steady, np.arange(len(gaps)))
    before, later = gaps[steady[np.maximum(after - 1, 0)]], gaps[steady[np.minimum(after, len(steady) - 1)]]
    return np.where(is_steady, gaps, np.where(gaps == before, before, np.minimum(before, later)))


def clock_changes(
    starts: Minutes, lengths: Minutes, offset: Array | None, has_year: bool
) -> tuple[NDArray[np.bool_], Minutes]:
    """Which of the sorted starts come a second time, and the minutes that are skipped."""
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
    for group in np.split(repeated, np.flatnonzero(np.diff(starts[repeated]) > 120) + 1):
        is_one_hour = lengths[group].sum() == 60 and np.ptp(starts[group]) == 60 - lengths[group[0]]
        if is_one_hour and is_change(group[:1], starts[group[:1]]).all():
            second_time[group + 1] = True
    return second_time, (skips[:, None] + np.arange(60)).ravel()

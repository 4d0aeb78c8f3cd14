"""Blanks that are no gaps: a column with a longer step than its table's, and registers that take turns."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust_core.meters.context import Context
from robust_core.meters.match.values import Pick
from robust_core.meters.stamps.timeline import RowTimes, commonest, steps_in_force
from robust_core.meters.tidy.joining import SharedSteps
from robust_core.meters.vocabulary.calendar import DAY, Minutes
from robust_core.meters.wording import duration, refusal, setting
from robust_core.model.demand import Array


def without_repeats(pick: Pick, columns: Mapping[Pick, Array], line: RowTimes, context: Context) -> Array:
    """An amount that stands on every row of an hour may be the hour's, or each row's share of it."""
    values = columns[pick]
    counts, (own, phase) = context.source.repeats.get(pick.owner), _held_for(values, line)
    if not (own and pick.role == "demand" and pick.is_amount) or counts == "each":
        return values
    if counts == "once":
        return np.where(line.starts % own == phase, values, np.nan)
    text = f"It changes only every {duration(own)}, though the rows are {duration(line.step)} apart."
    once = setting(f"repeats.{pick.owner}", "once", f"If each value is the amount in {duration(own)}")
    each = setting(f"repeats.{pick.owner}", "each", "If it is the amount in its own step")
    # Beside a meter that moves on every row, it has been filled in, unless it is a made-up daily profile.
    is_measured = own < DAY and len(np.unique(values)) > 2 * DAY / own
    others = (column for p, column in columns.items() if p.table is pick.table and p.role == "demand")
    if is_measured and any((np.abs(np.diff(other)) > 0).mean() > 0.75 for other in others):
        raise refusal(text, once, each, **pick.place)
    context.warn(f"{text} Every row was counted.", once, each, **pick.place)
    return values


def _held_for(values: Array, line: RowTimes) -> tuple[int, int]:
    """The longer step for which the values stay the same, or 0, and when in it they mostly change."""
    changes = line.starts[1:][np.abs(np.diff(values)) > 0]
    for own in (DAY, 60, 30, 15):
        is_often = len(changes) > max(6, line.lengths[values > 0].sum() / own / 2)
        phase = commonest(changes % own) if is_often else 0
        # A clock change, or a reading that comes late, moves a few.
        if is_often and own > line.lengths.max() and (changes % own == phase).mean() > 0.95:
            return own, phase
    return 0, 0


def at_own_step(
    pick: Pick, values: Array, line: RowTimes, is_alone: bool, context: Context
) -> tuple[Array, Minutes]:
    """Each value on every row of its step, and the minutes that it stands for."""
    starts, lengths, is_amount, known = line.starts, line.lengths, pick.is_amount, np.isfinite(values)
    for own in (60, 30, 15) if is_amount else ():  # an amount in nearly each such step, and zeros between
        phases = np.bincount(starts[known & (values != 0)] % own, minlength=own)
        if lengths.max() < own and phases.max() == phases.sum() > max(12, 0.8 * lengths.sum() / own):
            known &= starts % own == phases.argmax()
    if known.all():
        return values, lengths
    at = np.flatnonzero(known & ~line.second_time)
    gaps = np.diff(starts[at])
    usual = commonest(gaps) if len(gaps) else len(starts) * line.step
    if is_amount and usual > DAY:
        text = f"It has a value only every {duration(usual)}. Give monthly bills a file of their own."
        raise refusal(text, **pick.place)
    if not len(gaps) or DAY % usual:
        return values, lengths
    steps = steps_in_force(gaps, DAY)
    steps = np.maximum(np.append(steps, steps[-1]), lengths[at])
    # In a sum, one value a day may be a register's one hour.
    is_long = (steps > lengths[at]) & ((steps < DAY) | (is_alone and is_amount) | (starts[at] % DAY == 0))
    if is_amount and is_long.any() and not is_long.all():
        # Amounts that stay the same size while rows go blank are for the short step still.
        ratio = values[at[is_long]].mean() / max(values[at[~is_long]].mean(), 1e-300)
        is_long &= ratio > np.sqrt(np.median((steps / lengths[at])[is_long]))
    filled, minutes = values.copy(), lengths.copy()
    for own in np.unique(steps[is_long]):
        opens = (starts[at[is_long][0]] + line.step) % DAY * (own == DAY)  # a gas day starts in the morning
        blocks = (starts - max(opens - line.step, 0)) // own * 2 + (line.second_time & (own <= 60))
        read = np.union1d(at[is_long & (steps == own)], np.flatnonzero(known & line.second_time))
        spread = pd.Series(values[read]).groupby(blocks[read]).last().reindex(blocks).to_numpy()
        covered = np.isfinite(spread) & (~known | np.isin(np.arange(len(known)), read))
        filled[covered], minutes[covered] = spread[covered], own
        text = f"It has a value for every {duration(own)}, which was spread evenly over those rows."
        if own <= 180:
            context.note(text, **pick.place)
        else:
            context.warn(f"{text} Peaks are lost.", **pick.place)
    return filled, minutes


def with_zeros(values: Mapping[Pick, Array], context: Context) -> dict[Pick, Array]:
    """A blank is zero if the user says so, or where another register of the same sum has its turn."""
    columns = dict(values)
    known = {pick: np.isfinite(column) for pick, column in values.items() if pick.role == "demand"}
    for pick, own in known.items():
        idle, text = ~own, "Its blanks were read as zero, as asked."
        if pick.owner not in context.source.blanks:
            others = (k for other, k in known.items() if other.owner == pick.owner)
            idle &= np.any([k for k in others if (k & own).sum() < min(k.sum(), own.sum()) / 2], axis=0)
            text = "It takes turns with another column of the sum, and is zero in between."
        if idle.any() and context.source.blanks.get(pick.owner) != "gaps":
            columns[pick] = np.where(idle, 0.0, values[pick])
            context.note(text, **pick.place)
    return columns


def refuse_regular_blanks(pick: Pick, values: Array, clock: SharedSteps, context: Context) -> None:
    """Blanks or missing rows at the same time of every day or week may well mean that nothing runs."""
    has_row = clock.rows[pick.table] > 0
    starts, blank = clock.starts[has_row], np.isnan(values[has_row])
    is_dense = np.ptp(clock.starts) < 4 * clock.step * len(clock.starts)  # not just a few typical days
    if is_dense and not context.leave_out.entries:
        lacking = np.flatnonzero(np.bincount((clock.starts - clock.starts[0]) // clock.step) == 0)
        starts = np.append(starts, clock.starts[0] + lacking * clock.step)
        blank = np.append(blank, np.ones(len(lacking), dtype=bool))
    for period, words in ((DAY, "day"), (7 * DAY, "week")) if blank.any() else ():
        cycle = (starts + 3 * DAY) // period
        active = np.isin(cycle, cycle[~blank])
        slots = pd.Series(blank[active]).groupby(starts[active] % period).agg(["mean", "sum"])
        if slots["sum"][(slots["mean"] >= 0.9) & (slots["sum"] >= 2)].sum() > 2:
            zero = setting(f"blanks.{pick.owner}", "zero", "If there is no demand then")
            gaps = setting(f"blanks.{pick.owner}", "gaps", "If it was not measured")
            raise refusal(f"It has no value at the same times of every {words}.", zero, gaps, **pick.place)

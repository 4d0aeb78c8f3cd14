"""Points out readings that look false. It changes none: only the user knows."""

from __future__ import annotations

from collections import Counter

import numpy as np

from robust_core.meters.context import Context
from robust_core.meters.match.values import Pick
from robust_core.meters.tidy.joining import SharedSteps
from robust_core.meters.vocabulary.calendar import DAY, Minutes, runs
from robust_core.meters.wording import duration, figure
from robust_core.model.demand import Array, Indices

SUDDEN = 1.5  # times a high day's peak, for a reading that also stands out from its neighbours
FAR = 3.0  # times a high day's peak, for any reading
FROZEN_MINUTES = 18 * 60


def point_out_suspects(pick: Pick, column: Array, clock: SharedSteps, context: Context) -> None:
    need, known = context.request.need(pick.owner), np.isfinite(column)
    values, rows = column[known], clock.rows[pick.table][known]

    def warn(at: Indices, text: str, when: str) -> None:
        if len(numbers := rows[at][rows[at] > 0]):
            remedies = context.leave_out.remedy(pick.table, numbers, when)
            context.warn(text, *remedies, rows=numbers, **pick.place)

    if not values.any():
        context.note("It is zero throughout.", **pick.place)
        return
    spikes, usual = _spikes(values, clock.starts[known], clock.step)
    text = f"A spike of up to {figure(values.max())} {need.unit}, where a high day peaks at {figure(usual)}."
    warn(spikes, f"{text} The plant is sized for it.", "If it is false")
    if len(frozen := _frozen(values, clock.step, is_never_off="electricity" in need.families)):
        level, span = figure(values[frozen[0]]), duration(len(frozen) * clock.step)
        warn(frozen, f"It stays at {level} {need.unit} for {span}. The meter may be frozen.", "If it is")


def _spikes(values: Array, starts: Minutes, step: int) -> tuple[Indices, float]:
    peaks = np.maximum.reduceat(values, runs(starts // DAY)[0])
    peaks = peaks[peaks > 0]
    if len(peaks) < 2:
        return np.arange(0), 0.0
    usual = float(np.quantile(peaks, 0.95, method="lower"))
    # A code for "no reading", such as 99999, may come on so many days that it looks usual.
    levels = np.unique(values)
    if len(levels) > 20 and levels[-1] > FAR * levels[-2]:
        usual = min(usual, float(levels[-2]))
    high = np.flatnonzero(values > SUDDEN * usual)
    hour = max(60 // step, 1)
    around = values[np.clip(high[:, None] + hour * np.array([-3, -2, -1, 1, 2, 3]), 0, len(values) - 1)]
    is_sudden = values[high] > SUDDEN * np.median(around, axis=1)
    return high[is_sudden | (values[high] > FAR * usual)], usual


def _frozen(values: Array, step: int, *, is_never_off: bool) -> Indices:
    """Long runs of one value in a column that otherwise moves. A base load or a set level is no such run."""
    firsts, lengths = runs(values)
    is_long = lengths >= max(FROZEN_MINUTES / step, 6)
    live = values > 0
    if lengths[is_long & live[firsts]].sum() > live.sum() / 2:
        return np.arange(0)
    times_met = Counter(values[firsts[lengths * step >= 180]].tolist())
    floor = values[live].min()
    frozen = [np.arange(0)]
    for first, length in zip(firsts[is_long], lengths[is_long], strict=True):
        level = values[first]
        is_dead = level == 0 and is_never_off and length * step >= DAY
        if times_met[level] <= 2 and (level > floor or is_dead):
            frozen.append(np.arange(first + (level > 0), first + length))
    return np.concatenate(frozen)

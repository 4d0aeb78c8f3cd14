"""Points out readings that look false. It changes none: only the user knows."""

from __future__ import annotations

from collections import Counter

import numpy as np

from robust_core.meters.match.matching import Pick
from robust_core.meters.request import Request
from robust_core.meters.stamps.clock import runs
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.vocabulary.calendar import DAY, Minutes
from robust_core.meters.vocabulary.families import families_in
from robust_core.meters.wording import duration, figure
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import note, warning

SUDDEN = 1.5  # times a high day's peak, for a reading that also stands out from its neighbours
FAR = 3.0  # times a high day's peak, for any reading
FROZEN_MINUTES = 18 * 60


def suspect_readings(
    pick: Pick,
    values: Array,
    rows: Indices,
    starts: Minutes,
    step: int,
    request: Request,
    leave_out: LeaveOut,
) -> list[str]:
    need = request.need(pick.owner)
    if not values.any():
        return [note("It is zero throughout.", **pick.place)]
    notes: list[str] = []
    spikes, usual = _spikes(values, starts, step)
    if len(numbers := rows[spikes][rows[spikes] > 0]):
        peak = f"{figure(values[spikes].max())} {need.unit}"
        text = (
            f"A spike of up to {peak}, where a high day peaks at {figure(usual)}. The plant is sized for it."
        )
        remedies = leave_out.remedy(pick.table, numbers, "If it is false")
        notes.append(warning(text, *remedies, rows=numbers, **pick.place))
    frozen = _frozen(values, step, is_never_off="electricity" in families_in(f"{need.name} {need.label}"))
    if len(numbers := rows[frozen][rows[frozen] > 0]):
        text = f"It stays at {figure(values[frozen[0]])} {need.unit} for {duration(len(frozen) * step)}."
        remedies = leave_out.remedy(pick.table, numbers, "If it is")
        notes.append(warning(f"{text} The meter may be frozen.", *remedies, rows=numbers, **pick.place))
    return notes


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
        if times_met[level] <= 2 and (
            level > floor or (level == 0 and is_never_off and length * step >= DAY)
        ):
            frozen.append(np.arange(first + (level > 0), first + length))
    return np.concatenate(frozen)

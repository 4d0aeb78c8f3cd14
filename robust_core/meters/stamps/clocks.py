"""When a site's clock goes forward and back."""

from __future__ import annotations

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from robust_core.meters.layout.table import Mask
from robust_core.meters.vocabulary.calendar import DAY, Minutes, months_of, weekdays_of
from robust_core.meters.wording import quoted, refusal
from robust_core.model.demand import Array, Indices


def in_zone(utc: Array, zone: str) -> tuple[Array, Array]:
    """The time on that zone's clock, and its minutes east of UTC."""
    try:
        site = ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        text = f"{quoted(zone)} is not a time zone. Use a name such as Europe/Berlin."
        raise refusal(text, key="demand.time_zone") from None
    instants = pd.DatetimeIndex((np.nan_to_num(utc) * 60).astype("int64").astype("datetime64[s]"))
    local = instants.tz_localize("UTC").tz_convert(site).tz_localize(None)
    offset = (local - instants).total_seconds().to_numpy() / 60
    return utc + offset, offset


def clock_changes(
    starts: Minutes, lengths: Minutes, offset: Array | None, has_year: bool, zone: str | None
) -> tuple[Mask, Minutes]:
    """Which sorted starts come a second time, and the skipped minutes.

    A moved UTC offset tells when that may be, or else the zone, or else the usual nights. Files that number
    a day's hours 1 to 25 put the change last, so it may fall anywhere near the true one.
    """
    moved = np.zeros(0) if offset is None else np.diff(offset)

    def shift(after: Indices, at: Minutes, way: int) -> Array:
        """The minutes by which the clock may go this way here."""
        if moved.any():
            return np.abs(moved[after])
        if not zone:
            return np.where(_is_usual(at, has_year), 60.0, 0.0)
        utc = at - in_zone(at.astype(float), zone)[1]
        earlier = np.where((at % DAY >= DAY - 60) | (at % DAY < 60), DAY + 120, 180)
        return way * (in_zone(utc + 180, zone)[1] - in_zone(utc - earlier, zone)[1])

    gaps, ends, second_time = np.diff(starts), starts + lengths, np.zeros(len(starts), dtype=bool)
    missing = gaps - lengths[:-1]
    before = np.flatnonzero((missing > 0) & (missing <= 120) & (lengths[:-1] <= 60))
    before = before[missing[before] == shift(before, ends[before], 1)]
    repeated = np.flatnonzero(gaps == 0)
    groups = np.split(repeated, np.flatnonzero(np.diff(starts[repeated]) > 120) + 1) if len(repeated) else []
    firsts = np.array([group[0] for group in groups], dtype=np.intp)
    for group, back in zip(groups, shift(firsts, starts[firsts], -1), strict=True):
        second_time[group + 1] = lengths[group].sum() == back == np.ptp(starts[group]) + lengths[group[0]]
    return second_time, np.concatenate([starts[:0], *map(np.arange, ends[before], starts[before + 1])])


def _is_usual(at: Minutes, has_year: bool) -> Mask:
    """Most clocks change in the night to a Sunday, in spring and autumn."""
    since_eve = ((weekdays_of(at) * DAY + at % DAY) - (6 * DAY - 60)) % (7 * DAY if has_year else DAY)
    at_night = (since_eve < 300) | ((since_eve >= DAY) & (since_eve < DAY + 120))
    return at_night & np.isin(months_of(at), (2, 3, 8, 9, 10))

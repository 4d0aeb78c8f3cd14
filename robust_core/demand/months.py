"""The calendar months in which each row is billed."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from robust_core.demand.weights import MONTH_DAYS, WeightedRows
from robust_core.meters.vocabulary.calendar import MONTHS
from robust_core.model.demand import HOURS_A_YEAR, Array
from robust_core.model.findings import Finding, listed, note

# The middle of each season in the northern hemisphere, with 0 for the middle of January.
SEASONS = {"winter": 0.1, "summer": 6.4, "spring": 3.1, "autumn": 9.1, "fall": 9.1}


@lru_cache(maxsize=4)
def month_shares(data: WeightedRows) -> Array:
    """Rows × 12: the share of each row's hours that falls in each month."""
    if data.calendar:
        return np.eye(12)[data.calendar.weighted_as]
    days = _months_of_days(data) * MONTH_DAYS
    return (days / days.sum(axis=1, keepdims=True))[data.day]


def month_notes(data: WeightedRows) -> list[Finding]:
    """What a charge by the month assumes of these rows."""
    if data.calendar is None:
        days = zip(data.day_names, _months_of_days(data), np.bincount(data.day, data.hours), strict=True)
        each = [f"{day} for {_in_words(months)}" for day, months, hours in days if hours]
        text = f"For monthly charges, the days of this table stand as follows: {'; '.join(each)}."
        return [note(f"{text} To change that, put a month or a season in each day's name.", file=data.name)]
    if data.length.sum() > 1.05 * HOURS_A_YEAR:
        text = "Where it holds a month more than once, a peak charge is paid on the highest of those years."
        return [note(text, file=data.name)]
    return []


def _in_words(months: Array) -> str:
    return "every month" if months.all() else listed(MONTHS[month][:3] for month in np.flatnonzero(months))


def _months_of_days(data: WeightedRows) -> Array:
    """Days × 12, with 1 where a day of a period table occurs.

    A day that names a month takes it. A season takes the nearest months, as many as its days fill.
    The other days take the months that are left, or else every month.
    """
    words = [set(re.findall(r"[a-z]+", str(name).lower())) for name in data.day_names]
    filled = 12 * np.bincount(data.day, data.hours) / data.hours.sum()
    months = np.array(
        [[bool(own & {m.lower(), m[:3].lower()}) for m in MONTHS] for own in words], dtype=float
    )
    for season, middle in SEASONS.items():
        days = np.array([season in own for own in words]) & ~months.any(axis=1)
        nearest = np.argsort(np.abs((np.arange(12) - middle + 6) % 12 - 6))
        free = nearest[~months[filled > 0].any(axis=0)[nearest]]
        months[np.ix_(days, (free if len(free) else nearest)[: max(1, round(filled[days].sum()))])] = 1
    others, left = ~months.any(axis=1), ~months[filled > 0].any(axis=0)
    months[others] = left if left.any() else 1
    return months

"""How the hours of a building usually differ from their month's mean. The figures are illustrative."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust_core.meters.vocabulary.calendar import DAY, Minutes, months_of, weekdays_of
from robust_core.model.demand import Array
from robust_core.model.schema import Building


class Habits(NamedTuple):
    opens: float  # hour
    closes: float
    saturday: float  # use, as a share of a weekday's
    sunday: float
    idle: float  # electricity when closed, as a share of that when open
    setback: float  # the same for heating and cooling


HABITS: dict[Building, Habits] = {
    "hospital": Habits(7, 18, 0.45, 0.35, 0.68, 0.85),
    "campus": Habits(8, 19, 0.35, 0.3, 0.72, 0.85),
    "district": Habits(6.5, 21, 0.65, 0.5, 0.58, 0.8),
    "factory": Habits(6, 22, 0.35, 0.1, 0.35, 0.5),
    "office": Habits(7.5, 18, 0.1, 0.05, 0.33, 0.35),
    "hotel": Habits(6.5, 23, 1.0, 0.95, 0.6, 0.7),
    "school": Habits(7.5, 16, 0.05, 0.0, 0.25, 0.3),
    "housing": Habits(6.5, 22.5, 1.05, 1.05, 0.45, 0.65),
    "retail": Habits(8.5, 20.5, 1.05, 0.5, 0.35, 0.4),
}
# Warm and cold spells, as waves that never repeat within a year: days, and share of the variance.
SPELLS = ((4.3, 0.2), (9.7, 0.3), (17.9, 0.3), (29.3, 0.2))
# As shares of the range over the months: the spread from day to day, and from a day's mean to its extreme.
WEATHER = {"heat": 0.18, "cooling": 0.24}
DAILY_SWING = {"heat": 0.15, "cooling": 0.5}
STEADY = 0.7  # the share of the lowest month that does not follow the weather
# The outdoor temperatures, in °C, below which a building may be heated and above which it may be cooled.
BALANCE_POINTS = {"heat": np.arange(10.0, 23.0), "cooling": np.arange(8.0, 25.0)}
LEAST_SWING = 0.02  # the share of a mean demand for heat or cooling that follows the weather in any case


def usual_shape(
    building: Building, family: str, means: Array, starts: Minutes, air: Array | None = None
) -> Array:
    """A demand at each start, near the twelve monthly means. `family` is heat, cooling or any other.

    `air` is the outdoor temperature. Without it, warm and cold spells are made up.
    """
    habits, days, hour = HABITS[building], starts / DAY, starts % DAY / 60 + 0.5
    is_open = np.clip((np.minimum(hour - habits.opens, habits.closes - hour) + 1.5) / 3, 0, 1)
    use = is_open * np.array([*[1.0] * 5, habits.saturday, habits.sunday])[weekdays_of(starts)]
    if air is not None:
        if family in DAILY_SWING:
            # The hardest day may fall on any day of the week, so it is taken as a working day.
            day = np.unique(starts // DAY, return_inverse=True)[1]
            daily = np.bincount(day, air) / np.bincount(day)
            use = np.where(day == (daily.argmin() if family == "heat" else daily.argmax()), is_open, use)
        closed = habits.setback if family in DAILY_SWING else habits.idle
        return _by_degree_hours(family, means, starts, air) * (closed + (1 - closed) * use)
    in_year = days - starts.astype("datetime64[m]").astype("datetime64[Y]").astype("datetime64[D]").astype(
        float
    )
    level = np.interp(in_year, (np.arange(12) + 0.5) * 365 / 12, means, period=365)
    warmth = sum(np.sqrt(2 * share) * np.sin(2 * np.pi * in_year / length) for length, share in SPELLS)
    if family not in DAILY_SWING:
        return level * (habits.idle + (1 - habits.idle) * use) * (1 + 0.025 * warmth)
    push = WEATHER[family] * warmth + DAILY_SWING[family] * np.cos(2 * np.pi * (hour - 15.5) / 24)
    steady = STEADY * means.min()
    # Out of season, the weather moves it less.
    reach = np.sqrt(np.ptp(means) * (level - steady))
    load = steady + np.maximum(level - steady + reach * (push if family == "cooling" else -push), 0)
    return load * (habits.setback + (1 - habits.setback) * use)


def _by_degree_hours(family: str, means: Array, starts: Minutes, air: Array) -> Array:
    """A steady part, and one in proportion to the degrees beyond a balance point, fitted to the months."""
    from scipy.optimize import nnls

    times = pd.DatetimeIndex(starts.astype("datetime64[m]"))
    # A building's mass evens out half of a day's swing.
    felt = (air + pd.Series(air, times).rolling("24h", center=True).mean().to_numpy()) / 2
    present, month = np.unique(months_of(starts), return_inverse=True)
    means, count = means[present], np.bincount(month)

    def monthly(values: Array) -> Array:
        return np.bincount(month, values) / count

    steady, ways = STEADY * means.min(), [family] if family in BALANCE_POINTS else list(BALANCE_POINTS)
    degrees = [
        [np.maximum((point - felt) * (1 if way == "heat" else -1), 0) for point in BALANCE_POINTS[way]]
        for way in ways
    ]
    choices = list(product(*[[(each, monthly(each)) for each in way] for way in degrees]))
    fits = [
        nnls(np.column_stack([np.ones(len(count)), *(m for _, m in own)]), means - steady) for own in choices
    ]
    best = int(np.argmin([misfit for _, misfit in fits]))
    (more, *slopes), parts = fits[best][0], [each for each, _ in choices[best]]
    load = steady + more + np.dot(slopes, parts)
    if family in BALANCE_POINTS:
        beyond = felt.max() - felt if family == "heat" else felt - felt.min()
        load += LEAST_SWING * means.mean() * beyond / (beyond.mean() or 1.0)
    # What the weather does not explain goes mostly to the milder hours, so the peak stays on the hardest day.
    room = load.max() - load
    share = np.minimum((means - monthly(load)) / np.maximum(monthly(room), 1e-9 * means.max() or 1.0), 0.9)
    return np.maximum(load + share[month] * room, steady)

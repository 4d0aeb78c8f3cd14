"""Warnings where the demand and the outdoor temperature do not belong together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from robust_core.demand.profiles import TEMPERATURE
from robust_core.demand.weights import WeightedRows
from robust_core.meters.request import Need
from robust_core.model.demand import Array
from robust_core.model.findings import Finding, Setting, warning

WEAKEST = 0.3  # the correlation, from day to day, of a demand that follows the weather
FLAT = 0.1  # a demand whose days differ by less than this share says nothing of the weather
FEWEST_DAYS = 28
HARDEST_DAYS = 3
APART = 5.0  # K between the days of most demand and the hardest days
HOTTEST_MEAN = 38  # °C; a mean above it is one of °F
_WAYS = {"heat": (-1, "cold", "coldest"), "cooling": (1, "heat", "hottest")}


def disagreements(data: WeightedRows, needs: Sequence[Need], is_other_year: bool) -> Iterator[Finding]:
    if TEMPERATURE not in data.extras:
        return
    count = np.bincount(data.day)
    air = np.bincount(data.day, data.extras[TEMPERATURE]) / count
    if air.mean() > HOTTEST_MEAN:
        text = f"The outdoor temperature averages {air.mean():z.0f} °C. If it is in °F, say so in its header."
        yield warning(text, topic="weather_mismatch")
    own = Setting("weather.file", when="For the weather of the demand's own site and year", ask="FILE")
    for need, column in zip(needs, data.middle.T, strict=True):
        daily, ways = np.bincount(data.day, column) / count, [_WAYS[f] for f in need.families if f in _WAYS]
        if len(ways) != 1 or len(air) < FEWEST_DAYS or daily.std() <= FLAT * daily.mean() or not air.std():
            continue
        sign, cause, hardest = ways[0]
        if (correlation := np.corrcoef(daily, air)[0, 1]) * sign < WEAKEST:
            text = (
                f"The demand for {need.label} and the outdoor {cause} do not agree: over the days, its "
                f"correlation with the temperature is {correlation:+.2f}. Unless it serves a process, the "
                "weather may be of another place, or its dates may be wrong."
            )
            yield warning(text, own, topic="weather_mismatch")
            continue
        busiest = np.lexsort((-sign * air, -daily))[:HARDEST_DAYS]
        extreme = np.argsort(-sign * air, kind="stable")[:HARDEST_DAYS]
        # A column that follows the demand only by season is not of its year either.
        is_unrelated = is_other_year or sign * _by_day(daily, air) < WEAKEST / 2
        if is_unrelated and sign * (air[extreme].mean() - air[busiest].mean()) > APART:
            text = (
                f"The demand for {need.label} and the outdoor {cause} do not agree. It is highest on "
                f"{data.day_names[busiest[0]]}, which this weather gives {air[busiest[0]]:z.0f} °C, while "
                f"its {hardest} day, {data.day_names[extreme[0]]}, has {air[extreme[0]]:z.0f} °C. Equipment "
                f"that weakens in the {cause} may be sized too small for a day that brings both."
            )
            yield warning(text, own, topic="weather_mismatch")


def _by_day(daily: Array, air: Array) -> float:
    """The correlation of their departures from the month around each day."""
    both = pd.DataFrame({"demand": daily, "air": air})
    return (both - both.rolling(31, center=True, min_periods=1).mean()).corr().to_numpy()[0, 1]

"""Time as whole minutes since 1970 on the site's clock."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Minutes: TypeAlias = NDArray[np.int64]

DAY = 1440
MOST_OF_A_YEAR = 350  # days
_LEAP_DAY = 31 + 28
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def day_numbers(dates: Any) -> Minutes:
    """Days since 1970, of one date or of many."""
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def runs(values: NDArray[np.generic]) -> tuple[Minutes, Minutes]:
    """Where each run of equal values starts, and its length."""
    starts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))


def months_of(minutes: Minutes) -> Minutes:
    """0 for January."""
    return minutes.astype("datetime64[m]").astype("datetime64[M]").astype(np.int64) % 12


def weekdays_of(minutes: Minutes) -> Minutes:
    """0 for Monday."""
    return (minutes // DAY + 3) % 7


def same_time_of_year(starts: Minutes, step: int, wanted: Minutes, *, leap_day: bool = True) -> Minutes:
    """For each wanted time, the position of the row for that day of the year and time of day, or -1.

    The rows last `step` minutes, and may be of any years, in any order. Of several, the latest is taken.
    With `leap_day`, the 28th serves for a 29 February that they lack.
    """

    def within_year(minutes: Minutes) -> Minutes:
        first = minutes.astype("datetime64[m]").astype("datetime64[M]").astype("datetime64[m]")
        return months_of(minutes) * 31 * DAY + minutes - first.astype(np.int64)

    own, asked = within_year(starts), within_year(wanted)
    if leap_day and _LEAP_DAY not in own // DAY:
        asked = asked - DAY * (asked // DAY == _LEAP_DAY)
    order = np.lexsort((starts, own))
    at = order[np.searchsorted(own[order], asked, side="right") - 1]
    return np.where((own[at] <= asked) & (asked < own[at] + step), at, -1)


def day_name(day: int, has_year: bool = True) -> str:
    date = str(np.datetime64(int(day), "D"))
    return date if has_year else f"{int(date[-2:])} {MONTHS[int(date[-5:-3]) - 1]}"


def moment(minute: float, has_year: bool = True) -> str:
    day, rest = divmod(int(minute), DAY)
    return f"{day_name(day, has_year)} {rest // 60:02d}:{rest % 60:02d}"

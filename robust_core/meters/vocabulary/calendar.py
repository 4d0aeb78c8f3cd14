"""Time as whole minutes since 1970 on the site's clock."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Minutes: TypeAlias = NDArray[np.int64]

DAY = 1440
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


def may_change_clocks(at: Minutes, has_year: bool) -> NDArray[np.bool_]:
    """Clocks change in the night to a Sunday. Files that number its hours 1 to 25 put the change last."""
    since_eve = ((weekdays_of(at) * DAY + at % DAY) - (6 * DAY - 60)) % (7 * DAY if has_year else DAY)
    at_night = (since_eve < 300) | ((since_eve >= DAY) & (since_eve < DAY + 120))
    return at_night & np.isin(months_of(at), (2, 3, 8, 9, 10))


def day_name(day: int, has_year: bool = True) -> str:
    date = str(np.datetime64(int(day), "D"))
    return date if has_year else f"{int(date[-2:])} {MONTHS[int(date[-5:-3]) - 1]}"


def moment(minute: float, has_year: bool = True) -> str:
    day, rest = divmod(int(minute), DAY)
    return f"{day_name(day, has_year)} {rest // 60:02d}:{rest % 60:02d}"

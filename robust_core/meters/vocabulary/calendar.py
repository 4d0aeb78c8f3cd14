"""Time as whole minutes since 1970 on the site's clock."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Minutes: TypeAlias = NDArray[np.int64]

DAY = 1440
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def months_of(minutes: Minutes) -> Minutes:
    """0 for January."""
    return minutes.astype("datetime64[m]").astype("datetime64[M]").astype(np.int64) % 12


def weekdays_of(minutes: Minutes) -> Minutes:
    """0 for Monday."""
    return (minutes // DAY + 3) % 7


def day_name(day: int, has_year: bool = True) -> str:
    date = str(np.datetime64(int(day), "D"))
    return date if has_year else f"{int(date[-2:])} {MONTHS[int(date[-5:-3]) - 1]}"


def moment(minute: float, has_year: bool = True) -> str:
    day, rest = divmod(int(minute), DAY)
    return f"{day_name(day, has_year)} {rest // 60:02d}:{rest % 60:02d}"

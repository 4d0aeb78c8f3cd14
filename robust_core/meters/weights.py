"""How many hours of a year each row of a time series stands for."""

from __future__ import annotations

import numpy as np
import pandas as pd

from robust_core.meters.clock import DAY, Minutes, months_of
from robust_core.meters.wording import MONTHS, duration
from robust_core.model.demand import HOURS_A_YEAR, Array
from robust_core.model.findings import listed

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
FEW_DAYS = 7


def weigh(
    name: str, starts: Minutes, step: int, is_unbroken: bool, notes: list[str]
) -> tuple[Array, Minutes]:
    """The weights, and the month that each row counts in."""
    months, covered = months_of(starts), len(starts) * step
    if is_unbroken and min(abs(covered - days * DAY) for days in (365, 366)) <= 60:
        if covered > 365.5 * DAY:
            notes.append(
                f"{name}: a leap year's hours were scaled to 8,760, so yearly amounts are 0.3% below its "
                "sums."
            )
        return np.full(len(starts), HOURS_A_YEAR / len(starts)), months

    # A few rows past the end of a month must not stand for all of the next one.
    days = np.bincount(months, minlength=12) * step / DAY
    present = days >= min(0.9, days.max())
    months = pd.Series(np.where(present[months], months, np.nan)).ffill().bfill().to_numpy(np.int64)
    # Each time of day gets its share too, so that missing nights do not make a month look like daytime.
    slots = starts % DAY // step
    cell = months * (DAY // step) + slots
    hours = 1.0 / np.bincount(cell)[cell]
    hours *= MONTH_DAYS[months] / np.bincount(months, hours)[months]

    notes.append(
        f"{name}: the rows cover {duration(covered)}. Each calendar month was weighted by its share of a "
        "year."
    )
    if not present.all():
        notes.append(
            f"Warning: there are no data for {listed(MONTHS[m] for m in np.flatnonzero(~present))}. The "
            "other months stand for the whole year, so yearly amounts may be wrong and peaks may be "
            "missed. Add the missing months."
        )
    if len(thin := np.flatnonzero(present & (days < FEW_DAYS))):
        notes.append(
            f"Warning: fewer than {FEW_DAYS} days of data stand for {listed(MONTHS[m] for m in thin)}."
        )
    if (unseen := DAY - len(np.unique(slots)) * step) > 0:
        notes.append(
            f"Warning: {duration(unseen)} of the day never have data. The other hours stand for them."
        )
    return hours * (HOURS_A_YEAR / hours.sum()), months

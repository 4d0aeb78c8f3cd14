"""The lowest and highest demand of each row."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd

from robust_core.demand.weights import WeightedRows
from robust_core.meters.wording import Faults, refusal
from robust_core.model.demand import Array
from robust_core.model.findings import Setting
from robust_core.model.schema import CaseSpec, Range

FEWEST_READINGS = 5  # for the same month and hour, to speak of a spread


def demand_range(spec: CaseSpec, data: WeightedRows, faults: Faults) -> tuple[Array, Array]:
    """Columns win over history, history over up and down, and those over alpha; each side on its own."""
    middle, alpha = data.middle, spec.uncertainty.alpha
    low, high = middle * (1 - alpha), middle * (1 + alpha)
    for position, carrier in enumerate(spec.demand_carriers):
        if carrier in spec.uncertainty.carriers:
            with faults.gathering():
                own = spec.uncertainty.carriers[carrier]
                low[:, position], high[:, position] = _own_range(data, carrier, position, own, alpha)
    return low, high


def _own_range(
    data: WeightedRows, carrier: str, position: int, own: Range, alpha: float
) -> tuple[Array, Array]:
    middle = data.middle[:, position]
    alpha = alpha if own.alpha is None else own.alpha
    low = middle * (1 - (alpha if own.down is None else own.down))
    high = middle * (1 + (alpha if own.up is None else own.up))
    if own.history is not None:
        low, high = _history(data, carrier, position, own.history)
    low, high = data.extras.get(("lower", carrier), low), data.extras.get(("upper", carrier), high)
    return np.minimum(low, middle), np.maximum(high, middle)


@lru_cache(maxsize=6)
def _history(data: WeightedRows, carrier: str, position: int, share: float) -> tuple[Array, Array]:
    remedy = Setting(f"uncertainty.carriers.{carrier}.history", when="To use shares up and down instead")
    if data.calendar is None:
        raise refusal("A range from history needs a time series, not a period table.", remedy, key=remedy.key)
    cell = pd.factorize(data.calendar.weighted_as * 24 + data.hour.astype(int))[0]
    days = pd.Series(data.day).groupby(cell).nunique().median()
    if days < FEWEST_READINGS:
        text = f"There are too few days in each month to show a spread: {days:.0f}, not {FEWEST_READINGS}."
        raise refusal(text, remedy, file=data.name, key=remedy.key)
    # Rows with no weight may hold estimates, which would narrow the spread.
    middle = data.middle[:, position]
    groups = pd.Series(np.where(data.hours > 0, middle, np.nan)).groupby(cell)
    ends = (groups.quantile((1 + side * share) / 2).to_numpy()[cell] for side in (-1, 1))
    low, high = (np.where(np.isnan(end), middle, end) for end in ends)
    return low, high

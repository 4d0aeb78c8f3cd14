"""The lowest and highest demand of each row."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from robust_core.meters.matching import Pick
from robust_core.meters.readings import Readings
from robust_core.meters.sheet import Sheet
from robust_core.meters.wanted import Wanted
from robust_core.meters.wording import Faults, figure, likewise, quoted
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.schema import CaseSpec, Range

FEWEST_READINGS = 5  # for the same month and hour, to speak of a spread


def demand_range(spec: CaseSpec, readings: Readings, faults: Faults) -> tuple[Array, Array]:
    """Columns win over history, history over up and down, and those over alpha; each side on its own."""
    middle, alpha = readings.middle, spec.uncertainty.alpha
    low, high = middle * (1 - alpha), middle * (1 + alpha)
    for position, carrier in enumerate(spec.demand_carriers):
        if carrier in spec.uncertainty.carriers:
            with faults.gathering():
                own = spec.uncertainty.carriers[carrier]
                low[:, position], high[:, position] = _own_range(readings, carrier, position, own, alpha)
    return low, high


def _own_range(
    readings: Readings, carrier: str, position: int, own: Range, alpha: float
) -> tuple[Array, Array]:
    middle = readings.middle[:, position]
    alpha = alpha if own.alpha is None else own.alpha
    low = middle * (1 - (alpha if own.down is None else own.down))
    high = middle * (1 + (alpha if own.up is None else own.up))
    if own.history is not None:
        low, high = _history(readings, carrier, position, own.history)
    low, high = readings.extras.get(("lower", carrier), low), readings.extras.get(("upper", carrier), high)
    return np.minimum(low, middle), np.maximum(high, middle)


@lru_cache(maxsize=6)
def _history(readings: Readings, carrier: str, position: int, share: float) -> tuple[Array, Array]:
    key = f"uncertainty.carriers.{carrier}.history"
    if readings.calendar is None:
        raise InputError(
            f"{key} needs a time series, but {readings.name} is a period table. Use up and down instead."
        )
    cell = pd.factorize(readings.calendar.weighted_as * 24 + readings.hour.astype(int))[0]
    days = pd.Series(readings.day).groupby(cell).nunique().median()
    if days < FEWEST_READINGS:
        raise InputError(
            f"{key}: {readings.name} has too few days in each month ({days:.0f}) to show a spread. "
            f"Give at least {FEWEST_READINGS}, or use up and down instead."
        )
    # Rows with no weight may hold estimates, which would narrow the spread.
    middle = readings.middle[:, position]
    groups = pd.Series(np.where(readings.hours > 0, middle, np.nan)).groupby(cell)
    ends = (groups.quantile((1 + side * share) / 2).to_numpy()[cell] for side in (-1, 1))
    low, high = (np.where(np.isnan(end), middle, end) for end in ends)
    return low, high


def refuse_crossed_bounds(
    wanted: Wanted,
    picks: Sequence[Pick],
    values: Sequence[Array],
    middle: Array,
    rows: Mapping[Sheet, Indices],
) -> None:
    faults = Faults()
    for pick, bound in zip(picks, values, strict=True):
        if pick.role in ("lower", "upper"):
            position, need = next((i, need) for i, need in enumerate(wanted.needs) if need.name == pick.owner)
            demand = middle[:, position]
            excess = bound - demand if pick.role == "lower" else demand - bound
            if len(wrong := np.flatnonzero(excess > 1e-9 * demand)):
                at = wrong[0]
                faults.add(
                    f"{pick.sheet.name}, row {rows[pick.sheet][at]:,}, column {quoted(pick.column.header)}: "
                    f"the {pick.role} limit of {figure(bound[at])} {need.unit} is "
                    f"{'above' if pick.role == 'lower' else 'below'} the demand of {figure(demand[at])}. "
                    f"Make the range hold the demand.{likewise(len(wrong))}"
                )
    faults.raise_any()

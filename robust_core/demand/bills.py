"""A year of hours, estimated from monthly bills. Each month keeps its total and its billed peak."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from robust_core.demand.profiles import TEMPERATURE
from robust_core.demand.shapes import usual_shape
from robust_core.meters.request import Need, Readings
from robust_core.meters.vocabulary.calendar import months_of
from robust_core.meters.wording import quoted
from robust_core.model.demand import Array
from robust_core.model.findings import listed, warning
from robust_core.model.schema import Building

# Added to each side of an estimate's range, as a share of the demand: with and without billed peaks.
WIDER = {True: 0.05, False: 0.2}


@lru_cache(maxsize=4)
def with_estimates(readings: Readings, needs: tuple[Need, ...], building: Building | None) -> Readings:
    """The readings with a column for each billed carrier."""
    if readings.bills is None or building is None:
        return readings
    bills, frame = readings.bills, readings.frame.copy()
    starts = frame.index.to_numpy().astype("datetime64[m]").astype(np.int64)
    months, billed = months_of(starts), [need for need in needs if ("demand", need.name) in bills]
    air = frame[TEMPERATURE].interpolate(limit_direction="both").to_numpy() if TEMPERATURE in frame else None
    for need in billed:
        means = bills["demand", need.name].to_numpy()
        peaks = bills["peak", need.name].to_numpy() if ("peak", need.name) in bills else np.full(12, np.nan)
        family = min(need.families, default="")
        column = usual_shape(building, "heat" if family == "gas" else family, means, starts, air)
        for month in np.unique(months):
            column[months == month] = _fitted(column[months == month], means[month], peaks[month])
        frame["demand", need.name] = column
    unknown = [need.label for need in billed if ("peak", need.name) not in bills]
    text = (
        f"The demand is an estimate: the hours of {listed(need.label for need in billed)} were made from "
        f"monthly bills, with {'the outdoor temperature and ' * (air is not None)}the usual days and "
        f"weeks for {quoted(building)}. Totals and billed peaks are "
        f"kept, and the range is {WIDER[True]:.0%} of the demand wider on each side. "
    )
    if unknown:
        text += (
            f"No peak was billed for {listed(unknown, last='or')}: there it is {WIDER[False]:.0%} wider, and "
            "the true peak may be far higher still. "
        )
    text += "Check the sizes against metered hours before ordering."
    return replace(readings, frame=frame, notes=(warning(text, topic="estimate"), *readings.notes))


def widening(readings: Readings, carriers: tuple[str, ...]) -> Array:
    """For each carrier, the share of its demand by which each side of its range grows."""
    bills = () if readings.bills is None else readings.bills
    return np.array([WIDER[("peak", c) in bills] * (("demand", c) in bills) for c in carriers])


def _fitted(shape: Array, mean: float, peak: float) -> Array:
    """The shape at this mean, raised to the power that gives this peak, if there is one."""
    if not (mean > 0 and shape.max() > 0):
        return np.full(len(shape), mean)
    shape, low, high = np.maximum(shape / shape.max(), 1e-3), 0.0, 1e4
    for _ in range(70 * bool(peak > 0)):
        power = (low + high) / 2
        low, high = (power, high) if (shape**power).mean() > mean / peak else (low, power)
    fitted = shape ** (low if peak > 0 else 1)
    return fitted * mean / fitted.mean()

"""Passes over the periods that show how far supply lets the stores charge and discharge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.jit import (
    IndexMatrix,
    Indices,
    Matrix,
    Vector,
    kernel,
    record,
)


@record
class DayData(NamedTuple):
    ends: Indices
    low: Matrix
    high: Matrix
    availability: Matrix
    length: Vector
    kept: Matrix
    prices: Matrix
    gain: Matrix
    draw: Matrix
    efficiency: Matrix  # of charging, then of discharging, by store


@kernel
def day_violations(
    data: DayData,
    days: Indices,
    spare: Matrix,
    sizes: Vector,
    limits: Matrix,
    may_shift: int,
    violation: Vector,
) -> int:
    """By how much each day fails when one store shifts and the others hold their levels; 0 if it need not.

    With one store that is exact, since the levels that it can reach form an interval. Returns the work done.
    """
    least, greatest, midnight, rate = limits[0], limits[1], limits[2], limits[3]
    count, work = len(rate), 0
    state = np.empty((7, count))
    holding, down, up, lowest, highest, fails, beside = (
        state[0],
        state[1],
        state[2],
        state[3],
        state[4],
        state[5],
        state[6],
    )
    for place in range(len(days)):
        fails_holding = 0.0
        for j in range(count):
            lowest[j], highest[j], fails[j] = midnight[j], midnight[j], 0.0
        for t in range(data.ends[days[place]], data.ends[days[place] + 1]):
            too_slow = 0.0
            for j in range(count):
                holding[j] = (1 - data.kept[t, j]) * midnight[j] / data.length[t] / data.efficiency[0, j]
                too_slow += max(holding[j] - rate[j], 0.0)
                down[j], up[j], beside[j] = -rate[j], rate[j], 0.0
            worst = 0.0
            for r in range(len(data.gain)):
                slack, most = 0.0, 0.0
                for j in range(count):
                    slack -= data.draw[r, j] * holding[j]
                    most += abs(data.draw[r, j]) * max(rate[j], holding[j])
                if spare[place, r] >= most:
                    continue
                work += 1
                for i in range(data.low.shape[1]):
                    slack -= max(data.prices[r, i] * data.low[t, i], data.prices[r, i] * data.high[t, i])
                for i in range(len(sizes)):
                    slack += data.gain[r, i] * data.availability[t, i] * sizes[i]
                worst = max(worst, -slack)
                for j in range(count):
                    if data.draw[r, j] > 0:
                        up[j] = min(up[j], holding[j] + slack / data.draw[r, j])
                    elif data.draw[r, j] < 0:
                        down[j] = max(down[j], holding[j] + slack / data.draw[r, j])
                    else:
                        beside[j] = max(beside[j], -slack)
            fails_holding += worst + too_slow
            for j in range(count):
                into, out = data.efficiency[0, j], 1 / data.efficiency[1, j]
                fails[j] += beside[j] + max(down[j] - up[j], 0.0) + too_slow - max(holding[j] - rate[j], 0.0)
                # The level falls fastest when the store alternates at its full rate.
                fall = (into * (rate[j] + down[j]) - out * (rate[j] - down[j])) / 2
                highest[j] = data.kept[t, j] * highest[j] + data.length[t] * min(into * up[j], out * up[j])
                lowest[j] = data.kept[t, j] * lowest[j] + data.length[t] * fall
                fails[j] += max(least[j] - highest[j], 0.0) + max(lowest[j] - greatest[j], 0.0)
                lowest[j] = min(max(lowest[j], least[j]), greatest[j])
                highest[j] = min(max(highest[j], least[j]), greatest[j])
        violation[place] = fails_holding
        for j in range(count * may_shift):
            violation[place] = min(
                violation[place], fails[j] + max(lowest[j] - midnight[j], midnight[j] - highest[j], 0.0)
            )
    return work


@kernel
def limit_directions(
    spare: Matrix, scale: Vector, row_of: Indices, low: Matrix, high: Matrix, binding: IndexMatrix
) -> float:
    """Write how far the stores may go in each direction into the last columns of `low` and `high`.

    `binding` has two rows for each period: the rays that set those limits, or -1.
    Returns the most by which a lower limit passed an upper one.
    """
    first, crossed = low.shape[1] - binding.shape[1], 0.0
    for t in range(len(spare)):
        for row in range(binding.shape[1]):
            low[t, first + row], high[t, first + row] = -1e6, 1e6
            binding[2 * t, row] = binding[2 * t + 1, row] = -1
        for ray in range(len(scale)):
            row = row_of[ray]
            if row >= 0 and scale[ray] > 0 and spare[t, ray] / scale[ray] < high[t, first + row]:
                high[t, first + row], binding[2 * t + 1, row] = spare[t, ray] / scale[ray], ray
            elif row >= 0 and scale[ray] < 0 and spare[t, ray] / scale[ray] > low[t, first + row]:
                low[t, first + row], binding[2 * t, row] = spare[t, ray] / scale[ray], ray
        for column in range(first, low.shape[1]):
            crossed = max(crossed, low[t, column] - high[t, column])
            high[t, column] = max(high[t, column], low[t, column])
    return crossed

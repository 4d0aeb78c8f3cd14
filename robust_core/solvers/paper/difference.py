"""The greatest difference between two given designs (Eqs. 5-8), and the demands that give it (Eqs. 24-26).

With both designs fixed the periods separate, and each regime of the first gives one linear programme.
"""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.system import System
from robust_core.problems.primal import operation
from robust_core.problems.solver import solve
from robust_core.solvers.paper.regimes import regimes_of

TIE = 1e-9


def greatest_excess(
    a: System, design_a: Array, b: System, design_b: Array, shifts: tuple[float, ...], largest: bool | None
) -> tuple[float, Array]:
    """Of a's running cost over b's, and a demand that gives it: the largest, the smallest, or any (None)."""
    regimes = regimes_of(a.plant, a.periods, design_a, shifts)
    shared = np.array([[own == other for other in b.plant.carriers] for own in a.plant.carriers], dtype=float)
    pairs, drawn = b.periods.at(shifts).take(regimes.period), b.plant.drawn(design_b) + 0 * b.periods.low
    demand = cp.Variable(pairs.low.shape, bounds=[pairs.low, pairs.high])
    running = operation(b.plant, pairs, design_b, demand + drawn[regimes.period])
    gain = cp.sum(cp.multiply(regimes.price @ shared, demand), axis=1) + regimes.constant - running.cost
    solve(cp.Problem(cp.Maximize(cp.sum(gain)), running.constraints))
    gains = np.asarray(gain.value)
    greatest, merit = regimes.greatest(gains), gains
    if largest is not None:
        # This second, lexicographic step takes the place of the paper's weight Ω.
        width = pairs.high - pairs.low
        weight = np.divide(1.0 if largest else -1.0, width, out=np.zeros_like(width), where=width > 1e-12)
        position = cp.sum(cp.multiply(weight, demand), axis=1)
        solve(cp.Problem(cp.Maximize(cp.sum(position)), [*running.constraints, gain >= gains - TIE]))
        merit = np.where(gains >= greatest[regimes.period] - TIE, position.value, -np.inf)
    leaders = np.flatnonzero(merit == regimes.greatest(merit)[regimes.period])
    chosen = leaders[np.unique(regimes.period[leaders], return_index=True)[1]]
    found = np.clip(np.asarray(demand.value), pairs.low, pairs.high)[chosen]
    return float(a.periods.hours @ greatest), found @ shared.T

"""The greatest difference between two fixed designs, and the demands that give it (Eqs. 5-8, 24-26)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.bounds import Clock, OutOfTimeError
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.system import System
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.kernels.regimes import first_maxima
from robust_core.solvers.search.large_plants import known_regimes
from robust_core.solvers.search.price_cells import PriceCells, Shifts
from robust_core.solvers.search.regimes import Regimes, can_list_regimes

TIE = 1e-9


def greatest_difference(
    a: System, capacity_a: Array, b: System, capacity_b: Array, upward: bool, exact: bool = True
) -> tuple[float, Array, Array]:
    """The greatest excess of a's running cost over b's, and the largest or smallest demand that gives it.

    The systems share units and range. The demand comes back twice: in a's carriers, and in b's.
    For a design whose regimes cannot be listed the excess is only one that occurs, and is refused if `exact`.
    """
    if exact and not can_list_regimes(a.plant, a.periods, capacity_a):
        raise InputError("A plant has too many items in use to compare exactly. Remove some.")
    regimes, shared, dispatch, gain = _gains(a, capacity_a, b, capacity_b)
    pairs, greatest = b.periods.take(regimes.period), gain[regimes.best(gain)]

    # The second, lexicographic step takes the place of the paper's weight Ω.
    tied = np.flatnonzero(gain >= greatest[regimes.period] - TIE)
    width = (pairs.high - pairs.low)[tied]
    position = np.divide(1.0 if upward else -1.0, width, out=np.zeros_like(width), where=width > 1e-12)
    position /= np.abs(position).max(axis=1, keepdims=True).clip(1.0)
    demand = dispatch.demand_among_optima(capacity_b, tied, position)
    chosen = first_maxima((position * demand).sum(axis=1), regimes.period[tied])
    demand = demand[chosen] - b.plant.drawn(capacity_b)
    return float(a.periods.hours @ greatest), demand @ shared.T, demand


def worst_prices(a: System, capacity_a: Array, b: System, capacity_b: Array, clock: Clock) -> Shifts:
    """The θ at which a's running cost can exceed b's by most. The systems share their price ranges."""
    cells, values = PriceCells(a.plant, a.periods, capacity_a), dict[Shifts, float]()

    def value(shifts: Shifts) -> float:
        if clock.expired:
            raise OutOfTimeError
        if shifts not in values:
            first, second = (replace(side, periods=side.periods.at(shifts)) for side in (a, b))
            regimes, _, _, gain = _gains(first, capacity_a, second, capacity_b)
            values[shifts] = float(a.periods.hours @ gain[regimes.best(gain)])
        return values[shifts]

    if len(corners := list(cells.excesses())) == 1:
        return corners[0]
    cells.refine(value, lambda: max(values.values()) + TIE, lambda: False)
    if cells.exhausted:
        raise InputError("The price ranges have too many kinks to compare exactly. Remove a range.")
    return max(values, key=values.__getitem__)


def _gains(
    a: System, capacity_a: Array, b: System, capacity_b: Array
) -> tuple[Regimes, Array, Dispatch, Array]:
    """a's regimes, the map between the carriers, b's best operation against each regime, and its gain."""
    regimes = known_regimes(a.plant, a.periods, capacity_a)
    shared = np.array([[own == other for other in b.plant.carriers] for own in a.plant.carriers], dtype=float)
    drawn = b.plant.drawn(capacity_b) + 0 * b.periods.low
    worth = regimes.price @ shared
    dispatch = Dispatch(b.plant, b.periods.beside(drawn), worth, regimes.period)
    dispatch.solve(capacity_b)
    gain = dispatch.gains - regimes.rent_paid
    return regimes, shared, dispatch, gain - (worth * drawn[regimes.period]).sum(axis=1)

"""What the paper's mixed-integer programmes take from the regimes: big-M values, and the prices to try."""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.upper_bound import Limits
from robust_core.solvers.search.bases import bases_of
from robust_core.solvers.search.price_cells import PriceCells, Shifts
from robust_core.solvers.search.regimes import can_list_regimes, regimes_of, rents

MARGIN = 1e-7  # keeps rounding from cutting off the very solution that a limit was taken from


def big_m(plant: Plant, periods: Periods, capacity: Array) -> Limits:
    """For every demand one of the period's regimes is an optimal dual, so their extremes lose nothing."""
    if not can_list_regimes(plant, periods, capacity):
        raise InputError(
            fault("This plant is too large for the paper's methods.", Setting("method", "search"))
        )
    periods = periods.beside(plant.drawn(capacity))
    regimes = regimes_of(plant, periods, capacity)
    running_cost = periods.running_cost[regimes.period]

    def greatest(values: Array) -> Array:
        return np.maximum.reduceat(values, regimes.starts)

    def widened(values: Array) -> Array:
        return np.where(values > 1e-10, values * (1 + MARGIN), 0.0)

    return Limits(
        least_price=-greatest(-regimes.price),
        greatest_price=greatest(regimes.price),
        greatest_rent=widened(greatest(rents(plant, running_cost, regimes.price))),
        greatest_loss=widened(greatest(running_cost - regimes.price @ plant.net_output)),
        greatest_flow=_greatest_flows(plant, periods, capacity),
    )


def _greatest_flows(plant: Plant, periods: Periods, capacity: Array) -> Array:
    """A sized activity's cap; for the others, the most that any basic solution gives them."""
    flows = np.zeros_like(periods.running_cost)
    flows[:, plant.sized] = caps = periods.availability * capacity[: len(plant.sized)]
    bases = bases_of(plant.net_output)
    for activity in plant.unsized:
        per_demand = bases.inverse[bases.columns == activity]
        per_cap = np.maximum(-per_demand @ plant.net_output[:, plant.sized], 0.0)
        most = periods.high @ np.maximum(per_demand, 0.0).T + caps @ per_cap.T
        most += np.minimum(periods.low, 0.0) @ np.minimum(per_demand, 0.0).T  # a store can make a surplus
        flows[:, activity] = most.max(axis=1, initial=0.0)
    return flows


def price_vertices(plant: Plant, periods: Periods, capacity: Array, most: int) -> list[Shifts]:
    """The vertices of cells in which the design's cost is linear in θ. Beyond `most` it stops short."""
    cells, met = PriceCells(plant, periods, capacity), dict[Shifts, float]()
    cells.refine(lambda vertex: met.setdefault(vertex, 0.0), lambda: 0.0, lambda: len(met) > most)
    return list(cells.excesses())

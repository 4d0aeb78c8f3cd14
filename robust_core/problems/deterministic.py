"""The ordinary design for a demand that is known (Eq. A1)."""

from __future__ import annotations

import cvxpy as cp

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import annual_cost, operation
from robust_core.problems.sizes import choose_sizes, chosen
from robust_core.problems.solver import solve
from robust_core.problems.supply import supply


def deterministic_design(
    plant: Plant, periods: Periods, demand: Array, reserve: Periods | None = None
) -> tuple[Array, float]:
    """The capacities with the least annual cost for one demand, and that cost (Eq. A1).

    With `reserve` they must also be able to supply its middle demands in every outage (Eq. A3).
    """
    capacity, buyable = choose_sizes(plant, periods)
    running = operation(plant, periods, capacity, demand + plant.drawn(capacity))
    guarantee = supply(plant, reserve, capacity) if reserve else []
    total = annual_cost(plant, periods, capacity, running.cost)
    least = solve(cp.Problem(cp.Minimize(total), [*buyable, *running.constraints, *guarantee]))
    return chosen(plant, capacity), least

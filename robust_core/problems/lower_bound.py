"""The best design against the worst cases found so far (Eq. 4, Appendix A.3)."""

from __future__ import annotations

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods, Prices
from robust_core.problems.primal import annual_cost, operation
from robust_core.problems.sizes import choose_sizes, chosen
from robust_core.problems.solver import solve
from robust_core.problems.supply import supply


def least_regret(
    plant: Plant,
    periods: Periods,
    worst_cases: Sequence[tuple[Array, float] | tuple[Array, float, Prices]],
    shortfall_demands: Periods,
    given: tuple[Array, Array] | None = None,
) -> tuple[Array, float]:
    """The design with the least regret over a finite set, and that regret (Eq. A15).

    `worst_cases` is the set A: each a demand, its rival's annual cost Φ (Eq. A13), and any unusual prices.
    `shortfall_demands` is the set B. Supplying it is a constraint, so no weight W is needed.
    Where the decisions are `given`, only the timetable is sought.
    """
    (capacity, constraints), regret = choose_sizes(plant, periods, given), cp.Variable()
    constraints += supply(plant, shortfall_demands, capacity)
    for demand, rival_cost, *unusual in worst_cases:
        prices = unusual[0] if unusual else Prices.usual(plant)
        running = operation(plant, periods.at(prices.shifts), capacity, demand + plant.drawn(capacity))
        overspend = annual_cost(plant.at(prices.capital), periods, capacity, running.cost) - rival_cost
        constraints += [*running.constraints, regret >= overspend]
    least = solve(cp.Problem(cp.Minimize(regret), constraints))
    return np.asarray(capacity.value) if given else chosen(plant, capacity), least

"""The most that a sum of flows can come to where plants are run for least cost, and each period moves alone.

With C(c) the least cost at the running costs c, any cheapest flows z and any λ > 0 give

    w·z <= (C(c) - C(c - λ w)) / λ

since z could also be run at c - λ w. For a small λ the two are equal, unless flows tie in cost; the bound
then covers every way to break the tie. The right side is a difference of two costs, whose greatest a solver
proves.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from robust_core.model.bounds import Options, Scenario
from robust_core.model.demand import Array
from robust_core.model.plan import Plan
from robust_core.model.results import Method
from robust_core.model.system import Periods, System
from robust_core.problems.designs import as_vector
from robust_core.solvers.choice import solver_for

TILT = 1e-5  # λ w at its largest, where the usual price is 1
BY_ITEM = (
    *("capital_cost", "standing_cost", "existing", "min_size", "max_size", "unit_size", "min_new_size"),
    *("fixed_cost", "capital_low", "capital_high"),
)


def greatest_sum(
    system: System, plan: Plan, weights: Array, by_shift: Array, method: Method
) -> Scenario[Plan]:
    """Its `regret` is the bound. The arrays are shaped like the running cost and its exposure."""
    periods, step = system.periods, TILT / (np.abs(weights).max() or 1.0)
    tilted = replace(
        periods,
        running_cost=periods.running_cost - step * weights,
        exposure=periods.exposure - step * by_shift,
    )
    found = solver_for(system, Options(method)).greatest_difference(
        plan, replace(system, periods=tilted), plan, True
    )
    return replace(found, regret=found.regret / step)


def side_by_side(systems: Sequence[System], plans: Sequence[Plan]) -> tuple[System, Plan]:
    """Several plants as one, in which each meets the same demand. The first's carriers come first.

    The others' balances are taken less the first's, which leaves the range of demand in those alone.
    """
    plants, tables, first = [each.plant for each in systems], [each.periods for each in systems], systems[0]
    drawn = [
        plant.drawn(as_vector(plant, plan)) + 0 * table.low
        for plant, plan, table in zip(plants, plans, tables, strict=True)
    ]
    own, moves = len(first.plant.carriers), (first.periods.high > first.periods.low).any(axis=0)
    carriers = [carrier for plant in plants for carrier in plant.carriers]
    less = np.eye(len(carriers))
    less[own:, :own] -= np.equal.outer(carriers, first.plant.carriers)[own:] * moves
    low = np.hstack([table.low + more for table, more in zip(tables, drawn, strict=True)]) @ less.T
    high = low.copy()
    high[:, :own] += first.periods.high - first.periods.low

    def sized(values: Sequence[Array]) -> Array:
        return np.concatenate([each[: len(plant.sized)] for each, plant in zip(values, plants, strict=True)])

    def named(part: str) -> Any:
        return tuple(f"{side} {name}" for side, plant in enumerate(plants) for name in getattr(plant, part))

    starts = np.cumsum([0, *(len(plant.activities) for plant in plants)])
    by_item: dict[str, Any] = {key: sized([getattr(plant, key) for plant in plants]) for key in BY_ITEM}
    plant = replace(
        first.plant,
        carriers=named("carriers"),
        activities=named("activities"),
        net_output=less @ block_diag(*(each.net_output for each in plants)),
        sized=np.concatenate([each.sized + start for each, start in zip(plants, starts, strict=False)]),
        stores=(),
        losses=(),
        **by_item,
    )
    cost, availability, exposure = (
        np.concatenate([getattr(table, key) for table in tables], axis=1)
        for key in ("running_cost", "availability", "exposure")
    )
    periods = Periods(first.periods.hours, low, low, high, cost, availability, exposure)
    return System(plant, periods, periods), Plan(sized([plan.sizes for plan in plans]))

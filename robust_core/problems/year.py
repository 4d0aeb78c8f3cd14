"""The operation problem (Eq. A8) for a year as a whole, with all that the features add to it."""

from __future__ import annotations

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Charge, Condition, Limit
from robust_core.problems.features import FEATURES
from robust_core.problems.primal import Primal, Quantity, operation


@dataclass(frozen=True)
class Year:
    primal: Primal
    rules: list[cp.Constraint]  # all but the primal's balance and the limits
    limits: list[Limit]
    charges: list[Charge]
    readings: dict[str, cp.Expression]
    cost: cp.Expression  # of the year's running
    exposure: list[cp.Expression]  # what one unit of each price range's θ adds to that

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [self.primal.balance, *self.rules, *(limit.amount <= limit.most for limit in self.limits)]


def plant_running(
    plant: Plant, periods: Periods, sizes: Quantity, demand: Quantity
) -> tuple[Primal, list[cp.Constraint], dict[str, cp.Expression]]:
    """The activities and any further equipment: the primal, all rules but its balance, and the readings."""
    further = [each for feature in FEATURES if (each := feature.equipment(plant, periods, sizes))]
    primal = operation(plant, periods, sizes, sum((each.drawn for each in further), demand))
    rules = [*primal.limits, *(rule for each in further for rule in each.constraints)]
    return primal, rules, {name: value for each in further for name, value in each.readings.items()}


def year_running(plant: Plant, periods: Periods, sizes: Quantity, demand: Quantity) -> Year:
    """The year is run knowing its demand and prices. It costs Σ_t d_t c_t·z_t, and the features' charges."""
    primal, rules, readings = plant_running(plant, periods, sizes, demand)
    terms = [feature.on_year(plant, periods, primal.flow) for feature in FEATURES]
    charges = [charge for each in terms for charge in each.charges if plant.billed]

    def total(prices: np.ndarray, shares: list[float]) -> cp.Expression:
        by_period = cp.sum(cp.multiply(periods.hours[:, None] * prices, primal.flow))
        return sum(
            (share * each.cost for share, each in zip(shares, charges, strict=True) if share), by_period
        )

    return Year(
        primal,
        [*rules, *(rule for each in terms for rule in each.constraints)],
        [limit for each in terms for limit in each.limits],
        charges,
        readings,
        total(periods.running_cost, [1.0] * len(charges)),
        [
            total(
                periods.exposure[:, :, r],
                [each.is_price * plant.moved[each.activity, r] for each in charges],
            )
            for r in range(len(plant.price_ranges))
        ],
    )


def limits_of(plant: Plant, periods: Periods) -> list[Limit]:
    flow = cp.Variable(periods.running_cost.shape)
    return [limit for feature in FEATURES for limit in feature.on_year(plant, periods, flow).limits]


def year_shortfall(
    condition: Condition, demand: Array
) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
    """The penalty problem (Eq. A4) for whole days: the sum of each carrier's largest shortfall, and what is
    unmet.

    Equipment may need more than the demand, as a store that must make good its losses. That counts for more.
    """
    unmet, beyond = (cp.Variable(demand.shape, nonneg=True) for _ in range(2))
    largest = cp.Variable((1, demand.shape[1]), nonneg=True)
    primal, rules, _ = plant_running(*condition, demand - unmet - beyond)
    return (
        cp.sum(largest),
        unmet + beyond,
        [primal.balance, *rules, unmet <= demand, unmet + 100 * beyond <= largest],
    )

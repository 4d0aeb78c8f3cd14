"""The operation problem (Eq. A8)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods

Quantity: TypeAlias = cp.Expression | Array  # a decision, or given


@dataclass(frozen=True)
class Primal:
    flow: cp.Variable  # periods × activities
    cost: cp.Expression  # an hour, in each period
    balance: cp.Constraint
    limits: list[cp.Constraint]

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [self.balance, *self.limits]


def usable(periods: Periods, capacity: Quantity) -> cp.Expression:
    """The part of each capacity that can run in each period."""
    count = periods.availability.shape[1]
    return cp.multiply(periods.availability, capacity[:count].reshape((1, count), order="C"))


def working(plant: Plant, periods: Periods, capacity: Quantity) -> cp.Expression:
    """The same, where the largest of a device's units stops at other times than the rest."""
    if not len(periods.turns):
        return usable(periods, capacity)
    matrix, constant = plant.largest_units()
    flagged = capacity if capacity.size >= matrix.shape[1] else plant.sizing.decisions(np.asarray(capacity))
    largest = matrix @ flagged[: matrix.shape[1]] + constant
    return usable(periods, capacity) + cp.multiply(periods.turns, largest.reshape((1, -1), order="C"))


def operation(plant: Plant, periods: Periods, capacity: Quantity, demand: Quantity) -> Primal:
    """Flows z that meet the demand y within the capacities x, and their cost c·z (Eq. A8).

    A z = y,  0 <= z <= x

    The weather may give each period an A of its own.
    """
    flow = cp.Variable((len(periods), len(plant.activities)), nonneg=True)
    output = flow @ plant.net_output.T
    if len(periods.extra_fuel):
        output += cp.multiply(periods.extra_fuel, flow) @ plant.by_fuel.T
    limits = [flow[:, plant.sized] <= working(plant, periods, capacity)] if len(plant.sized) else []
    return Primal(flow, cp.sum(cp.multiply(periods.running_cost, flow), axis=1), output == demand, limits)


def annual_cost(plant: Plant, periods: Periods, capacity: Quantity, hourly_cost: Quantity) -> Any:
    """The annual total cost f (Eq. 18): an expression, or a number if both arguments are given."""
    decisions = (
        capacity if isinstance(capacity, cp.Expression) else plant.sizing.decisions(np.asarray(capacity))
    )
    return (
        plant.sizing.cost @ decisions[: len(plant.sizing.cost)]
        - plant.sunk_cost
        + periods.hours @ hourly_cost
    )

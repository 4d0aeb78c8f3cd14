"""What the paper's two methods for Eq. 3 share: the rival, and the limits that stand in for big-M."""

from __future__ import annotations

from dataclasses import dataclass

import cvxpy as cp

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import annual_cost, operation, size_limits


@dataclass(frozen=True)
class Limits:
    """Ranges that hold an optimal primal and dual solution for every demand. One row for each period."""

    least_price: Array
    greatest_price: Array
    greatest_rent: Array
    greatest_loss: Array
    greatest_flow: Array


@dataclass(frozen=True)
class WorstCaseProblem:
    """Maximise `regret` subject to `constraints`."""

    demand: cp.Expression
    rival: cp.Variable
    regret: cp.Expression
    constraints: list[cp.Constraint]


def against_rival(
    plant: Plant,
    periods: Periods,
    supply: tuple[Array, Array],
    demand: cp.Expression,
    cost: cp.Expression,
    constraints: list[cp.Constraint],
) -> WorstCaseProblem:
    """Set a design's annual `cost` against that of a rival who knows the demand (Eq. 3).

    The rival must be able to supply the whole range: `supply` is (G, h) with G x' >= h.
    """
    rival = size_limits(plant)
    running = operation(plant, periods, rival, demand)
    regret = cost - annual_cost(plant, periods, rival, running.cost)
    reserve = [supply[0] @ rival >= supply[1]] if len(supply[1]) else []
    return WorstCaseProblem(demand, rival, regret, [*constraints, *running.constraints, *reserve])

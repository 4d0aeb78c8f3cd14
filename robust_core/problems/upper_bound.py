"""What the paper's two methods for Eq. 3 share: the rival, and the limits that stand in for big-M."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import cvxpy as cp

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import annual_cost, operation
from robust_core.problems.sizes import choose_sizes
from robust_core.problems.supply import supply as supply_of

Reserve: TypeAlias = Periods | tuple[Array, Array]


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
    supply: Reserve,
    demand: cp.Expression,
    cost: cp.Expression,
    constraints: list[cp.Constraint],
) -> WorstCaseProblem:
    """Set a design's annual `cost` against that of a rival who knows the demand (Eq. 3).

    The rival must be able to supply the whole range: `supply` is its corners, or (G, h) with G x' >= h.
    """
    rival, allowed = choose_sizes(plant, periods)
    running = operation(plant, periods, rival, demand + plant.drawn(rival))
    regret = cost - annual_cost(plant, periods, rival, running.cost)
    if isinstance(supply, Periods):
        allowed += supply_of(plant, supply, rival)
    elif len(supply[1]):
        allowed.append(supply[0] @ rival >= supply[1])
    return WorstCaseProblem(demand, rival, regret, [*constraints, *running.constraints, *allowed])

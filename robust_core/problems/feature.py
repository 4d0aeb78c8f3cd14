"""What a feature may add to the paper's problems. `features.py` lists those that there are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp

from robust_core.model.demand import Array
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import Quantity


class Condition(NamedTuple):
    """A state of the plant in which supply must hold, with the demand and the sizes that go with it."""

    plant: Plant
    periods: Periods
    sizes: Quantity


@dataclass(frozen=True)
class Equipment:
    """Something that runs beside the activities, in an outage too."""

    drawn: cp.Expression  # periods × carriers: what it adds to the demand on them
    constraints: Sequence[cp.Constraint]
    readings: Mapping[str, cp.Expression]  # what a result shows of it


class Charge(NamedTuple):
    """A yearly cost that no single period causes."""

    activity: int  # on whose bill it stands
    cost: cp.Expression
    is_price: bool = False  # whether it moves with the price ranges of that activity


class Limit(NamedTuple):
    """amount <= most, at every demand in the range and on every row, but not in an outage."""

    key: str  # of the case file
    amount: cp.Expression  # a sum of hours × flows, in which no dump has a part
    most: float
    name: str  # of the amount, as "CO2"
    unit: str  # the key's, as "t a year"
    per_unit: float = 1.0  # the amount that one of that unit is, in a system that is not scaled


@dataclass(frozen=True)
class Terms:
    """What a feature adds to a year's running. Its constraints must be possible for any flows."""

    constraints: Sequence[cp.Constraint] = ()
    charges: Sequence[Charge] = ()
    limits: Sequence[Limit] = ()


class Feature:
    """Each method adds nothing, until a feature overrides it. All that it adds must be linear."""

    def on_sizes(self, plant: Plant, periods: Periods, decisions: cp.Expression) -> list[cp.Constraint]:
        """Rules on what may be bought."""
        return []

    def in_loss(self, condition: Condition, loss: Loss) -> Condition:
        """What a loss leaves of a condition."""
        return condition

    def equipment(self, plant: Plant, periods: Periods, sizes: Quantity) -> Equipment | None:
        return None

    def standby(self, plant: Plant, sizes: Array) -> Array | float:
        """The most that its equipment draws of each carrier while it is left idle."""
        return 0.0

    def on_year(self, plant: Plant, periods: Periods, flow: cp.Variable) -> Terms:
        """Charges and limits that tie the periods together. `flow` is periods × activities."""
        return Terms()

"""A design and its running as the solvers give them, in the units of their system."""

from __future__ import annotations

from dataclasses import dataclass

from robust_core.model.demand import Array


@dataclass(frozen=True, eq=False)
class Timetable:
    """How the stores run. The flows are periods × stores."""

    midnight: Array  # the level at which each store starts and ends every day
    charge: Array
    discharge: Array


@dataclass(frozen=True, eq=False)
class Plan:
    """What is settled before demand and prices are known. Whole units follow from the sizes."""

    sizes: Array  # totals, in the order of `Plant.items`
    timetable: Timetable | None = None  # None: there is no store, or the stores are run as suits the demand


@dataclass(frozen=True, eq=False)
class Running:
    """The cheapest way to run a plan for one demand and one set of prices."""

    flows: Array  # periods × activities
    prices: Array  # periods × carriers: what one more unit of demand would cost
    timetable: Timetable | None
    annual_cost: float
    charges: Array | None = None  # by activity: the part of that which no single period causes

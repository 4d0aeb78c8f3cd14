"""The search's entries, each of which takes the way with stores or the way without."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robust_core.model.bounds import Clock, Goal
from robust_core.model.demand import Array
from robust_core.model.extremes import extreme_corners
from robust_core.model.plant import Plant
from robust_core.model.system import Periods, System
from robust_core.solvers.search import costs, starts
from robust_core.solvers.search.driver import Search
from robust_core.solvers.search.space import Space
from robust_core.solvers.search.stores import costs as store_costs
from robust_core.solvers.search.stores.space import StoreSpace

if TYPE_CHECKING:
    from robust_core.solvers.search.stores.driver import StoreSearch


def space_of(plant: Plant, periods: Periods, guarded: Periods) -> Space:
    return (
        StoreSpace(plant, periods, guarded)
        if plant.stores
        else Space(plant, periods, extreme_corners(guarded)[0])
    )


def search_of(
    space: Space, goal: Goal, start: Array, designs: StoreSpace | None = None
) -> Search | StoreSearch:
    if not isinstance(space, StoreSpace):
        return Search(space, goal, start)
    from robust_core.solvers.search.stores.driver import StoreSearch  # most runs are spared its import

    return StoreSearch(space, goal, start, designs)


def ordinary_design(space: Space, demand: Array, clock: Clock, rough: bool = False) -> Array:
    """The cheapest design in F for one demand (Eq. A1). A `rough` one is only good to start from."""
    if isinstance(space, StoreSpace):
        return store_costs.ordinary_design(space, demand, clock, rough)
    return starts.ordinary_design(space, demand, clock, rough)


def at_middle(plant: Plant, periods: Periods, sizes: Array) -> Array | None:
    """The sizes, with the best timetable for the middle demand; None if they cannot supply that."""
    if plant.stores:
        least = store_costs.best_timetable(plant, periods, sizes)
        return least.capacity if least else None
    return None if costs.middle_cost(plant, periods, sizes) is None else sizes


def cost_at_middle(system: System, sizes: Array) -> float | None:
    """The annual cost in the system's own units, or None if some period cannot be supplied.

    With stores each day takes its own best timetable.
    """
    scaled = system.normalised
    given = scaled.plant, scaled.periods, sizes * (system.flow_unit / scaled.flow_unit)
    if system.plant.stores:
        cost = least.value if (least := store_costs.best_timetable(*given)) else None
    else:
        cost = costs.middle_cost(*given)
    return None if cost is None else cost * scaled.money_unit / system.money_unit

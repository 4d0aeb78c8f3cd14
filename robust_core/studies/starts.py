"""Where the search starts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.system import Periods
from robust_core.search.clock import Clock
from robust_core.search.cutting_planes import Costs, any_design, cheapest
from robust_core.search.space import Space
from robust_core.studies.loop import Goal, maximum_regret, minimise_regret
from robust_core.studies.search_method import Search

SAMPLE = 300  # periods
WORTH_SAMPLING = 4 * SAMPLE


def ordinary_design(space: Space, demand: Array, clock: Clock, rough: bool = False) -> Array:
    """The cheapest design in F for one demand (Eq. A1). A `rough` one is only good to start from."""
    if len(demand) > WORTH_SAMPLING:
        few = _sample(replace(space.periods, middle=demand))
        start, radius = ordinary_design(space.on(few), few.middle, clock, rough=True), 0.01
        if rough:
            return start
    else:
        start, radius = any_design(space), 0.1
    least = cheapest(space, Costs(space), demand, start, radius, 1e-4 if rough else 1e-12, clock)
    space.refuse_absurd(least.capacity)
    return space.topped_up(least.capacity)


def rehearsed(space: Space, goal: Goal, start: Array, *, movable: bool) -> Search:
    """A search that starts from what a sample of the periods suggests. Nothing proved there is kept."""
    periods, rivals = space.periods, []
    if len(periods) > WORTH_SAMPLING and not periods.certain:
        rough = Goal(max(goal.gap, 0.02), goal.scale, Clock(goal.clock.remaining / 8, goal.clock.cancel))
        rehearsal = Search(space.on(_sample(periods)), rough, start)
        if movable:
            start = minimise_regret(rehearsal, rough, lambda *_: None).best.capacity
        else:
            maximum_regret(rehearsal, start, rough, lambda *_: None)
        rivals = rehearsal.rivals
    search = Search(space, goal, start)
    search.rivals = rivals
    return search


def _sample(periods: Periods) -> Periods:
    """Periods spread over the year by the golden ratio, which no daily or weekly rhythm can alias."""
    marks = np.sort(np.arange(SAMPLE) * (np.sqrt(5) - 1) / 2 % 1) * periods.hours.sum()
    few = periods.take(np.searchsorted(periods.hours.cumsum(), marks))
    return replace(few, hours=np.full(SAMPLE, periods.hours.sum() / SAMPLE))

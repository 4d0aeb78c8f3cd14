"""Where the loop starts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.system import Periods
from robust_core.search.clock import Clock
from robust_core.search.cutting_planes import any_design, cheapest
from robust_core.search.space import Space
from robust_core.studies.loop import Goal, maximum_regret, minimise_regret
from robust_core.studies.search_method import Search

SAMPLE = 200  # periods


def ordinary_design(space: Space, demand: Array, clock: Clock, rough: bool = False) -> Array:
    """The cheapest design in F for one demand (Eq. A1)."""
    start, radius = any_design(space), 0.1
    if len(demand) > 4 * SAMPLE:
        few = _sample(replace(space.periods, middle=demand))
        start, radius = ordinary_design(space.on(few), few.middle, clock, rough=True), 0.01
    [model] = cheapest(space, demand[None], start[None], radius, 1e-5 if rough else 1e-12, clock)
    space.refuse_absurd(model.best)
    return space.topped_up(model.best)


def rehearsal(space: Space, goal: Goal, start: Array, movable: bool) -> tuple[Array, list[Array]]:
    """A design and rivals to start from, found on a sample of the periods. Nothing proved there is kept."""
    periods = space.periods
    if len(periods) <= 4 * SAMPLE or not (periods.high > periods.low).any():
        return start, []
    rough = Goal(max(goal.gap, 0.03), goal.scale, Clock(goal.clock.remaining / 4, goal.clock.cancel))
    search = Search(space.on(_sample(periods)), rough, start)
    if movable:
        return minimise_regret(search, rough, lambda *_: None).best.capacity, search.rivals
    maximum_regret(search, start, rough, lambda *_: None)
    return start, search.rivals


def _sample(periods: Periods) -> Periods:
    """Periods spread over the year by the golden ratio, which no daily or weekly rhythm can alias."""
    marks = np.sort(np.arange(SAMPLE) * (np.sqrt(5) - 1) / 2 % 1) * periods.hours.sum()
    few = periods.take(np.searchsorted(periods.hours.cumsum(), marks))
    return replace(few, hours=np.full(SAMPLE, periods.hours.sum() / SAMPLE))

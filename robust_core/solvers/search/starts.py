"""Where the search starts."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.system import Periods
from robust_core.solvers.search.costs import any_design, cheapest
from robust_core.solvers.search.space import Space

SAMPLE = 300  # periods
WORTH_SAMPLING = 4 * SAMPLE


def ordinary_design(space: Space, demand: Array, clock: Clock, rough: bool = False) -> Array:
    """The cheapest design in F for one demand (Eq. A1). A `rough` one is only good to start from."""
    start, radius = any_design(space), 0.1
    if len(demand) > WORTH_SAMPLING:
        few = sample_of(replace(space.periods, middle=demand))
        with suppress(InputError):  # a sample may earn without limit where the year does not
            start, radius = ordinary_design(space.on(few), few.middle, clock, rough=True), 0.01
            if rough:
                return start
    least = cheapest(space, demand, start, radius, 1e-4 if rough else 1e-12, clock)
    space.refuse_absurd(least.capacity)
    return space.topped_up(least.capacity)


def sample_of(periods: Periods) -> Periods:
    """Periods spread over the year by the golden ratio, which no daily or weekly rhythm can alias."""
    marks = np.sort(np.arange(SAMPLE) * (np.sqrt(5) - 1) / 2 % 1) * periods.hours.sum()
    few = periods.take(np.searchsorted(periods.hours.cumsum(), marks))
    return replace(few, hours=np.full(SAMPLE, periods.hours.sum() / SAMPLE))

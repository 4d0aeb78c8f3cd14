"""The least of a convex function over F, by cutting planes, and by branch and bound over whole units."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.solvers.search.polytope import Polytope
from robust_core.solvers.search.space import Space

LIFT = 10.0  # cost is the polytope's last coordinate, stretched so that its slopes are about 1
ANY_COST = 1e9
MAX_CUTS = 3000

Planes: TypeAlias = tuple[Array, Array]  # slopes, constants
Box: TypeAlias = tuple[Array, Array]  # least, greatest


class Least(NamedTuple):
    """The best design met, its value, and a bound below which no design goes."""

    capacity: Array
    value: float
    bound: float


class Envelope:
    """The greatest of the planes known to lie under a convex function. `planes_at` gives more."""

    def __init__(
        self,
        space: Space,
        planes_at: Callable[[Array], Planes],
        clock: Clock,
        share: float = 0.0,
        stride: float = 1.0,
    ) -> None:
        self.share = share  # of the value: a tolerance that suffices too
        self.stride = stride  # from the best design so far towards the planes' lowest point
        self.space, self.planes_at, self.clock, self._supply_rows = space, planes_at, clock, 0
        downward = -np.eye(len(space.least) + 1)[-1:]
        low, high = np.append(space.least, -ANY_COST), np.append(space.greatest, ANY_COST)
        self._region = Polytope.box(low, high, downward)

    def minimise(self, start: Array, radius: float, tolerance: float, box: Box | None = None) -> Least:
        """Add planes until the least over the designs in F is known to within `tolerance`."""
        box = box or (self.space.least, self.space.greatest)
        least = self._descend(box, start, radius, tolerance, np.inf)
        if least and (box[0] < box[1])[self.space.sizing.whole].any():
            least = self._branch(box, least.bound, radius, tolerance)
        if least is None:
            raise SolverError("The cutting planes failed. Look for values many orders of magnitude apart.")
        return least

    def anywhere(self) -> Array:
        """A design in F at which the first plane is least."""
        box = self.space.least, self.space.greatest
        self._add(self.planes_at(box[0]))
        return self.minimise(box[0], np.inf, 1e-3).capacity

    def _add(self, planes: Planes) -> None:
        slopes, constants = planes
        self._region.add_plane(LIFT * slopes, -1.0, -LIFT * constants)

    def _branch(self, root: Box, bound: float, radius: float, tolerance: float) -> Least | None:
        """The planes bound each box. Where their lowest point is whole, its other sizes are settled."""
        sizing, order, tried = self.space.sizing, count(), set()
        waiting = [(bound, next(order), root)]
        best, value, closed = None, np.inf, np.inf
        while waiting and waiting[0][0] < value - tolerance and (best is None or not self.clock.expired):
            box = heappop(waiting)[2]
            while found := self._lowest(box):
                point, bound = found
                if bound >= value - tolerance:
                    closed = min(closed, bound)
                    break
                free = (box[0] < box[1])[sizing.whole]
                decision, settled = sizing.most_fractional(point, free), sizing.settled(point, *box)
                if decision is None and (not free.any() or settled[0].tobytes() not in tried):
                    tried.add(settled[0].tobytes())
                    least = self._descend(settled, point, radius, tolerance, value)
                    if least and least.value < value:
                        best, value = least.capacity, least.value
                    if not free.any():
                        closed = min(closed, least.bound if least else np.inf)
                        break
                else:
                    decision = sizing.whole[free.argmax()] if decision is None else decision
                    box, other = sizing.split(point, decision, *box)
                    heappush(waiting, (bound, next(order), other))
        return (
            None if best is None else Least(best, value, min([closed, value, *(b[0] for b in waiting[:1])]))
        )

    def _descend(
        self, box: Box, start: Array, radius: float, tolerance: float, cutoff: float
    ) -> Least | None:
        """Over a box, whole or not, unless it cannot go below `cutoff`. Steps stay near the best so far."""
        best = trial = np.clip(start, *box)
        value = np.inf
        if not self.space.admits(trial):  # only a design in F has a true value
            if (found := self._lowest(box)) is None:
                return None
            best = trial = found[0]
        aim, lower, far = trial, -np.inf, False
        for _ in range(MAX_CUTS):
            slopes, constants = self.planes_at(trial)
            self._add((slopes, constants))
            if (reached := float((slopes @ trial + constants).max())) < value:
                best, value, radius = trial, reached, radius * (2 if far else 1)
            # Short steps swing less. A full one is taken where the last plane left the lowest point low.
            short = self.stride < 1 and (slopes @ aim + constants).max() > (lower + reached) / 2
            near = np.maximum(best - radius, box[0]), np.minimum(best + radius, box[1])
            if (found := self._lowest(near) or self._lowest(box)) is None:
                return None
            aim, lower = found
            enough = min(value, cutoff) - max(tolerance, self.share * abs(value))
            if lower >= enough:
                aim, lower = self._lowest(box) or found
                if lower >= enough:
                    return Least(best, value, lower)
                radius *= 4
                aim = best + (aim - best) * radius / np.abs(aim - best).max(initial=radius)
            far = np.abs(aim - best).max(initial=0.0) > 0.99 * radius
            previous, trial = trial, best + self.stride * (aim - best) if short else aim
            if self.clock.expired or np.abs(trial - previous).max(initial=0.0) < 1e-15:
                break
        return Least(best, value, (self._lowest(box) or (best, -np.inf))[1])

    def _lowest(self, box: Box) -> tuple[Array, float] | None:
        """Its lowest point in F within a box, and a bound on it there; None if there is no such point."""
        space, region = self.space, self._region
        region.low[:-1], region.high[:-1] = box
        while True:
            self._supply_rows = space.confine(region, self._supply_rows)
            found = region.maximise()
            if found is None:
                return None
            capacity = np.minimum(np.maximum(found[1][0, :-1], box[0]), box[1])
            if space.admits(capacity):
                return capacity, float(-found[0][0] / LIFT)
            if self._supply_rows == len(space.needs):
                raise SolverError(
                    "The cutting planes failed. Look for values many orders of magnitude apart."
                )

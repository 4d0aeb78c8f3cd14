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
from robust_core.solvers.unbounded import HORIZON, absurd_need, unbounded_profit

STRETCH = 10.0  # cost is the polytope's last coordinate, stretched so that its slopes are about 1
ANY_COST = 1e9
MAX_CUTS = 3000
OVERTIME_CUTS = 30  # to settle whether an absurd size pays, even when time is up
FAILED = "The cutting planes failed. Look for values many orders of magnitude apart."

Planes: TypeAlias = tuple[Array, Array]  # slopes, constants
Box: TypeAlias = tuple[Array, Array]  # least, greatest


class Minimum(NamedTuple):
    """The best design met, its value, and a bound below which no design goes."""

    capacity: Array
    value: float
    bound: float


class CuttingPlanes:
    """The greatest of the planes known to lie under a convex function. `planes_at` gives more."""

    def __init__(
        self,
        space: Space,
        planes_at: Callable[[Array], Planes],
        clock: Clock,
        share: float = 0.0,
        step_size: float = 1.0,
    ) -> None:
        self.share = share  # of the value: a tolerance that suffices too
        self.step_size = step_size  # from the best design so far towards the planes' lowest point
        self.space, self.planes_at, self.clock, self._supply_rows = space, planes_at, clock, 0
        downward = -np.eye(len(space.least) + 1)[-1:]
        low, high = np.append(space.least, -ANY_COST), np.append(space.greatest, ANY_COST)
        self._region = Polytope.box(low, high, downward)

    def minimise(self, start: Array, radius: float, tolerance: float, box: Box | None = None) -> Minimum:
        """Add planes until the least over the designs in F is known to within `tolerance`, or time is up.

        An absurd size is refused only once it is proved to beat every plausible design. A search that was
        cut short can end anywhere, and then the plausible design comes back.
        """
        space = self.space
        least = self._minimise(box or (space.least, space.greatest), start, radius, tolerance)
        if least is None:
            raise SolverError(FAILED)
        if not len(absurd := space.absurd(least.capacity)):
            return least
        capped = space.least, np.minimum(space.greatest, space.plausible)
        start = space.sizing.decisions(np.where(least.capacity > capped[1], start, least.capacity))
        for _ in range(OVERTIME_CUTS):
            if (plausible := self._minimise(capped, start, radius, tolerance)) is None:
                raise absurd_need(space.plant, absurd)
            if plausible.bound > least.value + tolerance:
                raise unbounded_profit(space.plant, absurd)
            if plausible.value <= least.value + 2 * tolerance:
                break
            start = plausible.capacity
        assert plausible
        return plausible._replace(bound=min(plausible.bound, least.bound))

    def _minimise(self, box: Box, start: Array, radius: float, tolerance: float) -> Minimum | None:
        sizing, relaxed = self.space.sizing, self._minimise_relaxed(box, start, radius, tolerance, np.inf)
        if not (relaxed and (box[0] < box[1])[sizing.whole].any()):
            return relaxed
        least = self._branch(box, relaxed.bound, radius, tolerance)
        if least and self.clock.expired:  # with so few planes, their lowest point may be far from the best
            up = sizing.decisions(np.clip(sizing.rounded(relaxed.capacity, +1), *box))
            rounded = self._minimise_relaxed(sizing.settled(up, *box), up, radius, tolerance, np.inf)
            if rounded and rounded.value < least.value:
                return rounded._replace(bound=least.bound)
        return least

    def any_design(self) -> Array:
        """A design in F at which the first plane is least."""
        box = self.space.least, self.space.greatest
        self._add(self.planes_at(box[0]))
        return self.minimise(box[0], np.inf, 1e-3).capacity

    def _add(self, planes: Planes) -> None:
        slopes, constants = planes
        self._region.add_plane(STRETCH * slopes, -1.0, -STRETCH * constants)

    def _branch(self, root: Box, bound: float, radius: float, tolerance: float) -> Minimum | None:
        """The planes bound each box. Where their lowest point is whole, its other sizes are settled."""
        sizing, order, tried = self.space.sizing, count(), set()
        waiting = [(bound, next(order), root)]
        best, value, closed = None, np.inf, np.inf
        while waiting and waiting[0][0] < value - tolerance and (best is None or not self.clock.expired):
            box = heappop(waiting)[2]
            while found := self._model_minimum(box):
                point, bound = found
                if bound >= value - tolerance:
                    closed = min(closed, bound)
                    break
                free = (box[0] < box[1])[sizing.whole]
                decision, settled = sizing.most_fractional(point, free), sizing.settled(point, *box)
                if decision is None and (not free.any() or settled[0].tobytes() not in tried):
                    tried.add(settled[0].tobytes())
                    least = self._minimise_relaxed(settled, point, radius, tolerance, value)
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
            None if best is None else Minimum(best, value, min([closed, value, *(b[0] for b in waiting[:1])]))
        )

    def _minimise_relaxed(
        self, box: Box, start: Array, radius: float, tolerance: float, cutoff: float
    ) -> Minimum | None:
        """Over a box, whole or not, unless it cannot go below `cutoff`. Steps stay near the best so far."""
        best = trial = np.clip(start, *box)
        value = np.inf
        if not self.space.contains(trial):  # only a design in F has a true value
            found, reach = None, radius if self.clock.expired else np.inf  # no time to come back from afar
            while found is None and reach < HORIZON:
                found, reach = self._model_minimum(_around(trial, reach, box)), 4 * reach
            if (found := found or self._model_minimum(box)) is None:
                return None
            best = trial = found[0]
        target, lower, far = trial, -np.inf, False
        for _ in range(MAX_CUTS):
            slopes, constants = self.planes_at(trial)
            self._add((slopes, constants))
            if (reached := float((slopes @ trial + constants).max())) < value:
                best, value, radius = trial, reached, radius * (2 if far else 1)
            # Short steps swing less. A full one is taken where the last plane left the lowest point low.
            short = self.step_size < 1 and (slopes @ target + constants).max() > (lower + reached) / 2
            if (found := self._model_minimum(_around(best, radius, box)) or self._model_minimum(box)) is None:
                return None
            target, lower = found
            enough = min(value, cutoff) - max(tolerance, self.share * abs(value))
            if lower >= enough:
                target, lower = self._model_minimum(box) or found
                if lower >= enough:
                    return Minimum(best, value, lower)
                radius *= 4
                target = best + (target - best) * radius / np.abs(target - best).max(initial=radius)
            far = np.abs(target - best).max(initial=0.0) > 0.99 * radius
            previous, trial = trial, best + self.step_size * (target - best) if short else target
            if self.clock.expired or np.abs(trial - previous).max(initial=0.0) < 1e-15:
                break
        return Minimum(best, value, (self._model_minimum(box) or (best, -np.inf))[1])

    def _model_minimum(self, box: Box) -> tuple[Array, float] | None:
        """Its lowest point in F within a box, and a bound on it there; None if there is no such point."""
        space, region = self.space, self._region
        region.low[:-1], region.high[:-1] = box
        while True:
            self._supply_rows = space.add_rows_to(region, self._supply_rows)
            found = region.maximise()
            if found is None:
                return None
            capacity = np.minimum(np.maximum(found[1][0, :-1], box[0]), box[1])
            if space.contains(capacity):
                return capacity, float(-found[0][0] / STRETCH)
            if self._supply_rows == len(space.needs):
                raise SolverError(FAILED)


def _around(point: Array, radius: float, box: Box) -> Box:
    return np.maximum(point - radius, box[0]), np.minimum(point + radius, box[1])

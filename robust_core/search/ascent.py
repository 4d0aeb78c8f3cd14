"""Bad cases for a design, found quickly by alternating ascent. Nothing here is a proof.

With each period's regime fixed the regret is concave in the rival, so cutting planes find its top. With the
rival fixed, each period takes its worst regime. Neither step can lower the regret.
"""

from __future__ import annotations

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array, Indices
from robust_core.search.adversary import Adversary, LedScenario
from robust_core.search.cutting_planes import Envelope, Planes
from robust_core.search.space import Space

HOPELESS = 0.8  # a case below this share of the worst is not improved further
ALIKE = 0.1  # two rivals whose departures from the design differ by less than this share tell one story


class Ascent:
    def __init__(self, space: Space, adversary: Adversary, clock: Clock) -> None:
        self.space, self.adversary, self.clock = space, adversary, clock

    def first_rivals(self, cost_scale: float) -> list[Array]:
        """Rivals for all demands low, all high, and each carrier high alone."""
        adversary, low, high = self.adversary, self.space.periods.low, self.space.periods.high
        alone = np.eye(low.shape[1], dtype=bool)[(high > low).any(axis=0)]
        starts = map(adversary.regimes.met_by, [low, high, *(np.where(only, high, low) for only in alone)])
        width = float((high - low).max())
        return [
            self._climb(leaders, adversary.capacity, width / 8, 1e-4 * width * cost_scale)
            for leaders in {leaders.tobytes(): leaders for leaders in starts}.values()
        ]

    def cases(self, rivals: list[Array]) -> list[LedScenario]:
        """Each rival's worst case, the worst first, less any that is much like one before it."""
        adversary = self.adversary
        kept: list[LedScenario] = []
        for case in sorted(map(adversary.worst_case, rivals), key=lambda case: -case.regret):
            near = ALIKE * (np.abs(case.rival - adversary.capacity) @ adversary.size_cost)
            if all(np.abs(case.rival - other.rival) @ adversary.size_cost > near for other in kept):
                kept.append(case)
        return kept

    def improved(self, case: LedScenario, worst: float, tolerance: float) -> LedScenario:
        """The case after ascending for as long as it might still pass `worst`."""
        while case.regret > HOPELESS * worst and not self.clock.expired:
            behind = worst - case.regret
            radius = 0.05 * np.abs(case.rival - self.adversary.capacity).max(initial=0.0) + 1e-6
            rival = self._climb(case.leaders, case.rival, radius, max(tolerance, behind / 10))
            if (rival == case.rival).all():
                break
            before, case = case, self.adversary.worst_case(rival)
            if (
                case.regret - before.regret < max(tolerance, behind / 2)
                or (case.leaders == before.leaders).all()
            ):
                break
        return case

    def _climb(self, leaders: Indices, start: Array, radius: float, tolerance: float) -> Array:
        def negated_regret(rival: Array) -> Planes:
            regret, slope = self.adversary.tangent(rival, leaders)
            return -slope[None], np.array([slope @ rival - regret])

        return Envelope(self.space).minimise(negated_regret, start, radius, tolerance, self.clock).capacity

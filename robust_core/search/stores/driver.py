"""The `search` method with stores: cheap rounds and proofs, until the bounds meet or the work is spent."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import inf

from robust_core.model.bounds import Goal, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.model.system import Prices
from robust_core.search.envelope import Least
from robust_core.search.price_cells import PriceCells, Shifts, price_corners
from robust_core.search.stores.contest import TimedContest, TimedScenario, distinct
from robust_core.search.stores.costs import cheapest_design, cost_of
from robust_core.search.stores.master import TimetableMaster
from robust_core.search.stores.proof import Forest, TimedTree
from robust_core.search.stores.space import StoreSpace

USUAL_WORK = 10e6
# A stage of the work is cheap rounds, a short proof, cheap rounds and a long proof. Each ends by this share.
ROUNDS_END, PROOF_END = (0.15, 0.5), (0.3, 1.0)
GROWTH = 3  # from one stage to the next
ARCHIVE, LIVE = 32, 8  # rivals tried in each round, and those of them tried on each trial design
TRIALS = 8  # designs in a round
STRIDE = 0.3  # from the best design so far towards the planes' lowest point
FIRST_STEPS = 30  # of a tree, taken even when time is up, so that there is always an upper bound
MAX_VERTICES = 40


class StoreSearch:
    """`designs` holds those that may be chosen, where they are fewer than the rivals in `space`."""

    exact = True

    def __init__(
        self, space: StoreSpace, goal: Goal, start: Array, designs: StoreSpace | None = None
    ) -> None:
        self.space, self.goal, self.designs = space, goal, designs or space
        self.designs.effort = space.effort
        self._master = TimetableMaster(self.designs, goal.clock)
        self._design, self._contests = start, dict[Shifts, TimedContest]()
        self._cases: list[TimedScenario] = []  # against `_design`, the worst first
        self._lower, self._upper, self._promising = 0.0, inf, RegretBound(start, inf, inf)
        self._stage, self._half = min(goal.effort, 1.0), 0
        self._centres: dict[bytes, Array] = {}
        self._proved: list[TimedScenario] = []  # against the design with the least upper bound
        self._least_cost, self.spent = inf, False

    def first_design(self) -> Array:
        return self._design

    def remember(self, case: Scenario) -> None:
        self._cases.append(self._contest(case.prices.shifts).against(case.rival))

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        report_upper(inf)
        if self.space.certain:
            return self._under_certainty(capacity)
        self._lower = lower or 0.0
        late = self._progress >= ROUNDS_END[self._half]
        self._ascend(capacity, improve=not late)
        if late and self._promising.found < self._worst - 0.2 * (self._worst - self._lower):
            self._ascend(self._promising.capacity, improve=False)
            report_upper = lambda _: None  # noqa: E731
        self._promising = min(
            RegretBound(self._design, self._worst, inf), self._promising, key=lambda b: b.found
        )
        bound = inf
        if late or lower is None or self._worst - self._lower <= self._close_enough:
            bound = self._prove(report_upper, last=lower is None)
            self._upper, self._promising = (
                min(self._upper, bound),
                RegretBound(self._design, self._worst, inf),
            )
        return RegretBound(self._design, self._worst, bound)

    def lower_bound(self) -> tuple[Array, float]:
        space, sizing, master = self.designs, self.designs.sizing, self._master
        if self.space.certain:
            own = self._cheapest(space)
            return own.capacity, max(own.bound - self._least_cost, 0.0)
        live, value, centre = self._live, self._worst, self._design
        for case in live:
            master.add(self._contest(case.prices.shifts), case)
        self._centres[centre[sizing.whole].tobytes()] = centre
        lowest = master.lowest_whole(self._close_enough / 4)
        lower, box = (
            max(lowest.bound, self._lower),
            sizing.settled(lowest.design[: len(space.least)], space.least, space.greatest),
        )
        if (lowest.design != centre)[sizing.whole].any():
            centre, value = self._centres.get(lowest.design[sizing.whole].tobytes()), inf
        for _ in range(TRIALS):
            if self.goal.clock.expired or not (found := master.lowest(box)):
                break
            if not len(sizing.whole):
                lower = max(lower, found.bound)
            if value - found.bound <= self._close_enough / 4:
                break
            trial = space.tidied(
                found.design
                if centre is None
                else centre + (STRIDE if value < inf else 0.0) * (found.design - centre)
            )
            self._face(trial)
            live = [self._contest(case.prices.shifts).retimed(case, self._tolerance) for case in live]
            for case in live:
                master.add(self._contest(case.prices.shifts), case)
            worst = max(case.regret for case in live)
            if worst < value + 0.2 * (value - found.bound) and space.guarantees(trial):
                centre, value = trial, worst
            if self._progress >= ROUNDS_END[self._half] + 0.05:
                break
        self._cases = live + self._cases
        return self._promising.capacity if centre is None else centre, lower

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        bound, design = best.bound, best.capacity
        if bound == inf:
            bound = self.upper_bound(design, None, lambda _: None).bound
        if self.space.certain:
            self._under_certainty(design) if design is not self._design or not self._cases else None
        else:
            self._cases += self._proved
            self._ascend(design, improve=False)
        if not self._cases or self._worst <= self.goal.floor / 100:
            return bound, [Scenario(design, 0.0, self.space.periods.middle, Prices.usual(self.space.plant))]
        return bound, list(self._cases)

    @property
    def _worst(self) -> float:
        return max([0.0, *(case.regret for case in self._cases)])

    @property
    def _live(self) -> list[TimedScenario]:
        """The worst at each set of prices goes before the second worst at any."""
        worst = {case.prices.shifts: case for case in reversed(self._cases)}
        cases = [case for case in self._cases if case.regret >= min(0.9 * self._lower, 0.5 * self._worst)]
        return sorted(cases or self._cases, key=lambda case: case is not worst[case.prices.shifts])[:LIVE]

    @property
    def _progress(self) -> float:
        """The share of this stage that has been used, of its work or of the time."""
        clock = self.goal.clock
        time = 1.0 if clock.expired else clock.elapsed / clock.limit
        return max(self.space.effort.spent / (self._stage * USUAL_WORK), time)

    @property
    def _close_enough(self) -> float:
        """Within this of the lower bound, a design is worth a proof."""
        proved = min(self._upper - self._lower, 0.1 * self._lower)
        return max(self.goal.slack(self._lower) / 2, 0.15 * proved)

    @property
    def _tolerance(self) -> float:
        return max(self._close_enough / 4, (self._worst - self._lower) / 30)

    def _face(self, design: Array) -> None:
        if design is not self._design:
            self._design, self._contests = design, {}

    def _contest(self, shifts: Shifts) -> TimedContest:
        if shifts not in self._contests:
            self._contests[shifts] = TimedContest(self.space, self._design, shifts, self.goal)
        return self._contests[shifts]

    def _ascend(self, design: Array, improve: bool) -> None:
        """Try every rival kept on a design, and let the worst of them buy again."""
        self._face(design)
        if not self._cases:
            for shifts in price_corners(self.space.plant):
                self._cases += self._near(shifts) if self._cases else self._contest(shifts).first_cases()
        else:
            tolerance, kept = self._tolerance, distinct(self.space, design, self._cases)
            self._cases = [self._contest(case.prices.shifts).retimed(case, tolerance) for case in kept]
        self._cases = distinct(self.space, design, self._cases)[:ARCHIVE]
        if improve:
            self._improve(self._live)

    def _improve(self, cases: Iterable[TimedScenario]) -> None:
        for case in cases:
            if not self.goal.clock.expired:
                self._cases.append(self._contest(case.prices.shifts).improved(case, self._tolerance))
        self._cases = distinct(self.space, self._design, self._cases)[:ARCHIVE]

    def _near(self, shifts: Shifts) -> list[TimedScenario]:
        """For prices not met before, a case that starts from the best of the rivals at other prices."""
        contest = self._contest(shifts)
        best = max(
            (contest.against(case.rival, case.worth) for case in self._cases), key=lambda case: case.regret
        )
        best = contest.retimed(best, self._tolerance)
        return [best if self.goal.clock.expired else contest.improved(best, self._tolerance)]

    def _prove(self, report_upper: Callable[[float], None], last: bool) -> float:
        goal, known = self.goal, self._worst
        forest = Forest(self._vertices(), self._tree_at)
        while True:
            worst = max(known, self._worst, forest.found)
            beaten = worst > self._lower + 0.75 * goal.slack(self._lower)
            threshold = worst + 0.9 * goal.slack(worst) if beaten else self._lower + goal.slack(self._lower)
            # Beyond this point a better design gains more than a better proof.
            stale = (
                beaten
                and not last
                and forest.upper - worst < 0.5 * (worst - self._lower)
                and self._progress < 0.6
            )
            if forest.steps >= FIRST_STEPS and (stale or self._progress >= PROOF_END[self._half]):
                self._move_on()
                if (
                    self.spent
                    or stale
                    or (beaten and not last and worst - self._lower > 0.15 * (forest.upper - worst))
                ):
                    break
            if not forest.step(threshold, goal.slack(worst)):
                break
            report_upper(forest.upper)
        found = [case for tree in forest.trees for case in tree.cases[-4:]]
        self._cases = distinct(self.space, self._design, self._cases + found)
        if self._progress < 1:
            self._improve(case for case in self._live if any(case is new for new in found))
        if max(forest.upper, self._worst) <= self._upper:
            self._proved = self._cases[:LIVE]
        self._move_on()
        return max(forest.upper, self._worst)

    def _move_on(self) -> None:
        """Enter the next part of the work, if this one is over."""
        while self._progress >= PROOF_END[self._half] and not self.spent:
            if self._half == 0:
                self._half = 1
            elif self._stage >= self.goal.effort or self.goal.clock.expired:
                self.spent = True
            else:
                self._stage = min(GROWTH * self._stage, self.goal.effort)

    def _tree_at(self, shifts: Shifts, excess: float) -> TimedTree:
        own = [case for case in self._cases if case.prices.shifts == shifts]
        known = max([0.98 * self._lower - excess, *(case.regret for case in own)])
        return TimedTree(self._contest(shifts), known, own[0].worth if own else None)

    def _vertices(self) -> dict[Shifts, float]:
        """Cells of prices, cut until their excess is small beside what the trees can be expected to leave."""
        space, guesses = self.space, dict[Shifts, float]()
        cells = PriceCells(space.plant, space.periods, self._design)

        def guess(shifts: Shifts) -> float:
            if shifts not in guesses:
                if not any(case.prices.shifts == shifts for case in self._cases):
                    self._cases += self._near(shifts)
                guesses[shifts] = max(case.regret for case in self._cases if case.prices.shifts == shifts)
            space.effort.add(20 * len(space.periods))
            return guesses[shifts] + 0.3 * (self._worst - guesses[shifts])

        def stop() -> bool:
            return len(guesses) > MAX_VERTICES or self._progress >= ROUNDS_END[self._half] + 0.1

        if len(cells.excesses()) > 1:
            cells.refine(guess, lambda: self._worst + self._close_enough / 2, stop)
        return cells.excesses()

    def _under_certainty(self, design: Array) -> RegretBound:
        """With one possible demand and known prices, the best rival is the ordinary design (Eq. A1)."""
        space = self.space
        self._face(design)
        least, cost = self._cheapest(space), cost_of(space.plant, space.periods, design, space.periods.middle)
        self.spent, self._least_cost = self._least_cost < inf, least.value
        self._cases = [self._contest(()).against(least.capacity)]
        return RegretBound(design, self._worst, max(cost - least.bound, self._worst))

    def _cheapest(self, space: StoreSpace) -> Least:
        start, goal = self._design[: len(space.least)], self.goal
        return cheapest_design(space, space.periods.middle, start, 0.02, goal.floor / 300, goal.clock)

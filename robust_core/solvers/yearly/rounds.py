"""The loop of upper and lower bounds (section 2.2), over yearly factors."""

from __future__ import annotations

from contextlib import suppress
from math import inf

import numpy as np

from robust_core.model.bounds import Goal, OutOfTimeError
from robust_core.model.errors import SolverError
from robust_core.solvers.protocol import Ending, ReportBounds
from robust_core.solvers.yearly.factors import Point
from robust_core.solvers.yearly.master import Master
from robust_core.solvers.yearly.proof import Case, Proof
from robust_core.solvers.yearly.sides import Own, Rivals

RESOLVED = 1e-7  # of the annual cost: HiGHS's tolerances hide less
# Where a regret is 0 over a wide range, boxes can show only that it is small. So a proof's solves are
# limited:
MOST_WORK = 5000
WORK_IF_SLIGHT = 1500  # once the upper bound is below 0.1% of the annual cost
WORK_IF_NONE = 300  # once it is below 2%, and hardly any regret has been met
LOOKING_ON = 30  # for a still worse case, beyond twice the work that the first took
MOST_ROUNDS = 200
MOST_TRIALS = 400  # for one lower bound
LEVEL = 0.3  # of the way from the lower bound to the best trial
NEW_CASES = 4  # in a round


class Rounds:
    """`best` is the design with the least upper bound. Its costs at all cases are known."""

    def __init__(self, start: Own, rivals: Rivals, goal: Goal, report: ReportBounds) -> None:
        self.best, self.rivals, self.goal, self._report = start, rivals, goal, report
        self.lower, self.upper = 0.0, inf
        self.cases: dict[Point, Case] = {}
        self.history: list[tuple[float, float, float, float]] = []
        self._spent = False

    def slack(self, regret: float) -> float:
        return max(self.goal.slack(regret), RESOLVED * self.goal.scale)

    @property
    def ending(self) -> Ending:
        if self.upper <= self.lower + self.slack(self.lower) * (1 + 1e-9):
            return "met"
        return "stopped" if self.goal.clock.expired else "spent" if self._spent else "stalled"

    def regrets(self, own: Own) -> list[tuple[float, Case]]:
        """At the cases for which its cost is known, the worst first."""
        known = [
            (own.at[point].cost - case.cost, case) for point, case in self.cases.items() if point in own.at
        ]
        return sorted(known, key=lambda each: -each[0])

    def evaluate(self) -> None:
        self._upper_bound(self.best, given=True)

    def minimise(self, known: list[Point]) -> None:
        """`known` are the worst cases of a similar problem."""
        rivals, own, clock = self.rivals, self.best, self.goal.clock
        master = Master(rivals.year.system, *rivals.root, rivals.year.cuts)
        self._tell(own, inf)
        with suppress(OutOfTimeError):
            for point in known:
                if best := rivals.cheapest(rivals.task(point, rivals.root), self.goal.gap / 100, clock):
                    self.cases[point] = Case(point, *best)
            if self.cases:
                own = self._lower_bound(master, own, 0.0)
        with suppress(OutOfTimeError):
            for _ in range(MOST_ROUNDS):
                found = self._upper_bound(own, given=False)
                if self.ending != "stalled" or (found <= self.lower + self.slack(self.lower) / 4):
                    break
                own = self._lower_bound(master, own, 0.1 * (found - self.lower))
                # An earlier design may now be within the gap. A clearly better one is proved, if that is
                # quick.
                if self.ending == "met" and (
                    own.year.is_large or found <= self.lower + self.slack(self.lower) / 4
                ):
                    self.history.append((self.lower, self.upper, found, clock.elapsed))
                    break
        self.best.solve(list(self.cases), None)

    def _upper_bound(self, own: Own, given: bool) -> float:
        """The worst regret met. Far from the end a loose bound will do, as the design is about to move."""
        goal, lower = self.goal, self.lower
        proof = Proof(own, self.rivals, goal.clock, max([0.0, *(regret for regret, _ in self.regrets(own))]))
        proof.start(must=self.upper == inf)
        enough = proof.work + LOOKING_ON
        with suppress(OutOfTimeError):
            while True:
                found = proof.found
                lower = self.lower = found if given else lower
                slack = self.slack(lower)
                self._tell(own, proof.bound)
                threshold = max(lower + slack, 2 * found - lower)
                if proof.bound <= threshold:
                    break
                if found <= lower + slack:
                    enough = 2 * proof.work + LOOKING_ON
                elif proof.work > enough:  # the design must move, so its bound hardly matters
                    break
                most = WORK_IF_SLIGHT if proof.bound < 1e-3 * goal.scale else MOST_WORK
                most = WORK_IF_NONE if 100 * found < proof.bound < 0.02 * goal.scale else most
                if proof.work > most * goal.effort:
                    self._spent = found <= lower + slack
                    break
                proof.step(threshold, slack, found if given else max(lower + slack / 2, (lower + found) / 2))
        worst = sorted(proof.cases.values(), key=lambda each: -each[0])
        self.cases |= {case.point: case for _, case in worst[:NEW_CASES]}
        self.lower = proof.found if given else lower
        self.history.append((self.lower, proof.bound, proof.found, goal.clock.elapsed))
        self._tell(own, proof.bound)
        return proof.found

    def _tell(self, own: Own, bound: float) -> None:
        if bound <= max(self.upper, self.lower + self.slack(self.lower)):
            self.best, self.upper = own, bound
        self._report(
            len(self.history) + 1, self.lower, self.upper, self.best.decisions[: self.rivals.sizing.items]
        )

    def _lower_bound(self, master: Master, own: Own, precision: float) -> Own:
        """The best design against the cases kept.

        Each trial is the nearest to the best so far that promises enough.
        """
        supply, clock = self.rivals.supply, self.goal.clock
        assert supply

        def tried(trial: Own) -> float:
            for case, found in zip(self.cases.values(), trial.solve(list(self.cases), clock), strict=True):
                master.add_plane(trial.decisions, found.cost - case.cost, found.slope)
            return self.regrets(trial)[0][0]

        anchor, value, is_valid = own, tried(own), True
        for _ in range(MOST_TRIALS):
            if (lowest := master.lowest()) is None:
                raise SolverError("HiGHS found no design for the lower bound, though there is one.")
            self.lower = max(self.lower, lowest[1])
            # The regret is flat near its least, so sizes are only as good as this is fine.
            enough = max(precision, self.slack(self.lower) / 5) / (2 if own.year.is_large else 10)
            enough = max(enough, RESOLVED * self.goal.scale / 5)
            is_close = is_valid and value <= lowest[1] + enough
            level = lowest[1] + (enough if is_close else max(LEVEL * (value - lowest[1]), enough / 2))
            decisions = master.nearest(anchor.decisions, level, lowest[0])
            if is_close and np.allclose(decisions, anchor.decisions, rtol=0, atol=1e-9):
                decisions = anchor.decisions
            elif not supply.holds(decisions, clock, on_rows=False):
                continue
            else:
                trial = Own(own.year, own.factors, decisions)
                if (regret := tried(trial)) < max(value, lowest[1] + enough) or not is_valid:
                    anchor, value, is_valid = trial, regret, True
            # Every row is dear to check, so only a design that would be the answer is.
            if is_close and (is_valid := supply.holds(anchor.decisions, clock)):
                return anchor
        return anchor if is_valid and supply.holds(anchor.decisions, clock) else own

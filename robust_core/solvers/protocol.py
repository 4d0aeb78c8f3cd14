"""What a study may ask of any solver. Every quantity is in the units of the solver's system."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from robust_core.model.bounds import Goal, Options, Scenario
from robust_core.model.demand import Array
from robust_core.model.findings import Finding
from robust_core.model.plan import Plan, Running, Timetable
from robust_core.model.plant import Loss
from robust_core.model.results import Method
from robust_core.model.system import Prices, System
from robust_core.problems.fixed import Guess

ReportBounds = Callable[[int, float, float, Array], None]  # round, lower, upper, the best sizes so far
# The bounds met; time ran out or a cancel came; the usual work is spent; more work or memory would not help.
Ending = Literal["met", "stopped", "spent", "stalled"]


class Unmet(NamedTuple):
    """A carrier's largest shortfall in one loss."""

    loss: Loss
    row: int  # of `System.guarded`
    carrier: int
    amount: float


class UnsuppliedError(Exception):
    """The given sizes, or else the greatest that may be bought, cannot supply the range."""

    def __init__(self, unmet: Sequence[Unmet]) -> None:
        self.unmet = unmet


class Overrun(NamedTuple):
    """A limit on a year's sum that cannot be kept. The amounts are in the unit of its key."""

    key: str
    name: str
    unit: str
    most: float
    least: float  # that can be met at every demand in the range
    sources: tuple[str, ...]  # the activities that then make up the sum
    capped: tuple[int, ...]  # the items of which more would lower it


class OverLimitError(UnsuppliedError):
    """They can supply it, but not within a limit."""

    def __init__(self, overruns: Sequence[Overrun]) -> None:
        self.unmet, self.overruns = (), overruns


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan that supplies the range. The bounds hold however the solver ended."""

    plan: Plan
    lower: float
    upper: float
    worst_cases: Sequence[Scenario[Plan]]  # at least one, the worst first
    history: Sequence[tuple[float, float, float, float]]  # by round: lower, upper, found, seconds
    ending: Ending
    goal: Goal
    corner_regret: float | None = None  # where only corners were tried, the most that they gave
    notes: tuple[Finding, ...] = ()
    # Where the plan has a timetable: in each loss, one that supplies the guarded rows. It is for the check.
    guarded_timetables: Mapping[Loss, Timetable] = field(default_factory=dict)


class Solver(Protocol):
    """Every call obeys the options' clock, and raises `UnsuppliedError` where supply is impossible."""

    method: Method
    guess: Guess | None  # quick flows and prices, which the check takes where it can show them optimal

    def __init__(self, system: System, options: Options) -> None: ...

    @staticmethod
    def objection(system: System) -> Finding | None:
        """Why it cannot take this system, if it cannot."""

    def design(self, report: ReportBounds) -> Solution:
        """The plan with the least maximum regret (Eq. 1)."""

    def evaluate(self, plan: Plan, report: ReportBounds) -> Solution:
        """The maximum regret of a given plan (Eq. 3). It finds any timetable that the plan lacks."""

    def cheapest(self, demand: Array, rough: bool = False) -> Plan:
        """The plan that supplies the range and costs least for one demand (Eq. A1), or nearly, if `rough`."""

    def run(self, plan: Plan, demand: Array, prices: Prices) -> Running | None:
        """The plan at its least cost for one demand (Eq. A8). None if it cannot supply that demand.

        Finding a timetable can take long, and then ends in `OutOfTimeError` once the clock has run out.
        """

    def greatest_difference(
        self, plan: Plan, other: System, other_plan: Plan, largest: bool, at: Prices | None = None
    ) -> Scenario[Plan]:
        """Where the plan's running cost exceeds by most that of another, as the rival (Eqs. 5-8, 24-26).

        The systems share their units and ranges. `at` holds the prices still. Of the demands that tie, the
        largest or the smallest comes back, in this system's carriers. Capital costs have no part in it.
        """

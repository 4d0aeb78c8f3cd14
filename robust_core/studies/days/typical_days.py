"""Typical days that price the year truly. A mean price times a mean demand is not the mean cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import RobustCoreError
from robust_core.model.findings import Setting, note, warning
from robust_core.model.results import Design
from robust_core.solvers.search import cost_at_middle, ordinary_design
from robust_core.studies.days.all_rows import averaged_periods, in_money, on_all_rows, priced_on_all_rows
from robust_core.studies.prepared import Prepared

TOLERANCE = 0.01  # of the cost on every row
AIM = 0.008  # for new days: the design made on them differs a little from the one that chose them
DAYS = (12, 24, 48, 96, 192)
MOST_PERIODS = 96

Solve = Callable[[Case, float], Design]  # takes a time limit


@dataclass(frozen=True)
class Yardstick:
    """Sizes and their cost on every row, by which any typical days of that case can be judged."""

    sizes: Array
    cost: float

    def error(self, case: Case) -> float:
        """As a share of the cost. Sales can net that to nothing, so a part of the sums in it is its floor."""
        typical = cost_at_middle(case.system, self.sizes)
        if typical is None:
            return inf
        scale = max(abs(self.cost), 0.05 * float(case.plant.size_cost @ self.sizes), 1e-6)
        return (typical - self.cost) / scale


class DayChoice:
    """The typical days of one case, or those that the sides of a comparison share."""

    def __init__(self, given: Sequence[Case], settled: Sequence[Case] = ()) -> None:
        """`settled` are those already designed. The others take their days."""
        self.given, self.settled, self.cases = given, settled, list(given)
        self.automatic = not settled and all(map(_is_automatic, given))
        self.months_error: float | None = None  # once months were given up
        self._rungs = _rungs(given[0]) if self.automatic else []
        if not all(_agree(given[0], case) for case in given):
            self.cases = self._shared(given, self.stand_ins, settled)
        if self.automatic:
            self.refine(self.stand_ins)

    @cached_property
    def stand_ins(self) -> list[Yardstick | None]:
        """A rough design for all rows is quick. It also shows an item whose worth the averages would hide."""
        return [_ordinary(case) for case in self.given]

    def yardsticks(self, designs: Sequence[Design]) -> list[Yardstick | None]:
        if not any(case.demand.is_averaged for case in self.cases):
            return [None] * len(designs)
        return [
            Yardstick(design.operation.capacities.to_numpy(), design.cost_on_all_rows)
            if design.operation and design.cost_on_all_rows is not None
            else self.stand_ins[side]
            for side, design in enumerate(designs)
        ]

    def refine(self, yardsticks: Sequence[Yardstick | None]) -> bool:
        """Move to the fewest periods that are good enough, unless these are. True if it moved."""
        error = _worst(self.cases, yardsticks)
        if abs(error) <= TOLERANCE or not self._rungs:
            return False
        # No choice of days mends what is lost within a day, as by few periods that the user asked for.
        least = abs(_worst(self._at(self._rungs[-1], yardsticks), yardsticks))
        enough = AIM if least <= AIM else TOLERANCE if least <= TOLERANCE else least + TOLERANCE
        if abs(error) <= enough:
            return False
        if self.months_error is None:
            self.months_error = error
        while abs(error) > enough:
            self.cases = self._at(self._rungs.pop(0), yardsticks)
            error = _worst(self.cases, yardsticks)
        return True

    def _at(self, rung: dict[str, Any], yardsticks: Sequence[Yardstick | None]) -> list[Case]:
        return self._shared([case.with_values(rung) for case in self.given], yardsticks)

    @staticmethod
    def _shared(
        cases: Sequence[Case], yardsticks: Sequence[Yardstick | None], owners: Sequence[Case] = ()
    ) -> list[Case]:
        """Clusters follow each case's own prices and sunshine. All take those that suit all best."""
        if all(_agree(cases[0], case) for case in cases):
            return list(cases)
        choices = [[on_days_of(owner, case) for case in cases] for owner in owners or cases]
        return min(choices, key=lambda choice: abs(_worst(choice, yardsticks)))


def solved_on_fitting_days(choice: DayChoice, solvers: Sequence[Solve], clock: Clock) -> list[Design]:
    """Each side's design, solved again if the days then turn out not to fit it. The sides share the time."""
    limit = clock.limit
    while True:
        designs, began = list[Design](), clock.elapsed
        for solve, case in zip(solvers, choice.cases, strict=True):
            left = limit - round(clock.elapsed - began, 2) if designs else limit
            waiting = max(sum(each not in choice.settled for each in choice.cases[len(designs) :]), 1)
            designs.append(priced_on_all_rows(solve(case, max(left, 0.0) / waiting)))
        yardsticks = choice.yardsticks(designs)
        if clock.expired or not choice.refine(yardsticks):
            sides = zip(designs, choice.given, yardsticks, strict=True)
            return [_with_findings(*side, choice, clock) for side in sides]
        limit = round(clock.remaining, 2)


def on_days_of(owner: Case, case: Case) -> Case:
    """The case with its rows averaged as the owner's are. The two must have the same rows."""
    if _agree(owner, case):
        return case
    own = owner.spec.demand
    case = case.with_values({"demand.days": own.days, "demand.periods": own.periods})
    average = owner.demand.average
    return replace(case, demand=replace(case.demand, periods=average(case.demand.rows), average=average))


def _agree(a: Case, b: Case) -> bool:
    """Whether their periods hold the same rows. Tables, and other time series, stay as they are."""
    first, second = a.demand, b.demand
    if first.average == second.average or not (first.step_hours and first.rows.has_times_of(second.rows)):
        return True
    if not first.periods.has_times_of(second.periods):
        return False
    marked = replace(first.rows, middle=np.sqrt(np.indices(first.rows.middle.shape)[0]))
    return np.allclose(first.average(marked).middle, second.average(marked).middle, rtol=1e-12)


def _is_automatic(case: Case) -> bool:
    demand = case.demand
    return demand.step_hours is not None and demand.is_averaged and not case.spec.demand.days_are_chosen


def _rungs(case: Case) -> list[dict[str, Any]]:
    """Settings to try, from the fewest periods to the most."""
    assert case.demand.step_hours
    total, chosen = len(case.demand.costed_rows.days), case.spec.demand.periods
    finest = min(int(24 / case.demand.step_hours + 1e-9), MOST_PERIODS)
    rungs = []
    for periods in [chosen] if chosen else [None, *[finest] * (finest > 24)]:
        for days in (*(days for days in DAYS if days < total), total):
            rung = {"demand.days": days if days < total else "all", "demand.periods": periods}
            rungs.append((days * (periods or 24), rung))
    return [rung for _, rung in sorted(rungs, key=lambda each: each[0])]


def _ordinary(case: Case) -> Yardstick | None:
    """None where there is no such design; the solve that follows will say why."""
    with suppress(RobustCoreError):
        prepared = Prepared(on_all_rows(case))
        design = ordinary_design(prepared.space, prepared.periods.middle, prepared.clock, rough=True)
        sizes = design[: len(case.plant.items)] * prepared.system.flow_unit
        if (cost := cost_at_middle(prepared.case.system, sizes)) is not None:
            return Yardstick(sizes, cost)
    return None


def _worst(cases: Sequence[Case], yardsticks: Sequence[Yardstick | None]) -> float:
    pairs = zip(cases, yardsticks, strict=True)
    return max((yardstick.error(case) for case, yardstick in pairs if yardstick), key=abs, default=0.0)


def _with_findings(
    design: Design, given: Case, yardstick: Yardstick | None, choice: DayChoice, clock: Clock
) -> Design:
    case, found = design.case, []
    if choice.months_error is not None:
        days = case.spec.demand.days
        better = (
            "every day" if days == "all" else f"{days} types of day, found by sorting days that are alike"
        )
        text = (
            f"A typical day for each month would put the yearly cost about {_off_by(choice.months_error)}, "
            f"so it is taken on {better}."
        )
        found.append(note(text, Setting("demand.days", "months", "To keep months"), topic="days_refined"))
    if yardstick and design.operation and abs(error := yardstick.error(case)) > TOLERANCE:
        if design.cost_on_all_rows is None or case.plant.stores:  # its annual cost is on a fixed timetable
            text = f"Averaging into {averaged_periods(case)} puts yearly costs about {_off_by(error)}."
        else:
            text = (
                f"Averaging into {averaged_periods(case)} puts the yearly cost {_off_by(error)}: "
                f"{in_money(design.operation.annual_cost, case)}, against "
                f"{in_money(design.cost_on_all_rows, case)} on every row."
            )
        remedies = _remedies(given, yardstick, choice.automatic and clock.expired)
        found.append(warning(f"{text} The sizes may be off too.", *remedies, topic="mispriced"))
    known = {getattr(each, "topic", "") for each in design.notes}
    found = [each for each in found if each.topic not in known]
    return replace(design, notes=(*design.notes, *found)) if found else design


def _remedies(case: Case, yardstick: Yardstick, out_of_time: bool) -> Iterator[Setting]:
    """Leaving the choice to the study works for whatever design follows; a number of days might not."""
    source, keys = case.spec.demand, []
    if case.demand.step_hours and source.days_are_chosen:
        keys.append("demand.days")
    if source.periods and (
        not case.demand.step_hours or abs(yardstick.error(case.with_values({"demand.days": "all"}))) > AIM
    ):
        keys.append("demand.periods")
    if keys:
        yield Setting(keys[0], when="To come within 1%", also=tuple(map(Setting, keys[1:])))
    elif out_of_time:
        yield Setting("time_limit", when="To leave time for more days", ask="SECONDS")


def _off_by(error: float) -> str:
    side = "high" if error > 0 else "low"
    return (
        f"{abs(error):.{1 if abs(error) > 0.011 else 2}%} too {side}"
        if abs(error) < 1
        else f"more than 100% too {side}"
    )

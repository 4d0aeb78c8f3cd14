"""Typical days that price the year truly. A mean price times a mean demand is not the mean cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from robust_core.model.bounds import Clock, Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import RobustCoreError
from robust_core.model.findings import Setting, note, warning
from robust_core.model.results import Design
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import UnsuppliedError
from robust_core.studies.days.all_rows import averaged_periods, on_all_rows, priced_on_all_rows
from robust_core.studies.pricing import cost_at_middle, in_money

TOLERANCE = 0.01  # of the cost on every row
AIM = 0.008  # for new days: the design made on them differs a little from the one that chose them
DAYS = (12, 24, 48, 96, 192)
MOST_PERIODS = 96

CHOOSING = 0.3  # of the time left, for choosing the first days
SOLVING = 0.85  # of the time left; the rest is for pricing every row

Solve = Callable[[Case, Options], Design]


@dataclass(frozen=True)
class ReferenceCost:
    """Sizes and their cost on every row, by which any typical days of that case can be judged."""

    sizes: Array
    cost: float
    options: Options

    def error(self, case: Case) -> float:
        """As a share of the cost. Sales can net that to nothing, so a part of the sums in it is its floor."""
        typical = cost_at_middle(case, self.sizes, self.options)
        if typical is None:
            return inf
        scale = max(abs(self.cost), 0.05 * float(case.plant.size_cost @ self.sizes), 1e-6)
        return (typical - self.cost) / scale


class DayChoice:
    """The typical days of one case, or those that the sides of a comparison share."""

    def __init__(self, given: Sequence[Case], options: Options, settled: Sequence[Case] = ()) -> None:
        """`settled` are those already designed. The others take their days."""
        self.given, self.options, self.settled, self.cases = given, options, settled, list(given)
        self._choosing = options.within(CHOOSING)
        self.automatic = not settled and all(map(_is_automatic, given))
        self.months_error: float | None = None  # once months were given up
        self._resolutions = resolutions(given[0]) if self.automatic else []
        if not all(agree(given[0], case) for case in given):
            self.cases = self._shared(given, self.first_references, settled)
        if self.automatic:
            self.refine(self.first_references, self._choosing.clock)

    def solved(self, solvers: Sequence[Solve]) -> list[Design]:
        """Each side's design, solved again if the days then turn out not to fit it.

        The sides share the time.
        """
        options, clock = self.options, self.options.clock
        while True:
            designs, began = list[Design](), clock.elapsed
            for solve, case in zip(solvers, self.cases, strict=True):
                waiting = max(sum(each not in self.settled for each in self.cases[len(designs) :]), 1)
                share = SOLVING if case.demand.is_averaged and case.plant.stores else 1.0
                designs.append(priced_on_all_rows(solve(case, options.within(share / waiting)), options))
            references = self.references(designs)
            # A second solve with less time than the first would give a worse design.
            hurried = clock.remaining < clock.elapsed - began
            if hurried or not self.refine(references, clock.part(CHOOSING)):
                sides = zip(designs, self.given, references, strict=True)
                return [_with_findings(*side, self, hurried) for side in sides]

    @cached_property
    def first_references(self) -> list[ReferenceCost | None]:
        """A rough design for all rows is quick. It also shows an item whose worth the averages would hide."""
        return [_ordinary(case, self._choosing, self.options) for case in self.given]

    def references(self, designs: Sequence[Design]) -> list[ReferenceCost | None]:
        if not any(case.demand.is_averaged for case in self.cases):
            return [None] * len(designs)
        return [
            ReferenceCost(design.operation.capacities.to_numpy(), design.cost_on_all_rows, self.options)
            if design.operation and design.cost_on_all_rows is not None
            else self.first_references[side]
            for side, design in enumerate(designs)
        ]

    def refine(self, references: Sequence[ReferenceCost | None], clock: Clock) -> bool:
        """Move to the fewest periods that are good enough, unless these are. True if it moved."""
        before = self.cases
        with suppress(OutOfTimeError):
            if not clock.expired:
                self._refine(references, clock)
        return self.cases is not before

    def _refine(self, references: Sequence[ReferenceCost | None], clock: Clock) -> None:
        error = _worst(self.cases, references)
        if abs(error) <= TOLERANCE or not self._resolutions:
            return
        # No choice of days mends what is lost within a day, as by few periods that the user asked for.
        least = abs(_worst(self._at(self._resolutions[-1], references), references))
        enough = AIM if least <= AIM else TOLERANCE if least <= TOLERANCE else least + TOLERANCE
        first = error if self.months_error is None else self.months_error
        while abs(error) > enough and not clock.expired:
            self.cases, self.months_error = self._at(self._resolutions.pop(0), references), first
            error = _worst(self.cases, references)

    def _at(self, resolution: dict[str, Any], references: Sequence[ReferenceCost | None]) -> list[Case]:
        return self._shared([case.with_values(resolution) for case in self.given], references)

    @staticmethod
    def _shared(
        cases: Sequence[Case], references: Sequence[ReferenceCost | None], owners: Sequence[Case] = ()
    ) -> list[Case]:
        """Clusters follow each case's own prices and sunshine. All take those that suit all best."""
        if all(agree(cases[0], case) for case in cases):
            return list(cases)
        choices = [[on_days_of(owner, case) for case in cases] for owner in owners or cases]
        with suppress(OutOfTimeError):
            return min(choices, key=lambda choice: abs(_worst(choice, references)))
        return choices[0]


def on_days_of(owner: Case, case: Case) -> Case:
    """The case with its rows averaged as the owner's are. The two must have the same rows."""
    if agree(owner, case):
        return case
    own = owner.spec.demand
    case = case.with_values(
        {"demand.days": own.days, "demand.periods": own.periods, "demand.own_days": own.own_days or None}
    )
    average = owner.demand.average
    return replace(case, demand=replace(case.demand, periods=average(case.demand.rows), average=average))


def agree(a: Case, b: Case) -> bool:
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


def resolutions(case: Case, counts: Sequence[int] | None = None) -> list[dict[str, Any]]:
    """Settings to try, from the fewest periods to the most."""
    assert case.demand.step_hours
    total, chosen = len(case.demand.costed_rows.days), case.spec.demand.periods
    finest = min(int(24 / case.demand.step_hours + 1e-9), MOST_PERIODS)
    found = []
    for periods in [chosen] if chosen else [None, *[finest] * (finest > 24)]:
        for days in (*(days for days in counts or DAYS if days < total), total):
            resolution = {"demand.days": days if days < total else "all", "demand.periods": periods}
            found.append((days * (periods or 24), resolution))
    return [resolution for _, resolution in sorted(found, key=lambda each: each[0])]


def _ordinary(case: Case, choosing: Options, options: Options) -> ReferenceCost | None:
    """None where there is no such design, or no time; the solve that follows will say why."""
    with suppress(RobustCoreError, UnsuppliedError, OutOfTimeError):
        if not choosing.clock.expired:
            rows = on_all_rows(case)
            system = rows.system.normalised
            sizes = (
                solver_for(system, choosing).cheapest(system.periods.middle, rough=True).sizes
                * system.flow_unit
            )
            if not choosing.clock.expired and (cost := cost_at_middle(rows, sizes, choosing)) is not None:
                return ReferenceCost(sizes, cost, options)
    return None


def _worst(cases: Sequence[Case], references: Sequence[ReferenceCost | None]) -> float:
    pairs = zip(cases, references, strict=True)
    return max((reference.error(case) for case, reference in pairs if reference), key=abs, default=0.0)


def _with_findings(
    design: Design, given: Case, reference: ReferenceCost | None, choice: DayChoice, hurried: bool
) -> Design:
    case, found = design.case, []
    if choice.months_error is not None:
        days = case.spec.demand.days
        better = (
            "every day" if days == "all" else f"{days} types of day, found by sorting days that are alike"
        )
        text = (
            f"A typical day for each month would put the yearly cost about {off_by(choice.months_error)}, "
            f"so it is taken on {better}."
        )
        found.append(note(text, Setting("demand.days", "months", "To keep months"), topic="days_refined"))
    error = 0.0
    with suppress(OutOfTimeError):
        error = reference.error(case) if reference and design.operation else 0.0
    if reference and design.operation and abs(error) > TOLERANCE:
        if design.cost_on_all_rows is None or case.plant.stores:  # its annual cost is on a fixed timetable
            text = f"Averaging into {averaged_periods(case)} puts yearly costs about {off_by(error)}."
        else:
            text = (
                f"Averaging into {averaged_periods(case)} puts the yearly cost {off_by(error)}: "
                f"{in_money(design.operation.annual_cost, case)}, against "
                f"{in_money(design.cost_on_all_rows, case)} on every row."
            )
        remedies = []
        with suppress(OutOfTimeError):
            remedies = list(_remedies(given, reference, choice.automatic and hurried))
        found.append(warning(f"{text} The sizes may be off too.", *remedies, topic="mispriced"))
    known = {getattr(each, "topic", "") for each in design.notes}
    found = [each for each in found if each.topic not in known]
    return replace(design, notes=(*design.notes, *found)) if found else design


def _remedies(case: Case, reference: ReferenceCost, out_of_time: bool) -> Iterator[Setting]:
    """Leaving the choice to the study works for whatever design follows; a number of days might not."""
    source, keys = case.spec.demand, []
    if case.demand.step_hours and source.days_are_chosen:
        keys.append("demand.days")
    if source.periods and (
        not case.demand.step_hours or abs(reference.error(case.with_values({"demand.days": "all"}))) > AIM
    ):
        keys.append("demand.periods")
    if keys:
        yield Setting(keys[0], when="To come within 1%", also=tuple(map(Setting, keys[1:])))
    elif out_of_time:
        yield Setting("time_limit", when="To leave time for more days", ask="SECONDS")


def off_by(error: float) -> str:
    side = "high" if error > 0 else "low"
    return (
        f"{abs(error):.{1 if abs(error) > 0.011 else 2}%} too {side}"
        if abs(error) < 1
        else f"more than 100% too {side}"
    )

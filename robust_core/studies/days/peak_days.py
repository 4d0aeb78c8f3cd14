"""Typical days for `all_year`.

They must also hold the days that set the peaks, and those depend on the design.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.demand import Array, date_and_hour
from robust_core.model.errors import RobustCoreError
from robust_core.model.findings import Setting, note, warning
from robust_core.model.plan import Plan, Running
from robust_core.model.results import Design, Progress, WorstCase
from robust_core.model.system import Periods, Prices
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import Solver, UnsuppliedError
from robust_core.studies import pricing
from robust_core.studies.days.all_rows import averaged_periods, on_all_rows, priced_on_all_rows
from robust_core.studies.days.typical_days import TOLERANCE, Solve, off_by, on_days_of, resolutions

AIM = 0.004  # of the cost, for the peaks and for the rest each, before a design is proved
MOST_PRICINGS = 6
MOST_HOURS = 4  # that keep their steps, for one peak in one round
MOST_STOPPED_DAYS = 30
MOST_DESIGNS = 3
CHOOSING = 0.4  # of the time left
SOLVING = 0.85


@dataclass(frozen=True, eq=False)
class Fit:
    """One plant at one point, on typical days and on every row. Money is in the case's own."""

    case: Case
    every: Case
    typical: Running
    rows: Running
    size_cost: float

    @property
    def costs(self) -> tuple[float, float]:
        pairs = (self.typical, self.case), (self.rows, self.every)
        typical, rows = (running.annual_cost * case.system.normalised.money_unit for running, case in pairs)
        return typical, rows

    def share(self, money: float) -> float:
        """Of the cost. Sales can net that to nothing, so a part of the sums in it is its floor."""
        return money / max(abs(self.costs[1]), 0.05 * self.size_cost, 1e-6)

    @property
    def error(self) -> float:
        return self.share(self.costs[0] - self.costs[1])

    def peaks(self) -> Iterator[tuple[float, Array]]:
        """For each charge and month: the money that the typical days miss, and each row's multiplier."""
        system, rows = self.every.system.normalised, self.every.system.normalised.periods
        for number, peak in enumerate(system.plant.peaks):
            bought = self.rows.flows[:, peak.activity]
            typical = (
                self.typical.flows[:, peak.activity]
                * self.case.system.normalised.flow_unit
                / system.flow_unit
            )
            price = self.rows.prices @ system.plant.net_output[:, peak.activity]
            rent = rows.hours * np.maximum(price - rows.running_cost[:, peak.activity], 0)
            for inside, own in zip(
                rows.billed_in(number).T, self.case.system.periods.billed_in(number).T, strict=True
            ):
                highest = bought[inside].max(initial=0.0)
                multipliers = rent * (inside & (bought >= highest * (1 - 1e-7)))
                missed = max(highest - typical[own].max(initial=0.0), 0.0)
                yield missed * (peak.price or multipliers.sum()) * system.money_unit, multipliers

    def peak_days(self) -> set[str]:
        """Where the peaks that are missed matter, the days that carry most of their multipliers."""
        peaks, rows, found = list(self.peaks()), self.every.system.periods, set[str]()
        if self.share(sum(missed for missed, _ in peaks)) <= AIM:
            return found
        known = self.case.spec.demand.own_days
        dates = np.isin(self.every.demand.periods.day, [date_and_hour(each)[0] for each in known])
        for missed, multipliers in peaks:
            if self.share(missed) <= AIM / len(peaks):
                continue
            carried = np.bincount(rows.day, multipliers * ~dates)
            days = [
                day for day in np.argsort(-carried, kind="stable")[:2] if carried[day] > carried.max() / 2
            ]
            own = multipliers * (dates | np.isin(rows.day, days))
            tops = [
                *(np.argmax(own * (rows.day == day)) for day in days),
                *np.argsort(-own, kind="stable")[:MOST_HOURS],
            ]
            found.update(_own_name(self.every, int(row)) for row in tops if own[row] > 0)
        return found - set(known)


class PeakDays:
    """The days of one case, or those that the sides of a comparison share."""

    def __init__(self, given: Sequence[Case], options: Options, settled: Sequence[Case] = ()) -> None:
        """`settled` are those already designed. The others take their days."""
        self.given, self.options, self.settled = given, options, settled
        self.cases, self._rows = self._shared(given, settled or given), dict[int, tuple[Case, Solver]]()
        first = given[0]
        self.automatic = not settled and all(
            case.demand.step_hours and case.demand.is_averaged and not case.spec.demand.days_are_chosen
            for case in given
        )
        if not self.automatic:
            return
        self._finer, self._values = _finer_days(first), dict[str, Any]()
        self._key = (
            "days",
            first.demand.rows.day[0],
            len(first.demand.rows),
            first.spec.demand.periods,
            first.spec.demand.own_days,
        )
        if self._key in options.memory:
            self._values, self._finer = options.memory[self._key]
            self._move({}, set())
            return
        choosing = options.within(CHOOSING)
        self._move(
            self._finer[0] if _has_weekly_windows(first) else {},
            set().union(*map(_unusual_days, given)),
        )
        with suppress(
            RobustCoreError, UnsuppliedError, OutOfTimeError
        ):  # the solve that follows will say why
            for _ in range(MOST_PRICINGS):
                if not self._refine([self._ordinary(side, choosing) for side in range(len(given))], AIM):
                    break

    def solved(self, solvers: Sequence[Solve]) -> list[Design]:
        """Each side's design, solved again if the days then turn out not to fit it.

        The sides share the time.
        """
        options, clock = self.options, self.options.clock
        for left in range(MOST_DESIGNS)[::-1]:
            designs, began = list[Design](), clock.elapsed
            for solve, case in zip(solvers, self.cases, strict=True):
                waiting = max(sum(each not in self.settled for each in self.cases[len(designs) :]), 1)
                designs.append(priced_on_all_rows(solve(case, options.within(SOLVING / waiting)), options))
            checked = [self._checked(side, design) for side, design in enumerate(designs)]
            misfits = [fit for _, fits in checked for fit in fits]
            # A second solve with less time than the first would give a worse design.
            hurried = clock.remaining < clock.elapsed - began
            if hurried or not (left and self.automatic and self._refine(misfits, TOLERANCE)):
                break
        return [
            self._with_findings(design, *each, hurried) for design, each in zip(designs, checked, strict=True)
        ]

    @staticmethod
    def _shared(cases: Sequence[Case], owners: Sequence[Case]) -> list[Case]:
        """The days of the side that has most, as its stops take days of their own."""
        owner = max(owners, key=lambda each: len(each.demand.periods))
        return [on_days_of(owner, case) for case in cases]

    def _move(self, values: dict[str, Any], days: set[str]) -> None:
        days = {*self._values.get("demand.own_days", self.given[0].spec.demand.own_days), *days}
        self._values = self._values | values | ({"demand.own_days": sorted(days)} if days else {})
        self._finer = [each for each in self._finer if each != values]
        cases = [case.with_values(self._values) if self._values else case for case in self.given]
        self.cases, self.options.memory[self._key] = self._shared(cases, cases), (self._values, self._finer)

    def _refine(self, fits: Sequence[Fit | None], enough: float) -> bool:
        """Add the days of peaks that are missed, or else take finer days. True if it did."""
        known = [fit for fit in fits if fit]
        if days := set().union(*(fit.peak_days() for fit in known)):
            self._move({}, days)
            return True
        if self._finer and any(abs(fit.error) > max(enough, 2 * AIM) for fit in known):
            self._move(self._finer[0], set())
            return True
        return False

    def _ordinary(self, side: int, options: Options) -> Fit | None:
        """The cheapest plant for the middle demand is quick to find, and is the first design to show."""
        if options.clock.expired:
            raise OutOfTimeError
        case, system = self.cases[side], self.cases[side].system.normalised
        solver = solver_for(system, options)
        sizes = solver.cheapest(system.periods.middle, rough=True).sizes
        if options.progress and len(self.cases) == 1:
            options.progress(Progress(0, 0.0, inf, options.clock.elapsed, pricing.capacities(system, sizes)))
        return self._fit(side, case, solver, sizes * system.flow_unit, lambda periods: periods.middle, None)

    def _fit(
        self,
        side: int,
        case: Case,
        solver: Solver,
        sizes: Array,
        demand: Callable[[Periods], Array],
        at: Prices | None,
    ) -> Fit | None:
        """`sizes` are in the case's own units."""
        if side not in self._rows or self._rows[side][0].tangents is not case.tangents:
            every = on_all_rows(case)
            self._rows[side] = every, solver_for(every.system.normalised, self.options)
        (every, on_rows), runs = self._rows[side], []
        for system, own in ((case.system.normalised, solver), (every.system.normalised, on_rows)):
            runs.append(
                own.run(
                    Plan(sizes / system.flow_unit), demand(system.periods), at or Prices.usual(system.plant)
                )
            )
        typical, rows = runs
        return (
            Fit(case, every, typical, rows, float(case.plant.size_cost @ sizes)) if typical and rows else None
        )

    def _checked(self, side: int, design: Design) -> tuple[dict[str, tuple[float, float, float]], list[Fit]]:
        """At the middle and at the worst case: the error and both costs.

        Then the fits that are not good enough.
        """
        case, worst, figures, misfits = design.case, design.worst_case, {}, []
        if not (case.demand.is_averaged and design.operation and design.cost_on_all_rows is not None):
            return {}, []
        sizes, solver = (
            design.operation.capacities.to_numpy(),
            solver_for(case.system.normalised, self.options),
        )
        typical, true = design.operation.annual_cost, design.cost_on_all_rows
        error = (typical - true) / max(abs(true), 0.05 * float(case.plant.size_cost @ sizes), 1e-6)
        figures["at the middle demand"] = error, typical, true
        with suppress(OutOfTimeError):
            if abs(error) > TOLERANCE and self.automatic:
                misfits.append(self._fit(side, case, solver, sizes, lambda periods: periods.middle, None))
            is_new = worst and worst.regret and case not in self.settled
            if (
                worst
                and is_new
                and (fit := self._fit(side, case, solver, sizes, _demand_of(worst, case), worst.priced_at))
            ):
                figures["in the worst case"] = fit.error, *fit.costs
                misfits += [fit] * (abs(fit.error) > TOLERANCE)
        return figures, [fit for fit in misfits if fit]

    def _with_findings(
        self, design: Design, figures: dict[str, tuple[float, float, float]], _: Any, hurried: bool
    ) -> Design:
        case, found = design.case, []
        if self.automatic and (days := {date_and_hour(each)[0] for each in case.spec.demand.own_days}):
            text = f"{len(days)} days with a stop or a monthly peak are costed as they are."
            found.append(note(text, topic="days_refined"))
        if any(abs(error) > TOLERANCE for error, _, _ in figures.values()):
            each = (
                f"{off_by(error)} {where}: {pricing.in_money(typical, case)}, "
                f"against {pricing.in_money(true, case)} on every row"
                for where, (error, typical, true) in figures.items()
            )
            text = f"Averaging into {averaged_periods(case)} puts the yearly cost {'; and '.join(each)}."
            text += " The sizes may be off too."
            found.append(warning(text, *self._remedies(case, hurried), topic="mispriced"))
        known = {getattr(each, "topic", "") for each in design.notes}
        found = [each for each in found if each.topic not in known]
        return replace(design, notes=(*design.notes, *found)) if found else design

    def _remedies(self, case: Case, hurried: bool) -> list[Setting]:
        source, step = case.spec.demand, case.demand.step_hours
        if self.automatic and hurried:
            return [Setting("time_limit", when="To leave time for more days", ask="SECONDS")]
        keys = ["demand.days"] * bool(step and source.days_are_chosen and not self.automatic)
        keys += ["demand.periods"] * bool(source.periods and (not step or source.periods * step < 24))
        return (
            [Setting(keys[0], when="To come within 1%", also=tuple(map(Setting, keys[1:])))] if keys else []
        )


def _demand_of(worst: WorstCase, case: Case) -> Callable[[Periods], Array]:
    """The same levels, on any periods."""
    periods = case.system.periods
    totals = np.array(
        [periods.hours @ worst.demand[c] if c in worst.demand else 0.0 for c in case.plant.carriers]
    )
    low, high = periods.hours @ periods.low, periods.hours @ periods.high
    levels = np.divide(totals - low, high - low, np.zeros(len(low)), where=high > low).clip(0, 1)
    return lambda own: own.at_levels(levels)


def _has_weekly_windows(case: Case) -> bool:
    tables = [
        getattr(item, part, {})
        for item in case.spec.items.values()
        for part in ("rates", "schedule", "peak_charges")
    ]
    return any(window.weekdays for table in tables for window in table.values())


def _finer_days(case: Case) -> list[dict[str, Any]]:
    """Settings to try, from the fewest periods to the most.

    Where months are kept apart, types of day multiply.
    """
    weekly = [{"demand.days": "weekdays"}] if case.demand.rows.day[0][:4].isdecimal() else []
    return weekly + resolutions(case, (4, 8, 16, 48) if case.spec.monthly_keys else None)


def _own_name(case: Case, row: int) -> str:
    """Its date; and its hour too, where rows are shorter than that."""
    table = case.demand.costed_rows
    return f"{table.day[row]} {int(table.hour[row]):02d}:00" if table.length[row] < 1 else table.day[row]


def _unusual_days(case: Case) -> set[str]:
    """Those on which a column stops a device, and those that set the peaks of a site that buys all its
    demand.

    The plant that a design is compared with is often such a site.
    """
    table, rows, plant = case.demand.costed_rows, on_all_rows(case).system.periods, case.plant
    chosen, names, day = np.zeros(len(rows), dtype=bool), table.day, rows.day
    for name, item in case.spec.items.items():
        if item.availability_column and getattr(item, "input", True):  # sunshine is no stop
            daily = np.bincount(day, table.availability[name]) / np.bincount(day)
            stopped = daily < 0.8 * np.median(daily)
            chosen |= stopped[day] & (stopped.sum() <= MOST_STOPPED_DAYS)
    found = set(names[chosen])
    chosen &= table.length >= 1  # shorter rows are averaged, unless their hour is named
    for number, peak in sorted(enumerate(plant.peaks), key=lambda each: -each[1].price):
        demand = rows.middle @ plant.net_output[:, peak.activity]
        for inside in rows.billed_in(number).T:
            own = demand * inside
            if own[chosen].max(initial=0.0) < 0.99 * own.max():
                top = int(own.argmax())
                chosen |= (day == day[top]) & (
                    (table.length >= 1) | (table.hour // 1 == table.hour[top] // 1)
                )
                found.add(_own_name(case, top))
    return found

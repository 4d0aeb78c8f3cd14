"""One solve: from a case to a solver, and from its solution to a checked result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.deferred import Deferred
from robust_core.model.demand import Array, labels
from robust_core.model.findings import Finding, Setting, note
from robust_core.model.plan import Plan
from robust_core.model.results import Bounds, Design, Progress, Status
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import (
    Ending,
    OverLimitError,
    ReportBounds,
    Solution,
    Solver,
    Unmet,
    UnsuppliedError,
)
from robust_core.solvers.verification import verified
from robust_core.studies import pricing
from robust_core.studies.co2.ranges import co2_range
from robust_core.studies.design.given import given_sizes
from robust_core.studies.design.refusal import over_limit, refusing, shortfalls
from robust_core.studies.design.store_notes import store_notes, store_savings
from robust_core.studies.design.worst_cases import binding_worst_cases
from robust_core.studies.tiers import solved_on_standing_tiers

HISTORY = ("lower", "upper", "found", "seconds")
STATUS: dict[Ending, Status] = {"met": "optimal", "spent": "bounded"}


def solve_design(case: Case, options: Options, side_figures: bool = True) -> Design:
    """`design`, on the typical days as they stand. `side_figures` are those that take a further design."""
    return solved_on_standing_tiers(case, None, options, lambda own: _designed(own, options, side_figures))


def _designed(case: Case, options: Options, side_figures: bool) -> Design:
    solver, began = solver_for(case.system.normalised, options), options.clock.elapsed
    with refusing(case, options):
        solution = solver.design(_reporter(case, options))
    result = _result(case, options, solver, solution)
    if side_figures and case.plant.stores:
        result = replace(result, **store_savings(case, options, solution.plan))
    elif side_figures:
        result = replace(result, spare_cost=_spare_cost(result, options))
    return replace(result, seconds=options.clock.elapsed - began)


def solve_given(
    case: Case,
    capacities: Mapping[str, float] | pd.Series,
    options: Options,
    timetable: Mapping[str, Any] | None = None,
) -> Design:
    """`evaluate`, on the typical days as they stand.

    Unless given the `timetable` of an earlier result, it finds one for any stores, and the lower bound then
    holds for every timetable of these sizes.
    """
    sizes, notes = given_sizes(case, dict(capacities))
    plan = Plan(sizes, pricing.timetable_of(timetable or {}, case.system.normalised))
    in_own_units = sizes * case.system.normalised.flow_unit
    return solved_on_standing_tiers(
        case, in_own_units, options, lambda own: _judged(own, plan, notes, options)
    )


def _judged(case: Case, plan: Plan, notes: tuple[str, ...], options: Options) -> Design:
    solver, began = solver_for(case.system.normalised, options), options.clock.elapsed
    try:
        result = _result(case, options, solver, solver.evaluate(plan, _reporter(case, options)))
    except OverLimitError as error:
        raise over_limit(case, error, given=True) from None
    except UnsuppliedError as error:
        result = _unfit(case, solver, plan, error.unmet)
    if result.max_regret and (not result.timetable or result.demand_moves == "all_year"):
        met = max(each.regret for each in result.worst_cases)
        result = replace(result, max_regret=Bounds(met, max(met, result.max_regret.upper)))
    return replace(
        result,
        capacities=pricing.capacities(case.system.normalised, plan.sizes),
        notes=result.notes + notes,
        seconds=options.clock.elapsed - began,
        evaluated=True,
    )


def _spare_cost(result: Design, options: Options) -> float | None:
    """The annual cost less that of the design for no outages, if there is time to settle that."""
    case = result.case
    if options.clock.expired or not case.spec.outages:
        return None
    bare = solve_design(
        pricing.amended(case, outages={}), replace(options, progress=None), side_figures=False
    )
    return None if options.clock.expired else (result.annual_cost or 0.0) - (bare.annual_cost or 0.0)


def _reporter(case: Case, options: Options) -> ReportBounds:
    system, progress = case.system.normalised, options.progress

    @lru_cache(maxsize=2)  # a proof reports thousands of bounds for one design
    def series(sizes: bytes) -> pd.Series:
        return pricing.capacities(system, np.frombuffer(sizes))

    def report(number: int, lower: float, upper: float, sizes: Array) -> None:
        if progress:
            bounds = float(lower * system.money_unit), float(upper * system.money_unit)
            progress(Progress(number, *bounds, options.clock.elapsed, series(sizes.tobytes())))

    return report


def _result(case: Case, options: Options, solver: Solver, solution: Solution) -> Design:
    system = case.system.normalised
    solution, money = verified(solution, solver, system), system.money_unit
    running = pricing.operation(case, system, solver, solution.plan, system.periods.middle)
    assert running
    notes = (*case.demand.notes, *solution.notes, *store_notes(running, solution, options))
    if solution.ending not in STATUS:
        notes += (_why_open(options, solution.ending),)
    corners = solution.corner_regret
    result = Design(
        case=case,
        method=solver.method,
        status=STATUS.get(solution.ending, "time_limit") if corners is None else "corners_only",
        capacities=running.capacities,
        max_regret=Bounds(float(solution.lower * money), float(solution.upper * money)),
        operation=running,
        worst_cases=binding_worst_cases(case, options, solution),
        history=_history(np.reshape(solution.history, (-1, len(HISTORY))) * [money, money, money, 1.0]),
        shortfalls=(),
        notes=notes,
        seconds=0.0,
        corner_regret=None if corners is None else float(corners * money),
    )
    return replace(result, _co2=Deferred(partial(co2_range, result, options.method)))


def _unfit(case: Case, solver: Solver, plan: Plan, unmet: Sequence[Unmet]) -> Design:
    system, running, notes = case.system.normalised, None, case.demand.notes
    with suppress(OutOfTimeError):
        running = pricing.operation(case, system, solver, plan, system.periods.middle)
    return Design(
        case=case,
        method=solver.method,
        status="optimal",
        capacities=pricing.capacities(system, plan.sizes),
        max_regret=None,
        operation=running,
        worst_cases=(),
        history=_history(np.zeros((0, len(HISTORY)))),
        shortfalls=shortfalls(case, unmet),
        notes=notes,
        seconds=0.0,
    )


def _history(rounds: Array) -> pd.DataFrame:
    return pd.DataFrame(rounds, pd.RangeIndex(1, len(rounds) + 1, name="round"), labels(HISTORY))


def _why_open(options: Options, ending: Ending) -> Finding:
    if ending == "stopped":
        return cut_short(options, "before the bounds met")
    text = (
        "The bounds cannot meet: the proof has stalled, the design has too many price regimes to list, or "
        "the gap is too fine. Both bounds hold."
    )
    return note(text, topic="stopped")


def cut_short(options: Options, when: str, topic: str = "stopped") -> Finding:
    """A time limit or a cancel is no fault of the case."""
    if options.clock.cancelled or options.time_limit is None:
        return note(f"Cancelled {when}.", topic=topic)
    text = f"Stopped at the time limit of {options.time_limit:g} s, {when}."
    return note(text, Setting("time_limit", when="To go further", ask="SECONDS"), topic=topic)

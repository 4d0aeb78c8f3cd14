"""The minimax-regret design, and the maximum regret of a given one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from math import inf
from threading import Event

import numpy as np
import pandas as pd

from robust_core.model.bounds import Clock, Goal
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import Shortfall, SolverError
from robust_core.model.findings import Finding, Setting, note
from robust_core.model.results import Bounds, Design, Method, Progress, Status
from robust_core.search import Search, Space, cost_at_middle, ordinary_design
from robust_core.studies import pricing
from robust_core.studies.given import given_capacity
from robust_core.studies.loop import BoundMethod, ReportBounds, Trace, maximum_regret, minimise_regret
from robust_core.studies.options import check_options
from robust_core.studies.paper_methods import CornerMethod, KktMethod
from robust_core.studies.prepared import Prepared
from robust_core.studies.worst_cases import binding_worst_cases

METHODS: dict[Method, Callable[[Space, Goal, Array], BoundMethod]] = {
    "search": Search,
    "kkt": KktMethod,
    "corners": CornerMethod,
}
HISTORY = ["lower", "upper", "found", "seconds"]


def solve_design(
    case: Case,
    *,
    method: Method = "search",
    gap: float = 1e-3,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    asides: bool = True,
) -> Design:
    """The design that supplies every demand in the range and has the least maximum regret (Eq. 1).

    `gap` is relative to the regret. After `time_limit` seconds, or once `cancel` is set, the best design
    so far comes back with status "time_limit" and bounds that hold. `progress` is called as they move.
    `asides` are figures that take a further design, such as the cost of the spare.
    """
    check_options(method, gap, time_limit)
    prepared = Prepared(case, time_limit, cancel)
    start = ordinary_design(
        prepared.space, prepared.periods.middle, prepared.clock, rough=not prepared.space.certain
    )
    goal = prepared.goal(gap, start)
    solver = METHODS[method](prepared.space, goal, start)
    trace = minimise_regret(solver, goal, _reporter(prepared, solver, progress))
    if missing := prepared.shortfalls(trace.best.capacity):
        raise SolverError(f"The design found fails the supply check: {missing[0]}. No result is reported.")
    result = _result(prepared, method, goal, solver, trace)
    if asides and case.spec.outages and (bare := _cost_without(prepared, "outages", gap)) is not None:
        result = replace(result, spare_cost=(result.annual_cost or 0.0) - bare)
    return replace(result, seconds=prepared.clock.elapsed)


def _cost_without(prepared: Prepared, section: str, gap: float) -> float | None:
    """The annual cost of the design for the case less one of its sections, if there is time to settle it."""
    case, clock = prepared.case, prepared.clock
    if clock.expired:
        return None
    other = replace(case, spec=case.spec.model_copy(update={section: {}}))
    result = solve_design(
        other, gap=gap, time_limit=max(clock.remaining, 0.0), cancel=clock.cancel, asides=False
    )
    return None if clock.expired else result.annual_cost


def solve_given(
    case: Case,
    capacities: Mapping[str, float] | pd.Series,
    *,
    method: Method = "search",
    gap: float = 1e-3,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Design:
    """Whether the given sizes supply every demand in the range, and if so their maximum regret (Eq. 3).

    Sizes are totals, existing equipment included. The options are those of `design`.
    """
    check_options(method, gap, time_limit)
    prepared = Prepared(case, time_limit, cancel)
    capacity, notes = given_capacity(case, dict(capacities))
    if missing := prepared.shortfalls(capacity):
        return _unfit(prepared, method, capacity, missing, notes)
    raised = prepared.space.topped_up(capacity, given=True)
    if (raised - capacity).max(initial=0.0) > 1e-12:
        notes += (note("The sizes fall short by under a millionth of the peak demand, taken as rounding."),)
    # This refuses an unbounded profit.
    ordinary_design(prepared.space, prepared.periods.middle, prepared.clock, rough=True)
    goal = prepared.goal(gap, raised)
    solver = METHODS[method](prepared.space, goal, raised)
    trace = maximum_regret(solver, raised, goal, _reporter(prepared, solver, progress))
    result = _result(prepared, method, goal, solver, trace)
    assert result.max_regret and result.worst_case
    return replace(
        result,
        capacities=pricing.capacities(prepared.system, capacity),
        max_regret=Bounds(result.worst_case.regret, result.max_regret.upper),
        notes=result.notes + notes,
        evaluated=True,
    )


def _reporter(
    prepared: Prepared, solver: BoundMethod, progress: Callable[[Progress], None] | None
) -> ReportBounds:
    @lru_cache(maxsize=2)  # a proof reports thousands of bounds for one design
    def sizes(capacity: bytes) -> pd.Series:
        return pricing.capacities(prepared.system, np.frombuffer(capacity))

    def report_bounds(number: int, lower: float, upper: float, capacity: Array) -> None:
        if progress:
            money = prepared.system.money_unit
            proved = float(upper * money) if solver.exact else inf
            progress(
                Progress(
                    number, float(lower * money), proved, prepared.clock.elapsed, sizes(capacity.tobytes())
                )
            )

    return report_bounds


def _result(prepared: Prepared, method: Method, goal: Goal, solver: BoundMethod, trace: Trace) -> Design:
    money, best = prepared.system.money_unit, trace.best
    history = _history(trace.history)
    history[["lower", "upper", "found"]] *= money
    status: Status = "optimal" if trace.closed(goal) else "time_limit"
    if not solver.exact:
        status, history["upper"] = "corners_only", inf
    upper, scenarios = solver.conclude(best)
    worst_cases = binding_worst_cases(prepared, best.capacity, scenarios, goal)
    worst = worst_cases[0].regret / money
    pricing.require_agreement("the upper bound", upper, max(upper, worst, trace.lower), goal.scale, money)
    upper = max(upper, worst) if upper > goal.floor / 100 else worst
    notes = prepared.case.demand.notes
    if not trace.closed(goal):
        notes += (_why_stopped(prepared.clock),)
    return Design(
        case=prepared.case,
        method=method,
        status=status,
        capacities=pricing.capacities(prepared.system, best.capacity),
        max_regret=Bounds(float(min(trace.lower, upper) * money), float(upper * money)),
        operation=pricing.operation(prepared.case, prepared.system, best.capacity, prepared.periods.middle),
        worst_cases=tuple(worst_cases),
        history=history,
        shortfalls=(),
        notes=notes,
        seconds=prepared.clock.elapsed,
        corner_regret=None if solver.exact else float(best.found * money),
    )


def _unfit(
    prepared: Prepared,
    method: Method,
    capacity: Array,
    missing: tuple[Shortfall, ...],
    notes: tuple[str, ...],
) -> Design:
    runs = cost_at_middle(prepared.system, capacity) is not None
    return Design(
        case=prepared.case,
        method=method,
        status="optimal",
        capacities=pricing.capacities(prepared.system, capacity),
        max_regret=None,
        operation=pricing.operation(prepared.case, prepared.system, capacity, prepared.periods.middle)
        if runs
        else None,
        worst_cases=(),
        history=_history([]),
        shortfalls=missing,
        notes=prepared.case.demand.notes + notes,
        seconds=prepared.clock.elapsed,
        evaluated=True,
    )


def _history(rounds: list[tuple[float, float, float, float]]) -> pd.DataFrame:
    return pd.DataFrame(rounds, pd.RangeIndex(1, len(rounds) + 1, name="round"), HISTORY, dtype=float)


def _why_stopped(clock: Clock) -> Finding:
    if clock.cancelled:
        return note("Cancelled before the bounds met.", topic="stopped")
    if clock.expired:
        text = f"Stopped at the time limit of {clock.limit:g} s, before the bounds met."
        return note(text, Setting("time_limit", when="To go further", ask="SECONDS"), topic="stopped")
    text = "The bounds cannot meet: the design has too many price regimes to list, or the gap is too fine."
    return note(text, topic="stopped")

"""The minimax-regret design, and the maximum regret of a given one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf
from threading import Event

import pandas as pd

from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import Shortfall, SolverError
from robust_core.model.results import Bounds, Design, Method, Progress, Status
from robust_core.search import supply
from robust_core.search.clock import Clock
from robust_core.studies import pricing
from robust_core.studies.given import given_capacity
from robust_core.studies.loop import Goal, Tell, Trace, maximum_regret, minimise_regret
from robust_core.studies.paper_methods import PaperMethod
from robust_core.studies.search_method import Search
from robust_core.studies.site import Site, check_options
from robust_core.studies.starts import ordinary_design, rehearsed
from robust_core.studies.worst_cases import binding_worst_cases

HISTORY = ["lower", "upper", "found", "seconds"]


def design(
    case: Case,
    *,
    method: Method = "search",
    gap: float = 1e-3,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Design:
    """The design that supplies every demand in the range and has the least maximum regret (Eq. 1).

    `gap` is relative to the regret. After `time_limit` seconds, or once `cancel` is set, the best design
    so far comes back with status "time_limit" and bounds that hold. `progress` is called as they move.
    """
    check_options(method, gap, time_limit)
    site = Site(case, time_limit, cancel)
    start = ordinary_design(site.space, site.periods.middle, site.clock, rough=not site.periods.certain)
    goal = site.goal(gap, start)
    solver = _solver(site, method, goal, start, movable=True)
    trace = minimise_regret(solver, goal, _teller(site, method, progress))
    if missing := site.shortfalls(trace.best.capacity):
        raise SolverError(f"The design found fails the supply check: {missing[0]}. No result is reported.")
    return _result(site, method, goal, solver, trace)


def evaluate(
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
    site = Site(case, time_limit, cancel)
    capacity, notes = given_capacity(site, dict(capacities))
    if missing := site.shortfalls(capacity):
        return _unfit(site, method, capacity, missing, notes)
    site.space.admits(capacity)  # a plant too large to list all of F learns the rows that it needs here
    raised = site.space.topped_up(capacity)
    if (raised - capacity).max(initial=0.0) > 1e-12:
        notes += (
            "The sizes fall short by under a millionth of the peak demand; that was taken as rounding.",
        )
    ordinary_design(site.space, site.periods.middle, site.clock, rough=True)  # refuses an unbounded profit
    goal = site.goal(gap, raised)
    solver = _solver(site, method, goal, raised, movable=False)
    trace = maximum_regret(solver, raised, goal, _teller(site, method, progress))
    result = _result(site, method, goal, solver, trace)
    assert result.max_regret and result.worst_case
    return replace(
        result,
        capacities=pricing.capacities(site.system, capacity),
        max_regret=Bounds(result.worst_case.regret, result.max_regret.upper),
        notes=result.notes + notes,
        evaluated=True,
    )


def _solver(site: Site, method: Method, goal: Goal, start: Array, movable: bool) -> Search | PaperMethod:
    if method == "search":
        return rehearsed(site.space, goal, start, movable=movable)
    return PaperMethod(site.space, goal, corners_only=method == "corners")


def _teller(site: Site, method: Method, progress: Callable[[Progress], None] | None) -> Tell:
    def tell(number: int, lower: float, upper: float) -> None:
        if progress:
            money = site.system.money_unit
            proved = inf if method == "corners" else float(upper * money)
            progress(Progress(number, float(lower * money), proved, site.clock.elapsed))

    return tell


def _result(site: Site, method: Method, goal: Goal, solver: Search | PaperMethod, trace: Trace) -> Design:
    money, best = site.system.money_unit, trace.best
    search = solver if isinstance(solver, Search) else Search(site.space, goal, best.capacity)
    search.rivals = solver.rivals
    history = _history(trace.history)
    history[["lower", "upper", "found"]] *= money
    status: Status = "optimal" if trace.closed(goal) else "time_limit"
    upper = best.bound
    if method == "corners":
        status, history["upper"], upper = "corners_only", inf, inf
    if upper == inf:
        # The exact search gives the bound that the method did not.
        upper = search.upper_bound(best.capacity, None, lambda _: None).bound
    worst_cases = binding_worst_cases(site, search.ascent(best.capacity), search.rivals, goal)
    worst = worst_cases[0].regret / money
    pricing.require_agreement("the upper bound", upper, max(upper, worst, trace.lower), goal.scale, money)
    upper = max(upper, worst) if upper > goal.floor / 100 else worst
    notes = site.case.demand.notes
    if not trace.closed(goal):
        notes += (_why_stopped(site.clock),)
    return Design(
        case=site.case,
        method=method,
        status=status,
        capacities=pricing.capacities(site.system, best.capacity),
        max_regret=Bounds(float(min(trace.lower, upper) * money), float(upper * money)),
        operation=pricing.operation(site.case, site.system, best.capacity, site.periods.middle),
        worst_cases=tuple(worst_cases),
        history=history,
        shortfalls=(),
        notes=notes,
        seconds=site.clock.elapsed,
        corner_regret=float(best.found * money) if method == "corners" else None,
    )


def _unfit(
    site: Site, method: Method, capacity: Array, missing: tuple[Shortfall, ...], notes: tuple[str, ...]
) -> Design:
    runs = supply.violated(site.plant, site.periods, capacity) is None
    return Design(
        case=site.case,
        method=method,
        status="optimal",
        capacities=pricing.capacities(site.system, capacity),
        max_regret=None,
        operation=pricing.operation(site.case, site.system, capacity, site.periods.middle) if runs else None,
        worst_cases=(),
        history=_history([]),
        shortfalls=missing,
        notes=site.case.demand.notes + notes,
        seconds=site.clock.elapsed,
        evaluated=True,
    )


def _history(rounds: list[tuple[float, float, float, float]]) -> pd.DataFrame:
    return pd.DataFrame(rounds, pd.RangeIndex(1, len(rounds) + 1, name="round"), HISTORY, dtype=float)


def _why_stopped(clock: Clock) -> str:
    if clock.cancelled:
        return "Cancelled before the bounds met."
    if clock.expired:
        return f"Stopped at the time limit of {clock.limit:g} s, before the bounds met."
    return "The bounds cannot meet: the design has too many price regimes to list, or the gap is too fine."

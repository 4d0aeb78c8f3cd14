"""One solve: from a case to the loop of bounds, and from its end to a checked result."""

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
from robust_core.model.demand import Array, labels
from robust_core.model.errors import Shortfall
from robust_core.model.findings import Finding, Setting, note
from robust_core.model.results import Bounds, Design, Method, Operation, Progress, Status
from robust_core.solvers.loop import BoundMethod, ReportBounds, Trace, maximum_regret, minimise_regret
from robust_core.solvers.paper.methods import CornerMethod, KktMethod
from robust_core.solvers.search import Space, StoreSpace, at_middle, ordinary_design, search_of
from robust_core.studies import pricing
from robust_core.studies.design.given import given_capacity
from robust_core.studies.design.store_notes import store_asides, store_notes
from robust_core.studies.design.worst_cases import binding_worst_cases
from robust_core.studies.options import check_options
from robust_core.studies.prepared import Prepared

METHODS: dict[Method, Callable[[Space, Goal, Array, StoreSpace | None], BoundMethod]] = {
    "search": search_of,
    "kkt": KktMethod,
    "corners": CornerMethod,
}
HISTORY = ("lower", "upper", "found", "seconds")
ASIDE = 0.15  # with stores, the share of the usual work for a figure beside the main one


def solve_design(
    case: Case,
    *,
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    asides: bool = True,
    effort: float | None = None,
) -> Design:
    """`design`, on the typical days as they stand.

    `asides` are figures that take a further design, such as the cost of the spare.
    With stores, `effort` is the multiple of the usual work to spend, in place of what the options imply.
    """
    check_options(method, gap, time_limit)
    prepared = Prepared(case, time_limit, cancel)
    start = ordinary_design(
        prepared.space, prepared.periods.middle, prepared.clock, rough=not prepared.space.certain
    )
    goal = prepared.goal(gap, start, effort)
    solver = METHODS[method](prepared.space, goal, start, None)
    trace = minimise_regret(solver, goal, _reporter(prepared, solver, progress))
    prepared.check_supply(trace.best.capacity)
    result = _result(prepared, method, goal, solver, trace)
    if asides and case.plant.stores:
        result = replace(result, **store_asides(prepared, trace.best.capacity, goal))
    elif asides:
        result = replace(result, spare_cost=_spare_cost(prepared, result, gap))
    return replace(result, seconds=prepared.clock.elapsed)


def _spare_cost(prepared: Prepared, result: Design, gap: float | None) -> float | None:
    """The annual cost less that of the design for no outages, if there is time to settle that."""
    case, clock = prepared.case, prepared.clock
    if clock.expired or not case.spec.outages:
        return None
    limit = max(clock.remaining, 0.0)
    bare = solve_design(
        replace(case, spec=case.spec.model_copy(update={"outages": {}})),
        gap=gap,
        time_limit=limit,
        cancel=clock.cancel,
        asides=False,
    )
    return None if clock.expired else (result.annual_cost or 0.0) - (bare.annual_cost or 0.0)


def solve_given(
    case: Case,
    capacities: Mapping[str, float] | pd.Series,
    *,
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    effort: float | None = None,
) -> Design:
    """`evaluate`, on the typical days as they stand.

    With stores it finds their timetable, and the lower bound holds for every timetable of these sizes.
    """
    check_options(method, gap, time_limit)
    prepared = Prepared(case, time_limit, cancel)
    capacity, notes = given_capacity(case, dict(capacities))
    designs = prepared.timetables(capacity)
    if missing := prepared.lacking(capacity, designs):
        return _unfit(prepared, method, capacity, missing, notes)
    raised = prepared.completed(capacity, designs)
    if (raised[: len(capacity)] - capacity)[: len(case.plant.items)].max(initial=0.0) > 1e-8 * bool(
        designs
    ) + 1e-12:
        notes += (note("The sizes fall short by under a millionth of the peak demand, taken as rounding."),)
    # This refuses an unbounded profit.
    ordinary_design(prepared.space, prepared.periods.middle, prepared.clock, rough=True)
    goal = prepared.goal(gap, raised, effort)
    solver = METHODS[method](prepared.space, goal, raised, designs)
    report = _reporter(prepared, solver, progress)
    trace = minimise_regret(solver, goal, report) if designs else maximum_regret(solver, raised, goal, report)
    if designs:
        prepared.check_supply(trace.best.capacity, designs)
    result = _result(prepared, method, goal, solver, trace)
    assert result.max_regret and result.worst_case
    return replace(
        result,
        capacities=pricing.capacities(prepared.system, capacity),
        max_regret=result.max_regret
        if designs
        else Bounds(result.worst_case.regret, result.max_regret.upper),
        notes=result.notes + notes,
        evaluated=True,
    )


def regret_as_run(case: Case, running: Operation, gap: float | None, cancel: Event | None) -> Bounds | None:
    """The maximum regret of a design in a case with the same periods. Its stores keep their timetable."""
    if not case.plant.stores:
        return solve_given(case, running.capacities, gap=gap, cancel=cancel).max_regret
    prepared = Prepared(case, None, cancel)
    design, money = pricing.design_of(running, prepared.system), prepared.system.money_unit
    goal = prepared.goal(gap, design, ASIDE)
    proved = search_of(prepared.space, goal, design).upper_bound(design, None, lambda _: None)
    return Bounds(proved.found * money, proved.bound * money)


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
    history = _history([(low * money, up * money, met * money, time) for low, up, met, time in trace.history])
    ended = (
        solver.exact
        and prepared.plant.stores
        and not prepared.clock.cancelled
        and prepared.clock.limit == inf
    )
    status: Status = "optimal" if trace.closed(goal) else "bounded" if ended else "time_limit"
    if not solver.exact:
        status, history["upper"] = "corners_only", inf
    upper, scenarios = solver.conclude(best)
    worst_cases = binding_worst_cases(prepared, best.capacity, scenarios, goal)
    worst = worst_cases[0].regret / money
    pricing.require_agreement("the upper bound", upper, max(upper, worst, trace.lower), goal.scale, money)
    upper = max(upper, worst) if upper > goal.floor / 100 else worst
    running = pricing.operation(prepared.case, prepared.system, best.capacity, prepared.periods.middle)
    notes = prepared.case.demand.notes + tuple(store_notes(prepared, best.capacity, running))
    if not (trace.closed(goal) or ended):
        notes += (_why_stopped(prepared.clock, bool(prepared.plant.stores)),)
    return Design(
        case=prepared.case,
        method=method,
        status=status,
        capacities=pricing.capacities(prepared.system, best.capacity),
        max_regret=Bounds(float(min(trace.lower, upper) * money), float(upper * money)),
        operation=running,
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
    design = at_middle(prepared.plant, prepared.periods, capacity)
    return Design(
        case=prepared.case,
        method=method,
        status="optimal",
        capacities=pricing.capacities(prepared.system, capacity),
        max_regret=None,
        operation=pricing.operation(prepared.case, prepared.system, design, prepared.periods.middle)
        if design is not None
        else None,
        worst_cases=(),
        history=_history([]),
        shortfalls=missing,
        notes=prepared.case.demand.notes + notes,
        seconds=prepared.clock.elapsed,
        evaluated=True,
    )


def _history(rounds: list[tuple[float, float, float, float]]) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, len(rounds) + 1, name="round")
    return pd.DataFrame(np.reshape(rounds, (-1, len(HISTORY))), numbers, labels(HISTORY))


def _why_stopped(clock: Clock, ends_early: bool) -> Finding:
    if clock.cancelled:
        return note("Cancelled before the bounds met.", topic="stopped")
    if clock.expired or (ends_early and clock.limit < inf):
        text = f"Stopped at the time limit of {clock.limit:g} s, before the bounds met."
        return note(text, Setting("time_limit", when="To go further", ask="SECONDS"), topic="stopped")
    text = "The bounds cannot meet: the design has too many price regimes to list, or the gap is too fine."
    return note(text, topic="stopped")

"""How every CVXPY problem is handed to HiGHS."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from typing import Any

import cvxpy as cp
import highspy
import numpy as np

from robust_core.model.bounds import Clock, OutOfTimeError
from robust_core.model.errors import SolverError

FEASIBLE = 2  # HiGHS's primal_solution_status when it holds a solution
STOPPED = ("kTimeLimit", "kInterrupt", "kSolutionLimit")
_CLOCK = ContextVar[Clock | None]("clock", default=None)


@contextmanager
def highs_threads() -> Iterator[int]:
    """The `threads` option for runs inside: 1, since HiGHS's helper threads can hang on Windows.

    HiGHS fixes the number at a thread's first run, and then refuses any other. So where the host program
    has fixed another, this gives 0, which means that one; and it leaves none of its own behind.
    """
    empty = highspy.Highs()
    empty.silent()
    empty.setOptionValue("threads", 1)
    if empty.run() != highspy.HighsStatus.kOk:
        yield 0
        return
    try:
        yield 1
    finally:
        highspy.Highs.resetGlobalScheduler(False)  # this thread's alone


@contextmanager
def obeying(clock: Clock) -> Iterator[None]:
    """Inside, `solve` ends in `OutOfTimeError` once the clock runs out or is cancelled."""
    before = _CLOCK.set(clock)
    try:
        yield
    finally:
        _CLOCK.reset(before)


def solve(problem: cp.Problem, **options: Any) -> float:
    """The optimal value of a linear programme that must have one. With whole units, it leaves no gap."""
    if problem.is_mixed_integer():
        options = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-10, "mip_feasibility_tolerance": 1e-9} | options
    try:
        if (clock := _CLOCK.get()) and not problem.parameters():  # those are small, and solved many times
            if clock.expired or _interruptible(problem, clock, options) is None:
                raise OutOfTimeError
        else:
            with highs_threads() as threads:
                problem.solve(solver=cp.HIGHS, threads=threads, **options)
    except (cp.SolverError, ValueError) as error:  # ValueError: HiGHS ended with an unknown status
        raise SolverError(f"HiGHS failed on a linear programme: {error}") from error
    if problem.status == cp.USER_LIMIT and clock:
        raise OutOfTimeError
    if problem.status != cp.OPTIMAL:
        raise SolverError(f"HiGHS found a linear programme {problem.status} that should have an optimum.")
    return float(problem.value)


@dataclass(frozen=True)
class Maximum:
    """What is known of a maximum: the best value found, if any, and a value that it cannot exceed."""

    found: float | None
    bound: float


def maximise(
    objective: cp.Expression,
    constraints: list[cp.Constraint],
    clock: Clock,
    *,
    gap: float,
    floor: float,
    **options: Any,
) -> Maximum:
    """Solve a mixed-integer programme to a relative `gap` or an absolute `floor`, or until time is up.

    Where it has no solution at all, the bound is minus infinity.
    """
    factor = 1e3  # lifts a regret, which is small beside the annual cost, clear of HiGHS's tolerances
    problem = cp.Problem(cp.Minimize(-factor * objective), constraints)
    options = {"mip_rel_gap": gap, "mip_abs_gap": factor * floor, "mip_feasibility_tolerance": 1e-8} | options
    report = _interruptible(problem, clock, options)
    if report is None or problem.status not in (cp.OPTIMAL, cp.USER_LIMIT):
        return Maximum(None, -inf if problem.status == cp.INFEASIBLE else inf)
    found = -report.objective_function_value / factor
    return Maximum(found, -report.mip_dual_bound / factor if problem.is_mixed_integer() else found)


def _interruptible(problem: cp.Problem, clock: Clock, options: dict[str, Any]) -> Any:
    """HiGHS's report, or None if it was stopped with no solution. CVXPY's own call cannot be cancelled."""
    data, chain, inverse = problem.get_problem_data(cp.HIGHS)
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(linear_programme(data))
    if problem.is_mixed_integer():
        # CVXPY keeps the objective's constant from HiGHS, whose gap would be a share of the wrong number.
        for variable in problem.variables():
            variable.save_value(np.zeros(variable.shape))
        highs.changeObjectiveOffset(float(problem.objective.value))

    def interrupt(event: Any) -> None:
        event.interrupt(clock.expired)

    highs.cbSimplexInterrupt.subscribe(interrupt)
    highs.cbMipInterrupt.subscribe(interrupt)
    with highs_threads() as threads:
        for name, value in (options | {"threads": threads, "time_limit": max(clock.remaining, 0.01)}).items():
            highs.setOptionValue(name, value)
        highs.run()
    report, status = highs.getInfo(), highs.getModelStatus().name
    if status in STOPPED and (report.primal_solution_status != FEASIBLE or not problem.is_mixed_integer()):
        return None
    results = {"solution": highs.getSolution(), "info": report, "run_time": highs.getRunTime()}
    results |= {"model_status": "kTimeLimit" if status in STOPPED else status}
    with warnings.catch_warnings(), suppress(cp.SolverError, ValueError):  # the status tells
        warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate": the bound says by how much
        problem.unpack_results(results | {"dual_ray": (0, 0, np.zeros(len(data["b"])))}, chain, inverse)
    return report


def linear_programme(data: dict[str, Any]) -> highspy.HighsLp:
    """From what `Problem.get_problem_data` gives for HiGHS: equations first, then upper limits."""
    matrix, lp = data["A"].tocsc(), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = rows, columns = matrix.shape
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.col_cost_, lp.row_upper_ = data["c"], data["b"]
    lp.row_lower_ = np.where(np.arange(rows) < data["dims"].zero, data["b"], -inf)
    lower, upper = (
        np.full(columns, unlimited) if data[key] is None else data[key].copy()
        for key, unlimited in (("lower_bounds", -inf), ("upper_bounds", inf))
    )
    flags, kinds = data["bool_vars_idx"], highspy.HighsVarType
    lower[flags], upper[flags] = np.maximum(lower[flags], 0), np.minimum(upper[flags], 1)
    lp.col_lower_, lp.col_upper_ = lower, upper
    if whole := {*flags, *data["int_vars_idx"]}:
        lp.integrality_ = [kinds.kInteger if at in whole else kinds.kContinuous for at in range(columns)]
    return lp

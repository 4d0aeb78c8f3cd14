"""How every CVXPY problem is handed to HiGHS."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Any

import cvxpy as cp
import highspy

from robust_core.model.errors import SolverError

FEASIBLE = 2  # HiGHS's primal_solution_status when it holds a solution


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


def solve(problem: cp.Problem, **options: Any) -> float:
    """The optimal value of a linear programme that must have one. With whole units, it leaves no gap."""
    if problem.is_mixed_integer():
        options |= {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-10, "mip_feasibility_tolerance": 1e-9}
    try:
        with highs_threads() as threads:
            problem.solve(solver=cp.HIGHS, threads=threads, **options)
    except (cp.SolverError, ValueError) as error:  # ValueError: HiGHS ended with an unknown status
        raise SolverError(f"HiGHS failed on a linear programme: {error}") from error
    if problem.status != cp.OPTIMAL:
        raise SolverError(f"HiGHS found a linear programme {problem.status} that should have an optimum.")
    return float(problem.value)


@dataclass(frozen=True)
class Maximum:
    """What is known of a maximum: the best value found, if any, and a value that it cannot exceed."""

    found: float | None
    bound: float


def maximise(
    objective: cp.Expression, constraints: list[cp.Constraint], *, gap: float, floor: float, seconds: float
) -> Maximum:
    """Solve a mixed-integer programme to a relative `gap` or an absolute `floor`, or until time is up."""
    # CVXPY keeps an objective's constant from HiGHS, whose gap would then be a share of the wrong number.
    # The factor lifts a regret, which is small beside the annual cost, clear of HiGHS's tolerances.
    factor, value = 1e3, cp.Variable()
    problem = cp.Problem(cp.Minimize(-value), [value == factor * objective, *constraints])
    limit = {"time_limit": max(seconds, 0.01)} if seconds < inf else {}
    try:
        with warnings.catch_warnings(), highs_threads() as threads:
            warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate": the bound says by how much
            problem.solve(
                solver=cp.HIGHS,
                threads=threads,
                mip_rel_gap=gap,
                mip_abs_gap=factor * floor,
                mip_feasibility_tolerance=1e-8,
                **limit,
            )
    except cp.SolverError as error:
        raise SolverError(f"HiGHS failed on a mixed-integer programme: {error}") from error
    if problem.status not in (cp.OPTIMAL, cp.USER_LIMIT):
        raise SolverError(f"HiGHS found the worst-case problem {problem.status}. Use the search method.")
    report: Any = problem.solver_stats.extra_stats
    if report.primal_solution_status != FEASIBLE:
        return Maximum(None, inf)
    return Maximum(-report.objective_function_value / factor, -report.mip_dual_bound / factor)

"""Which solver takes a system. No study knows more than the protocol."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module

from robust_core.model.bounds import Clock, Options
from robust_core.model.errors import InputError
from robust_core.model.findings import note
from robust_core.model.system import System
from robust_core.solvers import compiling, someone_waits
from robust_core.solvers.paper.solver import CornerSolver, KktSolver
from robust_core.solvers.protocol import Solver
from robust_core.solvers.stand_in import WhileCompiling
from robust_core.solvers.yearly.solver import YearlySolver

NO_NUMBA = note(
    "The fast search needs Numba, which cannot be imported here. The paper's method kkt took its place: "
    "it is as exact, but slower.",
    topic="fallback",
)


def solver_for(system: System, options: Options) -> Solver:
    """The solver that was asked for; for the default method, the quickest that takes the system."""
    if options.method == "search":
        solver = _default(system, options)
    elif options.method == "corners":
        solver = CornerSolver(system, options, exact=_default)
    elif options.method == "yearly":
        solver = YearlySolver(system, options)
    else:
        solver = KktSolver(system, options)
    if objection := solver.objection(system):
        raise InputError(objection)
    return solver


def _default(system: System, options: Options) -> Solver:
    if system.demand_moves == "all_year":
        return YearlySolver(system, options)
    if not _has_numba():
        return KktSolver(system, options, notes=(NO_NUMBA,))
    # With stores kkt would seldom be done before the compiler.
    if someone_waits.is_set() and not system.plant.stores and not compiling.is_compiled():
        return WhileCompiling(system, options, _search)
    return _search(system, options)


@cache
def _has_numba() -> bool:
    with Clock.paused(), suppress(ImportError):
        return bool(import_module("numba"))
    return False


def _search(system: System, options: Options) -> Solver:
    return _search_class()(system, options)


@cache
def _search_class() -> Callable[[System, Options], Solver]:
    with Clock.paused():  # importing may compile it, which no time limit pays for
        from robust_core.solvers.search import SearchSolver
    return SearchSolver

"""Which solver takes a system. No study knows more than the protocol."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module

from robust_core.model.bounds import Clock, Options
from robust_core.model.errors import InputError
from robust_core.model.findings import note
from robust_core.model.system import System
from robust_core.solvers.paper.solver import CornerSolver, KktSolver
from robust_core.solvers.protocol import Solver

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
    else:
        solver = KktSolver(system, options)
    if objection := solver.objection(system):
        raise InputError(objection)
    return solver


def _default(system: System, options: Options) -> Solver:
    search = _search()
    return search(system, options) if search else KktSolver(system, options, notes=(NO_NUMBA,))


@cache
def _search() -> Callable[[System, Options], Solver] | None:
    """Importing it may compile it, which no time limit pays for."""
    with Clock.paused():
        try:
            import_module("numba")
        except ImportError:
            return None
        from robust_core.solvers.search import SearchSolver
    return SearchSolver

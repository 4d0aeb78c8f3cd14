"""Which solver takes a system. No study knows more than the protocol."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module

from robust_core.model.bounds import Clock, Options
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, note
from robust_core.model.system import System
from robust_core.solvers import compiling, someone_waits
from robust_core.solvers.protocol import Solver

NO_NUMBA = note(
    "The fast search needs Numba, which cannot be imported here. The paper's method kkt took its place: "
    "it is as exact, but slower.",
    topic="fallback",
)


def solver_for(system: System, options: Options) -> Solver:
    """The solver that was asked for; for the default method, the quickest that takes the system.

    Each is imported on first use, as most runs need only one.
    """
    methods: dict[str, Callable[[System, Options], Solver]] = {
        "search": _default,
        "kkt": _kkt,
        "corners": _corners,
        "yearly": _yearly,
    }
    solver = methods[options.method](system, options)
    if objection := solver.objection(system):
        raise InputError(objection)
    return solver


def _default(system: System, options: Options) -> Solver:
    if system.demand_moves == "all_year":
        return _yearly(system, options)
    if not _has_numba():
        return _kkt(system, options, NO_NUMBA)
    # With stores kkt would seldom be done before the compiler.
    if someone_waits.is_set() and not system.plant.stores and not compiling.is_compiled():
        from robust_core.solvers.stand_in import WhileCompiling

        return WhileCompiling(system, options, _search)
    return _search(system, options)


def _kkt(system: System, options: Options, *notes: Finding) -> Solver:
    from robust_core.solvers.paper.solver import KktSolver

    return KktSolver(system, options, notes)


def _corners(system: System, options: Options) -> Solver:
    from robust_core.solvers.paper.solver import CornerSolver

    return CornerSolver(system, options, exact=_default)


def _yearly(system: System, options: Options) -> Solver:
    from robust_core.solvers.yearly.solver import YearlySolver

    return YearlySolver(system, options)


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

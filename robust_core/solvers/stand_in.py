"""On a first start the paper's method answers while the search is compiled, so that nobody waits for that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from robust_core.model.bounds import Clock, Options, OutOfTimeError
from robust_core.model.errors import InputError, SolverError
from robust_core.model.findings import Finding, note
from robust_core.model.system import System
from robust_core.solvers import compiling
from robust_core.solvers.paper.solver import KktSolver
from robust_core.solvers.protocol import Solution, Solver

COMPILING = note(
    "The fast search is being compiled, which happens once and takes about a minute. Until then the paper's "
    "method kkt answers: it is as exact, but slower.",
    topic="compiling",
)
LOOK_EVERY = 1.0  # seconds


class WhileCompiling:
    """A `Solver` that asks kkt. It asks the search where kkt cannot answer, or if that is ready first."""

    def __init__(self, system: System, options: Options, search: Callable[[System, Options], Solver]) -> None:
        self._clock, self._search = options.clock, lambda: search(system, options)
        self._core = KktSolver(system, replace(options, clock=_UntilCompiled(options.clock)), (COMPILING,))
        self._current: Solver = self._core

    @staticmethod
    def objection(system: System) -> Finding | None:
        return KktSolver.objection(system)

    def __getattr__(self, name: str) -> Any:
        if name in ("method", "guess") or self._current is not self._core:
            return getattr(self._current, name)

        def call(*arguments: Any, **named: Any) -> Any:
            try:
                result = getattr(self._core, name)(*arguments, **named)
            except (InputError, SolverError, OutOfTimeError) as error:
                if isinstance(error, InputError) and not _offers_search(error):
                    raise
            else:
                if name in ("design", "evaluate"):
                    compiling.compile_in_background()
                if not isinstance(result, Solution) or result.ending == "met" or self._clock.expired:
                    return result
            self._current = self._search()
            return getattr(self._current, name)(*arguments, **named)

        return call


def _offers_search(error: InputError) -> bool:
    return any(remedy.key == "method" for each in error.findings for remedy in each.remedies)


class _UntilCompiled(Clock):
    """Also runs out once the search is ready. The compiler starts at its first look, after any refusal."""

    def __init__(self, clock: Clock) -> None:
        self.start, self.limit, self.cancel = clock.start, clock.limit, clock.cancel
        self._next_look, self._ready = self.elapsed + LOOK_EVERY, False

    @property
    def expired(self) -> bool:
        if self.elapsed > self._next_look and not self._ready:
            compiling.compile_in_background()
            self._next_look, self._ready = self.elapsed + LOOK_EVERY, compiling.is_compiled()
        return self._ready or super().expired

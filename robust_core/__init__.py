"""Minimax-regret design of energy supply plants under uncertain demand.

The names here, `robust_core.problems`, `robust_core.figures` and `robust_core.dashboard.show` are public.
Everything else is private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from robust_core.model.errors import CannotSupplyError, InputError, RobustCoreError, Shortfall, SolverError

if TYPE_CHECKING:
    from robust_core.cases import attach_files, load_case, save_case
    from robust_core.model.case import Case
    from robust_core.model.results import (
        Bounds,
        Comparison,
        Design,
        Extreme,
        Operation,
        Outcome,
        Progress,
        Sweep,
        SweepPoint,
        WorstCase,
    )
    from robust_core.studies.compare import compare
    from robust_core.studies.design import design, evaluate
    from robust_core.studies.rules import rules_of_thumb
    from robust_core.studies.sweep import sweep

__all__ = [
    "Bounds",
    "CannotSupplyError",
    "Case",
    "Comparison",
    "Design",
    "Extreme",
    "InputError",
    "Operation",
    "Outcome",
    "Progress",
    "RobustCoreError",
    "Shortfall",
    "SolverError",
    "Sweep",
    "SweepPoint",
    "WorstCase",
    "attach_files",
    "compare",
    "design",
    "evaluate",
    "load_case",
    "rules_of_thumb",
    "save_case",
    "sweep",
]

# Loaded on first use, so that `robust-core --help` does not wait for pandas and CVXPY.
_HOMES = {
    "attach_files": "cases",
    "load_case": "cases",
    "save_case": "cases",
    "Case": "model.case",
    "compare": "studies.compare",
    "design": "studies.design",
    "evaluate": "studies.design",
    "rules_of_thumb": "studies.rules",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'model.results')}"), name)


def __dir__() -> list[str]:
    return __all__

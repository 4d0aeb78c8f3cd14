"""Minimax-regret design of energy supply plants under uncertain demand.

The names here, `robust_core.problems`, `robust_core.figures` and `robust_core.dashboard.show` are public.
Everything else is private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from robust_core.model.errors import CannotSupplyError, InputError, RobustCoreError, Shortfall, SolverError
from robust_core.model.looks import LOOKS as _LOOKS

if TYPE_CHECKING:
    from robust_core.cases import (
        attach_files,
        convert_currency,
        convert_unit,
        load_case,
        save_case,
        start_case,
    )
    from robust_core.model.case import Case
    from robust_core.model.results import (
        Bounds,
        BusinessCase,
        Comparison,
        Design,
        Extreme,
        Operation,
        Outcome,
        Progress,
        Spread,
        Sweep,
        SweepPoint,
        WorstCase,
    )
    from robust_core.studies.co2.curve import co2_curve
    from robust_core.studies.compare.baseline import against_baseline
    from robust_core.studies.compare.study import compare
    from robust_core.studies.design.study import design, evaluate
    from robust_core.studies.sensitivity.price_curves import known_price_design, regret_across_prices
    from robust_core.studies.sensitivity.rules import rules_of_thumb
    from robust_core.studies.sweep.study import sweep

__all__ = [
    "Bounds",
    "BusinessCase",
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
    "Spread",
    "Sweep",
    "SweepPoint",
    "WorstCase",
    "against_baseline",
    "attach_files",
    "co2_curve",
    "compare",
    "convert_currency",
    "convert_unit",
    "design",
    "evaluate",
    "known_price_design",
    "load_case",
    "regret_across_prices",
    "rules_of_thumb",
    "save_case",
    "start_case",
    "sweep",
]

# Loaded on first use, so that `robust-core --help` does not wait for pandas and CVXPY.
_HOMES = {
    **dict.fromkeys(("attach_files", "convert_currency", "convert_unit"), "cases"),
    **dict.fromkeys(("load_case", "save_case", "start_case"), "cases"),
    "against_baseline": "studies.compare.baseline",
    "Case": "model.case",
    "co2_curve": "studies.co2.curve",
    "compare": "studies.compare.study",
    "design": "studies.design.study",
    "evaluate": "studies.design.study",
    **dict.fromkeys(("known_price_design", "regret_across_prices"), "studies.sensitivity.price_curves"),
    "rules_of_thumb": "studies.sensitivity.rules",
    "sweep": "studies.sweep.study",
}

_LOOKS.update(
    document=lambda result: import_module(f"{__name__}.presentation.documents").document(result),
    text=lambda result: import_module(f"{__name__}.presentation.display").result_text(result),
    html=lambda result: import_module(f"{__name__}.presentation.display").result_html(result),
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'model.results')}"), name)


def __dir__() -> list[str]:
    return __all__

"""The arguments that all studies share."""

from __future__ import annotations

from collections.abc import Callable
from math import isfinite
from threading import Event
from typing import get_args

from robust_core.model.bounds import Clock, Options
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault, suggestion
from robust_core.model.results import Method, Progress


def options_of(
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Options:
    """The checked options. Their clock starts now."""
    faults = []
    if method not in get_args(Method):
        faults.append(fault(f"{method!r} is unknown. {suggestion(method, get_args(Method))}", key="method"))
    if gap is not None and not (isfinite(gap) and 0 <= gap < 1):
        remedy = Setting("gap", 0.001, "For 0.1%")
        faults.append(fault(f"{gap:g} is not a share from 0 to below 1.", remedy, key="gap"))
    if time_limit is not None and not time_limit >= 0:
        text = f"{time_limit:g} is not a time limit. Give 0 or more seconds, or leave it out."
        faults.append(fault(text, key="time_limit"))
    if faults:
        raise InputError(*faults)
    return Options(method, gap, Clock(time_limit, cancel), progress, time_limit=time_limit)


def require_case(case: object) -> Case:
    if not isinstance(case, Case):
        raise InputError(f"Expected a case, not a {type(case).__name__}. Open it with load_case first.")
    return case

"""The minimax-regret design, and the maximum regret of a given one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from threading import Event

import pandas as pd

from robust_core.model.bounds import Clock
from robust_core.model.case import Case
from robust_core.model.results import Design, Method, Progress
from robust_core.studies.days.all_rows import checked_on_all_rows
from robust_core.studies.days.typical_days import DayChoice, solved_on_fitting_days
from robust_core.studies.design.solving import solve_design, solve_given
from robust_core.studies.options import check_options, require_case


def design(
    case: Case,
    *,
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    all_rows: bool = False,
) -> Design:
    """The design that supplies every demand in the range and has the least maximum regret (Eq. 1).

    `gap` is relative to the regret. After `time_limit` seconds, or once `cancel` is set, the best design
    so far comes back with status "time_limit" and bounds that hold. `progress` is called as they move.
    Unless the case chooses its typical days, the result's own case has some that price the year to 1%.
    `all_rows` also finds the design's maximum regret on every row of the data.
    """
    return _study(solve_design, case, method, gap, Clock(time_limit, cancel), progress, all_rows)


def evaluate(
    case: Case,
    capacities: Mapping[str, float] | pd.Series,
    *,
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    all_rows: bool = False,
) -> Design:
    """Whether the given sizes supply every demand in the range, and if so their maximum regret (Eq. 3).

    Sizes are totals, existing equipment included. The options are those of `design`.
    """
    solve = partial(solve_given, capacities=capacities)
    return _study(solve, case, method, gap, Clock(time_limit, cancel), progress, all_rows)


def _study(
    solve: Callable[..., Design],
    case: Case,
    method: Method,
    gap: float | None,
    clock: Clock,
    progress: Callable[[Progress], None] | None,
    all_rows: bool,
) -> Design:
    check_options(method, gap, clock.limit)
    report = progress and (lambda state: progress(replace(state, seconds=clock.elapsed)))

    def within(case: Case, time_limit: float) -> Design:
        if all_rows and case.plant.stores and case.demand.is_averaged:
            time_limit /= 2  # that search takes all the time it is given, and the check needs some
        return solve(
            case, method=method, gap=gap, time_limit=time_limit, progress=report, cancel=clock.cancel
        )

    (result,) = solved_on_fitting_days(DayChoice([require_case(case)]), [within], clock)
    if all_rows:
        left = max(clock.remaining, 0.0)
        result = checked_on_all_rows(result, gap=gap, time_limit=left, progress=report, cancel=clock.cancel)
    return replace(result, seconds=clock.elapsed)

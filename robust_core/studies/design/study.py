"""The minimax-regret design, and the maximum regret of a given one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from threading import Event
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.model.results import Design, Method, Operation, Progress
from robust_core.studies.days.all_rows import regret_on_all_rows
from robust_core.studies.days.choice import chosen_days
from robust_core.studies.design.side_figures import with_side_figures
from robust_core.studies.design.solving import solve_design, solve_given
from robust_core.studies.design.targets import with_target_in_tonnes
from robust_core.studies.options import options_of, require_case

# Kept beside the results, which stay plain data that can be pickled.
_MEMORIES: WeakKeyDictionary[Operation, dict[Any, Any]] = WeakKeyDictionary()


def design(
    case: Case,
    *,
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    all_rows: bool = False,
    start: Design | None = None,
) -> Design:
    """The design that supplies every demand in the range and has the least maximum regret (Eq. 1).

    `gap` is relative to the regret. After `time_limit` seconds, or once `cancel` is set, the best design
    so far comes back with status "time_limit" and bounds that hold. `progress` is called as they move.
    Unless the case chooses its typical days, the result's own case has some that price the year to 1%.
    `all_rows` also finds the design's maximum regret on every row of the data.
    `start` is the answer to a similar case. With `all_year`, its days, worst cases and bases save work.
    """
    options = options_of(method, gap, time_limit, progress, cancel)
    if isinstance(start, Design) and start.operation:
        options.memory.update(_MEMORIES.get(start.operation, {}))
    return answered(case, None, options, all_rows)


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
    return answered(case, capacities, options_of(method, gap, time_limit, progress, cancel), all_rows)


def answered(
    case: Case,
    capacities: Mapping[str, float] | pd.Series | None,
    options: Options,
    all_rows: bool = False,
    timetable: Mapping[str, Any] | None = None,
) -> Design:
    """`evaluate` of the capacities, or `design` if there are none."""
    clock, progress, began = options.clock, options.progress, options.clock.elapsed
    if progress:  # each step has a clock of its own
        options = replace(options, progress=lambda state: progress(replace(state, seconds=clock.elapsed)))

    def solve(case: Case, own: Options) -> Design:
        return (
            solve_design(case, own) if capacities is None else solve_given(case, capacities, own, timetable)
        )

    # With stores a search takes all the time that it is given, and the check on every row needs some.
    shared = all_rows and require_case(case).plant.stores and case.demand.is_averaged
    first = options.within(0.5) if shared else options
    case, notes = with_target_in_tonnes(require_case(case), first)
    (result,) = chosen_days([case], first).solved([solve])
    if all_rows:
        result = regret_on_all_rows(result, options.within(1.0))
    result = with_side_figures(result, options)
    if result.operation:
        _MEMORIES[result.operation] = options.memory
    return replace(result, notes=(*result.notes, *notes), seconds=clock.elapsed - began)

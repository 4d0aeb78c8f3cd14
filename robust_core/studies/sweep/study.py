"""One design for each point of a grid of case values."""

from __future__ import annotations

import itertools
import json
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from robust_core.model.bounds import USUAL_GAP
from robust_core.model.case import Case, Source
from robust_core.model.errors import InputError, RobustCoreError
from robust_core.model.findings import Finding, Setting, fault
from robust_core.model.results import Design, Method, Progress, Sweep, SweepPoint
from robust_core.model.schema import SHORT_KEYS, CaseSpec
from robust_core.studies.design.study import design
from robust_core.studies.options import options_of, require_case
from robust_core.studies.sweep.checkpoint import Checkpoint, as_findings
from robust_core.studies.sweep.executors import Tasks, on_executor, on_this_machine

MAX_POINTS = 100_000
_POINTS_TRIED = 200  # to find one valid case before any solving
_QUEUED_BYTES = 250_000_000  # handed to the user's executor at one time
_DIED = fault(
    "Its worker process died twice, perhaps for lack of memory.",
    Setting("workers", ask="N", when="To solve fewer at once"),
)


def sweep(
    case: Case,
    vary: Mapping[str, Iterable[Any]],
    *,
    method: Method = "search",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    all_rows: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    on_point: Callable[[SweepPoint], None] | None = None,
    checkpoint: str | Path | None = None,
    solve: Callable[[Case], Design] | None = None,
) -> Sweep:
    """Design the case at every combination of values. The last key changes fastest.

    vary: the values for each dotted key, or for `alpha` or `price_alpha`.
    method, gap, time_limit, all_rows: as for `design`. `progress` hears only of this process's points.
    cancel: once set, the sweep returns with the points that have finished.
    workers: how many points to solve at once here; by default one for each core.
    executor: solves the points in place of this machine's cores. It is left open.
    on_point: called in the caller's thread with each point as it finishes, resumed ones first.
    checkpoint: a file that receives each point. If it exists, its designs are not solved again.
    solve: gives each point's result in place of `design`, in the caller's thread.

    A point that fails has an `error` in place of a design, and the others go on.
    """
    require_case(case)
    grid, options = _grid(vary), {"method": method, "gap": gap, "time_limit": time_limit}
    options |= {"all_rows": True} if all_rows else {}  # left out, so that older checkpoints still match
    options_of(method, gap, time_limit)
    _check(case, grid, workers)
    if solve and (executor or checkpoint):
        raise InputError(fault("It runs in this thread, with no executor or checkpoint.", key="solve"))
    points: dict[int, SweepPoint] = {}
    cancel, tasks = cancel or threading.Event(), Tasks()

    def deliver(position: int, point: SweepPoint) -> None:
        points[position] = point
        if on_point:
            on_point(point)

    usual = {"gap": USUAL_GAP} if gap is None and not case.spec.stores else {}  # as older checkpoints have it
    with closing(Checkpoint(checkpoint, case, options | usual)) as record:
        for position, values in enumerate(grid):
            if saved := record.point_at(values):
                deliver(position, saved)
            else:
                tasks[position] = partial(_solve_point, case.source, case.spec, values, options, solve)
        if executor:
            at_once = min(max(_QUEUED_BYTES // (1 + sum(map(len, case.source.files.values()))), 16), 2_000)
            results = on_executor(tasks, executor, at_once, workers, cancel)
        else:
            results = on_this_machine(tasks, 1 if solve else workers, cancel, progress)
        with closing(results):
            for position, point in results:
                point = point or _failed(grid[position], _DIED)
                record.add(point)
                deliver(position, point)
    return Sweep(case, tuple(points[position] for position in sorted(points)))


def _solve_point(
    source: Source,
    spec: CaseSpec,
    values: Mapping[str, Any],
    options: Mapping[str, Any],
    solve: Callable[[Case], Design] | None,
    **hooks: Any,
) -> SweepPoint:
    """Its arguments are all that another machine needs, and its result is plain data."""
    try:
        case = source.revise(spec, values)
        result = solve(case) if solve else design(case, **options, **hooks)
        brief = replace(result, side_figures={})  # they would take longer than a quick design
        return SweepPoint(values, json.loads(json.dumps(brief.to_dict())), None, as_findings(result.notes))
    except RobustCoreError as error:
        return _failed(values, *error.findings)
    except Exception as error:
        return _failed(values, fault(f"This point was not solved: {type(error).__name__}: {error}"))


def _failed(values: Mapping[str, Any], *faults: Finding) -> SweepPoint:
    return SweepPoint(values, None, "\n".join(faults), faults)


def _grid(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('Nothing is varied. Give the values of a key, as {"alpha": [0.1, 0.2]}.')
    for short, full in SHORT_KEYS.items():
        if {short, full} <= vary.keys():
            raise InputError(fault("It is varied twice, under its short name too. Keep one.", key=full))
    axes = {}
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(fault(f"{values!r} is one value. Give a list of values.", key=key))
        axes[key] = [_plain(key, value) for value in itertools.islice(values, MAX_POINTS + 1)]
        if not axes[key]:
            raise InputError(fault("The list of values is empty. Give at least one.", key=key))
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        raise InputError(f"A sweep may have at most {MAX_POINTS:,} points. Take fewer values, or split it.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _plain(key: str, value: Any) -> Any:
    """The value as JSON holds it, so that a point is the same from any worker or a checkpoint."""

    def simple(part: Any) -> Any:
        return part.tolist() if isinstance(part, np.generic | np.ndarray) else str(part)

    try:
        return json.loads(json.dumps(value, default=simple, allow_nan=False))
    except (TypeError, ValueError):
        text = f"{value!r} cannot be a value. Give finite numbers, text or None."
        raise InputError(fault(text, key=key)) from None


def _check(case: Case, grid: list[dict[str, Any]], workers: int | None) -> None:
    """A mistake that spoils every point, such as a misspelt key, is the caller's error and not a point's."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(fault(f"{workers!r} is not a whole number of 1 or more.", key="workers"))
    errors = []
    for position in np.random.default_rng(0).permutation(len(grid))[:_POINTS_TRIED]:
        try:
            case.with_values(grid[position])
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]

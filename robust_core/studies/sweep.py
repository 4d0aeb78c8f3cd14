"""One design for each point of a grid of case values."""

from __future__ import annotations

import itertools
import json
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from robust_core.model.case import Case, Source
from robust_core.model.errors import InputError, RobustCoreError
from robust_core.model.results import Method, Progress, Sweep, SweepPoint
from robust_core.model.schema import CaseSpec
from robust_core.studies.checkpoint import Checkpoint
from robust_core.studies.design import design
from robust_core.studies.site import check_options
from robust_core.studies.workers import Workers

MAX_POINTS = 100_000
_POINTS_TRIED = 200  # to find one valid case before any solving


def sweep(
    case: Case,
    vary: Mapping[str, Iterable[Any]],
    *,
    method: Method = "search",
    gap: float = 1e-3,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    on_point: Callable[[SweepPoint], None] | None = None,
    checkpoint: str | Path | None = None,
) -> Sweep:
    """Design the case at every combination of values. The last key changes fastest.

    vary: the values for each dotted key, or for `alpha`.
    method, gap, time_limit: as for `design`, at each point. `progress` hears only of this process's points.
    cancel: once set, the sweep returns with the points that have finished.
    workers: how many points to solve at once here; by default one for each core.
    executor: solves the points in place of this machine's cores. It is left open.
    on_point: called in the caller's thread with each point as it finishes, resumed ones first.
    checkpoint: a file that receives each point. If it exists, its designs are not solved again.

    A point that fails has an `error` in place of a design, and the others go on.
    """
    if not isinstance(case, Case):
        raise InputError("sweep takes a case, not its name or path. Read it first with load_case.")
    grid = _grid(vary)
    options = {"method": method, "gap": gap, "time_limit": time_limit}
    check_options(method, gap, time_limit)
    _check(case, grid, workers)
    points: dict[int, SweepPoint] = {}

    def deliver(position: int, point: SweepPoint) -> None:
        points[position] = point
        if on_point:
            on_point(point)

    with closing(Checkpoint(checkpoint, case, options)) as record:
        for position, values in enumerate(grid):
            if saved := record.design_at(values):
                deliver(position, SweepPoint(values, saved))
        jobs = {
            position: _Job(case.source, case.spec, values, options)
            for position, values in enumerate(grid)
            if position not in points
        }
        job_bytes = sum(map(len, case.source.files.values()))
        with closing(Workers(workers, executor, job_bytes, progress)) as team:
            for position, outcome in team.run(jobs, cancel):
                failed = isinstance(outcome, str)
                point = SweepPoint(grid[position], None if failed else outcome, outcome if failed else None)
                record.add(point)
                deliver(position, point)
    return Sweep(case, tuple(points[position] for position in sorted(points)))


@dataclass(frozen=True)
class _Job:
    """All that another machine needs to solve one point."""

    source: Source = field(repr=False)
    spec: CaseSpec = field(repr=False)
    values: Mapping[str, Any]
    options: Mapping[str, Any]

    def __call__(self, **hooks: Any) -> dict[str, Any] | str:
        """The design as plain data, or why there is none."""
        try:
            result = design(self.source.revise(self.spec, self.values), **self.options, **hooks)
        except RobustCoreError as error:
            return str(error)
        return json.loads(json.dumps(result.to_dict()))


def _grid(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('Nothing is varied. Give the values of a key, as {"alpha": [0.1, 0.2]}.')
    if {"alpha", "uncertainty.alpha"} <= vary.keys():
        raise InputError("alpha and uncertainty.alpha are the same key. Vary only one of them.")
    axes = {}
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key}: {values!r} is one value. Give a list of values to vary it over.")
        axes[key] = [_plain(key, value) for value in itertools.islice(values, MAX_POINTS + 1)]
        if not axes[key]:
            raise InputError(f"{key}: the list of values is empty. Give at least one.")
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
        raise InputError(f"{key}: {value!r} cannot be a value. Give finite numbers, text or None.") from None


def _check(case: Case, grid: list[dict[str, Any]], workers: int | None) -> None:
    """A mistake that spoils every point, such as a misspelt key, is the caller's error and not a point's."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers is {workers!r}. Give a whole number of 1 or more.")
    errors = []
    for position in np.random.default_rng(0).permutation(len(grid))[:_POINTS_TRIED]:
        try:
            case.with_values(grid[position])
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]

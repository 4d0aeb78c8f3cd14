"""The studies, run for a task. One visitor's recent results are kept in memory, and nowhere else."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

from robust_core.dashboard.lanes import Task
from robust_core.dashboard.launch import PageOptions
from robust_core.model.case import Case
from robust_core.model.results import Comparison, Criterion, Design, Progress, Sweep, SweepPoint
from robust_core.studies.compare import compare
from robust_core.studies.design import design, evaluate
from robust_core.studies.rules import rules_of_thumb
from robust_core.studies.sweep import sweep

Found = TypeVar("Found")

KEPT_ROWS = 1_000_000  # a result holds its case's rows, so large sites keep fewer
LEAST_ROWS = 4_000


def identity(case: Case) -> Hashable:
    """Equal for two cases with the same values and the same demand files."""
    return case.spec.model_dump_json(), tuple(case.source.files.items())


class Studies:
    def __init__(self, options: PageOptions) -> None:
        self._options: dict[str, Any] = {"gap": options.gap, "time_limit": options.time_limit}
        self._kept: dict[Hashable, tuple[Any, int]] = {}
        self._guard = threading.Lock()

    def design(self, case: Case, task: Task, progress: Callable[[Progress], None] | None = None) -> Design:
        hooks = self._hooks(task, progress)
        return self._once("design", case, task, lambda: design(case, **hooks))

    def evaluate(self, case: Case, sizes: Mapping[str, float], task: Task) -> Design:
        return self._once(
            tuple(sizes.items()), case, task, lambda: evaluate(case, sizes, **self._hooks(task))
        )

    def compare(self, a: Design, b: Design, criterion: Criterion, task: Task) -> Comparison:
        return self._once((a, b, criterion), a.case, task, lambda: compare(a, b, criterion=criterion))

    def sweep(
        self,
        case: Case,
        key: str,
        values: Iterable[float],
        task: Task,
        grown: Callable[[Sweep], None] = lambda _: None,
        solve: Callable[[Case], Design] | None = None,
    ) -> Sweep:
        """`grown` is given the sweep so far, after each point."""
        points: list[SweepPoint] = []

        def add(point: SweepPoint) -> None:
            points.append(point)
            grown(Sweep(case, tuple(points)))

        solve = solve or partial(self.design, task=task)
        return sweep(case, {key: values}, solve=solve, on_point=add, cancel=task.cancel)

    def rules(self, case: Case, task: Task) -> Iterator[tuple[str, Design]]:
        if known := self._recall(("rules", identity(case))):
            yield from known
            return
        found = []
        for rule in rules_of_thumb(case, **self._options, cancel=task.cancel):
            task.check()
            found.append(rule)
            yield rule
        self._once("rules", case, task, lambda: found)

    def forget(self, case: Case) -> None:
        with self._guard:
            self._kept.pop(("design", identity(case)), None)

    def _hooks(self, task: Task, progress: Callable[[Progress], None] | None = None) -> dict[str, Any]:
        return self._options | {"progress": progress or task.check, "cancel": task.cancel}

    def _recall(self, key: Hashable) -> Any:
        with self._guard:
            if key not in self._kept:
                return None
            self._kept[key] = self._kept.pop(key)  # now the newest
            return self._kept[key][0]

    def _once(self, study: Hashable, case: Case, task: Task, work: Callable[[], Found]) -> Found:
        task.check()
        key = study, identity(case)
        if (known := self._recall(key)) is not None:
            return known
        result = work()
        if not task.stopped:
            with self._guard:
                self._kept[key] = (
                    result,
                    max(len(case.demand.rows) + 5 * len(case.demand.periods), LEAST_ROWS),
                )
                while len(self._kept) > 2 and sum(rows for _, rows in self._kept.values()) > KEPT_ROWS:
                    del self._kept[next(iter(self._kept))]
        return result

"""The studies, run for a job. One visitor's recent results are kept in memory, and nowhere else."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeVar

from robust_core.dashboard.lanes import Job
from robust_core.dashboard.launch import Options
from robust_core.model.case import Case
from robust_core.model.results import Comparison, Criterion, Design, Progress
from robust_core.studies.compare import compare
from robust_core.studies.design import design, evaluate
from robust_core.studies.rules import rules_of_thumb

Result = TypeVar("Result")

KEPT_ROWS = 1_000_000  # a result holds its case's rows, so large sites keep fewer
LEAST_ROWS = 4_000


def identity(case: Case) -> Hashable:
    """Equal for two cases with the same values and the same demand files."""
    return case.spec.model_dump_json(), tuple(case.source.files.items())


class Studies:
    def __init__(self, options: Options) -> None:
        self._options: dict[str, Any] = {"gap": options.gap, "time_limit": options.time_limit}
        self._kept: dict[Hashable, tuple[Any, int]] = {}
        self._guard = threading.Lock()

    def design(self, case: Case, job: Job, progress: Callable[[Progress], None] | None = None) -> Design:
        hooks = self._hooks(job, progress)
        return self._once("design", case, job, lambda: design(case, **hooks))

    def evaluate(self, case: Case, sizes: Mapping[str, float], job: Job) -> Design:
        return self._once(tuple(sizes.items()), case, job, lambda: evaluate(case, sizes, **self._hooks(job)))

    def compare(self, a: Design, b: Design, criterion: Criterion, job: Job) -> Comparison:
        return self._once((a, b, criterion), a.case, job, lambda: compare(a, b, criterion=criterion))

    def rules(self, case: Case, job: Job) -> Iterator[tuple[str, Design]]:
        if known := self._recall(("rules", identity(case))):
            yield from known
            return
        found = []
        for rule in rules_of_thumb(case, **self._options, cancel=job.cancel):
            job.check()
            found.append(rule)
            yield rule
        self._once("rules", case, job, lambda: found)

    def forget(self, case: Case) -> None:
        with self._guard:
            self._kept.pop(("design", identity(case)), None)

    def _hooks(self, job: Job, progress: Callable[[Progress], None] | None = None) -> dict[str, Any]:
        return self._options | {"progress": progress or job.check, "cancel": job.cancel}

    def _recall(self, key: Hashable) -> Any:
        with self._guard:
            if key not in self._kept:
                return None
            self._kept[key] = self._kept.pop(key)  # now the newest
            return self._kept[key][0]

    def _once(self, study: Hashable, case: Case, job: Job, work: Callable[[], Result]) -> Result:
        job.check()
        key = study, identity(case)
        if (known := self._recall(key)) is not None:
            return known
        result = work()
        if not job.stopped:
            with self._guard:
                self._kept[key] = (
                    result,
                    max(len(case.demand.rows) + 5 * len(case.demand.periods), LEAST_ROWS),
                )
                while len(self._kept) > 2 and sum(rows for _, rows in self._kept.values()) > KEPT_ROWS:
                    del self._kept[next(iter(self._kept))]
        return result

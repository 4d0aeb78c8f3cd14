"""The studies, run for a task. One visitor's recent results are kept in memory, and nowhere else."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from robust_core.dashboard.best import Best, days_of
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.launch import PageOptions
from robust_core.model.bounds import USUAL_GAP
from robust_core.model.case import Case
from robust_core.model.deferred import Deferred
from robust_core.model.errors import InputError, SolverError
from robust_core.model.results import Bounds, Comparison, Criterion, Design, Progress, Sweep, SweepPoint
from robust_core.presentation import wording
from robust_core.studies.compare.baseline import against_baseline
from robust_core.studies.compare.study import compare
from robust_core.studies.days.all_rows import checked_on_all_rows
from robust_core.studies.design.study import design, evaluate
from robust_core.studies.options import options_of
from robust_core.studies.pricing import guessing
from robust_core.studies.sensitivity.price_curves import known_price_design, regret_across_prices
from robust_core.studies.sensitivity.rules import rules_of_thumb
from robust_core.studies.sweep.study import sweep

Found = TypeVar("Found")

KEPT_ROWS = 1_000_000  # a result holds its case's rows, so large sites keep fewer
LEAST_ROWS = 4_000
QUICK_SECONDS = 0.5
_REMARKS = ("last_year_total", "tariff_warnings")


def remarks(case: Case) -> dict[str, Any]:
    """The keys that change no result, as confirming a figure does not."""
    trades = case.spec.purchases.items()
    own = {
        f"purchases.{name}.{key}": getattr(trade, key) or None for name, trade in trades for key in _REMARKS
    }
    return own | {"illustrative": case.spec.illustrative or None}


def identity(case: Case) -> Hashable:
    """Equal for two cases with the same values and demand files, whatever their remarks."""
    values = case.spec.model_dump_json(
        exclude={"illustrative": True, "purchases": {"__all__": set(_REMARKS)}}
    )
    return values, case.spec.demand.days_are_chosen, tuple(case.source.files.items())


def _with_remarks_of(case: Case, found: Design) -> Design:
    marked = replace(found.case.with_values(remarks(case)), tangents=found.case.tangents)
    topics = ("illustrative", "tariff")
    own = [each for each in wording.findings(marked.demand.notes) if each.topic in topics]
    rest = [each for each in wording.findings(found.notes) if each.topic not in topics]
    return replace(found, case=marked, notes=(*own, *rest))


class Studies:
    def __init__(self, options: PageOptions) -> None:
        self._options: dict[str, Any] = {"gap": options.gap, "time_limit": options.time_limit}
        self._kept: dict[Hashable, tuple[Any, int]] = {}
        self._guard = threading.Lock()
        self._latest: Design | None = None  # its days, worst cases and bases may save the next one work
        self.quick = False  # whether the last answer was proved in a moment

    def design(self, case: Case, task: Task, progress: Callable[[Progress], None] | None = None) -> Design:
        found = self._once("design", case, task, lambda: self._solved(case, task, progress))
        if remarks(found.case) != remarks(case):
            self.remember(case, found := _with_remarks_of(case, found))
        # Its case may have been given finer typical days, and views sweep that one.
        self._once("design", found.case, task, lambda: found)
        return found

    def answer(self, case: Case, task: Task, progress: Callable[[Progress], None]) -> Design:
        found = self.design(case, task, progress)
        self.remember(case, found)  # even if it was stopped: it is the best so far
        self.quick = found.status == "optimal" and found.seconds < QUICK_SECONDS
        return found

    def on_all_rows(self, known: Design, task: Task, progress: Callable[[Progress], None]) -> Design:
        return checked_on_all_rows(known, **self._hooks(task, progress))

    def tightened(self, known: Design, task: Task, progress: Callable[[Progress], None]) -> Design:
        """The search again; for half the gap, if it had ended by itself. The better design is kept."""
        before, resumed = known.max_regret, known.status == "time_limit"
        assert before

        def moved(now: Progress) -> None:
            progress(replace(now, lower=max(now.lower, before.lower), upper=min(now.upper, before.upper)))

        options: dict[str, Any] = self._hooks(task, moved) | ({} if resumed else {"gap": before.gap / 2})
        again = design(known.case, **options)
        if (days_of(again.case), repr(again.case.tangents)) != (
            days_of(known.case),
            repr(known.case.tangents),
        ):
            # Their bounds are of different things.
            return known if again.status == "time_limit" else again
        after = again.max_regret or before
        best = again if after.upper <= before.upper else known
        bounds = Bounds(max(before.lower, after.lower), min(before.upper, after.upper))
        # Meeting a gap that was chosen here is not the proof that the user's own would be.
        met = bounds.gap <= (self._options["gap"] or USUAL_GAP) or (resumed and again.status == "optimal")
        return replace(best, max_regret=bounds, status="optimal" if met else "bounded")

    def baseline(self, found: Design, task: Task) -> Comparison | None:
        options: dict[str, Any] = self._options | {"cancel": task.cancel}
        return self._once(
            ("baseline", found), found.case, task, lambda: [against_baseline(found, **options)]
        )[0]

    def evaluate(self, case: Case, sizes: Mapping[str, float], task: Task) -> Design:
        return self._once(
            tuple(sizes.items()), case, task, lambda: evaluate(case, sizes, **self._hooks(task))
        )

    def compare(self, a: Design, b: Design, criterion: Criterion, task: Task) -> Comparison:
        return self._once(
            (a, b, criterion), a.case, task, lambda: compare(a, b, criterion=criterion, cancel=task.cancel)
        )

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

        def brief(point: Case) -> Design:
            """No curve shows the range of tonnes, which takes nearly half as long as a quick design."""
            return replace(solve(point) if solve else self.design(point, task), _co2=Deferred())

        return sweep(case, {key: values}, solve=brief, on_point=add, cancel=task.cancel)

    def for_known_prices(self, case: Case, task: Task) -> Design:
        return self._once(
            "known prices", case, task, lambda: known_price_design(case, **self._options, cancel=task.cancel)
        )

    def across_prices(self, found: Design, name: str, task: Task) -> pd.DataFrame:
        return self._once(
            (found, name), found.case, task, lambda: regret_across_prices(found, name, cancel=task.cancel)
        )

    def best_of(self, case: Case) -> Best | None:
        found = self._recall(("design", identity(case)))
        return Best.of(found) if found and found.max_regret else self._recall(("best", identity(case)))

    def carry(self, case: Case, best: Best) -> None:
        """These sizes will be judged, in place of a new search."""
        self._keep(("best", identity(case)), case, best)

    def rules_are_at_hand(self, found: Design) -> bool:
        """Whoever has waited for a long search, or stopped one, does not want several more unasked."""
        quick = found.status == "optimal" and not found.case.spec.stores
        return quick or bool(self._recall(("rules", identity(found.case))))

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

    def remember(self, case: Case, found: Design) -> None:
        for each in (case, found.case):
            self._keep(("design", identity(each)), each, found)

    def _solved(self, case: Case, task: Task, progress: Callable[[Progress], None] | None) -> Design:
        if best := self._recall(("best", identity(case))):
            task.report("Checking the design that was found before")
            if progress:
                progress(Progress(0, best.lower, math.inf, 0.0, pd.Series(best.sizes)))
            with suppress(InputError, SolverError):
                if carried := best.judged(case, options_of(**self._hooks(task))):
                    return carried
        self._latest = design(case, start=self._latest, **self._hooks(task, progress))
        return self._latest

    def _hooks(self, task: Task, progress: Callable[[Progress], None] | None = None) -> dict[str, Any]:
        unwatched = None if self.quick else task.check  # which ends a long solve at once, if superseded
        return self._options | {"progress": progress or unwatched, "cancel": task.cancel}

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
        with guessing():  # HiGHS's check would double the time of a quick design
            result = work()
        if not task.stopped:
            self._keep(key, case, result)
        return result

    def _keep(self, key: Hashable, case: Case, result: object) -> None:
        with self._guard:
            self._kept[key] = result, max(len(case.demand.rows) + 5 * len(case.demand.periods), LEAST_ROWS)
            while len(self._kept) > 2 and sum(rows for _, rows in self._kept.values()) > KEPT_ROWS:
                del self._kept[next(iter(self._kept))]

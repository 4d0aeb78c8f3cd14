"""Downloads, each made only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from robust_core import figures
from robust_core.cases import case_to_bytes
from robust_core.dashboard.lanes import PAGE_LOCK, Lane, Task
from robust_core.dashboard.pane import Pane, Picture, TableCard
from robust_core.dashboard.studies import identity
from robust_core.dashboard.views.base import ViewContext
from robust_core.studies.co2.curve import without_target


class Exports:
    def __init__(self, context: ViewContext, lane: Lane) -> None:
        self._context, self.lane = context, lane
        self._wanted: list[Callable[[Task], None]] = []

    def report(self) -> None:
        self._whole("report.html")

    def workbook(self) -> None:
        self._whole("workbook.xlsx")

    def case(self) -> None:
        case = self._context.session.case
        self._ask(lambda _: self._save(f"{case.name}.toml", case_to_bytes(case)))

    def part(self, pane: Pane, request: str) -> None:
        """A picture or table of the pane, asked for as "png Its title"."""
        kind, _, title = request.partition(" ")
        part = pane.exports.get(title)

        def make(task: Task) -> None:
            from robust_core.report import csv_bytes

            if isinstance(part, TableCard):
                self._save(f"{title}.csv", csv_bytes(part.table.exact))
            elif isinstance(part, Picture) and part.make:
                ending: Literal["png", "svg"] = "svg" if kind == "svg" else "png"
                self._save(
                    f"{title}.{ending}", figures.to_bytes(part.make(), ending, dpi=200, caption=part.caption)
                )

        self._ask(make)

    def _whole(self, name: str) -> None:
        session, comparison = self._context.session, self._context.comparison
        if not (session.fresh and (design := session.design)):
            return
        if comparison and design not in (comparison.a, comparison.b):
            comparison = None
        case, curve = session.case, self._context.co2_curve
        curves = {
            name: lines for name, (owner, lines) in self._context.price_curves.items() if owner is design
        }

        def make(task: Task) -> None:
            from robust_core.report import html_bytes, workbook_bytes

            wanted = session.studies.rules_are_at_hand(design)
            rules = list(session.studies.rules(design.case, task)) if wanted else []
            baseline = session.studies.baseline(design, task)
            beside: dict[str, Any] = {"rules": rules, "comparison": comparison, "baseline": baseline}
            if curve and identity(curve.case) == identity(without_target(case)):
                beside["co2_curve"] = curve
            if name.endswith(".html"):
                made = html_bytes(design, **beside, price_curves=curves)
            else:
                made = workbook_bytes(design, **beside)
            self._save(f"{design.case.name} {name}", made)

        self._ask(make)

    def _ask(self, make: Callable[[Task], None]) -> None:
        """Files are made in turn: unlike a result on the page, none replaces another."""
        with PAGE_LOCK:
            self._wanted.append(make)
            if len(self._wanted) == 1:
                self.lane.submit(self._make_next)

    def _make_next(self, task: Task) -> None:
        task.report("Making the file")
        try:
            self._wanted[0](task)
        finally:
            with PAGE_LOCK:
                del self._wanted[0]
                if self._wanted:
                    self.lane.submit(self._make_next)

    def _save(self, name: str, data: bytes) -> None:
        self._context.bridge.download(name, data)

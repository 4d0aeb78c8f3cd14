"""What stands in for any view during a long solve: the best design so far, with its bounds."""

from __future__ import annotations

import math
from functools import partial

import pandas as pd

from robust_core import figures
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, lead, text, tip
from robust_core.dashboard.pane import Group, Pane, Picture
from robust_core.model.case import Case
from robust_core.model.results import Bounds, Design, Progress
from robust_core.presentation import wording


class SoFar:
    def __init__(self) -> None:
        self._drawn: tuple[Case, str] | None = None
        self._picture = Picture("", None)

    def draw(self, pane: Pane, case: Case, progress: Progress | None, task: Task) -> None:
        design = _provisional(case, progress)
        words = f"Best so far. {wording.what_to_build(design)}" if design else "Finding the first design."
        sizes = " ".join(map(wording.size, design.capacities)) if design else ""
        if self._drawn != (case, sizes):  # a picture takes time from the search, and a sentence does not
            self._drawn = case, sizes
            self._picture = Picture("The plant so far", partial(figures.plant_diagram, design or case))
        pane.current = True
        going = '<p class="rc-prose">The search goes on. Press Stop to take this design as it is.</p>'
        said = lead(words) + _bounds(case, progress) + going * bool(design)
        summary = f'<div class="rc-answer rc-so-far">{said}</div>'
        pane.show(task, summary, Group("rc-beside", self._picture))


def _provisional(case: Case, progress: Progress | None) -> Design | None:
    if progress is None or progress.capacities is None:
        return None
    bounds = Bounds(progress.lower, progress.upper)
    return Design(
        case, "search", "time_limit", progress.capacities, bounds, None, (), pd.DataFrame(), (), (), 0
    )


def _bounds(case: Case, progress: Progress | None) -> str:
    if progress is None:
        return ""
    known, currency = [], case.spec.currency
    if math.isfinite(progress.upper):
        known.append(
            f"Its maximum regret is at most {wording.bound(progress.upper, currency, upper=True)} a year."
        )
    if progress.lower > 0:
        least = wording.bound(progress.lower, currency, upper=False)
        known.append(f"No design has a maximum regret below {least} a year.")
    return f'<p class="rc-sum">{text(" ".join(known))}{tip(TERMS["proof"])}</p>' if known else ""

"""Solving the curves against α while the visitor reads the answer, so that their tabs open at once."""

from __future__ import annotations

import gc

from robust_core.dashboard import sides
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.views.base import ViewContext
from robust_core.dashboard.views.series import alphas
from robust_core.model.case import Case
from robust_core.model.results import Design

IDLE_SECONDS = 0.4  # so that a run of moves of a slider has the kernel to itself


def work_ahead(context: ViewContext, design: Design, task: Task) -> None:
    """The results go where the views look for them: among the visitor's recent studies."""
    if not context.session.studies.quick or task.cancel.wait(IDLE_SECONDS):
        return
    if gc.get_freeze_count():  # so it is quick, and no change need wait for the figures' garbage
        gc.collect()
    case, studies, removed = design.case, context.session.studies, context.removed(design.case)

    def solve(point: Case) -> Design:
        own = studies.design(point, task)
        if removed:
            studies.compare(studies.design(sides.without(point, removed), task), own, "cost", task)
        return own

    studies.sweep(case, "alpha", alphas(case.spec.uncertainty.alpha, context.fine), task, solve=solve)

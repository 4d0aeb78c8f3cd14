"""The figures that stand beside a design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from robust_core.model.bounds import Options
from robust_core.model.results import Design
from robust_core.studies.design.overspend import overspend
from robust_core.studies.design.single_failures import single_failures
from robust_core.studies.pricing import plan_of
from robust_core.studies.side_figures import deferred


def with_side_figures(design: Design, options: Options) -> Design:
    case, running = design.case, design.operation
    if not (design.supplies_all and running):
        return design
    work: dict[str, Callable[[Options], Any]] = {
        "single_failures": partial(single_failures, case, design.capacities.to_numpy()),
        "overspend": partial(overspend, case, plan_of(running, case.system.normalised)),
    }
    return replace(design, side_figures={name: deferred(each, options) for name, each in work.items()})

"""What the views that sweep a value share."""

from __future__ import annotations

import math
from collections.abc import Callable

from robust_core.dashboard.markup import notice, text
from robust_core.dashboard.messages import worded
from robust_core.model.findings import listed
from robust_core.model.results import Sweep, SweepPoint


def alphas(current: float, fine: bool) -> list[float]:
    """The paper's range, 0 to 0.4, or as far as the current value; and that value itself."""
    step = 5 if fine else 10
    last = max(40, math.ceil(round(current * 100 / step, 6)) * step)
    return sorted({*(hundredths / 100 for hundredths in range(0, last + 1, step)), current})


def faults(sweep: Sweep, written: Callable[[float], str]) -> str:
    def places(points: list[SweepPoint]) -> str:
        return listed(written(*point.values.values()) for point in points)

    lines = []
    if failed := [point for point in sweep.points if not point.design]:
        why = " ".join(worded(finding, sweep.case, None) for finding in failed[0].findings)
        others = f" Nor is there a design for {places(failed[1:])}." if failed[1:] else ""
        lines.append(f"{text(places(failed[:1]))}: {why}{text(others)}")
    if stopped := [
        point for point in sweep.points if point.design and point.design["status"] == "time_limit"
    ]:
        lines.append(text(f"{places(stopped)}: not proved, since the search stopped early."))
    if any(point.design and point.design["status"] == "bounded" for point in sweep.points):
        lines.append("The bounds may not meet here. Small steps between hollow points are no trend.")
    return notice(f"{sweep.case.name}: some points are missing or unproved.", lines) if lines else ""

"""Designs along one value, gathered point by point."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import notice, text
from robust_core.dashboard.messages import reworded
from robust_core.dashboard.studies import Studies
from robust_core.model.case import Case
from robust_core.model.errors import RobustCoreError
from robust_core.model.results import Design, Sweep, SweepPoint


def alphas(current: float, fine: bool) -> list[float]:
    """The paper's range, 0 to 0.4, or as far as the current value; and that value itself."""
    step = 5 if fine else 10
    last = max(40, math.ceil(round(current * 100 / step, 6)) * step)
    return sorted({*(hundredths / 100 for hundredths in range(0, last + 1, step)), current})


@dataclass(eq=False)
class Series:
    case: Case
    key: str
    designs: dict[float, Design] = field(default_factory=dict)
    sizes: dict[str, float] | None = None  # if given, these are judged at each point, and nothing is designed
    errors: dict[float, RobustCoreError] = field(default_factory=dict)

    def solve(self, value: float, studies: Studies, task: Task) -> Design | None:
        """None where there is no design, or the user stopped the solve."""
        if value not in self.designs:
            try:
                case = self.case.with_values({self.key: value})
                found = (
                    studies.design(case, task)
                    if self.sizes is None
                    else studies.evaluate(case, self.sizes, task)
                )
            except RobustCoreError as error:
                self.errors[value] = error
                return None
            if found.status == "optimal" or not task.stopped:
                self.designs[value] = found
        return self.designs.get(value)

    @property
    def sweep(self) -> Sweep:
        points = (
            SweepPoint({self.key: value}, self.designs[value].to_dict()) for value in sorted(self.designs)
        )
        return Sweep(self.case, tuple(points))

    def faults(self, written: Callable[[float], str]) -> str:
        lines = [
            f"{text(written(value))}: {reworded(str(error), self.case)}"
            for value, error in self.errors.items()
        ]
        if unproved := [written(value) for value, found in self.designs.items() if found.status != "optimal"]:
            lines.append(text(f"{', '.join(unproved)}: not proved, since the search stopped early."))
        return notice(f"{self.case.name}: some points are missing or unproved.", lines) if lines else ""

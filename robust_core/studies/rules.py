"""What the usual rules of thumb would build, judged in the same way as the robust design."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from threading import Event

from robust_core.model.case import Case
from robust_core.model.extremes import extreme_corners
from robust_core.model.results import Design
from robust_core.search.space import Space
from robust_core.studies import pricing
from robust_core.studies.design import evaluate
from robust_core.studies.site import Site
from robust_core.studies.starts import ordinary_design

RULES = {
    "Size for the middle demand": ("middle", False),
    "Size for the middle demand, with the reserve": ("middle", True),
    "Size for the highest demand": ("high", False),
}


def rules_of_thumb(
    case: Case, *, gap: float = 1e-3, time_limit: float | None = None, cancel: Event | None = None
) -> Iterator[tuple[str, Design]]:
    """Each rule's name and its evaluated design. `time_limit` applies to each evaluation."""
    site = Site(case, None, cancel)
    for name, (level, reserve) in RULES.items():
        space = site.space
        if not reserve:
            peaks = getattr(site.system.guarded, level)
            corners, _ = extreme_corners(replace(site.system.guarded, low=peaks, high=peaks))
            space = Space(site.plant, site.periods, corners)
        capacity = ordinary_design(space, getattr(site.periods, level), site.clock)
        if site.clock.cancelled:
            return
        sizes = pricing.capacities(site.system, capacity)
        yield name, evaluate(case, sizes, gap=gap, time_limit=time_limit, cancel=cancel)

"""Yearly cost against CO2: a sweep of the target, whose ends are found first."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, floor, log10
from typing import Any

import numpy as np

from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.results import CO2_TARGET, Sweep, SweepPoint
from robust_core.studies.options import require_case
from robust_core.studies.sweep.study import sweep

MOST_POINTS = 100
SHORT_OF_LEAST = 0.01  # of the way: the very last tonnes can take sizes without limit
NO_CHOICE = 1e-3  # of the tonnes


def co2_curve(
    case: Case, points: int = 6, *, on_point: Callable[[SweepPoint], None] | None = None, **options: Any
) -> Sweep:
    """Designs for a series of CO2 targets, from the cheapest plant, which has none, to the cleanest.

    The case's own target is set aside, and each demand moves by one factor all year. The last target is
    zero, or within 1% of the way to the least that can be met. The options are those of `sweep`.
    """
    if not isinstance(points, int) or not 2 <= points <= MOST_POINTS:
        text = f"{points!r} is not a whole number from 2 to {MOST_POINTS}."
        raise InputError(fault(text, Setting("points", 6), key="points"))
    if not require_case(case).spec.has_co2:
        keys = [f"purchases.{name}.co2" for name in case.spec.purchases]
        remedies = (Setting(key, ask="KG") for key in keys)
        raise InputError(
            fault("Nothing has a CO2 factor. Give one to each purchase.", *remedies, key="purchases")
        )
    free, found = without_target(case), list[SweepPoint]()

    def deliver(point: SweepPoint) -> None:
        # The target of zero is there to be refused, which tells the least that can be met.
        if on_point and _least(point) is None:
            on_point(point)

    def solved(*targets: float | None) -> tuple[SweepPoint, ...]:
        return sweep(free, {CO2_TARGET: targets}, on_point=deliver, **options).points if targets else ()

    found += solved(None)
    most = found[0].design["co2_range"]["maximum"] if found and found[0].design else 0.0
    for zero in solved(0.0) if most > 0 else ():
        least = _least(zero)
        if zero.design or least is not None:
            targets = _targets(most, least, points)
            found += solved(*targets)
        found += [zero] * (least is None)
    return Sweep(free, tuple(found))


def without_target(case: Case) -> Case:
    """Over the range that a target needs, so that the points differ in the target alone."""
    moves = {"uncertainty.demand_moves": "all_year"}
    return case.with_values({"targets": None} | moves)


def _least(point: SweepPoint) -> float | None:
    refusals = point.findings if point.values[CO2_TARGET] == 0 else ()
    remedies = (remedy for each in refusals if each.topic == "over_limit" for remedy in each.remedies)
    return next((remedy.value for remedy in remedies if remedy.key == CO2_TARGET), None)


def _targets(most: float, least: float | None, points: int) -> list[float]:
    """Round figures between the ends. With no `least`, zero can be met, and is the end."""
    span = most - (least or 0.0)
    if span <= NO_CHOICE * most:
        return []
    last = 0.0 if least is None else least + SHORT_OF_LEAST * span / 2
    digits = -floor(log10(SHORT_OF_LEAST * span / 2))
    shares = np.linspace(1, 0, points)[1:] ** 1.5  # closer where the cost rises fastest
    targets = [ceil(each * 10**digits) / 10**digits for each in last + (most - last) * shares]
    return [float(f"{each:.12g}") for each in dict.fromkeys(targets) if each]

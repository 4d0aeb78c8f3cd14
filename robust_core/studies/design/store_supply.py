"""Supply with stores, settled by the CVXPY problems: the check on a design, and what given sizes lack."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.extremes import extreme_corners
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods, System
from robust_core.problems.fixed import best_operation
from robust_core.problems.stores import least_extra_supply, store_rules
from robust_core.solvers.search import StoreSpace, given_space

TOLERANCE = 1e-6  # of the peak demand


def check_supply(space: StoreSpace, design: Array) -> None:
    """The search names a timetable for each day in each loss. It must obey the rules and supply the day."""
    plant, decisions = space.plant, design[: len(space.least)]
    timetables = [(plant.losses[0], space.periods, plant.timetable(design))]
    timetables += [(guard.loss, space.corners, guard.timetable(decisions)) for guard in space.guards]
    for loss, days, (charge, discharge) in timetables:
        (matrix, constant), stores = plant.remaining(loss), plant.storage
        sizes, midnight = matrix @ decisions + constant, plant.midnight(loss) @ decisions
        level = stores.levels(days.day_ends, days.length, midnight, stores.gain(charge, discharge))
        rules = store_rules(plant, days, sizes, midnight, *map(cp.Constant, (charge, discharge, level)))
        corners, _ = extreme_corners(days.during(loss).beside((charge - discharge) @ stores.carrier))
        try:
            if max(np.max(rule.violation()) for rule in rules) > TOLERANCE:
                raise SolverError("A timetable leaves its store's limits.")
            best_operation(plant.during(loss), corners, np.maximum(sizes, 0.0), corners.middle)
        except SolverError as error:
            raise SolverError(
                f"The design found fails the supply check. No result is reported. {error}"
            ) from error


def shortfalls(system: System, sizes: Array) -> Iterator[tuple[Loss, int, int, float]]:
    """Each carrier's largest shortfall, or else those in each outage: loss, guarded row, carrier, amount.

    Outages that can each be met, but not from one midnight level, are taken together last.
    """
    whole, *outages = system.plant.losses
    for groups in ([()], [(loss,) for loss in outages], [tuple(outages)]):
        found = [each for group in groups for each in _in_losses(system, (whole, *group), sizes)]
        if found:
            yield from found
            return


def _in_losses(
    system: System, losses: tuple[Loss, ...], sizes: Array
) -> Iterator[tuple[Loss, int, int, float]]:
    """Days are added until the extra supply that they need is enough for every other."""
    plant: Plant = replace(system.plant, losses=losses).as_built(sizes)
    guarded, relief, sizes = system.guarded, np.zeros(len(plant.carriers)), sizes[: len(plant.items)]
    days: dict[Loss, Indices] = {}
    unmet: dict[Loss, Array] = {}
    while True:
        eased = _eased(guarded, relief)
        space, before = given_space(plant, eased.on_days([0]), eased, sizes), sum(map(len, days.values()))
        if not space.empty:
            break
        days = {
            loss: np.union1d(np.append(hard, 0), days.get(loss, hard))
            for loss, hard in zip(losses, space.hard_days, strict=True)
        }
        if sum(map(len, days.values())) == before:
            break
        unmet = least_extra_supply(plant, {loss: guarded.on_days(own) for loss, own in days.items()}, sizes)
        relief = np.max([each.max(axis=0) / loss.demand.clip(1e-9) for loss, each in unmet.items()], axis=0)
    for loss, each in unmet.items():
        rows = np.flatnonzero(np.isin(guarded.day, days[loss]))
        for carrier in np.flatnonzero(each.max(axis=0) > 1e-9).tolist():
            # A store spreads a shortfall over hours. The one with most demand is named.
            worst = each[:, carrier] >= (1 - 1e-6) * each[:, carrier].max()
            row = rows[np.where(worst, guarded.high[rows, carrier], -1.0).argmax()]
            yield loss, int(row), carrier, float(each[:, carrier].max())


def _eased(days: Periods, relief: Array) -> Periods:
    high = np.maximum(days.high - relief, 0.0)
    return replace(days, high=high, low=np.minimum(days.low, high))

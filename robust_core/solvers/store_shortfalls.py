"""What given sizes lack where there are stores (Eq. A16)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods, System
from robust_core.problems.stores import least_extra_supply
from robust_core.solvers.protocol import Unmet

# For each loss, days that the sizes may fail to supply. None where they supply all.
HardDays = Callable[[Plant, Periods, Array], list[Indices] | None]


def unmet_with_stores(system: System, sizes: Array, hard_days: HardDays) -> list[Unmet]:
    """Each carrier's largest shortfall, or else those in each outage.

    Outages that can each be met, but not from one midnight level, are taken together last.
    """
    whole, *outages = system.plant.losses
    for groups in ([()], [(loss,) for loss in outages], [tuple(outages)] * (len(outages) > 1)):
        found = [each for group in groups for each in _in_losses(system, (whole, *group), sizes, hard_days)]
        if found:
            return found
    return []


def _in_losses(
    system: System, losses: tuple[Loss, ...], sizes: Array, hard_days: HardDays
) -> Iterator[Unmet]:
    """Days are added until the extra supply that they need is enough for every other."""
    plant: Plant = replace(system.plant, losses=losses).as_built(sizes)
    guarded, relief, sizes = system.guarded, np.zeros(len(plant.carriers)), sizes[: len(plant.items)]
    days: dict[Loss, Indices] = {}
    unmet: dict[Loss, Array] = {}
    while (hard := hard_days(plant, _eased(guarded, relief), sizes)) is not None:
        before = sum(map(len, days.values()))
        days = {
            loss: np.union1d(np.append(own, 0), days.get(loss, own))
            for loss, own in zip(losses, hard, strict=True)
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
            yield Unmet(loss, int(row), carrier, float(each[:, carrier].max()))


def _eased(days: Periods, relief: Array) -> Periods:
    high = np.maximum(days.high - relief, 0.0)
    return replace(days, high=high, low=np.minimum(days.low, high))

"""Tanks and batteries, each run to a daily timetable that is fixed before the demand is known.

level_t = (1 - loss)^Δ level_(t-1) + Δ (charge_efficiency × charge_t - discharge_t / discharge_efficiency)
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.schema import CaseSpec


@dataclass(frozen=True, eq=False)
class Storage:
    """One entry for each store."""

    carrier: Array  # stores × carriers: 1 for the carrier that it holds
    hours: Array  # its size over its greatest rate
    charge_efficiency: Array
    discharge_efficiency: Array
    loss: Array
    min_level: Array

    def __len__(self) -> int:
        return len(self.hours)

    def kept(self, length: Array) -> Array:
        """The share of a level that is left after periods of these lengths; periods × stores."""
        return (1 - self.loss) ** length[:, None]

    def gain(self, charge: Array, discharge: Array) -> Array:
        """What the flows add to the level in an hour."""
        return charge * self.charge_efficiency - discharge / self.discharge_efficiency

    def levels(self, day_ends: Indices, length: Array, midnight: Array, gain: Array) -> Array:
        """The level at the end of each period, when every day starts at `midnight`."""
        levels, kept, counts = gain * length[:, None], self.kept(length), np.diff(day_ends)
        for step in range(counts.max()):
            rows = day_ends[:-1][counts > step] + step
            levels[rows] += kept[rows] * (levels[rows - 1] if step else midnight)
        return levels


def build_storage(spec: CaseSpec) -> Storage:
    stores = spec.stores.values()
    held = [[store.carrier == carrier for carrier in spec.carriers] for store in stores]
    keys = ("hours", "charge_efficiency", "discharge_efficiency", "loss", "min_level")
    return Storage(
        np.array(held, dtype=float).reshape(len(stores), len(spec.carriers)),
        *(np.array([getattr(store, key) for store in stores], dtype=float) for key in keys),
    )

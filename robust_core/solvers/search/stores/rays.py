"""Supply beside a store. The sizes x meet every demand in a period's range exactly when, for every ray r,

Σ_j max(0, r·a_j) x_j  -  r·(charge - discharge)  >=  the greatest r·y in the range
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.bases import bases_of


@dataclass(frozen=True, eq=False)
class Rays:
    prices: Array  # rays × carriers: r
    gain: Array  # rays × sized activities
    draw: Array  # rays × stores

    def needs(self, periods: Periods) -> Array:
        return periods.high @ np.maximum(self.prices, 0.0).T + periods.low @ np.minimum(self.prices, 0.0).T

    def supplies(self, periods: Periods, sizes: Array) -> Array:
        return (periods.availability * sizes[: self.gain.shape[1]]) @ self.gain.T

    @cached_property
    def scale(self) -> Array:
        """A ray's draw is this multiple of its direction."""
        return self.draw[np.arange(len(self.draw)), np.abs(self.draw).argmax(axis=1)]

    @cached_property
    def limit_slopes(self) -> Array:
        """How a ray's limit on its direction moves with the sizes. The last row is for no ray."""
        return np.vstack([self.gain / np.where(self.scale != 0, self.scale, 1.0)[:, None], 0 * self.gain[0]])

    @cached_property
    def directions(self) -> tuple[Array, Indices]:
        """The few ways in which rays weigh the stores, and each ray's. With one store all share one."""
        exact = self.draw / np.where(self.scale != 0, self.scale, 1.0)[:, None]
        _, first, own = np.unique(exact.round(11) + 0.0, axis=0, return_index=True, return_inverse=True)
        return exact[first], own.ravel()


def rays_of(plant: Plant) -> Rays:
    matrix = plant.net_output
    # A store can also unbalance carriers whose balances would otherwise follow from the rest.
    rays = np.vstack([bases_of(matrix).inverse.reshape(-1, len(matrix)), scipy.linalg.null_space(matrix.T).T])
    rays = np.vstack([rays, -rays])
    rays /= np.abs(rays).max(axis=1, keepdims=True)
    rays[np.abs(rays) < 1e-13] = 0.0
    gain = rays @ matrix
    gain[np.abs(gain) < 1e-11 * (np.abs(rays) @ np.abs(matrix)) + 1e-14] = 0.0
    valid = np.flatnonzero((gain[:, plant.unsized] <= 0).all(axis=1))
    valid = valid[np.unique(rays[valid].round(10) + 0.0, axis=0, return_index=True)[1]]
    if not len(valid):  # every carrier can be bought and shed without limit
        return Rays(*(np.zeros((1, width)) for width in (len(matrix), len(plant.sized), len(plant.stores))))
    shares = np.ascontiguousarray(np.maximum(gain[valid][:, plant.sized], 0.0))
    return Rays(rays[valid], shares, rays[valid] @ plant.storage.carrier.T)

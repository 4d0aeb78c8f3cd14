"""The set F of designs that can supply every demand, as linear inequalities G x >= h.

By Farkas's lemma x supplies y unless some direction r, along which no unsized activity gains, has
r·y > Σ_j max(0, r·a_j) x_j. Only the rows of the inverted bases need be tried.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.extremes import hull_vertices, undominated
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.bases import bases_of
from robust_core.solvers.search.dispatch import Dispatch

ROUNDING = 1e-8  # a shortfall below this share of the peak demand is arithmetic, not engineering


def inequalities(plant: Plant, corners: Periods) -> tuple[Array, Array]:
    """All of F. `corners` stand for the whole range, as `extreme_corners` gives them."""
    rays = bases_of(plant.net_output).inverse.reshape(-1, len(plant.carriers))
    return _from_rays(plant, corners, np.vstack([rays, -rays]))


def violated(plant: Plant, corners: Periods, capacity: Array) -> tuple[Array, Array] | None:
    """Inequalities of F that a design breaks, if any. This needs no enumeration, so any plant will do."""
    dispatch = Dispatch(plant, replace(corners, running_cost=np.zeros_like(corners.running_cost)))
    dispatch.set_range(corners.middle, corners.middle)
    dispatch.solve(capacity)
    short = np.flatnonzero(dispatch.infeasibility > ROUNDING)
    if not len(short):
        return None
    rays = dispatch.tableau[short, dispatch.infeasible_row[short], dispatch.first_demand :]
    return _from_rays(plant, corners, np.vstack([rays, -rays]))


def _from_rays(plant: Plant, corners: Periods, rays: Array) -> tuple[Array, Array]:
    rays = rays / np.abs(rays).max(axis=1, keepdims=True)
    mixed = rays.round(10) @ np.exp(np.arange(rays.shape[1]) / 7)  # equal only for equal rays
    rays = rays[np.unique(mixed, return_index=True)[1]]
    gain = rays @ plant.net_output
    gain[np.abs(gain) < 1e-11 * (np.abs(rays) @ np.abs(plant.net_output)) + 1e-14] = 0.0
    valid = np.flatnonzero((gain[:, plant.unsized] <= 0).all(axis=1))
    needs, shares = rays[valid] @ corners.middle.T, np.maximum(gain[valid][:, plant.sized], 0.0)
    varying = (np.ptp(corners.availability, axis=0) > 0) & (shares > 0)
    # A ray needs only its hardest corner, unless availability varies: then a lesser demand may be harder.
    ray, corner = [np.arange(len(needs))], [needs.argmax(axis=1)]
    for index in np.flatnonzero(varying.any(axis=1)):
        points = np.column_stack([needs[index], -corners.availability[:, varying[index]]])
        front = undominated(points)
        corner.append(np.setdiff1d(front[hull_vertices(points[front])], corner[0][index]))
        ray.append(np.full(len(corner[-1]), index))
    pairs = np.concatenate(ray), np.concatenate(corner)
    rows, needs = shares[pairs[0]] * corners.availability[pairs[1]], needs[pairs]
    kept = (needs > 1e-13) & rows.any(axis=1)
    largest = rows[kept].max(axis=1, initial=0.0)
    return rows[kept] / largest[:, None], needs[kept] / largest


def hardest(rows: Array, needs: Array) -> tuple[Array, Array]:
    """The rows less those that another implies for any decisions of 0 or more."""
    order = np.lexsort([rows.sum(axis=1), -needs])
    order = order[rows[order].any(axis=1)]
    kept = []
    while len(order):
        kept.append(order[0])
        order = order[(rows[order] < rows[order[0]] - 1e-14).any(axis=1)]
    return rows[kept], needs[kept]

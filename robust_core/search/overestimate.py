"""One plane over the regret on a box of rivals: the cut of the branch and bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.search.adversary import Adversary, Pieces

NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Cuts:
    """One row for each box."""

    slope: Array
    value: Array  # at the box's point
    blame: Array  # how much of the excess over the true regret each capacity causes
    excess: Array  # how much of it each period causes
    culprit: Indices  # in each period, the pair that adds most


def overestimate(adversary: Adversary, pieces: Pieces, points: Array, low: Array, high: Array) -> Cuts:
    """Start from each period's leading piece, and fold in each other regime by the secant of a ReLU."""
    boxes, size = points.shape
    hours = adversary.periods.hours
    radius = np.maximum((high - low) / 2, 1e-12)
    # A plane is held as: its value at the point, its value at the box's centre, its slope times the radius.
    planes = np.empty((len(pieces.value), size + 2))
    planes[:, 0] = pieces.value
    to_centre = ((low + high) / 2 - points).take(pieces.rival, axis=0)
    planes[:, 1] = pieces.value + np.einsum("ij,ij->i", pieces.slope, to_centre)
    planes[:, 2:] = pieces.slope * radius.take(pieces.rival, axis=0)
    slopes_only = np.append([0.0, 0.0], np.ones(size))
    leading = planes.take(pieces.leader, axis=0)

    lead = planes - leading.take(pieces.group, axis=0)
    reach = lead[:, 1] + np.abs(lead) @ slopes_only
    rows = np.flatnonzero(reach > NEGLIGIBLE)
    # The leader's prices give a second plane over h_tk, parallel to the leader. It tames steep regimes.
    leader = pieces.leader[pieces.group[rows]]
    price = pieces.price.take(leader, axis=0)
    height = adversary.intercept(pieces.pair[rows], price) - adversary.intercept(pieces.pair[leader], price)
    kept = np.flatnonzero(height > NEGLIGIBLE)
    kept = kept[np.lexsort((-np.minimum(reach[rows], height)[kept], pieces.group[rows[kept]]))]
    rows, height = rows[kept], height[kept]
    group = pieces.group[rows]
    rank = np.arange(len(rows)) - np.searchsorted(group, group)
    choices = np.stack([planes.take(rows, axis=0), leading.take(group, axis=0)])
    choices[1, :, :2] += height[:, None]

    estimate, added, tilt = leading.copy(), np.zeros(len(rows)), np.zeros((len(rows), size + 2))
    for place in range(rank.max(initial=-1) + 1):
        now = np.flatnonzero(rank == place)
        owner = group[now]
        difference = choices.take(now, axis=1) - estimate.take(owner, axis=0)
        spread = np.abs(difference) @ slopes_only
        top, bottom = np.maximum(difference[..., 1] + spread, 0), np.minimum(difference[..., 1] - spread, 0)
        secant = difference * (top / np.maximum(top - bottom, 1e-300))[..., None]
        secant[..., :2] -= (bottom * top / np.maximum(top - bottom, 1e-300))[..., None]
        least = np.where((secant[1, :, 0] < secant[0, :, 0])[:, None], secant[1], secant[0])
        estimate[owner] += least
        added[now], tilt[now] = least[:, 0], difference[0]

    total = hours @ estimate.reshape(boxes, len(hours), -1)
    added *= hours[group % len(hours)]
    tilt = np.abs(tilt[:, 2:])
    share = tilt * (added / np.maximum(tilt @ slopes_only[2:], 1e-300))[:, None]
    culprit = pieces.pair[pieces.leader]
    by_addition = np.argsort(added)
    culprit[group[by_addition]] = pieces.pair[rows[by_addition]]
    return Cuts(
        slope=total[:, 2:] / radius - adversary.plant.size_cost,
        value=total[:, 0] + (adversary.capacity - points) @ adversary.plant.size_cost,
        blame=(pieces.rival[rows] == np.arange(boxes)[:, None]) @ share,
        excess=np.bincount(group, added, len(estimate)).reshape(boxes, -1),
        culprit=culprit.reshape(boxes, -1),
    )

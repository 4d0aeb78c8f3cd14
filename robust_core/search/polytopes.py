"""The bounding boxes of several small polytopes at once, by the dual simplex method.

That is two linear programmes for each coordinate of each polytope; HiGHS takes as long for one as this
takes for all. Every bound is rebuilt from non-negative multipliers, so rounding cannot make it wrong.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robust_core.model.demand import Array, Indices

TOLERANCE = 1e-10


@dataclass(frozen=True)
class Polytope:
    """low <= v <= high and rows @ v <= limits, with rows of length about 1."""

    low: Array
    high: Array
    rows: Array
    limits: Array
    # For each direction +e_j, then -e_j: the constraints that met at its last optimum. They are numbered
    # upper bounds first, then lower bounds, then rows.
    active: Indices | None = None


def bounding_boxes(polytopes: list[Polytope]) -> list[tuple[Polytope, Array] | None]:
    """Each polytope with its box tightened and the point reached in each direction, or None if empty."""
    count, size = len(polytopes), len(polytopes[0].low)
    directions = np.vstack([np.eye(size), -np.eye(size)])
    height = 2 * size + max(len(polytope.limits) for polytope in polytopes)
    matrix, limits = np.zeros((count, height, size)), np.ones((count, height))
    matrix[:, : 2 * size] = directions
    for index, polytope in enumerate(polytopes):
        end = 2 * size + len(polytope.limits)
        matrix[index, 2 * size : end] = polytope.rows
        limits[index, :end] = np.concatenate([polytope.high, -polytope.low, polytope.limits])
    corner = np.arange(size) + size * (directions <= 0)
    active = np.concatenate([corner if p.active is None else p.active for p in polytopes])
    owner = np.repeat(np.arange(count), 2 * size)
    offset = (owner * height)[:, None]
    flat_rows, flat_limits, goal = matrix.reshape(-1, size), limits.ravel(), np.tile(directions, (count, 1))
    centre = (limits[:, :size] - limits[:, size : 2 * size])[owner] / 2
    radius = (limits[:, :size] + limits[:, size : 2 * size])[owner] / 2

    def greatest(which: Indices, aim: Array, weights: Array) -> Array:
        """An upper bound on aim·v: the weighted active limits, and the box for what they leave over."""
        chosen = active[which] + offset[which]
        weights = np.maximum(weights, 0.0)
        rest = aim - np.einsum("ni,nij->nj", weights, flat_rows[chosen])
        return (weights * flat_limits[chosen] + rest * centre[which] + np.abs(rest) * radius[which]).sum(
            axis=1
        )

    try:
        edges = np.linalg.inv(flat_rows[active + offset].transpose(0, 2, 1))
    except np.linalg.LinAlgError:
        active = np.tile(corner, (count, 1))
        edges = flat_rows[active + offset]
    point = np.einsum("ni,nij->nj", flat_limits[active + offset], edges)
    weight = np.maximum(np.einsum("nij,nj->ni", edges, goal), 0.0)
    empty, going = np.zeros(count, dtype=bool), np.arange(len(owner))
    transposed = matrix.transpose(0, 2, 1).copy()
    for _ in range(10 * size):
        breach = (point.reshape(count, -1, size) @ transposed - limits[:, None]).reshape(-1, height)[going]
        row = breach.argmax(axis=1)
        depth = breach[np.arange(len(going)), row]
        unfinished = (depth > TOLERANCE).nonzero()[0]
        if not len(unfinished):
            break
        going, row, depth, edges = going[unfinished], row[unfinished], depth[unfinished], edges[unfinished]
        entering = row + offset[going, 0]
        effect = np.einsum("nij,nj->ni", edges, flat_rows[entering])
        movable = effect > 1e-9
        possible = movable.any(axis=1)
        if not possible.all():
            stuck, blocked = going[~possible], entering[~possible]
            certain = greatest(stuck, -flat_rows[blocked], -effect[~possible]) < -flat_limits[blocked]
            empty[owner[stuck[certain]]] = True
            possible &= ~empty[owner[going]]
            going, row, depth, edges = going[possible], row[possible], depth[possible], edges[possible]
            effect, movable = effect[possible], movable[possible]
        each, held = np.arange(len(going)), weight[going]
        leaving = ((held + 1e-12) / np.where(movable, effect, 1e-100)).argmin(axis=1)
        pivot = effect[each, leaving]
        edge, step = edges[each, leaving] / pivot[:, None], held[each, leaving] / pivot
        point[going] -= edge * depth[:, None]
        held = np.maximum(held - step[:, None] * effect, 0.0)
        held[each, leaving] = step
        edges -= np.einsum("ni,nj->nij", effect, edge)
        edges[each, leaving] = edge
        weight[going], active[going, leaving] = held, row

    reach = greatest(np.arange(len(owner)), goal, weight).reshape(count, -1) + TOLERANCE
    reach = np.fmin(reach, limits[:, : 2 * size])
    empty |= (reach[:, :size] + reach[:, size:] < 0).any(axis=1)
    points, active = point.reshape(count, -1, size), active.reshape(count, -1, size)
    return [
        None
        if empty[i]
        else (Polytope(-reach[i, size:], reach[i, :size], p.rows, p.limits, active[i]), points[i])
        for i, p in enumerate(polytopes)
    ]


def without_slack_rows(polytope: Polytope, most: int) -> Polytope:
    """Drop the rows that the box implies, and the slackest beyond `most`. The polytope can only grow."""
    assert polytope.active is not None
    sides = 2 * len(polytope.low)
    centre, radius = (polytope.high + polytope.low) / 2, (polytope.high - polytope.low) / 2
    depth = 1 + (polytope.rows @ centre - polytope.limits) / (np.abs(polytope.rows) @ radius + 1e-300)
    kept = np.concatenate([np.ones(sides, dtype=bool), depth > 0])
    kept[sides + np.argsort(-depth)[most:]] = False
    kept[polytope.active] = True
    active = (np.cumsum(kept) - 1)[polytope.active]
    return Polytope(
        polytope.low, polytope.high, polytope.rows[kept[sides:]], polytope.limits[kept[sides:]], active
    )

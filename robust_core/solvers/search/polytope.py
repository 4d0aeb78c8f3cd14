"""A box cut by planes, which remembers the vertex at which each of its goals was last met."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.solvers.search.kernels.polytope import tighten_box, with_rows, without_slack_rows
from robust_core.solvers.search.kernels.simplex import maximise
from robust_core.solvers.search.parallel import in_halves


@dataclass(slots=True)
class Polytope:
    """low <= v <= high and rows @ v <= limits, to be explored along `objectives`."""

    low: Array
    high: Array
    rows: Array
    limits: Array
    objectives: Array
    # For each goal, the constraints that meet at its optimum: upper bounds, then lower bounds, then rows.
    active: Indices
    permanent: Indices  # the rows that are never dropped
    extremes: Array | None = None  # as last tightened

    @staticmethod
    def box(low: Array, high: Array, objectives: Array) -> Polytope:
        corner = np.arange(len(low), dtype=np.intp) + len(low) * (objectives <= 0)
        return Polytope(
            low, high, np.zeros((0, len(low))), np.zeros(0), objectives, corner, np.zeros(0, np.intp)
        )

    def copy(self) -> Polytope:
        return replace(
            self,
            low=self.low.copy(),
            high=self.high.copy(),
            active=self.active.copy(),
            permanent=self.permanent.copy(),
        )

    def divide(self, normal: Array, at: float) -> None:
        """Keep the side normal·v <= at, for good."""
        self.permanent = np.append(self.permanent, len(self.limits))
        self.add(normal[None], np.array([at]))

    def add(self, rows: Array, limits: Array) -> None:
        self.add_plane(np.ascontiguousarray(rows), 0.0, limits)

    def add_plane(self, rows: Array, last: float, limits: Array) -> None:
        """Add rows that may all lack the same `last` coefficient."""
        self.rows, self.limits = with_rows(self.rows, self.limits, rows, last, limits)

    def maximise(self, known: Array | None = None) -> tuple[Array, Array] | None:
        """For each goal an upper bound and the point that reaches it; None if the polytope is empty."""
        bounds, points = (
            np.empty(len(self.objectives)),
            np.empty(self.objectives.shape) if known is None else known.copy(),
        )
        given = (self.low, self.high, self.rows, self.limits)
        found = in_halves(
            lambda part: maximise(
                *given,
                self.objectives[part],
                self.active[part],
                bounds[part],
                points[part],
                int(known is not None),
            ),
            len(bounds) // 2,
            self.objectives.size * len(self.low) ** 2 / 3000,
        )
        return (bounds, points) if all(found) else None

    def tightened(self) -> Array | None:
        """Draw the box close round the polytope, whose goals must be axes. Returns its extreme points."""
        found = self.maximise(self.extremes)
        self.extremes = (
            found[1] if found and tighten_box(self.low, self.high, self.objectives, found[0]) else None
        )
        return self.extremes

    def drop_slack_rows(self, most: int, extremes: Array) -> None:
        """Drop the rows that lie furthest from the extreme points, beyond `most`. It can only grow."""
        self.rows, self.limits = without_slack_rows(
            self.rows, self.limits, extremes, most, self.active, self.permanent
        )

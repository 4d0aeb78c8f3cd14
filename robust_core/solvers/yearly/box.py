"""An upper bound on cost(design) - cost(rival) throughout a box of factors.

Take one plane over the design's cost at each corner of the levels, and one under the rival's at each corner
of the prices. Between the corners, mixtures of them still hold, since a cost is convex in demand and concave
in prices. Their difference is linear in each factor, so it is greatest at a pair of corners. A small linear
programme picks, at each corner, the mixture of known planes that makes this least.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from robust_core.model.demand import Array
from robust_core.solvers.yearly.factors import Point, unit_corners
from robust_core.solvers.yearly.highs import every, new_highs, run
from robust_core.solvers.yearly.sides import FAR, Node, Own, Rivals


@dataclass(eq=False)
class Box:
    low: Array
    high: Array
    levels: int  # the number of factors that are demands'
    node: Node
    # For each corner of the levels and of the prices, the planes worth keeping. The first is the mixture in
    # use.
    own: list[Array]
    rival: list[Array]
    bound: float = np.inf
    # The pairs of corners that set the bound, with their weights; and the bound that each pair would have
    # alone.
    binding: list[tuple[int, int, float]] = field(default_factory=list)
    alone: Array = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def corners(self) -> tuple[Array, Array]:
        parts = slice(self.levels), slice(self.levels, None)
        g, p = (self.low[s] + unit_corners(len(self.low[s])) * (self.high - self.low)[s] for s in parts)
        return g, p

    def point(self, i: int, j: int) -> Point:
        levels, prices = self.corners
        return (*levels[i].tolist(), *prices[j].tolist())

    def tighten(self, own: Own, rivals: Rivals) -> None:
        """With every plane that is known at its corners."""
        (levels, prices), least, most = self.corners, self.node.low, np.minimum(self.node.high, FAR)

        def over(planes: Array) -> Array:
            return planes[:, :1] + planes[:, 1:] @ prices.T

        def under(planes: Array) -> Array:
            by_level, by_size = planes[:, 1 : 1 + self.levels], planes[:, 1 + self.levels :]
            sizes = np.minimum(by_size * least, by_size * most).sum(axis=1, keepdims=True)
            return -(planes[:, :1] + sizes + by_level @ levels.T)

        sides = (self.own, own.planes, levels, over), (self.rival, rivals.planes, prices, under)
        values: tuple[list[Array], list[Array]] = [], []
        for (kept, known, corners, value), side in zip(sides, values, strict=True):
            for place, corner in enumerate(map(tuple, corners.tolist())):
                planes = np.vstack([kept[place], *known.get(corner, ())])
                each = value(planes)
                useful = np.unique([0, *each.argmin(axis=0), each.sum(axis=1).argmin()])
                kept[place] = planes[useful]
                side.append(each[useful])
        self.alone = (
            np.array([each.min(axis=0) for each in values[0]])
            + np.array([each.min(axis=0) for each in values[1]]).T
        )
        mixtures, weights = _mixtures(*values, self.alone)
        for kept in (self.own, self.rival):
            kept[:] = [np.vstack([mixtures.pop(0) @ planes, planes]) for planes in kept]
        first, second = (np.array([each[0] for each in kept]) for kept in (self.own, self.rival))
        self.bound = min(self.bound, float((over(first) + under(second).T).max()))
        order = np.argsort(-weights, axis=None, kind="stable")[: max(np.count_nonzero(weights > 1e-9), 1)]
        self.binding = [(*divmod(int(n), len(prices)), float(weights.flat[n])) for n in order]
        self._values = over, under

    def halves(self, factor: int) -> list[Box]:
        """The new corners start with the means of the planes at the old ones."""
        is_level = factor < self.levels
        kept, value = (self.own, self._values[0]) if is_level else (self.rival, self._values[1])
        bit = len(kept) >> (1 + factor - (0 if is_level else self.levels))
        best = [planes[[0, *value(planes).argmin(axis=0)]] for planes in kept]
        means = [(best[place & ~bit] + best[place | bit]) / 2 for place in range(len(kept))]
        middle = np.where(np.arange(len(self.low)) == factor, (self.low + self.high) / 2, np.nan)
        parts = []
        for upper, low, high in (
            (False, self.low, np.fmin(middle, self.high)),
            (True, np.fmax(middle, self.low), self.high),
        ):
            planes = [
                kept[place] if bool(place & bit) == upper else means[place] for place in range(len(kept))
            ]
            own, rival = (planes, list(self.rival)) if is_level else (list(self.own), planes)
            parts.append(replace(self, low=low, high=high, own=own, rival=rival))
        return parts

    def within(self, node: Node) -> Box:
        return replace(self, node=node, own=list(self.own), rival=list(self.rival))


def _mixtures(own: list[Array], rival: list[Array], alone: Array) -> tuple[list[Array], Array]:
    """Shares of each corner's planes that make max(own[i][j] + rival[j][i]) least, and the pairs' duals."""
    pairs, corners = np.arange(alone.size).reshape(alone.shape), [*own, *rival]
    scale = 1 / max(float(np.median([np.ptp(each, axis=0).max() for each in corners])), 1e-6)
    data, rows, costs = [], [], []
    for number, (values, touched) in enumerate(zip(corners, [*pairs, *pairs.T], strict=True)):
        excess = np.minimum((values - values.min(axis=0)) * scale, 1e6)
        data.append(np.hstack([excess, np.ones((len(values), 1))]))
        rows.append(np.tile(np.append(touched, alone.size + number), len(values)))
        costs.append(
            1e-3 * excess.mean(axis=1) / len(corners)
        )  # a corner that does not bind takes its best plane
    counts = [len(each) for each in corners]
    heights = np.append(np.repeat([each.shape[1] for each in data], counts), alone.size)
    entries = np.concatenate([*(each.ravel() for each in data), -np.ones(alone.size)])
    matrix = sparse.csc_array(
        (entries, np.concatenate([*rows, pairs.ravel()]), np.append(0, heights.cumsum()))
    )
    highs = new_highs(matrix, np.zeros(len(heights)), np.full(len(heights), np.inf))
    most = np.append((alone.max() - alone.ravel()) * scale, np.ones(len(corners)))
    highs.changeRowsBounds(*every(most), np.where(np.arange(len(most)) < alone.size, -np.inf, 1.0), most)
    highs.changeColBounds(len(heights) - 1, -np.inf, np.inf)
    highs.changeColsCost(*every(heights), np.append(np.concatenate(costs), 1.0))
    run(highs)
    solution = highs.getSolution()
    shares = np.split(np.maximum(solution.col_value[:-1], 0), np.cumsum(counts)[:-1])
    return [each / each.sum() for each in shares], -np.reshape(solution.row_dual[: alone.size], alone.shape)

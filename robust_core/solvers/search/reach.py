"""The bases that a design can reach: those that may be optimal for some demand in a period's range."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.bases import bases_of
from robust_core.solvers.search.compiled import (
    FlagMatrix,
    IndexMatrix,
    Matrix,
    Stack,
    Vector,
    inner,
    kernel,
    record,
)
from robust_core.solvers.search.halves import in_halves
from robust_core.solvers.search.lanes import (
    DOUBLES,
    Block,
    absolute,
    aligned,
    larger,
    load,
    mix,
    store,
    sum_of,
    where_positive,
    zeros,
)

SLIVER = 1e-14  # of flow: more may matter at the price of a last resort


@record
class Site(NamedTuple):
    """The periods are in order of tariff, and rows have room for a last block."""

    matrix: Matrix
    cost: Matrix  # tariffs × activities
    ends: Indices  # each tariff's periods lie between two of these
    unlimited: Vector  # 1 for an activity with no cap
    steady: Vector  # its cap if that is the same throughout, or else 0
    varying: Indices  # those whose cap is not
    caps: Matrix  # activities × periods
    middle: Matrix  # carriers × periods
    swing: Matrix  # half the width of the range


def reachable_bases(plant: Plant, periods: Periods, capacity: Array) -> tuple[Indices, Indices, Array]:
    """Each pair of a period and a basis that may be optimal in it: the period, activities and inverse."""
    caps = np.full(periods.running_cost.shape, np.inf)
    caps[:, plant.sized] = periods.availability * capacity[: len(plant.sized)]
    # An item that is not bought sets no price, which spares most of a large plant's bases.
    live = np.flatnonzero(caps.max(axis=0) > SLIVER)
    matrix, cost, caps = (a.take(live, axis=1) for a in (plant.net_output, periods.running_cost, caps))
    order = np.lexsort(cost.T) if len(live) else np.arange(len(cost))
    cost, caps, low, high = cost[order], caps[order], periods.low[order], periods.high[order]
    ends = np.flatnonzero(np.concatenate([[True], (cost[1:] != cost[:-1]).any(axis=1), [True]]))
    unlimited, steady = caps[0] == np.inf, (caps == caps[0]).all(axis=0)
    site = Site(
        *(_with_room(matrix), _with_room(cost[ends[:-1]]), ends, _with_room(unlimited)),
        *(_with_room(np.where(steady & ~unlimited, caps[0], 0.0)), np.flatnonzero(~steady)),
        *(_with_room(each.T) for each in (caps, (high + low) / 2, (high - low) / 2)),
    )
    bases = bases_of(matrix)
    reachable = np.zeros((len(bases.columns), len(periods)), dtype=bool)
    in_halves(
        lambda part: _mark(site, bases.columns[part], bases.inverse[part], reachable[part]),
        len(reachable) // 2,
        len(reachable) * (len(periods) / 200 + len(ends) / 10),
    )
    if not reachable.any(axis=0).all():
        raise SolverError("A period has no price regime. Look for values many orders of magnitude apart.")
    period, basis = map(np.ascontiguousarray, reachable.T[order.argsort()].nonzero())
    return period, live[bases.columns[basis]], bases.inverse[basis]


def _with_room(values: Array) -> Array:
    wide = np.zeros((*values.shape[:-1], values.shape[-1] + DOUBLES - 1))
    wide[..., : values.shape[-1]] = values
    return wide


@inner
def _find_shares(site: Site, cost: Vector, basis: Indices, displaced: Matrix, share: Vector) -> bool:
    """Outside the basis, an activity with a profit runs in full (1), and one with none at any level (0.5).

    Returns whether the basis is dual feasible.
    """
    unbounded = zeros(share)
    for at in range(0, len(share), DOUBLES):
        profit, noise = 0.0 - load(cost, at), 1e-11 * absolute(load(cost, at)) + 1e-13
        for r in range(len(basis)):
            saved = load(displaced[r], at) * cost[basis[r]]
            profit, noise = profit + saved, noise + 1e-11 * absolute(saved)
        unbounded = unbounded + where_positive(profit - noise, load(site.unlimited, at))
        store(share, at, where_positive(profit - noise, 0.5) + where_positive(profit + noise, 0.5))
    for j in basis:
        share[j] = 0.0
    return not sum_of(unbounded)


@inner
def _steady_flow(site: Site, displaced: Vector, share: Vector) -> tuple[float, float]:
    """A basic flow's part that the steady caps set, and how far it is free to move."""
    centre = free = zeros(share)
    for at in range(0, len(share), DOUBLES):
        full, part = load(displaced, at) * load(site.steady, at), load(share, at)
        centre, free = centre - full * part, free + absolute(full) * where_positive(part, 1.0 - part)
    return sum_of(centre), sum_of(free)


@inner
def _room(
    site: Site, t: int, column: int, inverse: Vector, displaced: Vector, share: Vector, steady: Vector
) -> Block:
    """For a block of periods: positive where a basic flow can lie within its limits."""
    cap, swing = load(site.caps[column], t), zeros(share)
    centre, free = swing + steady[0], swing + steady[1]
    for j in site.varying:
        run = displaced[j] * share[j] * load(site.caps[j], t)
        centre, free = centre - run, free + absolute(run) * (1.0 if share[j] < 1 else 0.0)
    for i in range(len(inverse)):
        centre = centre + inverse[i] * load(site.middle[i], t)
        swing = swing + abs(inverse[i]) * load(site.swing[i], t)
    room = swing + free - larger(0.0 - centre, centre - cap)
    # A flow that moves with the demand must get strictly inside its limits: a regime that is
    # met only on the boundary of the range ties there with a neighbour.
    moves, strictly = where_positive(swing - 1e-6, 1.0), -SLIVER - larger(0.0 - room, 0.0 - cap)
    return moves * strictly + (1.0 - moves) * (room + 1e-6)


@kernel
def _mark(site: Site, bases: IndexMatrix, inverses: Stack, reachable: FlagMatrix) -> None:
    """Mark each period's bases that are dual feasible, and whose flows can each lie within their caps."""
    rank, width = bases.shape[1], len(site.steady) // DOUBLES * DOUBLES
    displaced, share, steady, marks = (
        aligned((rank, width)),
        aligned((width,)),
        np.empty((rank, 2)),
        np.empty(site.caps.shape[1]),
    )
    for b in range(len(bases)):
        for r in range(rank):
            mix(inverses[b, r], site.matrix, width, displaced[r])
        for tariff in range(len(site.cost)):
            if not _find_shares(site, site.cost[tariff], bases[b], displaced, share):
                continue
            for r in range(rank):
                steady[r, 0], steady[r, 1] = _steady_flow(site, displaced[r], share)
            for t in range(site.ends[tariff], site.ends[tariff + 1], DOUBLES):
                inside = zeros(share) + 1.0
                for r in range(rank):
                    room = _room(site, t, bases[b, r], inverses[b, r], displaced[r], share, steady[r])
                    inside = where_positive(room, inside)
                store(marks, t, inside)
            for t in range(site.ends[tariff], site.ends[tariff + 1]):
                reachable[b, t] = marks[t] > 0

"""What stored energy is worth, by column generation: one small linear programme for each day.

Put a price μ on each period's level equation, and the periods separate. Each then proposes its best operation
at that price. The day's master programme mixes the proposals so that the levels stay within their limits, and
its multipliers are the next μ. Any μ gives a true bound, so nothing here need converge for a bound to hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.dispatch import REDUCED, SIDE, TABLEAU, UNLIMITED, UPPER, Tableaux
from robust_core.solvers.search.kernels.jit import (
    Flags,
    IndexMatrix,
    Indices,
    Matrix,
    Stack,
    Vector,
    kernel,
    long_kernel,
    record,
    subroutine,
)

CONVERGED, WARM, COLD = 0, 1, 2  # a day's state; a cold one has no basis
UNBALANCED = 1e-8  # of a day's levels in all; less is rounding


@record
class LevelLinks(NamedTuple):
    """The level equations, which link each day's periods."""

    ends: Indices  # of the days
    first: Indices  # each period's first pair
    hours: Vector
    length: Vector
    kept: Matrix  # periods × stores
    efficiency: Matrix  # of charging, then of discharging, by store
    limits: Matrix  # the least, the greatest and the midnight level, by store


@record
class Masters(NamedTuple):
    """Each day's master programme. Its rows are the level equations, then one for each period.

    Its columns buy energy, sell it, and hold it, for each level equation; the proposals follow.
    """

    rows: IndexMatrix  # (days × columns) × entries
    entries: Matrix
    flows: Matrix  # a proposal's charge, then its discharge
    pair: IndexMatrix  # days × columns: whose proposal it is, or -1
    gain: Matrix
    upper: Matrix
    share: Matrix
    width: Indices  # the columns in use
    basis: IndexMatrix
    inverse: Stack  # transposed
    dual: Matrix


@record
class Multipliers(NamedTuple):
    trial: Matrix  # periods × stores: μ
    best: Matrix  # the μ with the least bound so far
    bound: Vector  # by day
    radius: Vector  # of the trust region round the best μ
    unbalanced: Vector  # the energy that the mix must still buy or sell
    state: Indices


@record
class Proposals(NamedTuple):
    """Each pair's best operation at the trial μ."""

    allowed: Flags
    cost: Matrix
    running: Matrix
    rent_paid: Vector


@kernel
def reprice(
    links: LevelLinks, multipliers: Matrix, pairs: Indices, charging: int, state: Tableaux, cost: Matrix
) -> None:
    """Give solved problems a new μ. Each column goes to the bound at which it is dual feasible."""
    period, basis, width, stores = state.period, state.basis, cost.shape[1], multipliers.shape[1]
    for k in pairs:
        reduced, side, upper = state.rows[k, REDUCED], state.rows[k, SIDE], state.limits[period[k], UPPER]
        for j in range(stores):
            hourly = multipliers[period[k], j] * links.length[period[k]] / links.hours[period[k]]
            cost[k, charging + j] = -hourly * links.efficiency[0, j]
            cost[k, charging + stores + j] = hourly / links.efficiency[1, j]
        for j in range(width):
            reduced[j] = cost[k, j]
        for i in range(basis.shape[1]):
            if cost[k, basis[k, i]] != 0:
                for j in range(width):
                    reduced[j] -= cost[k, basis[k, i]] * state.rows[k, TABLEAU + i, j]
        for j in range(width):
            idle_at_no_limit = side[j] < 0 and upper[j] >= UNLIMITED and reduced[j] > -1e-12
            if side[j] == 0:
                reduced[j] = 0.0
            elif reduced[j] * side[j] < -1e-12 or idle_at_no_limit:
                side[j] = -side[j]


@subroutine
def _simplex(masters: Masters, d: int, height: int) -> int:
    """The primal simplex method on one day, from its last basis. Returns the number of pivots."""
    gain, upper, share, basis = masters.gain[d], masters.upper[d], masters.share[d], masters.basis[d]
    inverse, dual, start = masters.inverse[d], masters.dual[d], d * masters.gain.shape[1]
    direction, basic = np.empty(height), np.zeros(masters.width[d], np.bool_)
    for r in range(height):
        basic[basis[r]], direction[r] = True, gain[basis[r]]
    for r in range(height):
        total = 0.0
        for i in range(height):
            total += direction[i] * inverse[r, i]
        dual[r] = total
    for pivots in range(10 * height):
        entering, best = -1, 0.0
        for c in range(len(basic)):
            profit = gain[c]
            for e in range(masters.rows.shape[1]):
                profit -= dual[masters.rows[start + c, e]] * masters.entries[start + c, e]
            can_move = share[c] < upper[c] if profit > 0 else share[c] > 0
            if abs(profit) > max(abs(best), 1e-13) and can_move and not basic[c]:
                entering, best = c, profit
        if entering < 0:
            return pivots
        way = 1.0 if best > 0 else -1.0
        for i in range(height):
            direction[i] = 0.0
        for e in range(masters.rows.shape[1]):
            r, entry = masters.rows[start + entering, e], masters.entries[start + entering, e]
            for i in range(height):
                direction[i] += entry * inverse[r, i]
        leaving, step, least = -1, upper[entering], upper[entering]
        for i in range(height):
            if abs(direction[i]) > 1e-9:
                room = max(
                    share[basis[i]] if way * direction[i] > 0 else upper[basis[i]] - share[basis[i]], 0.0
                )
                if room + 1e-13 < least * abs(direction[i]):  # the addition prefers a large pivot among ties
                    leaving, step, least = i, room / abs(direction[i]), (room + 1e-13) / abs(direction[i])
        for i in range(height):
            share[basis[i]] -= way * step * direction[i]
        if leaving < 0:
            share[entering] = upper[entering] if way > 0 else 0.0
            continue
        share[entering] += way * step
        share[basis[leaving]] = 0.0 if way * direction[leaving] > 0 else upper[basis[leaving]]
        basic[basis[leaving]], basic[entering], basis[leaving] = False, True, entering
        for r in range(height):
            if inverse[r, leaving] != 0:
                factor = inverse[r, leaving] / direction[leaving]
                for i in range(height):
                    inverse[r, i] -= factor * direction[i]
                inverse[r, leaving] = factor
                dual[r] += best * factor
    return 10 * height


@subroutine
def _restart(links: LevelLinks, masters: Masters, d: int, newest: Indices) -> None:
    """The basis of each period's newest proposal, with the energy that this takes bought or sold."""
    first, count, stores = links.ends[d], links.ends[d + 1] - links.ends[d], links.kept.shape[1]
    levels, start, inverse = count * stores, d * masters.gain.shape[1], masters.inverse[d]
    least, greatest, midnight = links.limits[0], links.limits[1], links.limits[2]
    for r in range(levels + count):
        for i in range(levels + count):
            inverse[r, i] = 0.0
    for c in range(masters.gain.shape[1]):
        masters.share[d, c] = 0.0
    for t in range(count):
        masters.basis[d, levels + t], masters.share[d, newest[t]], inverse[levels + t, levels + t] = (
            newest[t],
            1.0,
            1.0,
        )
        for j in range(stores):
            r, proposed = t * stores + j, masters.entries[start + newest[t], j]
            for part in range(3):
                c = start + part * levels + r
                masters.rows[c, 0], masters.entries[c, 0] = r, -1.0 if part else 1.0
                masters.upper[d, part * levels + r] = 1e12 if part < 2 else 0.0
            if t < count - 1:
                masters.upper[d, 2 * levels + r] = max(greatest[j] - least[j], 0.0)
                masters.rows[c, 1], masters.entries[c, 1] = r + stores, links.kept[first + t + 1, j]
            before, after = midnight[j] if t == 0 else least[j], midnight[j] if t == count - 1 else least[j]
            missing = after - links.kept[first + t, j] * before - proposed
            way, masters.basis[d, r] = (1.0, r) if missing >= 0 else (-1.0, levels + r)
            masters.share[d, masters.basis[d, r]], inverse[r, r], inverse[levels + t, r] = (
                abs(missing),
                way,
                -way * proposed,
            )


@subroutine
def _add_proposals(
    links: LevelLinks, masters: Masters, multipliers: Multipliers, proposals: Proposals, charging: int, d: int
) -> float:
    """Add each period's best proposal to a day's programme. Returns the day's bound at the trial μ."""
    first, count, stores = links.ends[d], links.ends[d + 1] - links.ends[d], links.kept.shape[1]
    levels, width, cold = count * stores, masters.gain.shape[1], multipliers.state[d] == COLD
    least, greatest, midnight = links.limits[0], links.limits[1], links.limits[2]
    newest, bound = np.empty(count, np.intp), 0.0
    if cold:
        masters.width[d] = max(min(masters.width[d], width - count), 3 * levels)
        for c in range(3 * levels, masters.width[d]):
            masters.upper[d, c] = 1e12 if proposals.allowed[masters.pair[d, c]] else 0.0
    for t in range(count):
        p, k, value, c = first + t, -1, 0.0, masters.width[d]
        for other in range(links.first[p], links.first[p + 1]):
            if proposals.allowed[other]:
                hourly = -proposals.rent_paid[other]
                for j in range(proposals.cost.shape[1]):
                    hourly -= proposals.cost[other, j] * proposals.running[other, j]
                if k < 0 or links.hours[p] * hourly > value:
                    k, value = other, links.hours[p] * hourly
        bound, following = bound + value, p + 1 if t < count - 1 else first
        for j in range(stores):
            held = multipliers.trial[following, j] * links.kept[following, j] - multipliers.trial[p, j]
            bound += held * (midnight[j] if t == count - 1 else greatest[j] if held > 0 else least[j])
        if cold or (c < width and value > masters.dual[d, levels + t] + 1e-13):
            newest[t], masters.width[d], masters.pair[d, c], masters.upper[d, c] = c, c + 1, k, 1e12
            place = d * width + c
            masters.rows[place, stores], masters.entries[place, stores] = levels + t, 1.0
            for j in range(stores):
                charge, discharge = (
                    proposals.running[k, charging + j],
                    proposals.running[k, charging + stores + j],
                )
                added = links.length[p] * (
                    links.efficiency[0, j] * charge - discharge / links.efficiency[1, j]
                )
                masters.rows[place, j], masters.entries[place, j] = t * stores + j, added
                masters.flows[place, j], masters.flows[place, stores + j] = charge, discharge
                value -= multipliers.trial[p, j] * added
            masters.gain[d, c] = value
    if cold:
        _restart(links, masters, d, newest)
    return bound


@subroutine
def _make_room(masters: Masters, d: int, kept: int) -> None:
    """Keep only the proposals in use, which follow the first `kept` columns."""
    start = d * masters.gain.shape[1]
    for c in range(kept, masters.width[d]):
        if masters.share[d, c] > 0:
            masters.pair[d, kept], masters.gain[d, kept] = masters.pair[d, c], masters.gain[d, c]
            for e in range(masters.rows.shape[1]):
                masters.rows[start + kept, e] = masters.rows[start + c, e]
                masters.entries[start + kept, e] = masters.entries[start + c, e]
            for e in range(masters.flows.shape[1]):
                masters.flows[start + kept, e] = masters.flows[start + c, e]
            kept += 1
    masters.width[d] = kept


@long_kernel
def update_multipliers(
    links: LevelLinks,
    masters: Masters,
    multipliers: Multipliers,
    proposals: Proposals,
    charging: int,
    tolerance: float,
    greatest: float,
) -> int:
    """Move μ on, within a trust region whose radius may grow to `greatest`. Returns the work done."""
    stores, work = links.kept.shape[1], 0
    for d in range(len(multipliers.state)):
        if multipliers.state[d] == CONVERGED:
            continue
        first, count = links.ends[d], links.ends[d + 1] - links.ends[d]
        levels, bound = count * stores, _add_proposals(links, masters, multipliers, proposals, charging, d)
        better, multipliers.state[d] = bound < multipliers.bound[d], WARM
        multipliers.bound[d] = min(bound, multipliers.bound[d])
        for r in range(levels):
            p, j = first + r // stores, r % stores
            multipliers.best[p, j] = multipliers.trial[p, j] if better else multipliers.best[p, j]
            masters.gain[d, r] = -multipliers.best[p, j] - multipliers.radius[d]
            masters.gain[d, levels + r] = multipliers.best[p, j] - multipliers.radius[d]
        work += (4 + _simplex(masters, d, levels + count)) * (
            (levels + count) ** 2 // 8 + 4 * masters.width[d]
        )
        mixed, unbalanced = 0.0, 0.0
        for c in range(masters.width[d]):
            mixed += masters.gain[d, c] * masters.share[d, c]
            unbalanced += masters.share[d, c] if c < 2 * levels else 0.0
        may_widen = (
            unbalanced > UNBALANCED
            and multipliers.radius[d] < greatest * links.hours[first] / links.length[first]
        )
        # An imbalance that is rounding, or that no price mends, would lower the bound for ever.
        allowance = 0.0 if may_widen else (2 * unbalanced + 1e-13) * multipliers.radius[d]
        close, multipliers.unbalanced[d] = multipliers.bound[d] - mixed < tolerance + allowance, unbalanced
        if may_widen and (close or better):
            multipliers.radius[d] *= 4 if close else 2
        elif close:
            multipliers.state[d] = CONVERGED
            continue
        for r in range(levels):
            multipliers.trial[first + r // stores, r % stores] = -masters.dual[d, r]
        if masters.width[d] > masters.gain.shape[1] - count:
            _make_room(masters, d, 3 * levels)
            multipliers.state[d] = COLD
    return work

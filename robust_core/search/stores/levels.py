"""What stored energy is worth, by column generation: one small linear programme for each day.

Put a price μ on each period's level equation, and the periods separate. Each then offers its best way to
run at that price. The programme mixes the offers so that the levels stay within their limits, and its
multipliers are the next μ. Any μ gives a true bound, so nothing here need converge for a bound to hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.search.compiled import Flags, IndexMatrix, Indices, Matrix, Stack, Vector, kernel, record

SETTLED, GOING, FRESH = 0, 1, 2  # a day's state; a fresh one has no basis
UNBALANCED = 1e-8  # of a day's levels in all; less is rounding
GREATEST_WORTH = 1e7  # times a usual price
OFFERS = 24  # kept for each period, on average


@record
class Chain(NamedTuple):
    """How the periods hang together."""

    ends: Indices  # of the days
    first: Indices  # each period's first pair
    hours: Vector
    length: Vector
    kept: Matrix  # periods × stores
    efficiency: Matrix  # of charging, then of discharging, by store
    limits: Matrix  # the least, the greatest and the midnight level, by store


@record
class Mixes(NamedTuple):
    """Each day's programme. Its rows are the level equations, then one for each period.

    Its columns buy energy, sell it, and hold it, for each level equation; the offers follow.
    """

    rows: IndexMatrix  # (days × columns) × entries
    entries: Matrix
    flows: Matrix  # an offer's charge, then its discharge
    pair: IndexMatrix  # days × columns: whose offer it is, or -1
    gain: Matrix
    upper: Matrix
    share: Matrix
    count: Indices
    basis: IndexMatrix
    inverse: Stack  # transposed
    dual: Matrix


@record
class Worth(NamedTuple):
    trial: Matrix  # periods × stores: μ
    best: Matrix  # the μ with the least bound so far
    bound: Vector  # by day
    reach: Vector  # how far from the best μ the next may lie
    unbalanced: Vector  # the energy that the mix must still buy or sell
    state: Indices


def empty_mixes(days: int, longest: int, stores: int) -> Mixes:
    width, height = longest * (3 * stores + OFFERS), longest * (stores + 1)
    entries, by_day = (days * width, stores + 1), (days, width)
    return Mixes(
        *(np.zeros(entries, dtype=np.intp), np.zeros(entries), np.zeros((days * width, 2 * stores))),
        *(np.full(by_day, -1, dtype=np.intp), np.zeros(by_day), np.zeros(by_day), np.zeros(by_day)),
        *(np.zeros(days, dtype=np.intp), np.zeros((days, height), dtype=np.intp)),
        *(np.zeros((days, height, height)), np.zeros((days, height))),
    )


@kernel
def reprice(
    pairs: Indices,
    cost: Matrix,
    upper: Matrix,
    tableau: Stack,
    basis: IndexMatrix,
    reduced: Matrix,
    side: Matrix,
) -> None:
    """Give solved problems new costs. Each column goes to the bound at which it is dual feasible."""
    width = cost.shape[1]
    for k in pairs:
        for j in range(width):
            reduced[k, j] = cost[k, j]
        for i in range(basis.shape[1]):
            if cost[k, basis[k, i]] != 0:
                for j in range(width):
                    reduced[k, j] -= cost[k, basis[k, i]] * tableau[k, i, j]
        for j in range(width):
            idle_at_no_limit = side[k, j] < 0 and upper[k, j] >= 1e6 and reduced[k, j] > -1e-12
            if side[k, j] == 0:
                reduced[k, j] = 0.0
            elif reduced[k, j] * side[k, j] < -1e-12 or idle_at_no_limit:
                side[k, j] = -side[k, j]


@kernel
def _simplex(mixes: Mixes, d: int, height: int) -> int:
    """The primal simplex method on one day, from its last basis. Returns the number of pivots."""
    gain, upper, share, basis = mixes.gain[d], mixes.upper[d], mixes.share[d], mixes.basis[d]
    inverse, dual, start = mixes.inverse[d], mixes.dual[d], d * mixes.gain.shape[1]
    effect, basic = np.empty(height), np.zeros(mixes.count[d], np.bool_)
    for r in range(height):
        basic[basis[r]], effect[r] = True, gain[basis[r]]
    for r in range(height):
        total = 0.0
        for i in range(height):
            total += effect[i] * inverse[r, i]
        dual[r] = total
    for pivots in range(10 * height):
        entering, best = -1, 0.0
        for c in range(len(basic)):
            profit = gain[c]
            for e in range(mixes.rows.shape[1]):
                profit -= dual[mixes.rows[start + c, e]] * mixes.entries[start + c, e]
            can_move = share[c] < upper[c] if profit > 0 else share[c] > 0
            if abs(profit) > max(abs(best), 1e-13) and can_move and not basic[c]:
                entering, best = c, profit
        if entering < 0:
            return pivots
        way = 1.0 if best > 0 else -1.0
        for i in range(height):
            effect[i] = 0.0
        for e in range(mixes.rows.shape[1]):
            r, entry = mixes.rows[start + entering, e], mixes.entries[start + entering, e]
            for i in range(height):
                effect[i] += entry * inverse[r, i]
        leaving, step, least = -1, upper[entering], upper[entering]
        for i in range(height):
            if abs(effect[i]) > 1e-9:
                room = max(share[basis[i]] if way * effect[i] > 0 else upper[basis[i]] - share[basis[i]], 0.0)
                if room + 1e-13 < least * abs(effect[i]):  # the addition prefers a large pivot among ties
                    leaving, step, least = i, room / abs(effect[i]), (room + 1e-13) / abs(effect[i])
        for i in range(height):
            share[basis[i]] -= way * step * effect[i]
        if leaving < 0:
            share[entering] = upper[entering] if way > 0 else 0.0
            continue
        share[entering] += way * step
        share[basis[leaving]] = 0.0 if way * effect[leaving] > 0 else upper[basis[leaving]]
        basic[basis[leaving]], basic[entering], basis[leaving] = False, True, entering
        for r in range(height):
            if inverse[r, leaving] != 0:
                factor = inverse[r, leaving] / effect[leaving]
                for i in range(height):
                    inverse[r, i] -= factor * effect[i]
                inverse[r, leaving] = factor
                dual[r] += best * factor
    return 10 * height


@kernel
def _restart(chain: Chain, mixes: Mixes, d: int, newest: Indices) -> None:
    """The basis of each period's newest offer, with the energy that this takes bought or sold."""
    first, count, stores = chain.ends[d], chain.ends[d + 1] - chain.ends[d], chain.kept.shape[1]
    levels, start, inverse = count * stores, d * mixes.gain.shape[1], mixes.inverse[d]
    least, greatest, midnight = chain.limits[0], chain.limits[1], chain.limits[2]
    for r in range(levels + count):
        for i in range(levels + count):
            inverse[r, i] = 0.0
    for c in range(mixes.gain.shape[1]):
        mixes.share[d, c] = 0.0
    for t in range(count):
        mixes.basis[d, levels + t], mixes.share[d, newest[t]], inverse[levels + t, levels + t] = (
            newest[t],
            1.0,
            1.0,
        )
        for j in range(stores):
            r, offered = t * stores + j, mixes.entries[start + newest[t], j]
            for part in range(3):
                c = start + part * levels + r
                mixes.rows[c, 0], mixes.entries[c, 0] = r, -1.0 if part else 1.0
                mixes.upper[d, part * levels + r] = 1e12 if part < 2 else 0.0
            if t < count - 1:
                mixes.upper[d, 2 * levels + r] = max(greatest[j] - least[j], 0.0)
                mixes.rows[c, 1], mixes.entries[c, 1] = r + stores, chain.kept[first + t + 1, j]
            before, after = midnight[j] if t == 0 else least[j], midnight[j] if t == count - 1 else least[j]
            missing = after - chain.kept[first + t, j] * before - offered
            way, mixes.basis[d, r] = (1.0, r) if missing >= 0 else (-1.0, levels + r)
            mixes.share[d, mixes.basis[d, r]], inverse[r, r], inverse[levels + t, r] = (
                abs(missing),
                way,
                -way * offered,
            )


@kernel
def mix_offers(
    chain: Chain, mixes: Mixes, worth: Worth, allowed: Flags, values: Vector, flows: Matrix, tolerance: float
) -> int:
    """Take each pair's value an hour and its flows at the trial μ, and move μ on. Returns the work done."""
    stores, width, work = chain.kept.shape[1], mixes.gain.shape[1], 0
    least, greatest, midnight = chain.limits[0], chain.limits[1], chain.limits[2]
    for d in range(len(worth.state)):
        if worth.state[d] == SETTLED:
            continue
        first, count, fresh = chain.ends[d], chain.ends[d + 1] - chain.ends[d], worth.state[d] == FRESH
        levels, start, newest, bound = count * stores, d * width, np.empty(count, np.intp), 0.0
        if fresh:
            mixes.count[d] = max(min(mixes.count[d], width - count), 3 * levels)
            for c in range(3 * levels, mixes.count[d]):
                mixes.upper[d, c] = 1e12 if allowed[mixes.pair[d, c]] else 0.0
        for t in range(count):
            p, k = first + t, -1
            for other in range(chain.first[p], chain.first[p + 1]):
                if allowed[other] and (k < 0 or values[other] > values[k]):
                    k = other
            value, c = chain.hours[p] * values[k], mixes.count[d]
            bound += value
            following = p + 1 if t < count - 1 else first
            for j in range(stores):
                held = worth.trial[following, j] * chain.kept[following, j] - worth.trial[p, j]
                bound += held * (midnight[j] if t == count - 1 else greatest[j] if held > 0 else least[j])
            if fresh or (c < width and value > mixes.dual[d, levels + t] + 1e-13):
                newest[t], mixes.count[d], mixes.pair[d, c], mixes.upper[d, c] = c, c + 1, k, 1e12
                mixes.rows[start + c, stores], mixes.entries[start + c, stores] = levels + t, 1.0
                for j in range(stores):
                    charge, discharge = flows[k, j], flows[k, stores + j]
                    added = chain.length[p] * (
                        chain.efficiency[0, j] * charge - discharge / chain.efficiency[1, j]
                    )
                    mixes.rows[start + c, j], mixes.entries[start + c, j] = t * stores + j, added
                    mixes.flows[start + c, j], mixes.flows[start + c, stores + j] = charge, discharge
                    value -= worth.trial[p, j] * added
                mixes.gain[d, c] = value
        if fresh:
            _restart(chain, mixes, d, newest)
        better, worth.state[d] = bound < worth.bound[d], GOING
        worth.bound[d] = min(bound, worth.bound[d])
        for r in range(levels):
            p, j = first + r // stores, r % stores
            worth.best[p, j] = worth.trial[p, j] if better else worth.best[p, j]
            mixes.gain[d, r] = -worth.best[p, j] - worth.reach[d]
            mixes.gain[d, levels + r] = worth.best[p, j] - worth.reach[d]
        work += (4 + _simplex(mixes, d, levels + count)) * ((levels + count) ** 2 // 8 + 4 * mixes.count[d])
        mixed, unbalanced = 0.0, 0.0
        for c in range(mixes.count[d]):
            mixed += mixes.gain[d, c] * mixes.share[d, c]
            unbalanced += mixes.share[d, c] if c < 2 * levels else 0.0
        may_reach = unbalanced > UNBALANCED and worth.reach[d] < GREATEST_WORTH * chain.hours[first]
        # An imbalance that is rounding, or that no price mends, would lower the bound for ever.
        forgiven = 0.0 if may_reach else (2 * unbalanced + 1e-13) * worth.reach[d]
        close, worth.unbalanced[d] = worth.bound[d] - mixed < tolerance + forgiven, unbalanced
        if may_reach and (close or better):
            worth.reach[d] *= 4 if close else 2
        elif close:
            worth.state[d] = SETTLED
        for r in range(levels if worth.state[d] else 0):
            worth.trial[first + r // stores, r % stores] = -mixes.dual[d, r]
        if mixes.count[d] > width - count and worth.state[d]:  # full: keep only the offers in use
            kept = 3 * levels
            for c in range(3 * levels, mixes.count[d]):
                if mixes.share[d, c] > 0:
                    mixes.pair[d, kept], mixes.gain[d, kept] = mixes.pair[d, c], mixes.gain[d, c]
                    for e in range(stores + 1):
                        mixes.rows[start + kept, e] = mixes.rows[start + c, e]
                        mixes.entries[start + kept, e] = mixes.entries[start + c, e]
                    for e in range(2 * stores):
                        mixes.flows[start + kept, e] = mixes.flows[start + c, e]
                    kept += 1
            mixes.count[d], worth.state[d] = kept, FRESH
    return work

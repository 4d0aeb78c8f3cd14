"""What stored energy is worth, by column generation: one small linear programme for each day.

Put a price μ on each period's level equation, and the periods separate. Each then offers its best way to
run at that price. The programme mixes the offers so that the levels stay within their limits, and its
multipliers are the next μ. Any μ gives a true bound, so nothing here need converge for a bound to hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.model.storage import Storage
from robust_core.model.system import Periods
from robust_core.solvers.search.compiled import (
    Flags,
    IndexMatrix,
    Indices,
    Matrix,
    Stack,
    Vector,
    kernel,
    record,
)
from robust_core.solvers.search.dispatch import REDUCED, SIDE, TABLEAU, UNLIMITED, UPPER, Tableaux

SETTLED, GOING, FRESH = 0, 1, 2  # a day's state; a fresh one has no basis
UNBALANCED = 1e-8  # of a day's levels in all; less is rounding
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
    width: Indices  # the columns in use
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


@record
class Offers(NamedTuple):
    """Each pair's best running at the trial μ."""

    allowed: Flags
    cost: Matrix
    running: Matrix
    rent_paid: Vector


def prepare(stores: Storage, periods: Periods, starts: Indices, pairs: int) -> tuple[Chain, Mixes, Worth]:
    ends, count, kept = periods.day_ends, len(stores), stores.kept(periods.length)
    efficiency = np.array([stores.charge_efficiency, stores.discharge_efficiency])
    chain = Chain(
        ends, np.append(starts, pairs), periods.hours, periods.length, kept, efficiency, np.zeros((3, count))
    )
    days, longest = len(ends) - 1, int(np.diff(ends).max())
    width, height = longest * (3 * count + OFFERS), longest * (count + 1)
    mixes = Mixes(
        rows=np.zeros((days * width, count + 1), dtype=np.intp),
        entries=np.zeros((days * width, count + 1)),
        flows=np.zeros((days * width, 2 * count)),
        pair=np.full((days, width), -1, dtype=np.intp),
        gain=np.zeros((days, width)),
        upper=np.zeros((days, width)),
        share=np.zeros((days, width)),
        width=np.zeros(days, dtype=np.intp),
        basis=np.zeros((days, height), dtype=np.intp),
        inverse=np.zeros((days, height, height)),
        dual=np.zeros((days, height)),
    )
    bound, reach, unbalanced = np.zeros((3, days))
    return chain, mixes, Worth(0 * kept, 0 * kept, bound, reach, unbalanced, np.zeros(days, dtype=np.intp))


@kernel
def reprice(
    chain: Chain, worth: Matrix, pairs: Indices, charging: int, state: Tableaux, cost: Matrix
) -> None:
    """Give solved problems a new μ. Each column goes to the bound at which it is dual feasible."""
    period, basis, width, stores = state.period, state.basis, cost.shape[1], worth.shape[1]
    for k in pairs:
        reduced, side, upper = state.rows[k, REDUCED], state.rows[k, SIDE], state.limits[period[k], UPPER]
        for j in range(stores):
            hourly = worth[period[k], j] * chain.length[period[k]] / chain.hours[period[k]]
            cost[k, charging + j] = -hourly * chain.efficiency[0, j]
            cost[k, charging + stores + j] = hourly / chain.efficiency[1, j]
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


@kernel
def _simplex(mixes: Mixes, d: int, height: int) -> int:
    """The primal simplex method on one day, from its last basis. Returns the number of pivots."""
    gain, upper, share, basis = mixes.gain[d], mixes.upper[d], mixes.share[d], mixes.basis[d]
    inverse, dual, start = mixes.inverse[d], mixes.dual[d], d * mixes.gain.shape[1]
    effect, basic = np.empty(height), np.zeros(mixes.width[d], np.bool_)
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
def _take_offers(chain: Chain, mixes: Mixes, worth: Worth, offers: Offers, charging: int, d: int) -> float:
    """Add each period's best offer to a day's programme. Returns the day's bound at the trial μ."""
    first, count, stores = chain.ends[d], chain.ends[d + 1] - chain.ends[d], chain.kept.shape[1]
    levels, width, fresh = count * stores, mixes.gain.shape[1], worth.state[d] == FRESH
    least, greatest, midnight = chain.limits[0], chain.limits[1], chain.limits[2]
    newest, bound = np.empty(count, np.intp), 0.0
    if fresh:
        mixes.width[d] = max(min(mixes.width[d], width - count), 3 * levels)
        for c in range(3 * levels, mixes.width[d]):
            mixes.upper[d, c] = 1e12 if offers.allowed[mixes.pair[d, c]] else 0.0
    for t in range(count):
        p, k, value, c = first + t, -1, 0.0, mixes.width[d]
        for other in range(chain.first[p], chain.first[p + 1]):
            if offers.allowed[other]:
                hourly = -offers.rent_paid[other]
                for j in range(offers.cost.shape[1]):
                    hourly -= offers.cost[other, j] * offers.running[other, j]
                if k < 0 or chain.hours[p] * hourly > value:
                    k, value = other, chain.hours[p] * hourly
        bound, following = bound + value, p + 1 if t < count - 1 else first
        for j in range(stores):
            held = worth.trial[following, j] * chain.kept[following, j] - worth.trial[p, j]
            bound += held * (midnight[j] if t == count - 1 else greatest[j] if held > 0 else least[j])
        if fresh or (c < width and value > mixes.dual[d, levels + t] + 1e-13):
            newest[t], mixes.width[d], mixes.pair[d, c], mixes.upper[d, c] = c, c + 1, k, 1e12
            place = d * width + c
            mixes.rows[place, stores], mixes.entries[place, stores] = levels + t, 1.0
            for j in range(stores):
                charge, discharge = offers.running[k, charging + j], offers.running[k, charging + stores + j]
                added = chain.length[p] * (
                    chain.efficiency[0, j] * charge - discharge / chain.efficiency[1, j]
                )
                mixes.rows[place, j], mixes.entries[place, j] = t * stores + j, added
                mixes.flows[place, j], mixes.flows[place, stores + j] = charge, discharge
                value -= worth.trial[p, j] * added
            mixes.gain[d, c] = value
    if fresh:
        _restart(chain, mixes, d, newest)
    return bound


@kernel
def _make_room(mixes: Mixes, d: int, kept: int) -> None:
    """Keep only the offers in use, which follow the first `kept` columns."""
    start = d * mixes.gain.shape[1]
    for c in range(kept, mixes.width[d]):
        if mixes.share[d, c] > 0:
            mixes.pair[d, kept], mixes.gain[d, kept] = mixes.pair[d, c], mixes.gain[d, c]
            for e in range(mixes.rows.shape[1]):
                mixes.rows[start + kept, e] = mixes.rows[start + c, e]
                mixes.entries[start + kept, e] = mixes.entries[start + c, e]
            for e in range(mixes.flows.shape[1]):
                mixes.flows[start + kept, e] = mixes.flows[start + c, e]
            kept += 1
    mixes.width[d] = kept


@kernel
def mix_offers(
    chain: Chain, mixes: Mixes, worth: Worth, offers: Offers, charging: int, tolerance: float, greatest: float
) -> int:
    """Move μ on, within its reach of the best so far. That grows to `greatest`. Returns the work done."""
    stores, work = chain.kept.shape[1], 0
    for d in range(len(worth.state)):
        if worth.state[d] == SETTLED:
            continue
        first, count = chain.ends[d], chain.ends[d + 1] - chain.ends[d]
        levels, bound = count * stores, _take_offers(chain, mixes, worth, offers, charging, d)
        better, worth.state[d] = bound < worth.bound[d], GOING
        worth.bound[d] = min(bound, worth.bound[d])
        for r in range(levels):
            p, j = first + r // stores, r % stores
            worth.best[p, j] = worth.trial[p, j] if better else worth.best[p, j]
            mixes.gain[d, r] = -worth.best[p, j] - worth.reach[d]
            mixes.gain[d, levels + r] = worth.best[p, j] - worth.reach[d]
        work += (4 + _simplex(mixes, d, levels + count)) * ((levels + count) ** 2 // 8 + 4 * mixes.width[d])
        mixed, unbalanced = 0.0, 0.0
        for c in range(mixes.width[d]):
            mixed += mixes.gain[d, c] * mixes.share[d, c]
            unbalanced += mixes.share[d, c] if c < 2 * levels else 0.0
        may_reach = (
            unbalanced > UNBALANCED and worth.reach[d] < greatest * chain.hours[first] / chain.length[first]
        )
        # An imbalance that is rounding, or that no price mends, would lower the bound for ever.
        forgiven = 0.0 if may_reach else (2 * unbalanced + 1e-13) * worth.reach[d]
        close, worth.unbalanced[d] = worth.bound[d] - mixed < tolerance + forgiven, unbalanced
        if may_reach and (close or better):
            worth.reach[d] *= 4 if close else 2
        elif close:
            worth.state[d] = SETTLED
            continue
        for r in range(levels):
            worth.trial[first + r // stores, r % stores] = -mixes.dual[d, r]
        if mixes.width[d] > mixes.gain.shape[1] - count:
            _make_room(mixes, d, 3 * levels)
            worth.state[d] = FRESH
    return work

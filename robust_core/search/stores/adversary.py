"""The worst demand and the best timetable for a rival whose decisions are given.

With a worth μ on stored energy, charging and discharging are two more activities of the rival's plant, and
the regret is at most that of an ordinary contest in which each period stands alone.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.system import Periods
from robust_core.search.adversary import Adversary, Cut
from robust_core.search.compiled import Flags
from robust_core.search.dispatch import UNLIMITED
from robust_core.search.regimes import Regimes
from robust_core.search.stores.levels import (
    FRESH,
    SETTLED,
    UNBALANCED,
    Chain,
    Worth,
    empty_mixes,
    mix_offers,
    reprice,
)
from robust_core.search.stores.programme import SLIGHT
from robust_core.search.stores.space import StoreSpace
from robust_core.search.support import Vertices

MAX_PASSES = 200
SCARCE = 300.0  # times a usual price: a μ beyond this belongs to the edge of F, and is no good start
DIVES = 2  # times that the periods which mix regimes are made to choose, before all are


class TimedAdversary(Adversary):
    """Its plant has a carrier for each store's rate, and one for each direction in which supply limits them.

    Its values are bounds, within `tolerance` of the least that any μ gives.
    """

    def __init__(
        self,
        space: StoreSpace,
        periods: Periods,
        decisions: Array,
        regimes: Regimes,
        demand: Array | None = None,
    ) -> None:
        """Given a `demand`, costs are taken on that alone. The timetable still supplies the whole range."""
        costed = periods if demand is None else periods.knowing(demand)
        self.space, self._given, stores = space, (costed, decisions, regimes), space.plant.storage
        self.tolerance, self._needs, ends = 0.0, space.rays.needs(periods), periods.day_ends
        self._day = periods.day[regimes.period]
        self._chain = Chain(
            *(ends, np.append(regimes.starts, len(regimes)), periods.hours, periods.length),
            stores.kept(periods.length),
            np.array([stores.charge_efficiency, stores.discharge_efficiency]),
            np.zeros((3, len(stores))),
        )
        self._mixes = empty_mixes(len(ends) - 1, int(np.diff(ends).max()), len(stores))
        self._prices = Worth(
            *np.zeros((2, *self._chain.kept.shape)),
            *np.zeros((3, len(ends) - 1)),
            np.zeros(len(ends) - 1, np.intp),
        )
        self.worth = self._prices.best  # a search for μ starts from here
        self._extend()

    def _extend(self) -> None:
        space, (periods, decisions, regimes) = self.space, self._given
        plant, stores, (directions, own) = space.plant, space.plant.storage, space.rays.directions
        self._limiting = np.flatnonzero(space.limiting)
        self._rays = [np.flatnonzero(own == direction) for direction in self._limiting]
        directions, count, activities = directions[self._limiting], len(stores), len(plant.activities)
        carriers = count + len(directions)
        charge = np.vstack([-stores.carrier.T, -np.eye(count), directions])
        discharge = np.vstack([stores.carrier.T, -np.eye(count), -directions])
        rate = np.eye(len(charge), count, -len(plant.carriers))
        matrix = np.hstack([np.pad(plant.net_output, ((0, carriers), (0, 0))), charge, discharge, rate])
        self._flows = slice(activities, activities + 2 * count)

        def padded(values: Array, more: int) -> Array:
            return np.hstack([values, np.zeros((len(values), more))])

        periods = replace(
            periods,
            low=padded(periods.low, carriers),
            high=padded(periods.high, carriers),
            running_cost=padded(periods.running_cost, 3 * count),
            availability=np.hstack([periods.availability, np.tile(1 / stores.hours, (len(periods), 1))]),
        )
        regimes = replace(regimes, price=padded(regimes.price, carriers))
        extended = replace(
            plant, net_output=matrix, sized=np.append(plant.sized, self._flows.stop + np.arange(count))
        )
        vars(extended)["sizing"] = plant.sizing
        super().__init__(extended, periods, decisions, regimes)
        self._cost = np.hstack([periods.running_cost[regimes.period], -regimes.price])
        self._unsized = np.append(plant.unsized, np.arange(activities, self._flows.stop))
        space.effort.add(400 + len(regimes) * matrix.size / 40)

    def tangent(self, rival: Array, leaders: Indices, size_cost: Array) -> tuple[float, Array]:
        regret, slope = super().tangent(rival, leaders, size_cost)
        levels = self._level_slope(rival)
        return regret + float(levels @ rival), slope + levels

    def cut(self, rival: Array, pairs: Indices, region: Vertices) -> Cut:
        cut, levels = super().cut(rival, pairs, region), self._level_slope(rival)
        self.space.effort.add(500 + 1.5 * len(pairs))
        return replace(cut, regret=cut.regret + float(levels @ rival), slope=cut.slope + levels)

    def relax(self, rival: Array, pairs: Indices) -> None:
        """Find μ for a rival, when only `pairs` may lead."""
        self._allowed = np.zeros(len(self.regimes), dtype=bool)
        self._allowed[pairs], chain, prices = True, self._chain, self._prices
        while True:
            self._place(rival)
            self._mixes.count[:] = 0
            usual = (chain.hours / chain.length)[:, None]
            self.worth[:] = np.where(np.abs(self.worth) < SCARCE * usual, self.worth, usual)
            reach = (0.07 * usual + 0.03 * np.abs(self.worth)).max(axis=1)
            prices.reach[:] = np.maximum.reduceat(reach, chain.ends[:-1])
            self._search(self._allowed, np.ones(len(prices.state), dtype=bool))
            if not self._finds_limit(self._mixed()):
                return

    def timetable(self) -> Array | None:
        """After `relax`, the rival with a timetable for one regime in each period, if it has one."""
        regimes, allowed, worth = self.regimes, self._allowed.copy(), self.worth.copy()
        for dive in range(DIVES + 1):
            shares = self.shares()
            leaders = regimes.best(shares)
            if not (mixing := shares[leaders] < 1 - 1e-7).any():
                break
            allowed &= ~(mixing | (dive == DIVES))[regimes.period]
            allowed[leaders] = True
            self._search(allowed, np.logical_or.reduceat(mixing, self._chain.ends[:-1]))
        self.worth[:], flows = worth, self._mixed()
        if self._finds_limit(flows):
            self.relax(self._rival, np.flatnonzero(self._allowed))
            return self.timetable()
        if (
            self._prices.unbalanced.max() > 10 * UNBALANCED
            or self._dispatch.stuck[allowed].max() > 10 * SLIGHT
        ):
            return None
        return np.concatenate([self._rival, *(np.maximum(part, 0.0).ravel() for part in np.hsplit(flows, 2))])

    def shares(self) -> Array:
        """Each pair's share of its period in the mix."""
        used = self._mixes.pair >= 0
        return np.bincount(self._mixes.pair[used], self._mixes.share[used], len(self.regimes))

    def mixed_pair(self) -> int | None:
        """After `relax`, the main pair of the period that gains most by mixing regimes, if any does."""
        regimes, mixes, shares = self.regimes, self._mixes, self.shares()
        leaders = regimes.best(shares)
        if not (mixing := shares[leaders] < 1 - 1e-9).any():
            return None
        used = (mixes.pair >= 0) & (mixes.share > 0)
        claimed = np.bincount(
            regimes.period[mixes.pair[used]], (mixes.share * mixes.gain)[used], len(leaders)
        )
        dispatch, pairs = self._dispatch, np.flatnonzero(self._allowed & mixing[regimes.period])
        dispatch.lower[pairs, self._flows] = dispatch.upper[pairs, self._flows] = self._mixed()[
            regimes.period[pairs]
        ]
        values = np.full(len(regimes), -np.inf)
        values[pairs] = self._solve(0 * self.worth, pairs)[pairs]
        dispatch.lower[pairs, self._flows], dispatch.upper[pairs, self._flows] = 0.0, UNLIMITED
        true = self.periods.hours * np.maximum.reduceat(values, regimes.starts)
        return int(leaders[np.where(mixing, claimed - true, -np.inf).argmax()])

    def _touch(self, rival: Array, pairs: Indices) -> None:
        self.relax(rival, pairs)
        self._solve(self.worth, pairs)
        super()._touch(rival, pairs)
        # An activity with no size earns nothing, unless rounding has left a period with no solution.
        profit = -self._dispatch.reduced[pairs][:, self._unsized] - 1e-9
        self._value[pairs] += UNLIMITED * np.maximum(profit, 0.0).sum(axis=1)
        # Where supply limits the timetable, the limit moves with the sizes.
        rays, period, count = self.space.rays, self.regimes.period[pairs], self.space.rays.gain.shape[1]
        for column, (lowest, highest) in enumerate(self._binding, -len(self._binding)):
            margin = -self._dispatch.reduced[pairs, column]
            ray = np.where(margin > 0, highest[period], lowest[period])
            moved = (margin * (ray >= 0) / rays.scale[np.maximum(ray, self._rays[column][0])])[:, None]
            self._slope[pairs, :count] += moved * rays.gain[ray] * self.periods.availability[period, :count]

    def _place(self, rival: Array) -> None:
        plant, rays, periods = self.space.plant, self.space.rays, self.periods
        if len(self._limiting) < np.count_nonzero(self.space.limiting):
            self._extend()
            periods = self.periods
        self._rival, self._spare, self._binding = (
            rival,
            rays.supplies(self._given[0], rival) - self._needs,
            [],
        )
        every = np.arange(len(periods))
        for column, own in enumerate(self._rays, -len(self._rays)):
            sides = []
            for way, limit in ((-1, periods.low), (1, periods.high)):
                side = own[way * rays.scale[own] > 0]
                ray = (
                    side[(self._spare[:, side] / np.abs(rays.scale[side])).argmin(axis=1)]
                    if len(side)
                    else every * 0 - 1
                )
                limit[:, column] = self._spare[every, ray] / rays.scale[ray] if len(side) else way * UNLIMITED
                sides.append(ray)
            periods.high[:, column] = np.maximum(periods.high[:, column], periods.low[:, column])
            self._binding.append(sides)
        self._dispatch.set_range(periods.low[self.regimes.period], periods.high[self.regimes.period])
        held, first = rival[plant.store_items], plant.sizing.flags.stop
        self._chain.limits[:] = plant.storage.min_level * held, held, rival[first : first + len(held)]
        self.space.effort.add(150 + 60 * len(self._rays) + self._spare.size / 200)

    def _search(self, allowed: Flags, days: Flags) -> None:
        prices = self._prices
        prices.state[:], prices.bound[:], prices.trial[:] = np.where(days, FRESH, SETTLED), np.inf, self.worth
        tolerance = max(self.tolerance / len(days), 1e-12)
        for _ in range(MAX_PASSES):
            values = self._solve(prices.trial, np.flatnonzero(allowed & (prices.state[self._day] != SETTLED)))
            flows = np.ascontiguousarray(self._dispatch.values[:, self._flows])
            self.space.effort.add(
                mix_offers(self._chain, self._mixes, prices, allowed, values, flows, tolerance) / 1200
            )
            if not prices.state.any():
                return
        prices.unbalanced[prices.state == FRESH] = np.inf

    def _solve(self, worth: Array, pairs: Indices) -> Array:
        """Each pair's value an hour at this μ."""
        chain, dispatch, cost = self._chain, self._dispatch, self._cost
        hourly = (worth * (chain.length / chain.hours)[:, None])[self.regimes.period]
        cost[:, self._flows] = np.hstack([-hourly * chain.efficiency[0], hourly / chain.efficiency[1]])
        reprice(
            pairs, cost, dispatch.upper, dispatch.tableau, dispatch.basis, dispatch.reduced, dispatch.side
        )
        dispatch.solve(self._rival, pairs)
        self.space.effort.add(50 + len(pairs) * dispatch.tableau[0].size / 400)
        return -np.einsum("kj,kj->k", cost, dispatch.values) - self.regimes.rent_paid

    def _mixed(self) -> Array:
        """The charge and then the discharge of the mix; a row for each period."""
        mixes, flows = self._mixes, np.zeros((len(self.periods), self._mixes.flows.shape[1]))
        used = np.flatnonzero((mixes.pair >= 0) & (mixes.share > 0))
        period = self.regimes.period[mixes.pair.ravel()[used]]
        np.add.at(flows, period, mixes.share.ravel()[used, None] * mixes.flows[used])
        return flows

    def _finds_limit(self, flows: Array) -> bool:
        """Whether the flows break supply in a direction not yet taken into account. From now on it is."""
        space, (directions, own) = self.space, self.space.rays.directions
        ignored = directions.any(axis=1)
        ignored[self._limiting] = False
        if not ignored.any():
            return False
        short = (np.subtract(*np.hsplit(flows, 2)) @ space.rays.draw.T - self._spare) * ignored[own]
        broken = short.argmax(axis=1)[short.max(axis=1) > SLIGHT]
        space.limiting[own[broken]] = True
        return len(broken) > 0

    def _level_slope(self, rival: Array) -> Array:
        """What the levels themselves earn at μ, for each unit of a store's size and of its midnight level."""
        plant, chain, slope = self.space.plant, self._chain, np.zeros(len(rival))
        held, last, first = -self.worth, chain.ends[1:] - 1, plant.sizing.flags.stop
        held[self._given[0].previous] += self.worth * chain.kept
        slope[first : first + held.shape[1]], held[last] = held[last].sum(axis=0), 0.0
        slope[plant.store_items] = np.maximum(held, held * plant.storage.min_level).sum(axis=0)
        return slope

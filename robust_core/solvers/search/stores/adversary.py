"""The worst demand and the best timetable for a rival whose decisions are given.

With a worth μ on stored energy, charging and discharging are two more activities of the rival's plant, and
the regret is at most that of an ordinary subproblem in which each period stands alone.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.storage import Storage
from robust_core.model.system import Periods
from robust_core.solvers.search.adversary import Adversary, Cut
from robust_core.solvers.search.kernels import column_generation
from robust_core.solvers.search.kernels.column_generation import (
    COLD,
    CONVERGED,
    UNBALANCED,
    LevelLinks,
    Masters,
    Multipliers,
)
from robust_core.solvers.search.kernels.dispatch import UNLIMITED
from robust_core.solvers.search.kernels.jit import Flags
from robust_core.solvers.search.kernels.simd import widened
from robust_core.solvers.search.kernels.store_supply import limit_directions
from robust_core.solvers.search.polytope import Polytope
from robust_core.solvers.search.regimes import Regimes
from robust_core.solvers.search.stores.activities import level_limits, with_store_activities
from robust_core.solvers.search.stores.programme import FEASIBILITY_TOLERANCE
from robust_core.solvers.search.stores.space import StoreSpace

MAX_PASSES = 200
DIVES = 2  # times that the periods which mix regimes are made to choose, before all are
# Times a usual price. A μ beyond the first suggests that no timetable exists, and is no good start.
HIGH_WORTH, GREATEST_WORTH = 30.0, 1e7


PROPOSALS = 24  # kept for each period, on average


class UnsuppliedError(SolverError):
    """The decisions have no timetable for some day. The space has gained a cut that they violate."""

    def __init__(self, text: str = "A design found has no timetable. No result is reported.") -> None:
        super().__init__(text)


class StoreAdversary(Adversary):
    """Its values are bounds, within `tolerance` of the least that any μ gives.

    Given a `demand`, costs are taken on that alone. The timetable still supplies the whole range.
    """

    extra_solves = 0  # its planes need the corrections of `_solve_pieces`, which are known at one rival only

    def __init__(
        self,
        space: StoreSpace,
        periods: Periods,
        decisions: Array,
        regimes: Regimes,
        demand: Array | None = None,
    ) -> None:
        self.space, self.tolerance, self._needs = space, 0.0, space.rays.needs(periods)
        self._given = periods if demand is None else periods.knowing(demand), decisions, regimes
        self._day, self._previous = periods.day[regimes.period], periods.previous
        self._links, self._masters, self._prices = _column_generation_for(
            space.plant.storage, periods, regimes.starts, len(regimes)
        )
        self.worth = self._prices.best  # a search for μ starts from here
        self._quick, self._gains = level_limits(space.plant, periods)
        self._gain_rows = len(space.plant.carriers) + len(self._quick) + np.arange(self._quick.sum())
        self._extend()

    def _extend(self) -> None:
        space, (periods, decisions, regimes) = self.space, self._given
        directions, own = space.rays.directions
        self._enforced = space.limiting.copy()
        self._row_of = np.where(self._enforced, self._enforced.cumsum() - 1, -1)[own]
        self._binding = np.zeros((2 * len(periods), np.count_nonzero(self._enforced)), dtype=np.intp)
        plant, periods = with_store_activities(space.plant, periods, self._quick, directions[self._enforced])
        regimes = replace(regimes, price=widened(regimes.price, len(plant.net_output)))
        super().__init__(plant, periods, decisions, regimes)
        self._flows = slice(plant.net_output.shape[1] - 2 * len(plant.stores), plant.net_output.shape[1])
        self._unsized = slice(len(plant.sized), self._flows.stop)
        space.effort.add(400 + len(regimes) * plant.net_output.size / 30)

    def tangent(self, rival: Array, active: Indices, size_cost: Array) -> tuple[float, Array]:
        regret, slope = super().tangent(rival, active, size_cost)
        earned = self._level_slope(rival)
        return regret + float(earned @ rival), slope + earned

    def cut(self, rival: Array, pairs: Indices, region: Polytope, tolerance: float = 0.0) -> Cut:
        cut, earned = super().cut(rival, pairs, region, tolerance), self._level_slope(rival)
        self.space.effort.add(100 + 1.5 * len(pairs))
        whole = cut.parts.sum(axis=0)  # periods hold together only at one μ
        whole[: len(earned)] += earned
        return replace(cut, regret=cut.regret + float(earned @ rival), parts=whole[None])

    def relax(self, rival: Array, pairs: Indices) -> float:
        """Find μ for a rival, with only `pairs` active. Returns the bound on its gain in running costs."""
        self._allowed, links, prices = np.zeros(len(self.regimes), dtype=bool), self._links, self._prices
        self._allowed[pairs], usual = True, (links.hours / links.length)[:, None]
        self.worth[:] = np.where(np.abs(self.worth) < HIGH_WORTH * usual, self.worth, usual)
        while True:
            self._set_rival(rival)
            radius = (0.07 * usual + 0.03 * np.abs(self.worth)).max(axis=1)
            prices.radius[:], self._masters.width[:] = np.maximum.reduceat(radius, links.ends[:-1]), 0
            self._generate_columns(self._allowed, prices.radius > 0, HIGH_WORTH)
            if self._may_be_infeasible(self._allowed, 1.0):
                if self.space.supplies_periods(rival):
                    self._generate_columns(self._allowed, prices.unbalanced > UNBALANCED, GREATEST_WORTH)
                elif (
                    self.space.needs[-1] - self.space.rows[-1] @ rival > 50 * FEASIBILITY_TOLERANCE
                    or self.space.empty
                ):
                    raise UnsuppliedError  # less is rounding, which an earlier look may have let pass
            if not self._enforce_violated():
                return float(prices.bound.sum())

    def timetable(self) -> Array | None:
        """After `relax`, the rival with a timetable for one regime in each period, if one is found."""
        regimes, allowed, worth = self.regimes, self._allowed.copy(), self.worth.copy()
        for dive in range(DIVES + 1):
            active, mixing = self._main_pairs()
            if not mixing.any():
                break
            allowed &= ~(mixing | (dive == DIVES))[regimes.period]
            allowed[active] = True
            self._generate_columns(
                allowed, np.logical_or.reduceat(mixing, self._links.ends[:-1]), GREATEST_WORTH
            )
        self.worth[:] = worth
        if self._enforce_violated():
            self.relax(self._rival, np.flatnonzero(self._allowed))
            return self.timetable()
        if self._may_be_infeasible(allowed, 30.0):
            return None
        return np.append(self._rival, np.hsplit(np.maximum(self._mixed()[0], 0.0), 2))

    def mixed_pair(self) -> int | None:
        """After `relax`, the main pair of the period that gains most by mixing regimes, if any does."""
        (active, mixing), regimes, dispatch = self._main_pairs(), self.regimes, self._dispatch
        if not mixing.any():
            return None
        (flows, claimed), pairs = self._mixed(), np.flatnonzero(self._allowed & mixing[regimes.period])
        held, values = (mixing, self._flows), np.full(len(regimes), -np.inf)
        dispatch.lower[held] = dispatch.upper[held] = flows[mixing]
        self._solve(0 * self.worth, pairs)
        dispatch.lower[held], dispatch.upper[held] = 0.0, UNLIMITED
        values[pairs] = dispatch.gains[pairs] - regimes.rent_paid[pairs]
        true = self.periods.hours * np.maximum.reduceat(values, regimes.starts)
        return int(active[np.where(mixing, claimed - true, -np.inf).argmax()])

    def _solve_pieces(self, rival: Array, pairs: Indices) -> None:
        self.relax(rival, pairs)
        self._solve(self.worth, pairs)
        self._slope[pairs] = 0.0
        super()._solve_pieces(rival, pairs)
        reduced, period, rays = self._dispatch.reduced[pairs], self.regimes.period[pairs], self.space.rays
        # An activity with no size earns nothing, unless rounding has left a period with no solution.
        self._value[pairs] += UNLIMITED * np.maximum(-reduced[:, self._unsized] - 1e-9, 0.0).sum(axis=1)
        # Where supply or the level limits the flows, the limit moves with the decisions.
        margin, count = -reduced[:, reduced.shape[1] - self._binding.shape[1] :], rays.gain.shape[1]
        ray = np.where(margin > 0, self._binding[2 * period + 1], self._binding[2 * period])
        moved = np.einsum("kd,kdj->kj", margin, rays.limit_slopes[ray])
        self._slope[pairs, :count] += moved * self.periods.availability[period, :count]
        if len(self._gain_rows):
            margin = -reduced[:, self._dispatch.first_demand + self._gain_rows, None]
            gains = np.where(margin > 0, *self._gains[::-1, period])
            self._slope[pairs, : len(rival)] += (margin * gains).sum(axis=1)
        self.space.effort.add(200 + len(pairs) / 2)

    def _set_rival(self, rival: Array) -> None:
        if (self._enforced != self.space.limiting).any():
            self._extend()
        plant, rays, periods = self.space.plant, self.space.rays, self.periods
        self._rival, self._spare = rival, rays.supplies(self._given[0], rival) - self._needs
        periods.low[:, self._gain_rows], periods.high[:, self._gain_rows] = self._gains @ rival
        self._crossed = limit_directions(
            self._spare, rays.scale, self._row_of, periods.low, periods.high, self._binding
        )
        self._dispatch.set_range(periods.low, periods.high)
        held, first = rival[plant.store_items], plant.sizing.flags.stop
        self._links.limits[:] = plant.storage.min_level * held, held, rival[first : first + len(held)]
        self.space.effort.add(200 + self._spare.size / 100)

    def _generate_columns(self, allowed: Flags, days: Flags, greatest: float) -> None:
        prices, dispatch, rent_paid = self._prices, self._dispatch, self.regimes.rent_paid
        prices.state[:], prices.trial[:], prices.bound[days] = (
            np.where(days, COLD, CONVERGED),
            self.worth,
            np.inf,
        )
        limits = max(self.tolerance / len(days), 1e-12), greatest
        for _ in range(MAX_PASSES):
            if not prices.state.any():
                return
            self._solve(prices.trial, (allowed & (prices.state[self._day] != CONVERGED)).nonzero()[0])
            proposals = column_generation.Proposals(allowed, dispatch.cost, dispatch.values, rent_paid)
            work = column_generation.update_multipliers(
                self._links, self._masters, prices, proposals, self._flows.start, *limits
            )
            self.space.effort.add(work / 700)
        prices.unbalanced[prices.state == COLD] = np.inf

    def _solve(self, worth: Array, pairs: Indices) -> None:
        """Each pair's best operation at this μ."""
        dispatch = self._dispatch
        column_generation.reprice(
            self._links, worth, pairs, self._flows.start, dispatch.tableaux, dispatch.cost
        )
        dispatch.solve(self._rival, pairs)
        self.space.effort.add(35 + len(pairs) * dispatch.tableau[0].size / 250)

    def _main_pairs(self) -> tuple[Indices, Flags]:
        """Each period's pair with the greatest share of the mix, and whether others have some."""
        used = (self._masters.pair >= 0) & (self._masters.share > 0)
        shares = np.bincount(self._masters.pair[used], self._masters.share[used], len(self.regimes)).astype(
            float
        )
        active = self.regimes.best(shares)
        return active, shares[active] < 1 - 1e-9

    def _mixed(self) -> tuple[Array, Array]:
        """For each period, the mix's charge and then its discharge, and its gain."""
        masters = self._masters
        used = np.flatnonzero((masters.pair >= 0) & (masters.share > 0))
        period, share = self.regimes.period[masters.pair.ravel()[used]], masters.share.ravel()[used]
        parts = (*masters.flows[used].T, masters.gain.ravel()[used])
        sums = np.transpose([np.bincount(period, share * part, len(self.periods)) for part in parts])
        return sums[:, :-1].astype(float), sums[:, -1].astype(float)

    def _may_be_infeasible(self, allowed: Flags, leeway: float) -> bool:
        """Whether the mix fails to balance a day, or to supply a period."""
        beside = self._spare[:, self.space.rays.scale == 0]
        short = max(self._dispatch.infeasibility[allowed].max(), self._crossed, -beside.min(initial=0.0))
        return bool(
            self._prices.unbalanced.max() > leeway * UNBALANCED or short > leeway * FEASIBILITY_TOLERANCE
        )

    def _enforce_violated(self) -> bool:
        """Whether the mix violates supply in a direction not yet enforced. From now on it is."""
        rays = self.space.rays
        if not (ignored := (self._row_of < 0) & (rays.scale != 0)).any():
            return False
        short = (np.subtract(*np.hsplit(self._mixed()[0], 2)) @ rays.draw.T - self._spare) * ignored
        violated = short.argmax(axis=1)[short.max(axis=1) > FEASIBILITY_TOLERANCE]
        self.space.limiting[rays.directions[1][violated]] = True
        return len(violated) > 0

    def _level_slope(self, rival: Array) -> Array:
        """What the levels themselves earn at μ, for each unit of a store's size and of its midnight level."""
        plant, links, slope = self.space.plant, self._links, np.zeros(len(rival))
        held, last, first = -self.worth, links.ends[1:] - 1, plant.sizing.flags.stop
        held[self._previous] += self.worth * links.kept
        slope[first : first + held.shape[1]], held[last] = held[last].sum(axis=0), 0.0
        slope[plant.store_items] = np.maximum(held, held * plant.storage.min_level).sum(axis=0)
        return slope


def _column_generation_for(
    stores: Storage, periods: Periods, starts: Indices, pairs: int
) -> tuple[LevelLinks, Masters, Multipliers]:
    ends, count, kept = periods.day_ends, len(stores), stores.kept(periods.length)
    efficiency = np.array([stores.charge_efficiency, stores.discharge_efficiency])
    links = LevelLinks(
        ends, np.append(starts, pairs), periods.hours, periods.length, kept, efficiency, np.zeros((3, count))
    )
    days, longest = len(ends) - 1, int(np.diff(ends).max())
    width, height = longest * (3 * count + PROPOSALS), longest * (count + 1)
    masters = Masters(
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
    bound, radius, unbalanced = np.zeros((3, days))
    return (
        links,
        masters,
        Multipliers(0 * kept, 0 * kept, bound, radius, unbalanced, np.zeros(days, dtype=np.intp)),
    )

"""The ends of a plant's yearly CO2 and cash cost, or of the difference between two plants'.

A plant is run for least cost, so neither sum need be monotone in demand or extreme at a corner. The ends are
proved where `bound.py` can do so quickly. Elsewhere they are the least and greatest met at the points tried.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from robust_core.model.bounds import Options
from robust_core.model.clock import Clock, OutOfTimeError
from robust_core.model.demand import Array
from robust_core.model.errors import RobustCoreError, SolverError
from robust_core.model.plan import Plan
from robust_core.model.plant import CO2_RANGE
from robust_core.model.results import Design, Method, Operation, Spread
from robust_core.model.system import Prices, System
from robust_core.problems.designs import as_vector
from robust_core.problems.fixed import guessing
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import Solver
from robust_core.studies.co2.bound import greatest_sum, side_by_side
from robust_core.studies.compare.difference import Side, sides_of, with_ranges

Shifts = tuple[float, ...]
CASH, TONNES = np.eye(2)  # weights on the two sums
PERIODS_TRIED = 40_000  # over all corners; beyond that, only the likeliest corners are tried
LONG = 2_500  # periods; beyond that, only the lowest and the highest demand are tried
KINKS = 50  # about so many cells of prices are worth a proof


def co2_range(design: Design, method: Method, clock: Clock) -> tuple[Spread, bool]:
    """The tonnes, and whether their ends are proved."""
    if not design.case.spec.has_co2:
        return Spread(0.0, 0.0, 0.0), True
    sums, target = Sums((design,), Options(method, clock=clock)), design.case.plant.co2_limit / 1000
    least, middle, most = sums.ends(TONNES)
    # The solver keeps a target to its own tolerance.
    return Spread(min(least, target), min(middle, target), min(most, target)), sums.proved


class Sums:
    """Of the first design, less any second. Cash is the annual cost at the usual capital costs."""

    def __init__(self, designs: Sequence[Design], options: Options, sides: Sequence[Side] = ()) -> None:
        """`sides` are those of the designs, with narrower ranges."""
        sides, self._options = sides or sides_of(designs[0], designs[-1], "cost")[: len(designs)], options
        self._ranges = tuple(dict.fromkeys(each for side in sides for each in side.system.plant.price_ranges))
        self._sides = [replace(side, system=with_ranges(side.system, self._ranges)) for side in sides]
        self._first, self._signs = self._sides[0].system, (1, -1)[: len(designs)]
        self._free = np.array([each.low < each.high for each in self._ranges], dtype=bool)
        self._by_period = self._first.demand_moves == "by_period"
        # By prices, and then by demand: the two sums in each part of the year that moves alone.
        self._met: dict[Shifts, dict[bytes, Array]] = defaultdict(dict)
        own = np.array([_sums(each.operation) for each in designs if each.operation])
        self.middle, self.noise = np.dot(self._signs, own), 1e-6 * np.abs(own[:, 1]).max()
        self.proved = True  # until an end is given that is not

    def ends(self, weights: Array) -> tuple[float, float, float]:
        """The least, the middle and the greatest of weights @ (cash, tonnes)."""
        middle = float(weights @ self.middle)
        return min(-self._greatest(-weights), middle), middle, max(self._greatest(weights), middle)

    def greatest_ratio(self, sign: int, extra: float, least_tonnes: float) -> float:
        """Of (sign × cash + extra) / tonnes, by Dinkelbach's method. `least_tonnes` is above 0."""

        def ratio(sums: Array) -> float:
            return float((sign * sums[0] + extra) / sums[1])

        self._try_corners()
        best = ratio(self.middle)
        for _ in range(6):
            while (better := ratio(self._best(sign * CASH - best * TONNES)[0])) > best + 1e-9 * abs(best):
                best = better
            bound = best + max(self._greatest(sign * CASH - best * TONNES) + extra, 0.0) / least_tonnes
            if bound <= best + 1e-5 * abs(best):
                break
        return bound

    def _greatest(self, weights: Array) -> float:
        if self._first.periods.certain and not self._free.any():
            return float(weights @ self.middle)
        if self._by_period and self._has_few_kinks:
            with suppress(RobustCoreError):  # too large a plant, or a trade that only just breaks even
                return self._bound(weights, None)
        self.proved = False
        self._try_corners()
        self._try_inside(weights)
        return float(weights @ self._best(weights)[0])

    @cached_property
    def _has_few_kinks(self) -> bool:
        """Each set of prices in the year brings its own kinks, and these cut each range."""
        tariffs = np.unique(np.hstack([side.system.periods.running_cost for side in self._sides]), axis=0)
        return (len(tariffs) + 1) ** self._free.sum() <= KINKS

    @cached_property
    def _joined(self) -> tuple[System, Plan]:
        return side_by_side([side.system for side in self._sides], [side.plan for side in self._sides])

    def _bound(self, weights: Array, at: Shifts | None) -> float:
        """Over every demand, and over every price unless those are given."""
        (system, plan), first = self._joined, self._sides[0]
        rates = (
            np.concatenate([sign * each for sign, each in zip(self._signs, self._rates, strict=True)], axis=1)
            @ weights
        )
        usual, by_shift = rates[:, :, 0], rates[:, :, 1:]
        if at is not None:
            periods = replace(system.periods.at(at), exposure=by_shift[:, :, :0])
            system = System(replace(system.plant, price_ranges=()), periods, periods)
            usual, by_shift = usual + by_shift @ at, periods.exposure
        found = greatest_sum(system, plan, usual, by_shift, self._options.method)
        plant = first.system.plant
        demand = found.demand[:, : len(plant.carriers)] - plant.drawn(as_vector(plant, first.plan))
        demand = demand.clip(self._first.periods.low, self._first.periods.high)
        met = float(weights @ self._try(demand, at or found.prices.shifts).sum(axis=0))
        fixed = np.dot(self._signs, [side.fixed for side in self._sides]) * self._first.money_unit
        bound = float(found.regret + weights[0] * fixed)
        # Far above what is met, it counts a trade that only breaks even and has no limit.
        if not -1e-5 <= (bound - met) / (np.abs(usual).max() + 1e-4 * abs(met) or 1.0) <= 10:
            raise SolverError("A bound on the CO2 failed its check.")
        return max(bound, met)

    @cached_property
    def _rates(self) -> list[Array]:
        """For each side, what a unit of flow adds to the sums: periods × activities × (1, *shifts) × 2."""
        found = []
        for side in self._sides:
            system, finance = side.system, side.case.spec.finance
            periods, money = system.periods, system.money_unit
            emitted = periods.emissions(system.plant) * money / system.price_unit / 1000
            tonnes = emitted[:, :, None] * np.eye(1 + len(self._ranges))[0]
            cash = np.dstack([periods.running_cost, periods.exposure]) * money
            if finance.co2_price_paid is False:
                own = side.case.plant.price_ranges
                price = [
                    finance.co2_price,
                    *(each.name == CO2_RANGE and each in own for each in self._ranges),
                ]
                cash = cash - emitted[:, :, None] * price
            found.append(np.stack([cash, tonnes], axis=3))
        return found

    @cached_property
    def _solvers(self) -> list[Solver]:
        return [solver_for(side.system, self._options) for side in self._sides]

    def _try(self, demand: Array, shifts: Shifts) -> Array:
        if (key := demand.tobytes()) in self._met[shifts]:
            return self._met[shifts][key]
        if self._options.clock.expired:
            raise OutOfTimeError
        total = np.zeros((len(demand), 2))
        for sign, side, solver, rates in zip(
            self._signs, self._sides, self._solvers, self._rates, strict=True
        ):
            periods, prices = side.system.periods, replace(Prices.usual(side.system.plant), shifts=shifts)
            with guessing():
                running = solver.run(side.plan, side.own_demand(self._sides[0], demand), prices)
            if running is None:
                raise SolverError(
                    "These sizes are on the very edge of supplying the demand. Raise them a little."
                )
            amounts = periods.hours[:, None] * running.flows
            total += sign * np.einsum("ta,tarw,r->tw", amounts, rates, [1.0, *shifts])
            # Sizes, fees, peak charges and tiers belong to no one period.
            rest = running.annual_cost - (amounts * periods.at(shifts).running_cost).sum()
            total[0, 0] += sign * rest * side.system.money_unit
        self._met[shifts][key] = total if self._by_period else total.sum(axis=0, keepdims=True)
        return self._met[shifts][key]

    def _best(self, weights: Array) -> tuple[Array, Shifts]:
        """The two sums where their weighted total is the greatest met, and the prices there."""
        found = {}
        for shifts, by_demand in self._met.items():
            sums = np.array(list(by_demand.values()))
            found[shifts] = sums[(sums @ weights).argmax(axis=0), np.arange(sums.shape[1])].sum(axis=0)
        best = max(found, key=lambda shifts: weights @ found[shifts])
        return found[best], best

    @cached_property
    def _moving(self) -> Array:
        """Factors × carriers. A point has a share of its range for each of these, and then for each price."""
        periods = self._first.periods
        return np.eye(periods.low.shape[1])[(periods.high > periods.low).any(axis=0)]

    def _at(self, point: Array) -> Array:
        levels, shares = np.split(point, [len(self._moving)])
        shifts, high = np.reshape([(each.low, each.high) for each in self._ranges], (-1, 2)).T
        shifts[self._free] = shifts[self._free] * (1 - shares) + high[self._free] * shares
        demand = self._first.periods.at_levels(levels @ self._moving)
        return self._try(demand, tuple(shifts.tolist())).sum(axis=0)

    @property
    def _is_long(self) -> bool:
        return len(self._first.periods) > LONG and not self._by_period

    def _try_corners(self) -> None:
        for point in self._corners:
            self._at(point)

    @cached_property
    def _corners(self) -> Array:
        """All of them; or where they are many, those to which each factor's own effect points."""
        levels = len(self._moving)
        count = levels + int(self._free.sum())
        if self._is_long:
            return np.where(np.arange(count) < levels, [[0.0], [1.0]], 0.5)
        if 2**count * len(self._first.periods) <= PERIODS_TRIED:
            return np.array(list(product((0.0, 1.0), repeat=count)))
        centre = np.full(count, 0.5)
        effects = np.array([self._at(centre + step / 2) - self._at(centre) for step in np.eye(count)]).T
        return np.vstack([effects > 0, effects <= 0]).astype(float)

    def _try_inside(self, weights: Array) -> None:
        """From the best corner, each factor in turn tries its centre and its other end."""
        point = max(self._corners, key=lambda each: weights @ self._at(each))
        for moved in () if self._is_long else np.eye(len(point), dtype=bool):
            tried = [point, *(np.where(moved, share, point) for share in (0.0, 0.5, 1.0))]
            point = max(tried, key=lambda each: weights @ self._at(each))
        if self._by_period:
            with suppress(RobustCoreError):
                self._bound(weights, self._best(weights)[1])


def _sums(running: Operation) -> Array:
    notional = running.case.spec.finance.notional_price * running.co2
    return np.array([running.annual_cost - notional, running.co2])

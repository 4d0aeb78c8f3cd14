"""The best decisions and timetable for a demand that is known (Eq. A1), by planes in the decisions alone."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.costs import Costs
from robust_core.solvers.search.envelope import Box, Envelope, Least, Planes
from robust_core.solvers.search.regimes import Regimes
from robust_core.solvers.search.stores.adversary import TimedAdversary, UnsuppliedError
from robust_core.solvers.search.stores.space import StoreSpace

SAMPLE_DAYS = 16
ROUGH_TRIALS = 150


class Trials(Clock):
    """A clock that also runs out after so many trials."""

    def __init__(self, clock: Clock, left: float) -> None:
        self.start, self.limit, self.cancel, self.left = clock.start, clock.limit, clock.cancel, left

    @property
    def expired(self) -> bool:
        return self.left <= 0 or super().expired


def best_rival(
    adversary: TimedAdversary,
    leaders: Indices,
    cost: Array,
    start: Array,
    radius: float,
    tolerance: float,
    clock: Clock,
    box: Box | None = None,
    most: float = np.inf,
) -> Least:
    """The decisions in F that give most regret when each period keeps one regime. Values are negated.

    After `most` trials it settles for the best so far.
    """
    space, adversary.tolerance = adversary.space, tolerance / 4

    best, trials = (-np.inf, start), Trials(clock, most)

    def negated_regret(rival: Array) -> Planes:
        nonlocal best
        regret, slope = adversary.tangent(rival, leaders, cost)
        trials.left -= 1
        best = max(best, (regret, rival), key=lambda each: each[0])
        space.effort.add(250)
        return -slope[None], np.array([slope @ rival - regret])

    envelope = Envelope(space, negated_regret, trials)
    while True:
        known = len(space.needs)
        with suppress(UnsuppliedError):
            least = envelope.minimise(best[1], radius, tolerance, box)
            best = (-np.inf, least.capacity)
            if space.guarantees(least.capacity):
                if trials.left <= 0 and box is None and len(space.sizing.whole):
                    # The trials went on choosing whole units. The other sizes get as many again.
                    box, trials.left = space.sizing.settled(least.capacity, space.least, space.greatest), most
                    continue
                space.refuse_absurd(least.capacity)
                return least
        if len(space.needs) == known:
            raise SolverError("The cutting planes failed. Look for values many orders of magnitude apart.")


def cheapest_design(
    space: StoreSpace,
    demand: Array,
    start: Array,
    radius: float,
    tolerance: float,
    clock: Clock,
    most: float = np.inf,
) -> Least:
    """The design with the least annual cost for one demand. Its timetable supplies the whole range."""
    periods, every = space.periods, np.arange(len(demand))
    nothing = Regimes(every, np.zeros_like(demand), np.zeros(len(demand)))
    adversary = TimedAdversary(space, periods, 0 * space.least, nothing, demand)
    least = best_rival(adversary, every, space.sizing.cost, start, radius, tolerance, clock, most=most)
    adversary.relax(least.capacity, every)
    if (design := adversary.timetable()) is None:
        raise SolverError("No timetable was found. Look for values many orders of magnitude apart.")
    design = space.tidied(design)
    if space.burns(design):
        cost = cost_of(space.plant, periods, design, demand)
        spared = space.nearest(design, (least.capacity, least.capacity), sparing=True)
        if spared is not None and cost_of(space.plant, periods, spared, demand) <= cost + tolerance:
            design = spared
    return Least(design, cost_of(space.plant, periods, design, demand), least.bound - space.plant.sunk_cost)


def cost_of(plant: Plant, periods: Periods, design: Array, demand: Array) -> float:
    return Costs(plant, periods).at(design[: len(plant.sizing.cost)], demand + plant.drawn(design))


def ordinary_design(space: StoreSpace, demand: Array, clock: Clock, rough: bool) -> Array:
    start, radius, tolerance = space.cheapest, 0.1, 1e-3 if rough else 2e-11
    days = len(space.periods.day_ends) - 1
    if days > 3 * SAMPLE_DAYS:
        few = replace(space.periods, middle=demand).on_days(
            (np.arange(SAMPLE_DAYS) + 0.5) * days // SAMPLE_DAYS
        )
        sample = space.on(replace(few, hours=few.hours / few.hours.sum()))
        start, radius = ordinary_design(sample, few.middle, clock, rough=True)[: len(start)], 0.01
        if rough and space.guarantees(start):
            space = space.on(space.periods)
            space.least = space.greatest = start
    return cheapest_design(
        space, demand, start, radius, tolerance, clock, ROUGH_TRIALS if rough else np.inf
    ).capacity


def least_cost(
    space: StoreSpace, start: Array, same_stores: bool, tolerance: float, clock: Clock
) -> float | None:
    """The least annual cost at the middle demand, if soon settled. It may keep the stores of `start`."""
    held, stores = copy(space), space.plant.store_items
    if same_stores:
        held.least, held.greatest = space.least.copy(), space.greatest.copy()
        held.least[stores] = held.greatest[stores] = start[stores]
    start = space.sizing.decisions(start if same_stores else start[: stores.stop])
    least = cheapest_design(held, space.periods.middle, start, 0.02, tolerance, clock, 2 * ROUGH_TRIALS)
    return least.value if least.value - least.bound < 1000 * tolerance else None


def best_timetable(plant: Plant, periods: Periods, sizes: Array) -> Least | None:
    """At the middle demand, each day with its best timetable from the best midnight level."""
    known, whole, plant = periods.knowing(periods.middle), plant, replace(plant, losses=plant.losses[:1])
    space = given_space(plant, known, known, sizes)
    if space.empty:
        return None
    start, first = space.cheapest.copy(), plant.sizing.flags.stop
    start[first:] = start[plant.store_items] * (plant.storage.min_level + 0.5) / 1.5
    radius = start[plant.store_items].max() / 4 + 1e-6
    scale = max(float(plant.sizing.cost @ start), 0.1)
    least = cheapest_design(space, known.middle, start, radius, 1e-5 * scale, Clock())
    # Outages add decisions, which have no part in this.
    decisions, flags = whole.sizing.decisions(least.capacity[: len(plant.items)]), whole.sizing.flags
    decisions[flags.stop : flags.stop + len(plant.stores)] = least.capacity[first : len(start)]
    return least._replace(capacity=np.append(decisions, least.capacity[len(start) :]))


def given_space(plant: Plant, periods: Periods, guarded: Periods, sizes: Array) -> StoreSpace:
    """The designs with these sizes, raised by any rounding error that keeps them from supplying every day."""
    plant = plant.as_built(sizes)
    least = plant.sizing.decisions(sizes[: len(plant.items)])
    greatest, items, levels = least.copy(), slice(len(plant.items)), slice(plant.sizing.flags.stop, None)
    greatest[items] += 1e-6 * (least[items] > 0)
    greatest[levels] = greatest[plant.store_items].max()
    space = StoreSpace(plant, periods, guarded, (least, greatest))
    if not space.empty:
        least[items] = greatest[items] = space.cheapest[items]
    return space

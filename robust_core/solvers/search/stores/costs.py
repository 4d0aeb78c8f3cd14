"""The best decisions and timetable for a demand that is known (Eq. A1), by planes in the decisions alone."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise, starmap

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError, SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.costs import Costs
from robust_core.solvers.search.cutting_planes import FAILED, Box, CuttingPlanes, Minimum, Planes
from robust_core.solvers.search.regimes import Regimes
from robust_core.solvers.search.stores.adversary import StoreAdversary, UnsuppliedError
from robust_core.solvers.search.stores.effort import Effort
from robust_core.solvers.search.stores.space import StoreSpace

SAMPLE_DAYS = 16
ROUGH_TRIALS = 150
FINEST = 2e-11  # of a cost, as a tolerance. Beside a last resort, less is lost in rounding.
BATCH = 1500  # periods
MOST_ENTRIES = 15e6  # in the inverse bases of all days' master programmes, for a year to be held at once


class TrialLimit(Clock):
    """A clock that also runs out after so many trials."""

    def __init__(self, clock: Clock, left: float) -> None:
        self.start, self.limit, self.cancel, self.left = clock.start, clock.limit, clock.cancel, left

    @property
    def expired(self) -> bool:
        return self.left <= 0 or super().expired


def best_rival(
    adversary: StoreAdversary,
    active: Indices,
    cost: Array,
    start: Array,
    radius: float,
    tolerance: float,
    clock: Clock,
    box: Box | None = None,
    most: float = np.inf,
) -> Minimum:
    """The decisions in F that give most regret when each period keeps one regime. Values are negated.

    After `most` trials it settles for the best so far.
    """
    space, adversary.tolerance = adversary.space, tolerance / 4

    best, trials = (-np.inf, start), TrialLimit(clock, most)

    def negated_regret(rival: Array) -> Planes:
        nonlocal best
        regret, slope = adversary.tangent(rival, active, cost)
        trials.left -= 1
        best = max(best, (regret, rival), key=lambda each: each[0])
        adversary.tolerance = max(tolerance, FINEST * abs(best[0])) / 4
        space.effort.add(250)
        return -slope[None], np.array([slope @ rival - regret])

    solver, margin = CuttingPlanes(space, negated_regret, trials, FINEST), 0.005
    while True:
        known = len(space.needs)
        with suppress(UnsuppliedError):
            least = solver.minimise(best[1], radius, tolerance, box)
            best = (-np.inf, least.capacity)
            if space.guarantees(least.capacity):
                if trials.left <= 0 and box is None and len(space.sizing.whole):
                    # The trials went on choosing whole units. The other sizes get as many again.
                    box, trials.left = space.sizing.settled(least.capacity, space.least, space.greatest), most
                    continue
                return least
            if clock.expired:  # a margin gets into F in fewer cuts than its boundary takes
                margin = min(2 * margin, 0.1)
                best = (-np.inf, least.capacity * (1 + margin * (np.arange(len(start)) < space.sizing.items)))
        if len(space.needs) == known:
            raise SolverError(FAILED)


def cheapest_design(
    space: StoreSpace,
    demand: Array,
    start: Array,
    radius: float,
    tolerance: float,
    clock: Clock,
    most: float = np.inf,
) -> Minimum:
    """The design with the least annual cost for one demand. Its timetable supplies the whole range."""
    adversary, every = _planner(space, demand), np.arange(len(demand))
    least = best_rival(adversary, every, space.sizing.cost, start, radius, tolerance, clock, most=most)
    design = _with_timetable(adversary, least.capacity, demand, tolerance)
    cost = cost_of(space.plant, space.periods, design, demand)
    return Minimum(design, cost, least.bound - space.plant.sunk_cost)


def _planner(space: StoreSpace, demand: Array) -> StoreAdversary:
    """Against a design that costs nothing, the best rival is the cheapest."""
    nothing = Regimes(np.arange(len(demand)), np.zeros_like(demand), np.zeros(len(demand)))
    return StoreAdversary(space, space.periods, 0 * space.least, nothing, demand)


def _with_timetable(planner: StoreAdversary, decisions: Array, demand: Array, tolerance: float) -> Array:
    space = planner.space
    planner.tolerance = tolerance / 4
    planner.relax(decisions, np.arange(len(demand)))
    if (design := planner.timetable()) is None:
        raise SolverError("No timetable was found. Look for values many orders of magnitude apart.")
    design, cost = space.cleaned(design), partial(cost_of, space.plant, space.periods, demand=demand)
    if space.burns(design):
        spared = space.nearest(design, (decisions, decisions), least_cycling=True)
        if spared is not None and cost(spared) <= cost(design) + tolerance:
            return spared
    return design


def _in_batches(space: StoreSpace, decisions: Array, demand: Array, tolerance: float, clock: Clock) -> Array:
    """The decisions with their best timetable, or once time is up with any. The days are independent."""
    periods, ends, parts = space.periods, space.periods.day_ends, []
    step = max(BATCH * (len(ends) - 1) // len(periods), 1)
    for rows in starmap(slice, pairwise([*ends[:-1:step], ends[-1]])):
        batch, own = space.on(periods.take(rows)), demand[rows]
        if clock.expired:
            design = batch.cleaned(np.append(decisions, batch.own_check.timetable(decisions)))
        else:
            design = _with_timetable(_planner(batch, own), decisions, own, tolerance * len(own) / len(demand))
        parts.append(np.array(space.plant.timetable(design)))
    return np.append(design[: len(decisions)], np.concatenate(parts, axis=1))


def _sample(space: StoreSpace, demand: Array, count: int = SAMPLE_DAYS) -> StoreSpace | None:
    """The same designs, costed on a few days of a long year."""
    days = len(space.periods.day_ends) - 1
    if days <= 3 * SAMPLE_DAYS:
        return None
    few = replace(space.periods, middle=demand).on_days((np.arange(count) + 0.5) * days // count)
    return space.on(replace(few, hours=few.hours / few.hours.sum()))


def cost_of(plant: Plant, periods: Periods, design: Array, demand: Array) -> float:
    return Costs(plant, periods).at(design[: len(plant.sizing.cost)], demand + plant.drawn(design))


def ordinary_design(space: StoreSpace, demand: Array, clock: Clock, rough: bool) -> Array:
    start, radius, tolerance = space.cheapest, 0.1, 1e-3 if rough else FINEST
    short_steps = np.diff(space.periods.day_ends).max() > 100  # a day's work grows with their square
    if sample := _sample(space, demand, SAMPLE_DAYS // 3 if short_steps else SAMPLE_DAYS):
        with suppress(InputError):  # a sample may earn without limit where the year does not
            start, radius = ordinary_design(sample, sample.periods.middle, clock, True)[: len(start)], 0.01
            if (rough or clock.expired) and space.guarantees(start):
                return _in_batches(space, start, demand, 1e-3, clock)
    return cheapest_design(
        space, demand, start, radius, tolerance, clock, ROUGH_TRIALS if rough else np.inf
    ).capacity


def best_timetable(plant: Plant, periods: Periods, sizes: Array, clock: Clock) -> Array | None:
    """The design in which each day has its best timetable for the middle demand, from the best midnight.

    In a long year of short steps, the midnight level is the best for a sample of the days.
    """
    known, whole, plant = periods.knowing(periods.middle), plant, replace(plant, losses=plant.losses[:1])
    with (effort := Effort()).interruptible(clock):
        space = given_space(plant, known, known, sizes, effort)
        if space.empty:
            return None
        start, first = space.cheapest.copy(), plant.sizing.flags.stop
        start[first:] = start[plant.store_items] * (plant.storage.min_level + 0.5) / 1.5
        radius = start[plant.store_items].max() / 4 + 1e-6
        tolerance = 1e-5 * max(float(plant.sizing.cost @ start), 0.1)
        entries = ((np.diff(known.day_ends) * (len(plant.stores) + 1.0)) ** 2).sum()
        costed = (entries > MOST_ENTRIES and _sample(space, known.middle)) or space
        design = cheapest_design(costed, costed.periods.middle, start, radius, tolerance, Clock()).capacity
        if costed is not space:
            design = _in_batches(space, design[: len(start)], known.middle, tolerance, Clock())
    # Outages add decisions, which have no part in this.
    decisions, flags = whole.sizing.decisions(design[: len(plant.items)]), whole.sizing.flags
    decisions[flags.stop : flags.stop + len(plant.stores)] = design[first : len(start)]
    return np.append(decisions, design[len(start) :])


def given_space(plant: Plant, periods: Periods, guarded: Periods, sizes: Array, effort: Effort) -> StoreSpace:
    """The designs with these sizes, raised by any rounding error that keeps them from supplying every day."""
    plant = plant.as_built(sizes)
    least = plant.sizing.decisions(sizes[: len(plant.items)])
    greatest, items, levels = least.copy(), slice(len(plant.items)), slice(plant.sizing.flags.stop, None)
    greatest[items] += 1e-6 * (least[items] > 0)
    greatest[levels] = greatest[plant.store_items].max()
    space = StoreSpace(plant, periods, guarded, effort, (least, greatest))
    if not space.empty:
        least[items] = greatest[items] = space.cheapest[items]
    return space

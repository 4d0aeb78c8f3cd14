"""The greatest and least difference between two given designs, over demand and prices (Eqs. 5-8, 24-26)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.model.clock import Clock, OutOfTimeError
from robust_core.model.demand import Array
from robust_core.model.plan import Plan
from robust_core.model.plant import PriceInterval
from robust_core.model.results import Criterion, Design, Extreme, Feature, Method, Outcome
from robust_core.model.system import Prices, System
from robust_core.problems.check import require_agreement, yearly_cost
from robust_core.solvers.choice import solver_for
from robust_core.studies import pricing


@dataclass(frozen=True)
class Side:
    """A design whose running cost is the criterion, in units that both sides share."""

    case: Case
    system: System
    plan: Plan
    prices: Prices

    @property
    def fixed(self) -> float:
        plant = self.system.at(self.prices).plant
        return float(plant.sizing.cost @ plant.sizing.decisions(self.plan.sizes) - plant.sunk_cost)

    @property
    def capital(self) -> dict[tuple[str, float, float], float]:
        """What each item's capital costs a year. An item with one range on both sides has one key."""
        plant, sizing = self.system.plant, self.system.plant.sizing
        paid = sizing.capital @ (sizing.decisions(self.plan.sizes) - sizing.origin)
        return dict(
            zip(zip(plant.items, plant.capital_low, plant.capital_high, strict=True), paid, strict=True)
        )

    @property
    def unusual_prices(self) -> Prices | None:
        return None if self.system.plant.prices_known else self.prices

    def own_demand(self, other: Side, demand: Array) -> Array:
        """From one in the other side's carriers."""
        return demand @ np.equal.outer(other.system.plant.carriers, self.system.plant.carriers)


def sides_of(a: Design, b: Design, criterion: Criterion) -> tuple[Side, Side]:
    systems = [_judged_by(side.case.system, criterion) for side in (a, b)]
    flow, price = systems[0].normalised.flow_unit, systems[0].normalised.price_unit
    sides = []
    for side, system in zip((a, b), systems, strict=True):
        assert side.operation
        scaled = system.scaled(flow, price)
        sides.append(
            Side(side.case, scaled, pricing.plan_of(side.operation, scaled), Prices.usual(scaled.plant))
        )
    return sides[0], sides[1]


def extreme(a: Side, b: Side, sign: int, method: Method = "search", clock: Clock | None = None) -> Extreme:
    """The greatest (+1) or least (-1) of a less b, priced again by the dual and the primal (Eqs. 7-8)."""
    over, under = (a, b)[::sign]
    ranges = tuple(dict.fromkeys(over.system.plant.price_ranges + under.system.plant.price_ranges))
    solver = solver_for(with_ranges(over.system, ranges), Options(method, clock=clock or Clock()))
    greatest = partial(solver.greatest_difference, over.plan, with_ranges(under.system, ranges), under.plan)
    worst = greatest(True)
    if clock and clock.expired:
        raise OutOfTimeError
    over, under = _at_worst_prices(over, under, dict(zip(ranges, worst.prices.shifts, strict=True)))
    claimed = worst.regret + over.fixed - under.fixed
    dearer = yearly_cost(over.system, over.plan, worst.demand, over.prices, solver.guess, by_dual=True)
    cheaper = yearly_cost(
        under.system, under.plan, under.own_demand(over, worst.demand), under.prices, solver.guess
    )
    scale, unit = max(abs(dearer), abs(cheaper), over.fixed, 1.0), a.system.money_unit
    require_agreement("the difference", claimed, dearer - cheaper, scale, unit)
    value = sign * claimed * unit if abs(claimed) > 1e-11 * scale else 0.0
    first, second = (
        pricing.factors(side.case, side.prices) if side.unusual_prices else {} for side in (over, under)
    )
    joint = {key: first.get(key, {}) | second.get(key, {}) for key in ("prices", "capital")}
    featured = partial(_featured, over, under, ranges, worst.prices, sign, method)
    return Extreme(float(value), featured, beyond=float(worst.beyond * unit), **first | second | joint)


def _at_worst_prices(over: Side, under: Side, shifts: dict[PriceInterval, float]) -> tuple[Side, Side]:
    """Both sides at these θ, and at the capital costs at which the first costs most beyond the second."""
    dearer, cheaper = over.capital, under.capital

    def settled(side: Side) -> Side:
        extra = {key: dearer.get(key, 0.0) - cheaper.get(key, 0.0) for key in side.capital}
        capital = [high if more > 0 else low if more < 0 else 1.0 for (_, low, high), more in extra.items()]
        own = tuple(shifts[each] for each in side.system.plant.price_ranges)
        return replace(side, prices=Prices(own, np.array(capital)))

    return settled(over), settled(under)


def with_ranges(system: System, ranges: tuple[PriceInterval, ...]) -> System:
    """The system with further price ranges, which move nothing in it."""
    own, periods = system.plant.price_ranges, system.periods
    spread = np.reshape([[mine == each for each in ranges] for mine in own], (len(own), len(ranges)))
    return replace(
        system,
        plant=replace(system.plant, price_ranges=ranges, moved=system.plant.moved[:, : len(own)] @ spread),
        periods=replace(periods, exposure=periods.exposure @ spread),
    )


def _featured(
    over: Side,
    under: Side,
    ranges: tuple[PriceInterval, ...],
    at: Prices,
    sign: int,
    method: Method,
    feature: Feature,
) -> Outcome:
    options, operations = Options(method), []
    solver, other = solver_for(with_ranges(over.system, ranges), options), with_ranges(under.system, ranges)
    demand = solver.greatest_difference(over.plan, other, under.plan, feature == "largest", at).demand
    for side in (over, under)[::sign]:
        solver, own = solver_for(side.system, options), side.own_demand(over, demand)
        running = pricing.operation(side.case, side.system, solver, side.plan, own, side.unusual_prices)
        assert running
        operations.append(running)
    return Outcome(*operations)


def _judged_by(system: System, criterion: Criterion) -> System:
    if criterion == "cost":
        return system
    plant, nothing = system.plant, np.zeros(len(system.plant.items))
    factor = system.periods.emissions(plant) / 1000 if criterion == "co2" else plant.primary_energy
    running_cost = np.broadcast_to(factor, system.periods.running_cost.shape).copy()
    return replace(
        system,
        plant=replace(
            plant.at(nothing), standing_cost=nothing, fees=0 * plant.fees, price_ranges=(), billed=False
        ),
        periods=replace(
            system.periods, running_cost=running_cost, exposure=system.periods.exposure[:, :, :0]
        ),
    )

"""The greatest and least difference between two given designs, over demand and prices (Eqs. 5-8, 24-26)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.plant import PriceInterval
from robust_core.model.results import Criterion, Design, Extreme, Feature, Outcome
from robust_core.model.system import Prices, System
from robust_core.problems.fixed import dual_cost, primal_cost
from robust_core.solvers.search import best_running, greatest_difference, worst_prices
from robust_core.studies import pricing


@dataclass(frozen=True)
class Side:
    """A design whose running cost is the criterion, in units that both sides share."""

    case: Case
    system: System
    capacity: Array
    prices: Prices | None = None  # once they are settled

    @property
    def priced(self) -> System:
        return self.system.at(self.prices) if self.prices else self.system

    @property
    def drawn(self) -> Array | float:
        return self.system.plant.drawn(self.capacity)

    @property
    def fixed(self) -> float:
        plant = self.priced.plant
        return float(plant.sizing.cost @ self.capacity[: len(plant.sizing.cost)] - plant.sunk_cost)

    @property
    def capital(self) -> dict[tuple[str, float, float], float]:
        """What each item's capital costs a year. An item with one range on both sides has one key."""
        plant, sizing = self.system.plant, self.system.plant.sizing
        paid = sizing.capital @ (self.capacity[: len(sizing.cost)] - sizing.origin)
        return dict(
            zip(zip(plant.items, plant.capital_low, plant.capital_high, strict=True), paid, strict=True)
        )


def sides_of(a: Design, b: Design, criterion: Criterion) -> tuple[Side, Side]:
    systems = [_judged_by(side.case.system, criterion) for side in (a, b)]
    flow, price = systems[0].normalised.flow_unit, systems[0].normalised.price_unit
    sides = []
    for side, system in zip((a, b), systems, strict=True):
        assert side.operation
        scaled = system.scaled(flow, price)
        sides.append(Side(side.case, scaled, pricing.design_of(side.operation, scaled)))
    return sides[0], sides[1]


def extreme(a: Side, b: Side, sign: int) -> Extreme:
    """The greatest (+1) or least (-1) of a less b, priced again by the dual and the primal (Eqs. 7-8)."""
    over, under = at_worst_prices(*(a, b)[::sign])
    running, demand, same_demand = _greatest(over, under, "largest")
    searched = running + over.fixed - under.fixed
    dearer = dual_cost(
        over.priced.plant, over.priced.periods, over.capacity, demand + over.drawn, best_running
    )
    cheaper = primal_cost(
        under.priced.plant, under.priced.periods, under.capacity, same_demand + under.drawn, best_running
    )
    scale, unit = max(abs(dearer), abs(cheaper), over.fixed, 1.0), a.system.money_unit
    pricing.require_agreement("the difference", searched, dearer - cheaper, scale, unit)
    value = sign * searched * unit if abs(searched) > 1e-11 * scale else 0.0
    first, second = (pricing.factors(side.case, side.prices) if side.prices else {} for side in (over, under))
    joint = {key: first.get(key, {}) | second.get(key, {}) for key in ("prices", "capital")}
    return Extreme(float(value), partial(_featured, over, under, sign), **first | second | joint)


def at_worst_prices(over: Side, under: Side) -> tuple[Side, Side]:
    """Both sides at the one set of prices at which the first can cost most beyond the second."""
    ranges = tuple(dict.fromkeys(over.system.plant.price_ranges + under.system.plant.price_ranges))
    worst = worst_prices(
        _with(over.system, ranges), over.capacity, _with(under.system, ranges), under.capacity
    )
    shifts, dearer, cheaper = dict(zip(ranges, worst, strict=True)), over.capital, under.capital

    def settled(side: Side) -> Side:
        extra = {key: dearer.get(key, 0.0) - cheaper.get(key, 0.0) for key in side.capital}
        capital = [high if more > 0 else low if more < 0 else 1.0 for (_, low, high), more in extra.items()]
        prices = Prices(tuple(shifts[each] for each in side.system.plant.price_ranges), np.array(capital))
        return side if side.system.plant.prices_known else replace(side, prices=prices)

    return settled(over), settled(under)


def _with(system: System, ranges: tuple[PriceInterval, ...]) -> System:
    """The system with further price ranges, which move nothing in it."""
    own, periods = system.plant.price_ranges, system.periods
    spread = np.reshape([[mine == each for each in ranges] for mine in own], (len(own), len(ranges)))
    return replace(
        system,
        plant=replace(system.plant, price_ranges=ranges),
        periods=replace(periods, exposure=periods.exposure @ spread),
    )


def _featured(over: Side, under: Side, sign: int, feature: Feature) -> Outcome:
    sides = list(zip((over, under), _greatest(over, under, feature)[1:], strict=True))[::sign]
    return Outcome(
        *(
            pricing.operation(side.case, side.system, side.capacity, demand, side.prices)
            for side, demand in sides
        )
    )


def _greatest(over: Side, under: Side, feature: Feature) -> tuple[float, Array, Array]:
    return greatest_difference(over.priced, over.capacity, under.priced, under.capacity, feature == "largest")


def _judged_by(system: System, criterion: Criterion) -> System:
    if criterion == "cost":
        return system
    plant, nothing = system.plant, np.zeros(len(system.plant.items))
    factor = system.periods.emissions(plant) / 1000 if criterion == "co2" else plant.primary_energy
    running_cost = np.broadcast_to(factor, system.periods.running_cost.shape).copy()
    return replace(
        system,
        plant=replace(plant.at(nothing), standing_cost=nothing, price_ranges=()),
        periods=replace(
            system.periods, running_cost=running_cost, exposure=system.periods.exposure[:, :, :0]
        ),
    )

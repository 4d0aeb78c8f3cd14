"""What drives a saving: how far each range alone moves it, and the prices at which it breaks even."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.results import BreakEven, Design, Spread
from robust_core.model.schema import PriceRange
from robust_core.model.system import Prices
from robust_core.solvers.choice import solver_for
from robust_core.studies import pricing
from robust_core.studies.co2.ranges import CASH, Sums
from robust_core.studies.compare.difference import Side, extreme, sides_of

FACTORS = (0.0, 0.5, 1.0, 1.5, 2.5, 5.0, 10.0)  # of a price, between which the break-even is looked for


def drivers(a: Design, b: Design, saving: Spread, options: Options) -> dict[str, Spread]:
    """By range, the yearly saving when it alone moves. The widest comes first."""
    assert a.annual_cost is not None and b.annual_cost is not None and saving.middle is not None
    capital, sides, found = saving.middle - (a.annual_cost - b.annual_cost), sides_of(a, b, "cost"), {}
    for name in dict.fromkeys(name for side in sides for name in _ranges(side)):
        if options.clock.expired:
            raise OutOfTimeError
        first, second = (_moving_alone(side, name) for side in sides)
        with pricing.guessing():
            if a.case.spec.has_notional_price or b.case.spec.has_notional_price:
                low, usual, high = Sums((a, b), options, (first, second)).ends(CASH)
                least, most = saving.middle + low - usual, saving.middle + high - usual
            else:
                least, most = (
                    extreme(first, second, s, options.method, options.clock).value + capital for s in (-1, +1)
                )
        found[name] = Spread(min(least, saving.middle), saving.middle, max(most, saving.middle))
    return dict(sorted(found.items(), key=lambda each: -float(f"{each[1].width:.6g}")))


def _ranges(side: Side) -> Iterator[str]:
    """Capital costs have no part in the saving."""
    plant, periods = side.system.plant, side.system.periods
    moves = (periods.high - periods.low).max(axis=0) > 0
    yield from (f"{carrier}_demand" for carrier, own in zip(plant.carriers, moves, strict=True) if own)
    yield from (each.name for each in plant.price_ranges)


def _moving_alone(side: Side, name: str) -> Side:
    system, plant = side.system, side.system.plant
    moves = np.array([f"{carrier}_demand" == name for carrier in plant.carriers])
    ranges = tuple(
        each if each.name == name else replace(each, low=0.0, high=0.0) for each in plant.price_ranges
    )
    periods = system.periods
    low, high = (np.where(moves, end, periods.middle) for end in (periods.low, periods.high))
    plant = replace(plant.at(np.ones(len(plant.items))), price_ranges=ranges)
    return replace(side, system=replace(system, plant=plant, periods=replace(periods, low=low, high=high)))


def break_even(a: Design, b: Design, options: Options) -> dict[str, BreakEven]:
    """For each carrier that is bought, the price nearest to the usual one at which the two cost the same.

    That is at the middle demand, with capital, so the net present value is zero there.
    """
    found = {}
    for carrier in dict.fromkeys(
        trade.carrier for side in (a, b) for trade in side.case.spec.purchases.values()
    ):
        first, second = (_cost_by_factor(side, carrier, options) for side in (a, b))
        factor = _nearest_zero(cache(lambda x, first=first, second=second: first(x) - second(x)))
        if factor is not None and (usual := _mean_price(a, carrier) or _mean_price(b, carrier)):
            found[carrier] = BreakEven(factor, factor * usual)
    return found


def _cost_by_factor(design: Design, carrier: str, options: Options) -> Callable[[float], float]:
    spec, running = design.case.spec, design.operation
    assert running
    if carrier not in spec.traded_carriers:
        return lambda _: running.annual_cost - spec.finance.notional_price * running.co2
    ranges = {
        "price_alpha": 0.0,
        "prices": {carrier: PriceRange(down=1, up=9)},
        "co2_price": None,
        "capital": {},
    }
    system = pricing.amended(
        design.case, uncertainty=spec.uncertainty.model_copy(update=ranges)
    ).system.normalised
    run = partial(solver_for(system, options).run, pricing.plan_of(running, system), system.periods.middle)

    def cost(factor: float) -> float:
        with pricing.guessing():
            found = run(replace(Prices.usual(system.plant), shifts=(factor - 1,)))
        if found is None or options.clock.expired:
            raise OutOfTimeError
        emitted = system.periods.hours @ (found.flows * system.periods.emissions(system.plant)).sum(axis=1)
        notional = spec.finance.notional_price / 1000 / system.price_unit * emitted
        return (found.annual_cost - notional) * system.money_unit

    return cost


def _nearest_zero(gain: Callable[[float], float]) -> float | None:
    for low, high in sorted(pairwise(FACTORS), key=lambda pair: min(abs(end - 1) for end in pair)):
        if gain(low) * gain(high) < 0:
            for step in range(30):  # by secants, and halving in turn so that a kink cannot hold one end
                secant = low + (high - low) * gain(low) / (gain(low) - gain(high))
                middle = (low + high) / 2 if step % 3 == 2 else secant
                if abs(gain(middle)) <= 1e-4 * abs(gain(1.0)) or high - low < 1e-4:
                    break
                low, high = (low, middle) if gain(low) * gain(middle) < 0 else (middle, high)
            return middle
    return None


def _mean_price(design: Design, carrier: str) -> float:
    """Of the energy that it buys at the middle demand."""
    case, periods, paid, amount = design.case, design.case.demand.periods, 0.0, 0.0
    for name, trade in case.spec.purchases.items():
        if trade.carrier == carrier and design.operation:
            bought = periods.hours * design.operation.flows[name].to_numpy()
            paid, amount = paid + (bought * periods.price.get(name, trade.price)).sum(), amount + bought.sum()
    return float(paid / amount) if amount else 0.0

"""Ranges of prices, of the CO2 price and of capital costs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from robust_core.cases.checks.names import unknown_name
from robust_core.model.findings import Finding, Setting, fault, listed, nearest, note
from robust_core.model.plant import is_sized
from robust_core.model.schema import CaseSpec, Store
from robust_core.model.schema.case import LINKED_RANGE

MAX_PRICE_RANGES = 6  # the proof visits every vertex of their box; capital ranges add none


class PriceVertex(NamedTuple):
    words: str  # empty for the usual prices
    factors: dict[str, float]  # by carrier
    co2_price: float


def vertices(spec: CaseSpec) -> Iterator[PriceVertex]:
    """The corners of the box of prices."""
    ranges, co2 = spec.price_ranges, spec.uncertainty.co2_price
    co2_prices = (co2.low, co2.high) if co2 else (spec.finance.co2_price,)
    for co2_price, *shares in product(co2_prices, *((-down, up) for _, down, up in ranges.values())):
        factors = dict.fromkeys(spec.carriers, 1.0)
        words = [f"CO2 at {co2_price:g} {spec.currency}/t"] * bool(co2)
        for (name, (carriers, _, _)), share in zip(ranges.items(), shares, strict=True):
            factors |= {carrier: factors[carrier] + share for carrier in carriers}
            words += [f"{spec.label(name)} {abs(share):.0%} {'dearer' if share > 0 else 'cheaper'}"] * bool(
                share
            )
        if words:
            yield PriceVertex(listed(words), factors, co2_price)


def faults(spec: CaseSpec) -> Iterator[Finding]:
    yield from _named_carriers(spec)
    ranges, co2, price = spec.price_ranges, spec.uncertainty.co2_price, spec.finance.co2_price
    for carrier in spec.traded_carriers:
        downs = {name: down for name, (carriers, down, _) in ranges.items() if carrier in carriers and down}
        if (total := sum(downs.values())) > 1 + 1e-12:
            *_, last = downs
            rest = Setting(f"uncertainty.prices.{last}.down", round(1 - total + downs[last], 12))
            text = (
                f"The ranges {listed(map(spec.label, downs))} together let {spec.label(carrier)} fall by "
                f"{total:.0%}, so that its price would change sign. They may add up to 100%."
            )
            yield fault(text, *[rest] * (rest.value >= 0), key=rest.key)
    if co2 and not co2.low <= price <= co2.high:
        wider = {"low": min(co2.low, co2.high, price), "high": max(co2.low, co2.high, price)}
        middle = Setting("finance.co2_price", (co2.low + co2.high) / 2, "To expect its middle")
        yield fault(
            f"From {co2.low:g} up to {co2.high:g} does not hold the CO2 price, {price:g} {spec.currency}/t.",
            *[middle] * (co2.low <= co2.high),
            Setting("uncertainty.co2_price", wider, "To widen it"),
            key="uncertainty.co2_price",
        )
    if (count := len(ranges) + bool(co2 and co2.low < co2.high)) > MAX_PRICE_RANGES:
        unnamed = [name for name in ranges if name not in (*spec.uncertainty.prices, LINKED_RANGE)]
        together = {"carriers": unnamed, "alpha": spec.uncertainty.price_alpha}
        joined = Setting(
            "uncertainty.prices.others", together, f"To move {listed(map(spec.label, unnamed))} together"
        )
        yield fault(
            f"There are {count} price ranges, counting any of CO2, and the limit is {MAX_PRICE_RANGES}. "
            "Join carriers that move together in one range, or take some prices as known.",
            *[joined] * (count - len(unnamed) < MAX_PRICE_RANGES),
            key="uncertainty.prices",
        )
    for name in spec.uncertainty.capital:
        key, item = f"uncertainty.capital.{name}", spec.assets.get(name)
        if item is None:
            yield unknown_name(key, "item or store", name, spec.assets)
        elif not isinstance(item, Store) and not is_sized(item):
            yield fault(f"{spec.label(name)} has no size, and so no capital cost.", Setting(key), key=key)


def _named_carriers(spec: CaseSpec) -> Iterator[Finding]:
    ranges, traded = spec.uncertainty.prices, spec.traded_carriers
    named = {carrier for name, own in ranges.items() for carrier in own.carriers or (name,)}
    for name, own in ranges.items():
        key = f"uncertainty.prices.{name}"
        is_taken = name == "co2_price" or (name == LINKED_RANGE and spec.uncertainty.price_link)
        if is_taken or (spec.uncertainty.price_alpha and name in traded and name not in named):
            yield fault(
                f'The name "{name}" is taken by the range of that price itself. Rename this one.', key=key
            )
        if len(set(own.carriers)) < len(own.carriers):
            once = Setting(f"{key}.carriers", list(dict.fromkeys(own.carriers)))
            yield fault("A carrier is named twice.", once, key=once.key)
        for carrier in dict.fromkeys(own.carriers or (name,)):
            if carrier in traded:
                continue
            if own.carriers and carrier not in spec.carriers and carrier not in spec.items:
                yield unknown_name(f"{key}.carriers", "carrier", carrier, traded, own.carriers)
                continue
            # A purchase's name is often given for its carrier's.
            meant = getattr(spec.items.get(carrier), "carrier", None)
            meant = meant or (None if carrier in spec.carriers else nearest(carrier, traded))
            carriers = [meant if each == carrier else each for each in own.carriers or (name,)]
            remedy = (
                Setting(f"{key}.carriers", list(dict.fromkeys(filter(None, carriers))))
                if any(carriers)
                else Setting(key, when="To do without it")
            )
            choice = f" A range may name {listed(traded, last='or')}." * bool(traded)
            yield fault(
                f'No carrier "{carrier}" is bought or sold, so it has no price.{choice}', remedy, key=key
            )


def notes(spec: CaseSpec) -> Iterator[Finding]:
    ranges = spec.uncertainty
    own = [spec.label(c) for c, own in ranges.carriers.items() if own.model_dump(exclude_none=True)]
    if own and "alpha" in ranges.model_fields_set:
        yield note(f"α = {ranges.alpha:g} does not replace the range given for {listed(own)}.")
    named = dict.fromkeys(
        carrier for name, own in ranges.prices.items() for carrier in own.carriers or (name,)
    )
    if named and ranges.price_alpha:
        carriers = listed(map(spec.label, named))
        yield note(
            f"The price range of ±{100 * ranges.price_alpha:g}% does not replace that given for {carriers}."
        )
    if ranges.co2_price and not spec.has_co2:
        yield note("The range of the CO2 price has no effect, as nothing has a CO2 factor.")
    if spec.has_co2_price and spec.finance.co2_price_paid is None:
        key = "finance.co2_price_paid"
        yield note(
            "Is the CO2 price really paid? It is counted as cash, in the saving and the payback.",
            Setting(key, True, "If it is paid"),
            Setting(key, False, "If it only stands for an aim"),
            topic="co2_price_paid",
        )
    for name in ranges.capital:
        if not (spec.assets[name].capital_cost or spec.assets[name].fixed_cost):
            yield note(f"{spec.label(name)} has no capital cost, so its range has no effect.")

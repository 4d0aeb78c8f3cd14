"""What B's extra investment earns against A, as ranges that hold for every demand, price and capital cost.

Unequal lives are treated as in the annual cost: each item is bought again whenever its life ends.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from robust_core.model.bounds import Options
from robust_core.model.plant import annuity
from robust_core.model.results import BusinessCase, Co2Saving, Design, Extreme, Method, Spread
from robust_core.studies.co2.ranges import CASH, TONNES, Sums

RATES = np.geomspace(0.01, 1e9, 250) - 1  # between which a rate of return is looked for


@dataclass(frozen=True)
class Outlay:
    """One side's investment in one item: positive for B, and negative for A."""

    item: str
    amount: float
    life: float
    salvage: float
    repaid: float  # the share of it in the annual cost
    factors: tuple[float, float] | None  # the ends of its capital range


def business_case(
    a: Design, b: Design, least: Extreme, most: Extreme, method: Method = "search"
) -> BusinessCase:
    """`least` and `most` are the ends of A's annual cost less B's."""
    assert a.annual_cost is not None and b.annual_cost is not None
    outlays, finance = [*_outlays(a, -1), *_outlays(b, +1)], b.case.spec.finance
    middle = min(max(a.annual_cost - b.annual_cost, least.value), most.value)
    differences, proved = [least.value, middle, most.value], True
    if a.case.spec.has_notional_price or b.case.spec.has_notional_price:
        sums = Sums((a, b), Options(method))
        differences = [each - more for each, more in zip(sums.ends(CASH), _dearer(outlays), strict=True)]
        proved = sums.proved
    # The worst case is the least saving with the dearest equipment, and the two are independent.
    sides, repaid = (+1, 0, -1), [outlay.amount * outlay.repaid for outlay in outlays]
    low, usual, high = (
        each + _total(outlays, repaid, side) for each, side in zip(differences, sides, strict=True)
    )
    savings = (low, min(max(usual, low), high), high)
    investments = [_total(outlays, [o.amount for o in outlays], side) for side in sides]
    paybacks = [_payback(*pair) for pair in zip(investments, savings, strict=True)][::-1]
    returns = [_rate_of_return(outlays, *pair) for pair in zip(savings, sides, strict=True)]
    lives = {outlay.life for outlay in outlays}
    years = lives.pop() if len(lives) == 1 else finance.repayment_years
    recovery = (
        float(_recovery(finance.interest, years)) if isfinite(years) else finance.recovery_factor or 1.0
    )
    return BusinessCase(
        extra_investment=investments[1],
        investment=Spread(*investments[::-1]),
        yearly_saving=Spread(*savings),
        payback_years=Spread(*paybacks) if paybacks != [None] * 3 else None,
        npv=Spread(*(difference / recovery for difference in differences)),
        irr=Spread(*returns) if returns != [None] * 3 else None,
        years=years,
        interest=finance.interest,
        cash_proved=proved,
    )


def co2_saving(a: Design, b: Design, options: Options) -> Co2Saving:
    sums, (dearest, _, cheapest) = Sums((a, b), options), _dearer([*_outlays(a, -1), *_outlays(b, +1)])
    least, middle, most = (0.0 if abs(each) <= sums.noise else each for each in sums.ends(TONNES))
    cost = None
    if middle > 0:
        low = -sums.greatest_ratio(+1, -cheapest, least) if least > 0 else None
        high = sums.greatest_ratio(-1, dearest, least) if least > 0 else None
        cost = Spread(low, float(-sums.middle[0] / middle), high)
    return Co2Saving(Spread(least, middle, most), cost, sums.proved)


def _dearer(outlays: list[Outlay]) -> list[float]:
    """The most, the usual and the least that the capital ranges add to B's annual cost less A's."""
    repaid = [outlay.amount * outlay.repaid for outlay in outlays]
    return [_total(outlays, repaid, side) - _total(outlays, repaid, 0) for side in (+1, 0, -1)]


def _outlays(design: Design, sign: int) -> list[Outlay]:
    spec, outlays = design.case.spec, []
    for item, amount in filter(lambda paid: paid[1] > 0, design.investments.items()):
        life, ranged = spec.assets[item].life, spec.uncertainty.capital.get(item)
        factors = (1 - ranged.shares[0], 1 + ranged.shares[1]) if ranged else None
        terms = (life or spec.finance.repayment_years, spec.finance.salvage, annuity(spec.finance, life))
        outlays.append(Outlay(item, sign * float(amount), *terms, factors))
    return outlays


def _recovery(rate: Any, years: float) -> Any:
    """Of one rate or an array of them."""
    with np.errstate(all="ignore"):
        return np.where(rate == 0, 1 / years, rate / -np.expm1(-years * np.log1p(rate)))


def _total(outlays: list[Outlay], sums: list[Any], side: int) -> Any:
    """At the usual capital costs (0), or those that make it greatest (+1) or least (-1)."""
    by_range: dict[tuple[str, tuple[float, float]], Any] = {}
    for outlay, amount in zip(outlays, sums, strict=True):
        key = outlay.item, outlay.factors if side and outlay.factors else (1.0, 1.0)
        by_range[key] = by_range.get(key, 0.0) + amount  # an item that both buy has one price
    total = sum(net * np.where(net * side > 0, high, low) for (_, (low, high)), net in by_range.items())
    return np.where(abs(total) > 1e-9 * sum(map(abs, sums)), total, 0.0).tolist()


def _payback(investment: float, saving: float) -> float | None:
    if investment <= 0:
        return 0.0 if saving >= 0 else None
    return investment / saving if saving > 0 else None


def _rate_of_return(outlays: list[Outlay], saving: float, side: int) -> float | None:
    """The interest at which the saving just repays each item over its own life."""

    def surplus(rate: Any) -> Any:
        terms = {(outlay.life, outlay.salvage) for outlay in outlays}
        share = {(life, kept): _recovery(rate, life) * (1 - kept) + rate * kept for life, kept in terms}
        return np.subtract(
            saving, _total(outlays, [o.amount * share[o.life, o.salvage] for o in outlays], side)
        )

    pays = np.broadcast_to(surplus(RATES) > 0, RATES.shape)
    changes = np.flatnonzero(pays[:-1] != pays[1:])
    # Unequal lives can give several rates. The ends then enclose them all, and the middle has none.
    if not pays[0] or pays[-1] or (len(changes) > 1 and not side):
        return None
    change = changes[0 if side > 0 else -1]
    rates = RATES[change : change + 2]
    for _ in range(2):  # importing SciPy's root finder would slow the command
        rates = np.linspace(rates[0], rates[1], 400)
        left = surplus(rates)
        passed = ((left[1:-1] > 0) == pays[change]).sum()
        rates, left = rates[passed : passed + 2], left[passed : passed + 2]
    return float(np.interp(0, *np.array([left, rates])[:, left.argsort()]))

"""Charges on a month as a whole: peaks, ratchets and tiers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.schema import CaseSpec, PeakCharge


@dataclass(frozen=True, eq=False)
class Peak:
    """A peak charge. Its window is a column of `Periods.peak_windows`."""

    key: str  # of its table in the case file
    activity: int
    price: float  # a month, for each unit of flow
    floors: Array  # 12 × 12: month m pays for at least floors[m, j] times the peak of month j


@dataclass(frozen=True, eq=False)
class Tier:
    """A step in a price, for what a month's amount or billed peak has beyond a threshold."""

    key: str
    activity: int
    above: float
    peak: int | None = None  # its peak charge; None for energy, whose steps are in `Periods.tier_steps`
    step: float = 0.0  # in the peak's price
    # Where the tangents touch, by month: the share of the amount that is beyond, and its mean step.
    beyond: Array = field(default_factory=partial(np.zeros, 12))
    mean_step: Array = field(default_factory=partial(np.zeros, 12))

    def scaled(self, flow: float, price: float, time: float) -> Tier:
        amount, per = (flow * time, price) if self.peak is None else (flow, price * time)
        return replace(self, above=self.above / amount, step=self.step / per, mean_step=self.mean_step / per)


def peak_charges(spec: CaseSpec) -> Iterator[tuple[str, str, PeakCharge]]:
    """Each one's key, its purchase or sale, and its table."""
    for section in ("purchases", "sales"):
        for name, trade in getattr(spec, section).items():
            for window, charge in trade.peak_charges.items():
                yield f"{section}.{name}.peak_charges.{window}", name, charge


def thresholds(spec: CaseSpec) -> Iterator[tuple[str, str, float]]:
    """For each amount at which some price of a purchase steps: a key, the purchase and the amount."""
    for name, trade in spec.purchases.items():
        firsts = {tier.above: key for key, tier in reversed(trade.tiers.items())}
        yield from ((f"purchases.{name}.tiers.{firsts[above]}", name, above) for above in sorted(firsts))


def build_peaks(spec: CaseSpec, activities: Sequence[str]) -> tuple[Peak, ...]:
    charges = peak_charges(spec)
    return tuple(Peak(key, activities.index(name), c.price, _floors(c)) for key, name, c in charges)


def _floors(charge: PeakCharge) -> Array:
    """The year repeats, so January looks back on December."""
    months = np.arange(1, 13)
    paid = np.any([np.isin(months, w.months or months) for w in (charge, *charge.also.values())], axis=0)
    sets = np.isin(months, charge.ratchet_months) if charge.ratchet_months else paid
    carried = sets & ((months[:, None] - months) % 12 <= charge.ratchet_lookback)
    return np.maximum(np.eye(12), charge.ratchet * carried) * paid[:, None]


def build_tiers(spec: CaseSpec, activities: Sequence[str]) -> tuple[Tier, ...]:
    """Those of energy first. Each meter's are in rising order."""
    tiers = [Tier(key, activities.index(name), above) for key, name, above in thresholds(spec)]
    for peak, (key, name, charge) in enumerate(peak_charges(spec)):
        price = charge.price
        for own, tier in sorted(charge.tiers.items(), key=lambda each: each[1].above):
            tiers.append(
                Tier(f"{key}.tiers.{own}", activities.index(name), tier.above, peak, tier.price - price)
            )
            price = tier.price
    return tuple(tiers)

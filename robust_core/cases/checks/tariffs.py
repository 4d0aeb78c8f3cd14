"""Tiers, ratchets, and what a tariff file held that the case does not."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from robust_core.model.charges import peak_charges
from robust_core.model.findings import Finding, Setting, fault, note, warning
from robust_core.model.plant import is_sized
from robust_core.model.schema import CaseSpec


def faults(spec: CaseSpec) -> Iterator[Finding]:
    for name, sale in spec.sales.items():
        for part in ("tiers", "last_year_total"):
            if getattr(sale, part):
                key = f"sales.{name}.{part}"
                yield fault("Only a purchase can have this.", Setting(key), key=key)
    for (name, trade), (sold, sale) in product(spec.purchases.items(), spec.sales.items()):
        is_plain = not any(is_sized(each) or each.price_column or each.peak_charges for each in (trade, sale))
        if trade.tiers and trade.carrier == sale.carrier and is_plain and not sale.rates:
            own, last = max(trade.tiers.items(), key=lambda each: each[1].above)
            if last.price < sale.price:
                text = f"{spec.label(sold)} pays more than this tier costs, with no cap on either."
                cap = Setting(f"sales.{sold}.max_size", when="If the price is right", ask="SIZE")
                yield fault(text, cap, key=f"purchases.{name}.tiers.{own}.price")
    for key, _, charge in peak_charges(spec):
        seen = set()
        for name, tier in charge.tiers.items():
            if tier.above in seen:
                here = f"{key}.tiers.{name}"
                yield fault("Another tier begins at the same peak.", Setting(here), key=f"{here}.above")
            seen.add(tier.above)


def notes(spec: CaseSpec) -> Iterator[Finding]:
    charged = {trade.carrier for trade in spec.purchases.values() if trade.peak_charges}
    for name, device in spec.devices.items():
        stops = {"stops", "schedule", "availability_column"} & device.model_fields_set
        if device.output in charged and device.input and device.max_size != 0 and not stops:
            key = f"devices.{name}.stops"
            yield warning(
                f"{spec.label(name)} never stops, so it seems to avoid peak charges that a stop for service "
                "would bring back for the whole month. Its size and its saving may be far too high.",
                Setting(key, 9, "For a usual service", also=(Setting(f"devices.{name}.stop_hours", 48),)),
                Setting(key, 0, "If it really never stops"),
                topic="no_stops",
            )
    for name, trade in spec.purchases.items():
        for part, text in trade.tariff_warnings.items():
            accept = Setting(f"purchases.{name}.tariff_warnings.{part}", when="To accept that")
            yield warning(f"The tariff of {spec.label(name)}: {text}", accept, topic="tariff")
    for key, _, charge in peak_charges(spec):
        if not charge.ratchet and {"ratchet_months", "ratchet_lookback"} & charge.model_fields_set:
            share = Setting(f"{key}.ratchet", ask="SHARE")
            yield note("It says how far a ratchet looks back, but has no ratchet.", share, key=key)

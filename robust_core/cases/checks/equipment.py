"""Sizes that can be bought, outages and stores."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from robust_core.cases.checks.names import unknown_name
from robust_core.cases.keys import entries
from robust_core.model.demand import Demand
from robust_core.model.findings import Finding, Setting, fault, note, warning
from robust_core.model.schema import Asset, CaseSpec


def size_faults(spec: CaseSpec) -> Iterator[Finding]:
    for key, _, item in entries(spec):
        if item.max_size is None:
            continue
        floor = "min_size" if item.min_size > item.existing else "existing"
        if (size := getattr(item, floor)) > item.max_size:
            text = f"{size:,g} is above the greatest size, {item.max_size:,g}, which includes it."
            least = _least_built(item) if size > item.existing else size
            yield fault(text, Setting(f"{key}.max_size", least, "To raise that"), key=f"{key}.{floor}")
        elif size > item.existing and (least := _least_built(item)) > item.max_size * (1 + 1e-9):
            text = (
                f"No size that can be bought lies between the least, {size:,g}, and the greatest, "
                f"{item.max_size:,g}. The next is {least:,g}."
            )
            remedy = Setting(f"{key}.max_size", least, "To allow it")
            yield fault(text, remedy, key=f"{key}.{'unit_size' if item.unit_size else 'min_new_size'}")


def _least_built(item: Asset) -> float:
    """The least total size with something new in it."""
    new = max(item.min_size - item.existing, item.min_new_size)
    if item.unit_size:
        new = item.unit_size * max(1, math.ceil(min(new / item.unit_size, 1e300) - 1e-9))
    return item.existing + new


def outage_faults(spec: CaseSpec) -> Iterator[Finding]:
    for name, outage in spec.outages.items():
        key = f"outages.{name}"
        if not (outage.one_unit_of or outage.all_of):
            yield fault("It names nothing that is lost.", Setting(f"{key}.all_of", ask="ITEM"), key=key)
        for part in ("one_unit_of", "all_of"):
            for item in (lost := getattr(outage, part)):
                if item not in spec.assets:
                    yield unknown_name(f"{key}.{part}", "item or store", item, spec.assets, lost)


def store_faults(spec: CaseSpec, demand: Demand | None) -> Iterator[Finding]:
    for name, store in spec.stores.items():
        if store.loss * store.min_level * store.hours > store.charge_efficiency:
            text = "It loses more at its least level than it can charge. Lower the loss or the hours to fill."
            yield fault(text, key=f"stores.{name}.loss")
    if not spec.stores or demand is None:
        return
    periods, key = demand.periods, f"stores.{next(iter(spec.stores))}"
    without = Setting("stores", when="To do without stores")
    if len(set(periods.day[periods.hours > 0])) == np.count_nonzero(periods.hours):
        most = min(
            24, round(24 / demand.step_hours) if demand.step_hours else len(demand.rows) // len(periods)
        )
        finer = [Setting("demand.periods", most, "For finer periods")] * (
            most > 1 and spec.demand.periods == 1
        )
        text = (
            "A store shifts energy within a day, and this demand has one period a day. "
            "Nothing is carried between days or seasons."
        )
        yield fault(text, *finer, without, key=key)
    elif demand.step_hours is None:
        for day in demand.rows.days:
            hour, hours = (values[demand.rows.day == day] for values in (demand.rows.hour, demand.rows.hours))
            days_a_year = hours / np.diff(hour, append=hour[0] + 24)
            if np.ptp(days_a_year) > 0.02 * days_a_year.max():
                text = (
                    f'The periods of "{day}" do not make whole days, which a store needs: they stand for '
                    f"{days_a_year.min():.4g} to {days_a_year.max():.4g} days a year. Give each period "
                    "the hours from its start to the next, times one number of days."
                )
                yield fault(text, without, key=key)
                return


def notes(spec: CaseSpec) -> Iterator[Finding]:
    for key, _, item in entries(spec):
        least, room = _least_built(item), item.max_size
        if room is not None and item.existing < room and room * (1 + 1e-9) < least:
            text = (
                f"Nothing new can be built: that takes a size of {least:,g}, and the greatest is {room:,g}."
            )
            yield warning(text, Setting(f"{key}.max_size", least, "To allow it"), key=key)
    yield from _existing_plant(spec)
    lost = dict.fromkeys(name for outage in spec.outages.values() for name in outage.one_unit_of)
    for key, name, item in entries(spec):
        if name in lost and item.existing and "existing_units" not in item.model_fields_set:
            text = f"The existing size of {spec.label(name)} counts as one unit, and is lost whole."
            several = Setting(f"{key}.existing_units", when="To say how many units it is", ask="COUNT")
            yield warning(text, several, topic="existing_units")
        if (
            name in lost
            and key.startswith("devices.")
            and not item.unit_size
            and item.max_size != item.existing
        ):
            text = f"{spec.label(name)} has no unit size, so an outage of one unit takes all of its new size."
            yield note(text, Setting(f"{key}.unit_size", when="To build it as several", ask="SIZE"))


def is_free(item: Asset) -> bool:
    """Whether new size has no price."""
    return not (item.capital_cost or item.fixed_cost)


def _existing_plant(spec: CaseSpec) -> Iterator[Finding]:
    owned = [entry for entry in entries(spec) if entry[2].existing and entry[1] in spec.devices | spec.stores]
    for key, name, item in owned:
        if is_free(item) and item.max_size != item.existing:
            yield warning(
                f"{spec.label(name)} exists, and more of it has no price, so it can grow for nothing.",
                Setting(f"{key}.max_size", item.existing, "To keep its size"),
                Setting(f"{key}.capital_cost", when="To price new size", ask="COST"),
                topic="grows_for_nothing",
            )
    for name, purchase in spec.purchases.items():
        if owned and not is_free(purchase) and "existing" not in purchase.model_fields_set:
            yield warning(
                f"The site has equipment, but no connection is given for {spec.label(name)}. "
                "Every plant, today's included, is charged for a whole new one.",
                Setting(
                    f"purchases.{name}.existing", when="For the connection that the site has", ask="SIZE"
                ),
                Setting(f"purchases.{name}.existing", 0, "If it has none"),
                topic="existing_connection",
            )

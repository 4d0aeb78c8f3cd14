"""Several columns that could each be a demand: how they stand to one another, and the answers to offer."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from robust_core.meters.context import Context
from robust_core.meters.layout.bill_tables import without_years
from robust_core.meters.layout.headers import is_no_demand, unit_of
from robust_core.meters.layout.several_meters import never_overlap
from robust_core.meters.layout.table import RawColumn, RawTable, headers_of
from robust_core.meters.layout.time_columns import rough_numbers
from robust_core.meters.request import Need
from robust_core.meters.vocabulary.calendar import MOST_OF_A_YEAR
from robust_core.meters.vocabulary.families import (
    PART_OF_HEAT,
    RECEIVED,
    REGISTER,
    SECONDARY,
    TOTAL,
    words_of,
)
from robust_core.meters.wording import setting
from robust_core.model.demand import Array
from robust_core.model.findings import Setting

_METER = re.compile(r"\d{4}|meter|zähler|building")  # another meter, not another channel of one
_TARIFF = re.compile(r"\b(?:rate|tariff?|off|on|low|high|normal)\b|\d")
_NUMBERED = re.compile(r"(?i)(?:block|sheet|tabelle) ?\d+")


def follow_one_another(table: RawTable, columns: list[RawColumn], context: Context) -> bool:
    """Whether they share next to no time."""
    homes = [table.home_of(f) for f in columns]
    if not all(home in context.billed_days for home in homes):
        return never_overlap([replace(home, site="") for home in homes])
    days = [context.billed_days[home] for home in homes]
    return sum(map(len, days)) - len(set().union(*days)) < max(0.1 * min(map(len, days)), len(days))


def are_other_meters(table: RawTable, columns: list[RawColumn], context: Context) -> bool:
    """Those of two sites, or with a year of bills each under names that differ in more than a year."""
    homes = [table.home_of(f) for f in columns]
    if len({home.site for home in homes}) > 1:
        return True
    names = {
        f.header if home.is_channel else _NUMBERED.sub("", without_years(f.header))
        for f, home in zip(columns, homes, strict=True)
        if len(context.billed_days.get(home, ())) >= MOST_OF_A_YEAR
    }
    return len(names) > 1 and len(set(homes)) == len(homes)


def each_meter(need: Need, table: RawTable, columns: list[RawColumn], context: Context) -> list[Setting]:
    key, homes = f"columns.{need.name}", [table.home_of(f) for f in columns]
    days = {f: context.billed_days.get(home) for f, home in zip(columns, homes, strict=True)}
    whole = [f for f, own in days.items() if own is None or len(own) >= MOST_OF_A_YEAR]
    remedies = [setting(key, [f.header], f"For {headers_of([f])} alone") for f in whole[:12]]
    # A year of bills from each of two sites is added up, whichever years they are.
    are_sites = len({home.site for home in homes}) > 1 and any(days[f] for f in whole)
    if follow_one_another(table, columns, context) and not are_sites:
        remedies.append(setting(key, [f.header for f in columns], "If one took over from another"))
    elif len(whole) > 1:
        when = "To add them up" if whole == columns else "To add up those with a year of bills"
        remedies.append(setting(key, [f.header for f in whole], when))
    return [*remedies, _by_hand(key)]


def _by_hand(key: str) -> Setting:
    return setting(key, when="To choose, or to join several with +", ask="HEADER")


def _heads(columns: list[RawColumn]) -> Array:
    heads = pd.DataFrame({f.header: pd.Series(rough_numbers(f.head())) for f in columns})
    return heads.fillna(0).to_numpy().T


def take_turns(table: RawTable, columns: list[RawColumn]) -> bool:
    """As a meter's registers do. So do import and export, which are not to be added."""
    if len(table.rows) < 24 or any(is_no_demand(f, but="low|high") for f in columns):
        return False
    if table.parts:
        return never_overlap(list(map(table.home_of, columns)))
    is_on = _heads(columns) != 0
    turns = is_on.sum(axis=0)
    return bool((turns > 0).mean() > 0.9 and (turns > 1).sum() < is_on.sum(axis=1).min() / 2)


def choices(need: Need, table: RawTable, columns: list[RawColumn]) -> list[Setting]:
    """A sum is offered only for parts of a whole: not with their total, nor for one meter in two units."""
    key, heads, units = f"columns.{need.name}", _heads(columns), [unit_of(f, need) for f in columns]
    by_hand = _by_hand(key)
    is_total = np.isclose(heads, heads.sum(axis=0) / 2, rtol=0.02).mean(axis=1) > 0.9
    totals = list(compress(columns, is_total if is_total.sum() == 1 else (f.says(TOTAL) for f in columns)))
    sizes = heads * [[unit.factor if unit else 1] for unit in units]
    if len(set(units)) > 1 and any(np.allclose(sizes[1:] * k, sizes[0], 0.01) for k in (1, 2, 4, 0.5, 0.25)):
        totals = columns[:1]
    if len(totals) == 1:
        return [setting(key, [totals[0].header], "To read the whole"), by_hand]
    are_parts = take_turns(table, columns) or all(f.says(REGISTER, PART_OF_HEAT, _METER) for f in columns)
    are_channels = any(table.home_of(f).is_channel for f in columns) and not are_parts
    are_counts = {len(set(head)) > 24 and bool((np.diff(head[head > 0]) >= 0).all()) for head in heads}
    are_unlike = len(are_counts) > 1 or len({unit.per_step for unit in units if unit}) > 1
    if totals or are_channels or are_unlike or any(f.says(SECONDARY) for f in columns):
        return [by_hand]
    # Registers differ only in the words for their hours. A further word may mark an export.
    alike: dict[str, list[str]] = {}
    for f in columns:
        name = _TARIFF.sub(" ", REGISTER.sub(" ", words_of(f.header)))
        alike.setdefault(" ".join(name.split()), []).append(f.header)
    sets = [names for names in alike.values() if len(names) > 1]
    if sets and len(alike) > 1 and all(f.says(REGISTER) for f in columns):
        return [*(setting(key, names, "If these are what the site takes") for names in sets), by_hand]
    if any(f.says(RECEIVED) for f in columns):
        return [by_hand]
    when = "If each is a part of it, and none includes another or is an export"
    if are_parts:
        when = "To add them up" if len(alike) == 1 else "To add them up, if none is an export"
    return [setting(key, [f.header for f in columns], when), by_hand]

"""Monthly bills to each calendar month's mean and peak."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from robust_core.meters import limits
from robust_core.meters.layout.headers import could_be_demand, holds_numbers, named_by, unit_of
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import is_about_time, period_layout, says_end
from robust_core.meters.match.matching import Pick
from robust_core.meters.match.numbers import read_numbers
from robust_core.meters.match.values import in_own_unit, read_values, refuse
from robust_core.meters.request import Request
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.stamps.parsing import ORDERS
from robust_core.meters.stamps.timeline import between_dates
from robust_core.meters.tidy.counters import IF_AMOUNTS, IF_TOTALS, KEEPS_RISING
from robust_core.meters.vocabulary.calendar import DAY, MONTHS, Minutes, months_of
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.vocabulary.dates import date_readings, month_of, spelled_out, split_stamp, with_years
from robust_core.meters.vocabulary.families import MEAN, families_in
from robust_core.meters.wording import refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import listed, note, warning
from robust_core.model.schema import DemandSource
from robust_core.model.units import plain

_PEAK = re.compile(r"(?i)(?<!o[nf][- ])(?<!off.)(?<!off)peak|max|spitze|höchst|pointe|最大|デマンド|kva\b")
_AGREED = re.compile(r"(?i)contra[ct]|agreed|capacity|subscri|souscri|vertrag|vereinbart|anschluss|契約")


@dataclass(frozen=True, eq=False)
class Bills:
    table: RawTable
    starts: Minutes  # of each row's bill, in days since 1970
    ends: Minutes  # the day after its last
    has_year: bool
    is_dated: bool = True

    @property
    def peaks(self) -> list[RawColumn]:
        """Beside amounts, a power is the billed peak unless it says otherwise."""
        units = {f: unit_of(f) for f in self.table.columns if holds_numbers(f)}
        has_amounts = any(unit and unit.per_step for unit in units.values())
        rates = {
            f: unit for f, unit in units.items() if not ((unit and unit.per_step) or MEAN.search(f.header))
        }
        named = [f for f in rates if _PEAK.search(f.header) and (could_be_demand(f) or "kVA" in f.header)]
        return [f for f, unit in rates.items() if (unit and has_amounts) or f in named]


def find_bills(table: RawTable, source: DemandSource) -> Bills | None:
    """None unless its rows are about a month apart, or are twelve values with no time at all."""
    times = [f for f in table.columns if is_about_time(f)]
    if not 3 <= len(table.rows) <= limits.MAX_BILLS or period_layout(table):
        return None
    is_twelve = len(table.rows) == 12 and not source.step_minutes
    labels = [f for f in table.columns if f.kind is Kind.TEXT and len(set(f.cells)) == 12]
    if is_twelve and labels and not any(f.kind is Kind.STAMP for f in times):
        at = next((i for i, cell in enumerate(labels[0].cells) if not month_of(cell)), 0)
        text = "These look like monthly bills, but this is not understood as a month. Write it as 2025-01."
        raise refusal(text, **table.at(at, labels[0]))
    if is_twelve and not times:
        firsts = pd.date_range("2001", "2002", freq="MS").to_numpy("datetime64[D]").astype(np.int64)
        return Bills(table, firsts[:-1], firsts[1:], has_year=False, is_dated=False)
    dated = [(f, *read) for f in times if f.kind is Kind.STAMP and (read := _monthly(f, source))]
    if not dated:
        return None
    column, days, has_year = dated[0]
    for (_, first, _), (other, last, _) in pairwise(dated):
        if 25 <= np.median(last - first) <= 95 and not re.search("due|fällig|paid", plain(other.header)):
            return Bills(table, first, last + (not np.isin(last, first).any()), has_year)
    if np.median(np.diff(np.unique(days))) > 35:
        return None  # longer bills need both their dates
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    if ((dates == months).all() and not says_end(column)) or (dates + 1 == months + 1).all():
        starts, ends = (edge.astype("datetime64[D]").astype(np.int64) for edge in (months, months + 1))
        return Bills(table, starts, ends, has_year)
    order = np.sort(days)
    place = np.searchsorted(order, days)
    if re.search(r"start|from|von|begin", plain(column.header)):
        return Bills(table, days, np.append(order, order[-1] + 30)[place + 1], has_year)
    return Bills(table, np.append(order[0] - 30, order)[place], days, has_year)  # the day of reading


def _monthly(column: RawColumn, source: DemandSource) -> tuple[Minutes, bool] | None:
    readings = [date_readings(split_stamp(cell)[0]) for cell in spelled_out(column.text).split("\n")]
    for order in [source.date_order] if source.date_order else ORDERS:
        if all(order in reading for reading in readings):
            with suppress(ValueError):
                dates = [reading[order] for reading in readings]
                days = np.array(with_years(dates, source.year), dtype="datetime64[D]").astype(np.int64)
                gaps = np.diff(np.unique(days))
                if len(gaps) > max(len(days) / 2, 1) and 26 <= np.median(gaps) <= 95:
                    return days, bool(dates[0].year or source.year)
    return None


def read_bills(
    found: Mapping[RawTable, Bills],
    picks: Sequence[Pick],
    request: Request,
    leave_out: LeaveOut,
    notes: list[str],
) -> pd.DataFrame:
    """By month, each carrier's demand as a mean rate in a year of 365 days, and any peak."""
    source, means = request.source, dict[tuple[str, str], Array]()
    for pick in picks:
        if pick.role != "demand":
            raise refusal(f"A {pick.role} column cannot be read from monthly bills.", **pick.place)
        bills, used = found[pick.table], _used(found[pick.table], source, leave_out)
        values = read_values(pick, used, source, leave_out, notes)[used]
        starts, ends = bills.starts[used], bills.ends[used]
        if source.blanks.get(pick.owner) == "zero":
            values = np.nan_to_num(values)
        if len(blank := used[np.isnan(values)]) and len(used) - len(blank) < 12:
            zero = setting(f"blanks.{pick.owner}", "zero", "If there was no demand")
            raise refusal("A month has no amount. Fill it in.", zero, **pick.table.at(blank[0], pick.column))
        if source.cumulative is None and len(values) > 11 and (np.diff(values) > 0).all():
            raise refusal(KEEPS_RISING, IF_TOTALS, IF_AMOUNTS, **pick.place)
        if source.cumulative:
            refuse(pick, used[1:][np.diff(values) < 0], "is less than the running total before it.")
            opens_month = (months_of(starts * DAY - 1) != months_of(starts * DAY)).all()
            kept = slice(-1) if opens_month else slice(1, None)
            values, starts, ends = np.diff(values), starts[kept], ends[kept]
        if pick.unit and not pick.unit.per_step:
            notes.append(note("It is a power, and was read as each month's mean.", **pick.place))
        rates = in_own_unit(pick, values, (ends - starts) * 24.0)
        key = ("demand", pick.owner)
        means[key] = means.get(key, 0) + _by_month(pick, rates, starts, ends)
        if not bills.is_dated:
            notes.append(note("With no dates, it was read as January to December.", **pick.place))
    for bills in found.values():
        for column in bills.peaks:
            if peak := _owner_of_peak(bills.table, column, picks, request, notes):
                used = _used(bills, source, leave_out)
                peaks = read_numbers(bills.table, column, source.decimal, used, notes)[0][used] * peak[1]
                months = months_of((bills.starts + bills.ends)[used] * DAY // 2)
                key = ("peak", peak[0])
                highest = pd.Series(peaks).groupby(months).max().reindex(range(12))
                means[key] = np.fmax(means.get(key, np.nan), highest.to_numpy())
    for (role, owner), peaks in means.items():
        if role == "peak" and len(low := np.flatnonzero(peaks < 0.9 * means["demand", owner])):
            label = request.need(owner).label
            text = f"The billed peak of {label} in {MONTHS[low[0]]} is below its mean. Check the units."
            raise refusal(text, file=listed(table.name for table in found))
    return pd.DataFrame(means, index=pd.RangeIndex(1, 13, name="month"))


def _used(bills: Bills, source: DemandSource, leave_out: LeaveOut) -> Indices:
    """The rows to read, in order of time."""
    middles = (bills.starts + bills.ends) * DAY / 2
    left_out = leave_out.by_row(bills.table) | leave_out.by_time(middles)
    used = between_dates(bills.table, middles, source) & ~left_out
    rows = np.flatnonzero(used)[np.argsort(middles[used])]
    if len(twice := np.flatnonzero(bills.starts[rows[1:]] < bills.ends[rows[:-1]] - 3)):
        pair = bills.table.rows[rows[twice[0] :][:2]]
        raise refusal("These bills cover the same days.", file=bills.table.name, rows=pair)
    return rows


def _by_month(pick: Pick, rates: Array, starts: Minutes, ends: Minutes) -> Array:
    """A bill is shared among its days. A month that comes in several years gets their mean."""
    days = np.concatenate([np.arange(0), *map(np.arange, starts, ends)]).astype("datetime64[D]")
    daily = pd.Series(np.repeat(rates, ends - starts), pd.DatetimeIndex(days)).dropna()
    dates = pd.DatetimeIndex(daily.index)
    if len(thin := np.flatnonzero(np.bincount(dates.month - 1, minlength=12) < 20)):
        absent = listed(MONTHS[month] for month in thin)
        raise refusal(f"These are monthly bills, with none for {absent}. Give a whole year.", **pick.place)
    usual_days, by_month = np.where(dates.month == 2, 28, dates.days_in_month), dates.month
    covered = np.bincount(by_month, 1 / dates.days_in_month)  # how many times each month
    return np.bincount(by_month, daily / usual_days)[1:] / covered[1:]


def _owner_of_peak(
    table: RawTable, column: RawColumn, picks: Sequence[Pick], request: Request, notes: list[str]
) -> tuple[str, float] | None:
    """With its factor. It is the carrier that is named, or the only one billed; kW alone are electric."""
    amounts = [f for f in table.columns if (unit := unit_of(f)) and unit.per_step]
    named = families_in(re.sub("(?i)power", "", named_by(column)))
    if not re.search(r"\d", column.text):
        return None
    if _AGREED.search(column.header):
        notes.append(note("A limit is no peak; not used.", file=table.name, column=column.header))
        return None
    for pick in picks:
        need = request.need(pick.owner)
        own, unit = families_in(f"{need.name} {need.label}"), unit_of(column, need)
        if not unit or unit.doubt:
            continue
        by_unit = {"kW": "electricity", "MW": "electricity", "RT": "cooling"}.get(unit.name)
        if own & named if named else amounts == [pick.column] or (len(amounts) != 1 and by_unit in own):
            text = f"It was read as the billed peak of {need.label}."
            notes.append(note(text, file=table.name, column=column.header))
            return need.name, unit.factor
    text = "This peak is not used. Put its carrier and a unit such as kW in its header."
    notes.append(warning(text, file=table.name, column=column.header))
    return None

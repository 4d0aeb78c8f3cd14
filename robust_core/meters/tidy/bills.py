"""Monthly bills to each calendar month's mean and peak."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import get_args

import numpy as np
import pandas as pd

from robust_core.meters import limits
from robust_core.meters.context import Context
from robust_core.meters.layout.bill_tables import NO_MONTH, has_no_hours
from robust_core.meters.layout.headers import could_be_demand, holds_numbers, unit_of
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import CLERICAL, is_about_time, period_layout, says_end
from robust_core.meters.match.values import Pick, read_numbers, read_values, tidy_frame
from robust_core.meters.request import Readings
from robust_core.meters.stamps.parsing import ORDERS
from robust_core.meters.stamps.timeline import between_dates
from robust_core.meters.tidy.counters import IF_AMOUNTS, IF_TOTALS, KEEPS_RISING
from robust_core.meters.vocabulary.calendar import (
    DAY,
    MONTHS,
    MOST_OF_A_YEAR,
    Minutes,
    day_numbers,
    months_of,
)
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.vocabulary.dates import date_readings, month_of, spelled_out, split_stamp, with_years
from robust_core.meters.vocabulary.families import MEAN
from robust_core.meters.wording import likewise, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import Finding, fault, listed, rows_in_words
from robust_core.model.schema import Building, DemandSource
from robust_core.model.units import plain

UNLIKE_YEARS = 1.5  # weather does not set two years of one meter so far apart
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
    def days(self) -> set[int]:
        return set().union(*map(range, self.starts, self.ends))

    @property
    def amounts(self) -> list[RawColumn]:
        return [f for f in self.table.columns if holds_numbers(f) and (unit := unit_of(f)) and unit.per_step]

    @property
    def peaks(self) -> list[RawColumn]:
        """Beside amounts, a power is the billed peak unless it says otherwise."""
        amounts, numbers = self.amounts, filter(holds_numbers, self.table.columns)
        rates = [f for f in numbers if f not in amounts and not MEAN.search(f.header)]
        named = [f for f in rates if _PEAK.search(f.header) and (could_be_demand(f) or "kVA" in f.header)]
        return [f for f in rates if (amounts and unit_of(f)) or f in named]


def find_bills(table: RawTable, source: DemandSource) -> Bills | None:
    """None unless its rows are about a month apart, or are twelve values with no time at all."""
    times = [f for f in table.columns if is_about_time(f)]
    times = [f for f in times if not f.says(CLERICAL)] or times
    is_short = len(table.rows) < 3 and not (table.is_channel and has_no_hours(table))
    if is_short or len(table.rows) > limits.MAX_BILLS or period_layout(table):
        return None
    is_twelve = len(table.rows) == 12 and not source.step_minutes
    labels = [f for f in table.of_kind(Kind.TEXT) if len(set(f.cells)) == 12]
    if is_twelve and labels and not any(f.kind is Kind.STAMP for f in times):
        at = next((i for i, cell in enumerate(labels[0].cells) if not month_of(cell)), 0)
        text = "These look like monthly bills, but this is not understood as a month. Write it as 2025-01."
        raise refusal(text, **table.at(at, labels[0]))
    if is_twelve and not times:
        firsts = day_numbers(pd.date_range("2001", "2002", freq="MS"))
        return Bills(table, firsts[:-1], firsts[1:], has_year=False, is_dated=False)
    dated = [(f, *read) for f in times if f.kind is Kind.STAMP and (read := _monthly(table, f, source))]
    if not dated:
        return None
    column, days, has_year = dated[0]
    for (_, first, _), (other, last, _) in pairwise(dated):
        spacing = np.median(np.diff(np.unique(first))) if len(set(first)) > 1 else 30
        if min(25, 0.8 * spacing) <= np.median(last - first) <= 95 and not re.search(
            "due|fällig|paid", plain(other.header)
        ):
            return Bills(table, first, last + (not np.isin(last, first).any()), has_year)
    if len(gaps := np.diff(np.unique(days))) and not 26 <= np.median(gaps) <= 35:
        return None  # longer and shorter bills need both their dates
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    if ((dates == months).all() and not says_end(column)) or (dates + 1 == months + 1).all():
        return Bills(table, day_numbers(months), day_numbers(months + 1), has_year)
    order = np.unique(days)
    place = np.searchsorted(order, days)
    if re.search(r"start|from|von|begin", plain(column.header)):
        return Bills(table, days, np.append(order, order[-1] + 30)[place + 1], has_year)
    return Bills(table, np.append(order[0] - 30, order)[place], days, has_year)  # the day of reading


def _monthly(table: RawTable, column: RawColumn, source: DemandSource) -> tuple[Minutes, bool] | None:
    readings = [date_readings(split_stamp(cell)[0]) for cell in spelled_out(column.text).split("\n")]
    for order in [source.date_order] if source.date_order else ORDERS:
        if all(order in reading for reading in readings):
            with suppress(ValueError):
                dates = [reading[order] for reading in readings]
                days = day_numbers(with_years(dates, source.year))
                gaps = np.diff(np.unique(days))
                # A month may have several bills, and a meter among others may have only one.
                is_long = len(gaps) > max(len(days) / (5 if has_no_hours(table) else 2), 1)
                if (is_long or len(days) < 3) and (not len(gaps) or 13 <= np.median(gaps) <= 95):
                    return days, bool(dates[0].year or source.year)
    return None


def read_bills(
    found: Mapping[RawTable, Bills], used: Sequence[RawTable], picks: Sequence[Pick], context: Context
) -> Readings | None:
    """The bills by month, and their last year's hours with no column yet. Faults are gathered."""
    name = listed(table.name for table in used if table in found)
    if not context.source.building:
        kinds = listed(get_args(Building), last="or")
        text = f"These are monthly bills. To estimate the hours, name the kind of building: {kinds}."
        context.add(fault(text, setting("building", ask="KIND"), file=name))
    months = tidy_frame({}, pd.RangeIndex(1, 13, name="month"))
    with context.gathering():
        daily = {pick: _daily_rates(pick, found[pick.table], context) for pick in picks}
        meter_of = _meters(daily)
        for meter in dict.fromkeys(meter_of.values()):
            rates = pd.concat([daily[pick] for pick in picks if meter_of[pick] is meter])
            key = ("demand", meter.owner)
            months[key] = months.get(key, 0.0) + _by_month(meter, rates, found[meter.table].has_year, context)
        _add_peaks(months, found, meter_of, context)
    if not picks:
        return None
    bills = found[picks[0].table]
    year = str(np.datetime64(int(bills.ends.max()) - 183, "D"))[:4]
    hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", name="start")
    frame = tidy_frame({}, hours[(hours.month != 2) | (hours.day != 29)])
    return Readings(name, frame, 60, bills.has_year, is_unbroken=True, bills=months)


def _meters(daily: Mapping[Pick, pd.Series]) -> dict[Pick, Pick]:
    """The first column of each column's meter. A site's bills that follow one another are one meter's."""
    meter_of: dict[Pick, Pick] = {}
    for pick, rates in daily.items():
        shared = Counter[Pick]()
        for other, meter in meter_of.items():
            is_renamed = max(len(rates), len(daily[other])) < MOST_OF_A_YEAR
            if other.owner == pick.owner and (other.table.site == pick.table.site or is_renamed):
                shared[meter] += rates.index.isin(daily[other].index).sum()
        meter_of[pick] = next((meter for meter, days in shared.items() if days < 0.1 * len(rates)), pick)
    return meter_of


def _daily_rates(pick: Pick, bills: Bills, context: Context) -> pd.Series:
    """A bill is shared among its days."""
    if pick.role != "demand":
        raise refusal(f"A {pick.role} column cannot be read from monthly bills.", **pick.place)
    source, used = context.source, _used(bills, context)
    values, starts, ends = read_values(pick, used, context)[used], bills.starts[used], bills.ends[used]
    if source.blanks.get(pick.owner) == "zero":
        values = np.nan_to_num(values)
    if len(blank := used[np.isnan(values)]) and len(used) - len(blank) < 12:
        zero = setting(f"blanks.{pick.owner}", "zero", "If there was no demand")
        raise refusal("A month has no amount. Fill it in.", zero, **pick.table.at(blank[0], pick.column))
    known = ~np.isnan(values)
    used, starts, ends, values = used[known], starts[known], ends[known], values[known]
    if not (are_added := source.repeats.get(pick.owner) == "each"):
        _refuse_overlap(pick, used, starts, ends, context)
    if source.cumulative is None and len(values) > 11 and (np.diff(values) > 0).all():
        raise refusal(KEEPS_RISING, IF_TOTALS, IF_AMOUNTS, **pick.place)
    if source.cumulative:
        flaw = "is less than the running total before it."
        pick.table.refuse_cells(pick.column, used[1:][np.diff(values) < 0], flaw)
        opens_month = (months_of(starts * DAY - 1) != months_of(starts * DAY)).all()
        kept = slice(-1) if opens_month else slice(1, None)
        values, starts, ends = np.diff(values), starts[kept], ends[kept]
    if not pick.is_amount:
        context.note("It is a power, and was read as each month's mean.", **pick.place)
    if not bills.is_dated:
        context.note("With no dates, it was read as January to December.", **pick.place)
    days = np.concatenate([np.arange(0), *map(np.arange, starts, ends)]).astype("datetime64[D]")
    rates = pick.in_own_unit(values, (ends - starts) * 24.0)
    daily = pd.Series(np.repeat(rates, ends - starts), pd.DatetimeIndex(days))
    if are_added and daily.index.has_duplicates:
        context.note("Bills for the same days were added up, as asked.", **pick.place)
        daily = daily.groupby(level=0).sum()
    if (daily < -1e-9).any():
        flaw = "is a credit for more than was billed for its days. Take it off the bills that it corrects."
        pick.table.refuse_cells(pick.column, used[-len(values) :][values < 0], flaw)
    return daily.clip(lower=0)


def _refuse_overlap(pick: Pick, used: Indices, starts: Minutes, ends: Minutes, context: Context) -> None:
    if len(twice := np.flatnonzero(starts[1:] < ends[:-1] - 3)):
        earlier, later = np.sort(pick.table.rows[[used[twice], used[twice + 1]]], axis=0)
        raise refusal(
            f"These bills cover the same days.{likewise(len(twice))}",
            setting(f"repeats.{pick.owner}", "each", "If each is a part, to add them up"),
            *context.leave_out.remedy(pick.table, earlier, "If the lower row replaces the upper"),
            file=pick.table.name,
            rows=[earlier[0], later[0]],
        )


def _add_peaks(
    months: pd.DataFrame, found: Mapping[RawTable, Bills], meter_of: Mapping[Pick, Pick], context: Context
) -> None:
    """The peaks of meters that are added up may come together, so they are added too."""
    by_meter: dict[Pick, pd.Series] = {}
    for bills in found.values():
        # A peak is of the amount beside it. One that stands alone may be of any on its site.
        own = [p for p in meter_of if p.table is bills.table]
        own = own or [p for p in meter_of if not bills.amounts and p.table.site == bills.table.site]
        for column in bills.peaks if own else ():
            if peak := _owner_of_peak(bills, column, own, context):
                meter, used = meter_of[peak[0]], _used(bills, context)
                peaks = pd.Series(read_numbers(bills.table, column, used, context)[0][used] * peak[1])
                highest = peaks.groupby(months_of((bills.starts + bills.ends)[used] * DAY // 2) + 1).max()
                by_meter[meter] = highest.reindex(months.index).combine(by_meter.get(meter, np.nan), np.fmax)
    for owner, first in {meter.owner: meter for meter in by_meter}.items():
        label, meters = context.request.need(owner).label, {m for m in meter_of.values() if m.owner == owner}
        if not meters <= set(by_meter):
            context.warn(
                f"Only some meters of {label} have billed peaks, so none is used.", file=first.table.name
            )
            continue
        months["peak", owner] = sum(by_meter[meter] for meter in by_meter if meter in meters)
        if len(low := np.flatnonzero(months["peak", owner] < 0.9 * months["demand", owner])):
            text = f"The billed peak of {label} in {MONTHS[low[0]]} is below its mean. Check the units."
            raise refusal(text, file=first.table.name)


def _used(bills: Bills, context: Context) -> Indices:
    """The rows to read, in order of time."""
    middles = (bills.starts + bills.ends) * DAY / 2
    left_out = context.leave_out.by_row(bills.table) | context.leave_out.by_time(middles)
    used = between_dates(bills.table, middles, context.source) & ~left_out
    return np.flatnonzero(used)[np.argsort(middles[used], kind="stable")]


def _by_month(pick: Pick, daily: pd.Series, has_year: bool, context: Context) -> Array:
    """Each month's mean rate in a year of 365 days. One that comes in several years gets their mean."""
    dates = pd.DatetimeIndex(daily.index)
    if len(thin := np.flatnonzero(np.bincount(dates.month - 1, minlength=12) < 20)):
        absent = listed(MONTHS[month] for month in thin)
        if context.source.blanks.get(pick.owner) != "zero":
            zero = setting(f"blanks.{pick.owner}", "zero", "If there was no demand then")
            text = f"These are monthly bills, with none for {absent}. Give a whole year."
            for own in pick.table.notes:
                if isinstance(own, Finding) and own.topic == NO_MONTH:
                    text += (
                        f" No month is understood in {rows_in_words(own.place.rows)}; write it as 2025-01."
                    )
            raise refusal(text, zero, **pick.place)
        context.note(f"It has no bill for {absent}. That was read as zero, as asked.", **pick.place)
    usual_days, by_month = np.where(dates.month == 2, 28, dates.days_in_month), dates.month
    covered = np.bincount(by_month, 1 / dates.days_in_month, 13)[1:]  # how many times each month
    covered[thin] = 1
    years = (
        daily.groupby((dates - dates.min()).days // 365).agg(["mean", "size"]).query("size >= 360")["mean"]
    )
    if len(years) > 1:
        text = f"Its {len(years)} years of bills were averaged."
        if years.max() > UNLIKE_YEARS * years.min():
            text += f" The least is only {years.min() / years.max():.0%} of the greatest."
            context.warn(f"{text} Check that they are one meter's.", **pick.place)
        elif not has_year:
            context.warn(
                f"{text} They name no year. If they are several meters', add a column Meter.", **pick.place
            )
        else:
            context.note(text, **pick.place)
    return np.bincount(by_month, daily / usual_days, 13)[1:] / covered


def _owner_of_peak(
    bills: Bills, column: RawColumn, picks: Sequence[Pick], context: Context
) -> tuple[Pick, float] | None:
    """With its factor. It is the carrier that is named, or the only one billed; kW alone are electric."""
    amounts, named = bills.amounts, column.firm_families
    place = {"file": bills.table.name, "column": column.header}
    if not re.search(r"\d", column.text):
        return None
    if _AGREED.search(column.header):
        context.note("A limit is no peak; not used.", **place)
        return None
    for pick in picks:
        need = context.request.need(pick.owner)
        if (unit := unit_of(column, need)) and not unit.doubt:
            by_unit = {"kW": "electricity", "MW": "electricity", "RT": "cooling"}.get(unit.name)
            is_likely = amounts == [pick.column] if len(amounts) == 1 else by_unit in need.families
            if need.families & named if named else is_likely:
                context.note(f"It was read as the billed peak of {need.label}.", **place)
                return pick, unit.factor
    context.warn("This peak is not used. Put its carrier and a unit such as kW in its header.", **place)
    return None

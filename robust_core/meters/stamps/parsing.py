"""The time on the site's clock of every row, from the text of its stamps."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from robust_core.meters.context import Context
from robust_core.meters.layout.table import Mask, RawTable
from robust_core.meters.layout.time_columns import TimeText
from robust_core.meters.stamps.clocks import in_zone
from robust_core.meters.vocabulary.calendar import DAY, day_numbers
from robust_core.meters.vocabulary.cells import shown
from robust_core.meters.vocabulary.dates import Date, date_readings, parse_time, with_years
from robust_core.meters.wording import likewise, quoted, refusal, setting
from robust_core.model.demand import Array, Indices

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_UTC = re.compile(r"(?i)\b(?:utc|gmt)\b(?! ?[-+])")


@dataclass(frozen=True, eq=False)
class Stamps:
    minutes: Array  # since 1970 on the site's clock; NaN for a row to ignore
    offset: Array | None  # minutes east of UTC
    has_year: bool
    ending: str  # the sign that stamps mark the ends of their steps, if there is one


def read_stamps(table: RawTable, text: TimeText, context: Context) -> Stamps:
    seconds, offset = _times(text)
    days, has_year = _days(table, text.dates, context)
    seconds = _with_late_midnights(days, seconds)
    if (ignored := _design_days(days * DAY + seconds / 60, has_year and not context.source.year)).any():
        flaw = "Whole days that stand apart from the run, such as a simulation's design days; not used."
        context.warn(flaw, file=table.name, rows=table.rows[ignored])
        days = _days(table, list(np.where(ignored, "", np.array(text.dates, dtype=object))), context)[0]
    minutes, is_bare = days * DAY + np.floor(seconds / 60 + 0.5), np.zeros(len(days), dtype=bool)
    if len(text.columns) == 1 and "" in text.times:  # a bare date is no midnight if its day has one already
        is_bare = np.array(text.times, dtype=object) == ""
        is_bare &= np.isin(days, days[~is_bare & (seconds % 86_400 == 0)])
        minutes[is_bare] = np.nan
    unread = np.isnan(minutes) & ~context.leave_out.by_row(table) & ~ignored
    asides = _between_steps(minutes, unread) | (is_bare & unread)
    context.note_rows("No time stamp, and none is missing; not used.", table, asides)
    if len(wrong := np.flatnonzero(unread & ~asides)):
        _refuse_unread(table, text, wrong, context)

    ending = f"of the header {quoted(text.columns[-1].header)}" if text.ending else ""
    if (seconds == 86_400).any() and not (seconds == 0).any():
        ending = "they run to 24:00"
    is_pvgis = any(
        column.header == "H_sun" for column in table.columns
    )  # which does not say that it is in UTC
    if offset is None and (is_pvgis or _UTC.search(text.columns[0].header.replace("_", " "))):
        offset = np.zeros(len(minutes))
    if (zone := context.source.time_zone) and offset is not None:
        minutes, offset = in_zone(minutes - offset, zone)
    elif zone:
        in_zone(minutes[:1], zone)  # to check its name
        context.note(
            f"The stamps have no UTC offset, and were read as the clock time in {zone}.", file=table.name
        )
    elif offset is not None and not offset.any():
        ask = setting("time_zone", when="For the site's own time, such as Europe/Berlin", ask="ZONE")
        said = "The stamps are in UTC, and so are tariffs' hours and typical days."
        context.note(said, ask, file=table.name)
    return Stamps(minutes, offset, has_year, ending)


def _design_days(minutes: Array, has_year: bool) -> Mask:
    """Single days that stand apart from the long runs. With a year, only if they are out of order."""
    rows, apart = np.flatnonzero(np.isfinite(minutes)), np.zeros(len(minutes), dtype=bool)
    gaps = np.diff(minutes[rows])
    breaks, goes_back = np.flatnonzero((gaps < -120) | (gaps > 1.5 * DAY)), (gaps < -120).any()
    if not 0 < len(breaks) <= 30 or not (goes_back or (gaps.max() > 7 * DAY and not has_year)):
        return apart
    parts = np.split(rows, breaks + 1)
    days = np.array([len(part) for part in parts]) * np.median(gaps) / DAY
    # A simulation may also size its plant on several days running.
    longest = 1 if has_year else 31 if days.max() >= 365 else 1 + goes_back
    if not len(long := np.flatnonzero(days > longest)):
        return apart
    places, runs = np.arange(len(parts)), np.concatenate([parts[at] for at in long])
    others = [parts[at] for at in places[(places < long[0]) | (places > long[-1])]]
    if len(long) > 1 and has_year:  # between several runs, measured days may stand alone too
        before = (minutes[part[0]] >= minutes[runs[0]] for part in others if part[0] < runs[0])
        after = (minutes[part[0]] <= minutes[runs[-1]] for part in others if part[0] > runs[-1])
        others = others if any((*before, *after)) else []
    are_whole = all(len(part) * np.median(gaps) / DAY in range(1, longest + 1) for part in others)
    if others and are_whole and {np.isin(minutes[part], minutes[runs]).mean() for part in others} <= {0, 1}:
        apart[np.concatenate(others)] = True
    return apart


def _between_steps(minutes: Array, unread: Mask) -> Mask:
    """Rows between two stamps that follow one another are subtotals or titles: a bad stamp leaves a hole."""
    if not 0 < unread.mean() <= 0.25:
        return np.zeros(len(unread), dtype=bool)
    stamps = pd.Series(minutes)
    spans = (stamps.bfill() - stamps.ffill()).abs().to_numpy()
    asides = unread & (spans <= stamps.dropna().diff().abs().median())
    return asides | (unread & np.isnan(spans) & asides.any())  # and their like at either end


def _refuse_unread(table: RawTable, text: TimeText, wrong: Indices, context: Context) -> None:
    columns = [column.cells for column in text.columns]
    # Under the last stamp there are often sums, with or without a label.
    are_last = 0 < wrong[0] == len(table.rows) - len(wrong) and len(wrong) <= 20
    if are_last and not any(cells[row][:1].isdigit() for cells in columns for row in wrong):
        return context.note_rows("No time stamp; not used.", table, wrong)
    cell = " ".join(shown(cells[wrong[0]]) for cells in columns).strip()
    flaw = f"{quoted(cell)} is not a date and time like the others" if cell else "The time is missing"
    flaw += f". Write it as 2016-03-04 08:30.{likewise(len(wrong))}"
    remedies = context.leave_out.remedy(table, table.rows[wrong])
    raise refusal(flaw, *remedies, **table.at(wrong[0], text.columns[0]))


def _times(text: TimeText) -> tuple[Array, Array | None]:
    if text.seconds is not None:
        return text.seconds, None
    codes, texts = pd.factorize(np.array(text.times, dtype=object))
    # Spreadsheets leave the time off at midnight.
    times = [parse_time(time or ("0:00" if len(text.columns) == 1 else "")) for time in texts]
    seconds = np.array([time.seconds if time else np.nan for time in times])[codes]
    offsets = [time.offset if time and not time.is_range else None for time in times]
    # 08:00-09:00 is a range, not an offset: a site has few offsets.
    if not 0 < len(set(offsets) - {None}) <= 3:
        return seconds, None
    return seconds, pd.Series(np.array(offsets, dtype=float)[codes]).ffill().bfill().to_numpy()


def _with_late_midnights(days: Array, seconds: Array) -> Array:
    """A 00:00 that follows 23:00 under the same date is that day's 24:00."""
    is_midnight, is_last = seconds == 0, seconds == np.nan_to_num(seconds).max()
    for side in (1, -1):
        is_late = is_midnight & np.roll(is_last, side) & (np.roll(days, side) == days)
        if len(set(seconds[:9])) > 2 and is_late.sum() > max(is_midnight.sum() * 0.9, 1):
            return np.where(is_midnight, 86_400.0, seconds)
    return seconds


def _days(table: RawTable, texts: list[str], context: Context) -> tuple[Array, bool]:
    """Days since 1970. The order of day and month is judged from the whole column."""
    column = np.array(texts, dtype=object)
    is_new = np.append(True, column[1:] != column[:-1])
    runs, year = list(column[is_new]), context.source.year
    readings = {text: date_readings(text) for text in set(runs)}
    order = context.source.date_order or _order(table, runs, readings, context)
    dates = [readings[text].get(order) for text in runs]
    has_year = 2 * sum(1 for date in dates if date and date.year) > sum(1 for date in dates if date)
    dates = [date if date and bool(date.year) == has_year else None for date in dates]
    known = [date for date in dates if date]
    _refuse_swapped(table, [text for text, date in zip(runs, dates, strict=True) if date], known)
    try:
        calendar = with_years(known, year) if known else []
    except ValueError as error:
        raise refusal(f"{error}.", setting("year", ask="YEAR"), file=table.name) from None
    days = np.full(len(runs), np.nan)
    days[[date is not None for date in dates]] = day_numbers(calendar)
    return days[np.cumsum(is_new) - 1], has_year or year is not None


def _order(table: RawTable, runs: list[str], readings: dict[str, dict[str, Date]], context: Context) -> str:
    dates = {order: [readings[text][order] for text in runs if order in readings[text]] for order in ORDERS}
    orders = [order for order in ORDERS if len(dates[order]) == max(map(len, dates.values()))]
    # With years of two digits, the year is the part that seldom changes.
    changes = {order: sum(a.year != b.year for a, b in pairwise(dates[order])) for order in orders}
    orders = [order for order in orders if changes[order] <= max(len(runs) / 2 - 1, min(changes.values()))]
    if all(dates[order] == dates[orders[0]] for order in orders):
        return orders[0]
    example = next(text for text in runs if len({readings[text].get(order) for order in orders}) > 1).strip()
    if "dmy" in orders and re.match(r"\d+\.\d+\.", example):
        text = f"Dates such as {example} were read with the day first."
        context.note(text, setting("date_order", "mdy", "If that is wrong"), file=table.name)
        return "dmy"
    distinct = {tuple(dates[order]): order for order in reversed(orders)}.values()
    choices = [setting("date_order", o, f"For the {ORDERS[o]}") for o in ORDERS if o in distinct]
    raise refusal(f"Dates such as {quoted(example)} can be read in several ways.", *choices, file=table.name)


def _refuse_swapped(table: RawTable, texts: list[str], dates: list[Date]) -> None:
    """A spreadsheet set to another country turns days 1 to 12 into wrong dates and leaves the rest."""
    converted = [re.match(r"\d{4}-", text) is not None for text in texts]
    if any(converted) and not all(converted) and converted == [date.day <= 12 for date in dates]:
        keys = [(date.year or 0, date.month, date.day) for date in dates]
        if keys not in (sorted(keys), sorted(keys, reverse=True)):
            text = "A spreadsheet has swapped day and month in the dates up to the 12th."
            raise refusal(f"{text} Give the original CSV file instead.", file=table.name)

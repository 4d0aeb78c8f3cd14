"""Opens a weather file of any kind, and refuses values that no weather has."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from robust_core.meters.context import Context
from robust_core.meters.decode.decoding import decode
from robust_core.meters.decode.workbook import is_workbook
from robust_core.meters.layout.frames import FRAME_MARK
from robust_core.meters.layout.headers import holds_numbers
from robust_core.meters.layout.opening import open_table
from robust_core.meters.layout.table import RawColumn, RawTable, headers_of
from robust_core.meters.layout.time_columns import is_about_time, part_of_time
from robust_core.meters.match.shares import as_shares, output_unit
from robust_core.meters.match.values import Pick, read_values
from robust_core.meters.request import Extra, Request
from robust_core.meters.stamps.timeline import commonest, read_times
from robust_core.meters.vocabulary.calendar import moment
from robust_core.meters.vocabulary.families import families_in
from robust_core.meters.weather.formats import Layout, find_layout, parsed
from robust_core.meters.weather.record import KINDS, WeatherRecord
from robust_core.meters.weather.sun_time import timed_by_the_sun
from robust_core.meters.wording import figure, likewise, quoted, refusal
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, note, warning
from robust_core.model.schema import DemandSource

# For each column: what it is, its least and greatest value, and the formats' codes for a missing one.
_SUN = (-20, 1600, (9999, -999, -9900, -9999))
LIMITS = {
    "temp_air": ("outdoor temperature in °C", -90, 60, (99.9, -999, -9900, -9999)),
    "wind_speed": ("wind speed in m/s", -1, 120, (999, -999, -9900, -9999)),
    **dict.fromkeys(("ghi", "dni", "dhi"), ("sunshine in W/m²", *_SUN)),
}
GREATEST_JUMP = 20  # K from one row to the next, and back
_TEMPERATURE = re.compile(
    r"(?i)temp|outdoor|outside|ambient|dry.?bulb|\boat\b|t2m|^t(?:_?(?:a|air|amb|out))?\b|au(?:ß|ss)en|気温"
    r"|[°º][cf]|℃|℉|deg.?[cf]|celsius|fahrenheit"
)
_NOT_OUTDOORS = re.compile(r"(?i)dew|wet|soil|ground|indoor|inside|room|feel|apparent|supply|return|water")


@lru_cache(maxsize=2)
def read_weather(name: str, data: bytes, header: str | None, extras: tuple[Extra, ...] = ()) -> WeatherRecord:
    """`header` names the temperatures of a plain table. Of `extras`, such a table gives those that it has."""
    try:
        is_text = not (data.startswith(FRAME_MARK) or is_workbook(data))
        if is_text and (layout := find_layout(name, decode(name, data, None, ())[0])):
            record = _standard(name, layout)
        else:
            record = _plain(open_table(name, data, DemandSource()), header, extras)
        _refuse_clashes(record)
    except InputError as error:
        raise InputError(*map(_for_weather, error.findings)) from None
    record = replace(record, notes=(*record.notes, *_spikes(record)))
    return timed_by_the_sun(record) if record.has_sun else record


def _for_weather(finding: Finding) -> Finding:
    """The keys that say how to read the demand do not apply to this file."""
    remedies = [remedy for remedy in finding.remedies if not remedy.key.startswith("demand.")]
    if finding.severity == "error" and not remedies:
        remedies = [
            Setting(
                "weather.file",
                when="Or, for another file" if finding.place.rows else f"For {KINDS}",
                ask="FILE",
            )
        ]
    return finding.replace_fields(remedies=remedies)


def _standard(name: str, layout: Layout) -> WeatherRecord:
    frame, rows = parsed(name, layout), np.array([number for number, _ in layout.body])
    if "temp_air" not in frame:
        raise refusal("It has no air temperature. Download it again with that column.", file=name)
    stamps = pd.DatetimeIndex(frame.index).tz_localize(None).to_numpy().astype("datetime64[m]").astype(int)
    step = min(commonest(np.abs(np.diff(stamps))), 60) or 60
    columns = {key: _checked(name, rows, frame[key], *LIMITS[key]) for key in LIMITS if key in frame}
    years = stamps.astype("datetime64[m]").astype("datetime64[Y]").astype(int)
    is_typical = layout.is_typical or bool((np.abs(np.diff(years)) > 1).any() or (np.diff(years) < 0).any())
    offset, starts = np.full(len(rows), float(layout.offset)), stamps // step * step
    # EPW and TMY3 give the mean sunshine of a step, and the others that of a moment.
    sun_at = step / 2 if layout.kind in ("EPW", "PVGIS EPW", "TMY3") else float(np.median(stamps - starts))
    return WeatherRecord(
        name, layout.kind, rows, starts, step, columns, offset, is_typical, layout.site, sun_at
    )


def _checked(
    name: str, rows: Indices, cells: pd.Series, what: str, low: float, high: float, codes: tuple[float, ...]
) -> Array:
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    is_text = np.isnan(values) & cells.notna().to_numpy()
    values = np.where(np.isin(values, codes), np.nan, values)
    if len(wrong := np.flatnonzero(is_text | (values < low) | (values > high))):
        cell = quoted(cells.iloc[wrong[0]]) if is_text[wrong[0]] else figure(values[wrong[0]])
        flaw = f"{cell} is no {what}. Correct it, or blank the cell if it is missing.{likewise(len(wrong))}"
        raise refusal(flaw, file=name, rows=rows[wrong[:1]])
    return values if low < -50 else np.maximum(values, 0)


def _plain(table: RawTable, header: str | None, extras: tuple[Extra, ...]) -> WeatherRecord:
    context = Context(Request((), extras, "", DemandSource()))
    own = {extra: found for extra in extras if (found := table.find(extra.header))}
    column = _temperatures(table, header, set(own.values()), context)
    table = table.home_of(column)
    times = read_times(table, context)
    used = np.concatenate([times.positions, times.copies])
    starts = np.append(times.starts, times.starts[pd.Index(times.positions).get_indexer(times.originals)])
    columns = {"temp_air": read_values(Pick("temperature", "outdoor", table, column), used, context)[used]}
    step = int(times.lengths.max())
    for extra, found in own.items():
        is_share = extra.role == "availability"
        pick = Pick(extra.role, extra.owner, table, found, output_unit(extra, found) if is_share else None)
        values = pick.in_own_unit(read_values(pick, used, context)[used], np.array(step / 60))
        values = as_shares(pick, values, table.rows[used], context) if is_share else values
        columns[f"{extra.role}.{extra.owner}"] = values
    context.raise_any()
    kept = len(times.positions)
    for copy in range(kept, len(used)):
        first = np.searchsorted(times.starts, starts[copy])
        if abs(columns["temp_air"][copy] - columns["temp_air"][first]) > 0:
            raise _clash(table.name, table.rows[used[[first, copy]]])
    # What a stamp's offset means for the demand is said when the two are matched.
    notes = [each for each in (*table.notes, *context.notes) if isinstance(each, Finding)]
    notes = [each for each in notes if all(remedy.key != "demand.time_zone" for remedy in each.remedies)]
    return WeatherRecord(
        *(table.name, "table", table.rows[times.positions], times.starts, step),
        {key: values[:kept] for key, values in columns.items()},
        times.offset,
        is_typical=not times.has_year,
        notes=tuple(map(_for_weather, notes)),
    )


def _temperatures(table: RawTable, header: str | None, taken: set[RawColumn], context: Context) -> RawColumn:
    if header is not None and (named := table.find(header)):
        return named
    numbers = [c for c in table.columns if holds_numbers(c) and c not in taken and not part_of_time(c)]
    found = [c for c in numbers if _TEMPERATURE.search(c.title) and not _NOT_OUTDOORS.search(c.title)]
    unnamed = [c for c in numbers if not is_about_time(c)]
    if not found and len(unnamed) == 1 and re.fullmatch(r"(?i)(?:column|value)\W*\w?", unnamed[0].header):
        found = unnamed
    if len(found) != 1:
        key, others = "weather.temperature_column", found or [c for c in unnamed if not families_in(c.name)]
        choices = [Setting(key, c.header, f"If it is {quoted(c.header)}") for c in others[:6]]
        flaw = f"{headers_of(found)} could each be" if found else "It is no weather file: no column is"
        remedy = Setting("weather.file", when=f"For {KINDS}", ask="FILE")
        top = [max(table.span[0] - 1, 1)]
        raise refusal(f"{flaw} the outdoor temperature.", *choices, remedy, file=table.name, rows=top)
    said = f"It has no column {quoted(header)}. This" if header else "This"
    context.notes.append(
        note(f"{said} was read as the outdoor temperature.", file=table.name, column=found[0].header)
    )
    return found[0]


def _clash(name: str, rows: Indices) -> InputError:
    return refusal("They are for the same time, but differ. Remove one.", file=name, rows=rows)


def _refuse_clashes(record: WeatherRecord) -> None:
    """A plain table may repeat an hour when the clocks go back, and has been checked."""
    if record.site:
        order = np.argsort(record.starts, kind="stable")
        differs = np.abs(np.diff(record.columns["temp_air"][order])) > 0
        for at in np.flatnonzero((np.diff(record.starts[order]) == 0) & differs)[:1]:
            raise _clash(record.name, record.rows[order[at : at + 2]])


def _spikes(record: WeatherRecord) -> list[Finding]:
    """One false reading of cold would size the plant."""
    values = record.columns["temp_air"]
    up, down = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    found = np.flatnonzero((up * down > 0) & (np.minimum(abs(up), abs(down)) > GREATEST_JUMP)) + 1
    if record.step > 180 or not len(found):
        return []
    text = (
        f"{figure(values[found[0]])} °C at {moment(record.starts[found[0]], not record.is_typical)} is over "
        f"{GREATEST_JUMP} degrees from the rows on both sides. If it is false, blank the cell."
    )
    return [warning(text + likewise(len(found)), file=record.name, rows=record.rows[found[:1]])]

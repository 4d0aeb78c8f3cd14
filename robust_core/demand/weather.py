"""Lays a weather file over the demand's rows: by date where it has them, and else by day and local time."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from robust_core.demand.profiles import SUN, TEMPERATURE
from robust_core.demand.solar import Panels, pv_output
from robust_core.meters.request import Readings
from robust_core.meters.stamps.clocks import clock_changes, in_zone
from robust_core.meters.vocabulary.calendar import DAY, Minutes, moment, runs, same_time_of_year
from robust_core.meters.weather.record import WeatherRecord
from robust_core.meters.wording import duration, figure, refusal, setting
from robust_core.model.demand import HOURS_A_YEAR, Array, Indices
from robust_core.model.findings import Finding, Setting, note, warning
from robust_core.model.schema import Weather

MOSTLY = 0.9  # of the demand's rows; a file with fewer of their dates is of another year
LONGEST_SUMMER = 260 * DAY  # of daylight saving
_ZONE = setting("time_zone", when="To name the site's zone, such as Europe/Berlin", ask="ZONE")


@lru_cache(maxsize=4)
def with_weather(
    readings: Readings,
    record: WeatherRecord,
    settings: Weather,
    arrays: tuple[tuple[str, Panels], ...],
    zone: str | None,
) -> Readings:
    """The readings with the temperature, and the output of each device's PV array."""
    if readings.step is None:
        text = f"{readings.name} is a period table, which has no dates to match the weather to."
        column = Setting("weather.temperature_column", ask="HEADER")
        remedies = (
            setting("file", when="For a time series or monthly bills", ask="FILE"),
            Setting("weather.file", when="For temperatures in that table", also=(column,)),
        )
        raise refusal(text, *remedies, key="weather.file")
    notes: list[Finding] = []
    starts = readings.frame.index.to_numpy().astype("datetime64[m]").astype(np.int64)
    wanted, own = _on_one_clock(readings, starts, record, zone, notes)
    # Each row takes the mean over its own time.
    part = math.gcd(readings.step, record.step, *np.unique(wanted - starts).tolist())
    part = max(part, min(readings.step, 5))
    within = np.arange(part // 2, readings.step, part)
    at, is_own_year = _positions(own, record, (wanted[:, None] + within).ravel(), readings.has_year)

    columns = {tuple(key.split(".")): values for key, values in record.columns.items() if "." in key}
    columns |= {} if settings.sun_only else {TEMPERATURE: record.columns["temp_air"]}
    if arrays and not record.has_sun:
        text = "It has no position, or no global, direct and diffuse sunshine, and PV with a tilt needs them."
        remedy = Setting("weather.file", when="For an EPW file, or a TMY file of PVGIS or NSRDB", ask="FILE")
        raise refusal(text, remedy, file=record.name)
    columns |= {(SUN, name): pv_output(record, panels) for name, panels in arrays}
    frame, times = readings.frame.copy(), (starts[:, None] + within).ravel()
    for key, values in columns.items():
        what = "sunshine" if key[0] == SUN else key[0]
        gaps = _Gaps(record, at, times, part, readings.has_year)
        frame[key] = (
            gaps.filled(values, what, settings.fill_hours, notes).reshape(len(starts), -1).mean(axis=1)
        )
    said = _description(record, is_own_year, settings.sun_only)
    if record.site and settings.temperature_column is not None and not settings.sun_only:
        text = f"The temperatures of {record.name} replace those of this column."
        own_column = Setting("weather.sun_only", True, "To take only the sunshine from the file")
        notes.append(note(text, own_column, key="weather.temperature_column"))
    notes += [_yield(name, panels, record) for name, panels in arrays]
    return replace(
        readings,
        frame=frame,
        notes=(*readings.notes, said, *record.notes, *notes),
        has_other_weather=readings.has_other_weather if settings.sun_only else not is_own_year,
    )


def _on_one_clock(
    readings: Readings, starts: Minutes, record: WeatherRecord, zone: str | None, notes: list[Finding]
) -> tuple[Minutes, Minutes]:
    """The demand's starts and the file's, without daylight saving. The file's days stay its own."""
    assert readings.step
    summer, offset = _summer_time(starts, readings.step, readings.has_year), readings.offset
    if record.offset is None:
        return starts - summer, record.starts - _summer_time(
            record.starts, record.step, not record.is_typical
        )
    standard = int(record.offset.min())
    own = (record.starts - record.offset + standard).astype(np.int64)
    if offset is None and zone:
        offset = in_zone(starts - in_zone(starts.astype(float), zone)[1], zone)[1]
    elif offset is None and record.site and record.site.zone is not None:
        offset = record.site.zone + summer.astype(float)
        if not summer.any() and readings.bills is None:
            text = (
                "The demand shows no change of the clocks, so it was taken to be on standard time all year."
            )
            notes.append(note(text, replace(_ZONE, when="If it is on summer time"), file=record.name))
    elif offset is None:
        hours = round(record.site.longitude / 15) if record.site else standard / 60
        offset = np.add(summer, 60 * hours, dtype=float)
        if record.site or not standard:
            why = "by its longitude" if record.site else "too"
            text = f"Its times are in UTC. The site's standard time was taken as UTC{hours:+g} {why}."
            notes.append(warning(text.replace("UTC+0 too", "UTC too"), _ZONE, file=record.name))
    return (starts - offset + standard).astype(np.int64), own


def _summer_time(starts: Minutes, step: int, has_year: bool) -> Minutes:
    """60 between the changes of the clocks that the stamps show. Many meters show only one of the two."""
    second_time, skipped = clock_changes(starts, np.full(len(starts), step), None, has_year, None)
    forward, back = skipped[::60], np.unique(starts[second_time] // 60 * 60)
    summer = np.zeros(len(starts), dtype=bool)
    for first in forward:
        ends = back[(back > first) & (back < first + LONGEST_SUMMER)]
        summer |= (starts >= first) & (starts < (ends[0] + 60 if len(ends) else first + _usual_summer(first)))
    for last in back:
        if not ((forward < last) & (forward > last - LONGEST_SUMMER)).any():
            summer |= (starts >= last - _usual_summer(last)) & (starts < last + 60)
    return 60 * (summer & ~second_time).astype(np.int64)


def _usual_summer(change: int) -> int:
    """Its length, by the date of either end: in North America, in Europe, or in the south."""
    date = moment(change)[5:10]
    is_american = "03-08" <= date <= "03-14" or "11-01" <= date <= "11-07"
    return DAY * (238 if is_american else 217 if date[:2] == "03" or date >= "10-25" else 182)


def _positions(own: Minutes, record: WeatherRecord, wanted: Minutes, has_year: bool) -> tuple[Indices, bool]:
    """The file's row for each time, or -1, and whether those are of the demand's own dates."""
    alike = same_time_of_year(own, record.step, wanted)
    if record.is_typical or not has_year:
        return alike, False
    order = np.argsort(own, kind="stable")
    at = order[np.searchsorted(own[order], wanted, side="right") - 1]
    is_dated = (own[at] <= wanted) & (wanted < own[at] + record.step)
    is_own_year = bool(is_dated.mean() >= MOSTLY)
    is_gap = is_own_year & (own.min() <= wanted) & (wanted <= own.max())  # which no other year may fill
    return np.where(is_dated, at, np.where(is_gap, -1, alike)), is_own_year


class _Gaps:
    """The times for which the file has no row, or no value."""

    def __init__(self, record: WeatherRecord, at: Indices, times: Minutes, step: int, has_year: bool) -> None:
        self.record, self.at, self.times, self.step, self.has_year = record, at, times, step, has_year

    def filled(self, column: Array, what: str, hours: float, notes: list[Finding]) -> Array:
        values = np.where(self.at >= 0, column[self.at], np.nan)
        if (known := np.isfinite(values)).all():
            return values
        firsts, lengths = runs(known)
        firsts, minutes = firsts[~known[firsts]], lengths[~known[firsts]] * self.step
        longest, name = minutes.argmax(), self.record.name
        text, rows = self._place(what, firsts[longest], minutes[longest])
        if len(firsts) > 1:
            text += f" That is the longest of {len(firsts):,} gaps."
        if minutes[longest] > 60 * hours or not known.any():
            more = Setting(
                "weather.fill_hours", math.ceil(minutes.max() / 60), "To draw a straight line instead"
            )
            whole = Setting("weather.file", when="For a file with the whole year", ask="FILE")
            can_fill = bool(known.any() and minutes.max() <= 7 * DAY)
            raise refusal(
                f"{text} Fill in the missing rows.", *[more] * can_fill, whole, file=name, rows=rows
            )
        advice = "It was filled in from either side. Give the true values if you have them."
        notes.append(warning(f"{text} {advice}", file=name, rows=rows, topic="weather_gap"))
        places = np.arange(len(values))
        return np.where(known, values, np.interp(places, places[known], values[known]))

    def _place(self, what: str, first: int, minutes: int) -> tuple[str, Indices]:
        """Rows that are absent are placed by the one before or after them."""
        own, present = self.at[first : first + minutes // self.step], np.flatnonzero(self.at >= 0)
        when = moment(self.times[first] - self.step // 2, self.has_year)
        text = f"no {what} for {duration(minutes)}, from the demand's {when}."
        if (own >= 0).any() or not len(present):
            return f"It has {text}", np.unique(self.record.rows[own[own >= 0]])
        before = present[present < first]
        side, beside = ("After", before[-1]) if len(before) else ("Before", present[0])
        return f"{side} this row it has {text}", self.record.rows[self.at[[beside]]]


def _yield(name: str, panels: Panels, record: WeatherRecord) -> Finding:
    assert record.site
    output, facing = pv_output(record, panels), panels.facing(record.site.latitude)
    text = (
        f"At a tilt of {panels.tilt:g}° and a bearing of {facing:g}°, with {100 * panels.losses:g}% "
        f"losses and no shade, each kW of size can give {np.nanmean(output) * HOURS_A_YEAR:,.0f} kWh a year."
    )
    toward = Panels(0, None, 0).facing(record.site.latitude)
    if panels.tilt > 15 and abs((facing - toward + 180) % 360 - 180) > 135 and abs(record.site.latitude) > 15:
        remedy = Setting(f"devices.{name}.bearing", toward, "To face the equator")
        return warning(f"{text} It faces away from the sun: 0 is north.", remedy, key=f"devices.{name}")
    return note(text, key=f"devices.{name}", topic="pv_yield")


def _description(record: WeatherRecord, is_own_year: bool, sun_only: bool) -> Finding:
    air, place = record.columns["temp_air"], ""
    if site := record.site:
        place = (
            f" for {abs(site.latitude):.2f}° {'NS'[site.latitude < 0]}, "
            f"{abs(site.longitude):.2f}° {'EW'[site.longitude < 0]}"
        )
    low, high = (figure(round(extreme(air), 1)) for extreme in (np.fmin.reduce, np.fmax.reduce))
    text = f"The {'sunshine' if sun_only else 'weather'} is from {record.name} ({record.kind}{place})"
    text += ". " if sun_only else f", and runs from {low} to {high} °C. "
    if is_own_year:
        text += "It has the demand's own dates, and was matched by date."
        text += " If it is a typical year, it is still not the weather that the demand met." * bool(site)
    else:
        kind = "a typical year" if record.is_typical else "for another year"
        kind = "undated, so taken as a typical year" if record.is_typical and not site else kind
        text += f"It is {kind}, not the demand's own year, and was matched by day and local time."
        text += " A typical year leaves out the rare cold or heat that may size a plant." * record.is_typical
    return note(text, topic="weather" if is_own_year else "typical_year")

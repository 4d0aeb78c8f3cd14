"""Green Button XML (NAESB ESPI): an Atom feed whose linked entries hold meters, units and readings."""

from __future__ import annotations

import calendar
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from robust_core.meters import limits
from robust_core.meters.decode.workbook import cell_text
from robust_core.meters.layout.table import RawTable, new_column
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.wording import quoted, refusal
from robust_core.model.errors import InputError
from robust_core.model.findings import listed

Seconds: TypeAlias = NDArray[np.int64]
Reading: TypeAlias = tuple[int, int, int, float]  # its number, start, length and value
Channels: TypeAlias = dict["_Channel", list[Reading]]

DAY = 86_400
DEEPEST = 50
MAX_LINKS = 2_000_000  # pairs of a block of readings and an entry that it may belong to
RESOURCES = {"UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters"}
# By the standard's codes: each unit of measure, with the power of ten that leads to it.
UNITS = {
    **{72: ("kWh", -3), 169: ("therm", 0), 132: ("kBtu", -3), 31: ("MJ", -6), 38: ("kW", -3)},
    **{42: ("m³", 0), 167: ("m³", 0), 119: ("ft³", 0), 120: ("ft³", 0), 128: ("gallons", 0)},
}
SERVICES = {0: "Electricity", 1: "Gas", 2: "Water", 4: "Heat"}
COMMODITIES = {7: "Gas", 8: "Propane", 9: "Water", 10: "Steam", 12: "Heat", 13: "Cooling"}
TOTALS = (1, 2, 3, 9)  # the ways of accumulating that give a running total
FLOWS = {4: "net", 19: "export", 20: "import plus export"}


@dataclass(eq=False)
class _Entry:
    kind: str = ""
    title: str = ""
    links: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)

    def code(self, name: str, otherwise: int = 0) -> int:
        text = self.fields.get(name, "")
        return int(text) if re.fullmatch(r"[-+]?\d{1,9}", text) else otherwise

    def leads_to(self, other: _Entry) -> bool:
        theirs = [*other.links["self"], *other.links["up"]]
        is_under = any(href.startswith(f"{own}/") for own in self.links["self"] for href in theirs)
        return is_under or any(href in self.links["related"] for href in theirs)


class _Channel(NamedTuple):
    flow: str  # empty for what the site takes
    unit: str
    span: str  # empty for steps within a day
    is_total: bool

    @property
    def rank(self) -> tuple[bool, ...]:
        """The least of a meter's channels is read."""
        is_other = self.flow == "export" or self.unit.startswith("unit")
        return (
            is_other,
            self.span == "by day",
            bool(self.span),
            bool(self.flow),
            self.is_total,
            self.unit == "kW",
        )

    def __str__(self) -> str:
        return " ".join(filter(None, (self.flow, self.unit, self.span, "as totals" * self.is_total)))


def is_green_button(text: str) -> bool:
    start = text[:20_000].lstrip("\ufeff \t\r\n")
    return start.startswith("<") and re.search(r"naesb\.org/espi|[<:]IntervalBlock\b", start) is not None


def green_button_tables(name: str, text: str) -> dict[str, RawTable]:
    """A table for each meter. Its rows are the file's readings, counted from 1."""
    entries = _Parser(name).read(text)
    points, clocks = (
        [e for e in entries if e.kind == kind] for kind in ("UsagePoint", "LocalTimeParameters")
    )
    if not (meters := _meters(name, entries)):
        raise refusal("It holds no readings. Download the usage, not the account's details.", file=name)
    tables: dict[str, RawTable] = {}
    for (point, service), channels in meters.items():
        best = min(channels, key=lambda channel: channel.rank)
        clock = next((c for c in clocks if point and point.leads_to(c)), clocks[0] if clocks else None)
        is_alone = sum(service == other for _, other in meters) == 1
        site = "" if is_alone or not point else f"{point.title[:60]} {points.index(point) + 1}"
        title = " ".join(f"{service} {best.flow} {site}".split())
        table = _table(name, best, channels[best], clock)
        if others := [str(channel) for channel in channels if channel != best]:
            table = table.noting(f"Not used, of {quoted(title)}: {listed(others)}.")
        tables[title] = replace(table.as_meter(title), site=site)
    return tables


def _meters(name: str, entries: list[_Entry]) -> dict[tuple[_Entry | None, str], Channels]:
    """The channels of each usage point and service."""
    of_kind = {kind: [entry for entry in entries if entry.kind == kind] for kind in RESOURCES}
    if (blocks := len(of_kind["IntervalBlock"])) * (len(entries) - blocks) > MAX_LINKS:
        raise refusal("It has too many meters. Download one meter or one year at a time.", file=name)
    meters: dict[tuple[_Entry | None, str], Channels] = {}
    latest: dict[str, _Entry] = {}

    def one(kind: str, linked: list[_Entry]) -> _Entry | None:
        """Where the links do not tell, it is the only one, or else the one that came last."""
        return next((own[0] for own in (linked, of_kind[kind]) if len(own) == 1), latest.get(kind))

    for entry in entries:
        latest[entry.kind] = entry
        if not entry.readings:
            continue
        series = one("MeterReading", [m for m in of_kind["MeterReading"] if m.leads_to(entry)]) or entry
        point = one("UsagePoint", [p for p in of_kind["UsagePoint"] if p.leads_to(series)])
        if not (kind := one("ReadingType", [t for t in of_kind["ReadingType"] if series.leads_to(t)])):
            raise refusal("No ReadingType gives the unit of its readings. Download it again.", file=name)
        unit, power = UNITS.get(kind.code("uom"), (f"unit {kind.code('uom')}", 0))
        usual = "Electricity" if unit in ("kWh", "kW") else "Gas" if unit == "therm" else "Meter"
        service = SERVICES.get(point.code("kind", -1), usual) if point else usual
        channels = meters.setdefault((point, COMMODITIES.get(kind.code("commodity"), service)), {})
        factor = 10.0 ** (power + max(min(kind.code("powerOfTenMultiplier"), 30), -30))
        flow, is_total = (
            FLOWS.get(kind.code("flowDirection"), ""),
            kind.code("accumulationBehaviour") in TOTALS,
        )
        usual_length = kind.code("intervalLength")
        for number, start, length, value in entry.readings:
            seconds = length or usual_length
            span = "" if seconds <= DAY / 2 else "bills" if seconds > 7 * DAY else "by day"
            readings = channels.setdefault(_Channel(flow, unit, span, is_total), [])
            readings.append((number, start, seconds, value * factor))
    return meters


def _table(name: str, channel: _Channel, readings: list[Reading], clock: _Entry | None) -> RawTable:
    rows, starts, lengths, values = map(np.array, zip(*readings, strict=True))
    offsets = _offsets(starts, clock) if clock else np.zeros_like(starts)
    local = (starts + offsets).astype("datetime64[s]")
    if channel.span:  # to the nearest midnight, as the zone may be unknown
        first, last = ((local + DAY // 2 + on).astype("datetime64[D]").astype(str) for on in (0, lengths))
        times = [new_column("start", Kind.STAMP, first), new_column("end", Kind.STAMP, last)]
    else:
        minutes = (offsets // 60).tolist()
        zones = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02d}:{abs(m) % 60:02d}" for m in set(minutes)}
        stamps = (f"{at}{zones[own]}" for at, own in zip(local.astype(str), minutes, strict=True))
        times = [new_column("time", Kind.STAMP, stamps)]
    amounts = new_column(channel.unit, Kind.NUMBER, (cell_text(float(f"{value:.15g}")) for value in values))
    return RawTable(name, (*times, amounts), rows, (1, rows[-1]), "", has_no_totals=not channel.is_total)


def _offsets(utc: Seconds, clock: _Entry) -> Seconds:
    """Seconds east of UTC, by the file's own rules for summer time."""
    standard, summer = (
        int(np.clip(clock.code(key), -DAY / 1.5, DAY / 1.5)) for key in ("tzOffset", "dstOffset")
    )
    offsets, local = np.full(len(utc), standard), utc + standard
    years = local.astype("datetime64[s]").astype("datetime64[Y]").astype(np.int64) + 1970
    for year in np.unique(years).tolist():
        start, end = (_change(clock.fields.get(key, ""), year) for key in ("dstStartRule", "dstEndRule"))
        if start is not None and end is not None:
            has_started, has_ended = local >= start, local + summer >= end
            is_summer = has_started & ~has_ended if start < end else has_started | ~has_ended
            offsets[(years == year) & is_summer] += summer
    return offsets


def _change(rule: str, year: int) -> int | None:
    """When the clock changes, on its own time. The bits are month, operator, day, weekday, hour, second."""
    bits = int(rule, 16) if re.fullmatch(r"[0-9a-fA-F]{8}", rule) else 0
    month, operator, day, weekday = bits >> 28, bits >> 25 & 7, bits >> 20 & 31, bits >> 17 & 7
    if not 1 <= month <= 12:  # all bits set: no summer time
        return None
    first_weekday, length = calendar.monthrange(year, month)
    if operator:  # the weekday on or after that day, its first to fifth time, or its last
        day = day if operator == 1 else length - 6 if operator == 7 else 7 * operator - 13
        day += (weekday - first_weekday - day) % 7
    return calendar.timegm((year, month, 1, bits >> 12 & 31, 0, bits & 0xFFF)) + (day - 1) * DAY


class _Parser:
    """Keeps only what is needed as the text goes by. With no document type, there are no entities."""

    def __init__(self, name: str) -> None:
        self.name, self.count = name, 0
        self.entries, self.path, self.text = [_Entry()], list[str](), list[str]()
        self.reading: dict[str, str] = {}
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._open, self._close
        self.parser.CharacterDataHandler = self.text.append

    def read(self, text: str) -> list[_Entry]:
        try:
            self.parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
        except expat.ExpatError as error:
            raise self._refusal(
                f"The XML is damaged or cut short ({expat.ErrorString(error.code)})."
            ) from None
        return [entry for entry in self.entries if entry.kind]

    def _refusal(self, flaw: str) -> InputError:
        return refusal(f"Line {self.parser.CurrentLineNumber:,}: {flaw} Download it again.", file=self.name)

    def _refuse_doctype(self, *_: object) -> None:
        raise self._refusal("It declares a document type or entities, which Green Button files do not.")

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self.path.append(tag := tag.rpartition(":")[2])
        self.text.clear()
        if len(self.path) > DEEPEST:
            raise self._refusal("Its elements are nested too deeply.")
        entry = self.entries[-1]
        if tag == "entry" or (tag in RESOURCES and entry.kind not in ("", tag)):
            self.entries.append(entry := _Entry())
            limits.check_table_size(self.name, len(self.entries) * 10, 1)
        if tag in RESOURCES:
            entry.kind = tag
        elif tag == "link" and len(own := entry.links[attributes.get("rel", "")]) < 20:
            own.append(attributes.get("href", "").rstrip("/"))
        elif tag == "IntervalReading":
            self.reading = {}

    def _close(self, _: str) -> None:
        tag, text, entry = self.path.pop(), "".join(self.text).strip(), self.entries[-1]
        self.text.clear()
        if tag == "IntervalReading":
            self._add_reading(entry)
        elif "IntervalReading" in self.path:
            self.reading[tag] = text
        elif tag == "title":
            entry.title = " ".join(text.split())
        elif self.path[-1:] == [entry.kind] or self.path[-1:] == ["ServiceCategory"]:
            entry.fields[tag] = text

    def _add_reading(self, entry: _Entry) -> None:
        self.count += 1
        limits.check_table_size(self.name, self.count, 1)
        try:
            start, length = float(self.reading["start"]), float(self.reading.get("duration") or 0)
            value = float(self.reading.get("value") or "nan")
            start /= 1000 if start > 1e11 else 1  # some write milliseconds
            if not (0 < start < 7e9 and 0 <= length < 1e8):
                raise ValueError
        except (KeyError, ValueError):
            raise self._refusal("A reading's start, duration or value is missing or is no number.") from None
        entry.kind = "IntervalBlock"
        entry.readings.append((self.count, int(start), int(length), value))

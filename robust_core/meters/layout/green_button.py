"""Green Button XML (NAESB ESPI): an Atom feed whose linked entries hold meters, units and readings."""

from __future__ import annotations

import calendar
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import TypeAlias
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

DAY = 86_400
DEEPEST = 50
RESOURCES = {"UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters"}
# By the standard's codes: each unit of measure, with the power of ten that leads to it.
UNITS = {
    **{72: ("kWh", -3), 169: ("therm", 0), 132: ("kBtu", -3), 31: ("MJ", -6), 38: ("kW", -3)},
    **{42: ("m³", 0), 167: ("m³", 0), 119: ("ft³", 0), 120: ("ft³", 0), 128: ("gallons", 0)},
}
SERVICES = {0: "Electricity", 1: "Gas", 2: "Water", 4: "Heat"}
COMMODITIES = {7: "Gas", 8: "Propane", 9: "Water", 10: "Steam", 12: "Heat", 13: "Cooling"}
FLOWS = {4: "net", 19: "export", 20: "import plus export"}


@dataclass(eq=False)
class _Entry:
    kind: str = ""
    title: str = ""
    links: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[int, int, int, float]] = field(default_factory=list)  # number, start, length, value

    def code(self, name: str, otherwise: int = 0) -> int:
        text = self.fields.get(name, "")
        return int(text) if re.fullmatch(r"[-+]?\d{1,9}", text) else otherwise

    def leads_to(self, other: _Entry) -> bool:
        theirs = [*other.links["self"], *other.links["up"]]
        is_under = any(href.startswith(f"{own}/") for own in self.links["self"] for href in theirs)
        return is_under or any(href in self.links["related"] for href in theirs)


def is_green_button(text: str) -> bool:
    start = text[:20_000].lstrip("\ufeff \t\r\n")
    return start.startswith("<") and re.search(r"naesb\.org/espi|[<:]IntervalBlock\b", start) is not None


def green_button_tables(name: str, text: str) -> dict[str, RawTable]:
    """A table for each meter. Its rows are the file's readings, counted from 1."""
    entries = _Parser(name).read(text)
    of_kind = {kind: [entry for entry in entries if entry.kind == kind] for kind in RESOURCES}
    blocks = [entry for entry in entries if entry.readings]
    if len(blocks) * (len(entries) - len(blocks)) > limits.MAX_CELLS:
        raise refusal(f"It has too many meters. {limits.SMALLER}", file=name)
    channels: defaultdict[
        tuple[_Entry | None, str], defaultdict[tuple[str, str, int], list[tuple[int, int, int, float]]]
    ]
    channels, latest = defaultdict(lambda: defaultdict(list)), dict[str, _Entry]()
    for entry in entries:
        latest[entry.kind] = entry
        if not entry.readings:
            continue
        # Where the links are missing, an entry belongs to the one before it, or to the only one.
        meter = next((m for m in of_kind["MeterReading"] if m.leads_to(entry)), latest.get("MeterReading"))
        linked = {
            "ReadingType": [t for t in of_kind["ReadingType"] if meter and meter.leads_to(t)],
            "UsagePoint": [p for p in of_kind["UsagePoint"] if p.leads_to(meter or entry)],
        }
        kind, point = (
            own[0] if len(own) == 1 else of_kind[k][0] if len(of_kind[k]) == 1 else latest.get(k)
            for k, own in linked.items()
        )
        if not kind:
            raise refusal("No ReadingType gives the unit of its readings. Download it again.", file=name)
        unit, power = UNITS.get(kind.code("uom"), (f"unit {kind.code('uom')}", 0))
        usual = "Electricity" if unit in ("kWh", "kW") else "Gas" if unit == "therm" else "Meter"
        service = SERVICES.get(point.code("kind", -1), usual) if point else usual
        own = channels[point, COMMODITIES.get(kind.code("commodity"), service)]
        factor = 10.0 ** (power + max(min(kind.code("powerOfTenMultiplier"), 30), -30))
        for number, start, length, value in entry.readings:
            seconds = length or kind.code("intervalLength")
            span = 0 if seconds <= DAY / 2 else 1 if seconds > 7 * DAY else 2  # steps, bills, days
            own[FLOWS.get(kind.code("flowDirection"), ""), unit, span].append(
                (number, start, seconds, value * factor)
            )
    if not channels:
        raise refusal("It holds no readings. Download the usage, not the account's details.", file=name)

    tables: dict[str, RawTable] = {}
    for (point, service), own in channels.items():
        # Of one meter, exports come last. Short steps come before long, imports before net, energy before kW.
        best = min(
            own, key=lambda c: (c[0] == "export", c[1].startswith("unit"), c[2], bool(c[0]), c[1] == "kW")
        )
        clocks = of_kind["LocalTimeParameters"]
        clock = next((c for c in clocks if point and point.leads_to(c)), clocks[0] if clocks else None)
        is_alone = sum(service == other for _, other in channels) == 1
        site = "" if is_alone or not point else f"{point.title[:60]} {of_kind['UsagePoint'].index(point) + 1}"
        title = " ".join(f"{service} {best[0]} {site}".split())
        table = _table(name, own[best], best[1], clock, is_billed=best[2] > 0)
        if others := [
            " ".join(filter(None, (c[0], c[1], ("", "bills", "by day")[c[2]]))) for c in own if c != best
        ]:
            table = table.noting(f"Not used, of {quoted(title)}: {listed(others)}.")
        tables[title] = replace(table.as_meter(title), site=site)
    return tables


def _table(
    name: str,
    readings: list[tuple[int, int, int, float]],
    unit: str,
    clock: _Entry | None,
    *,
    is_billed: bool,
) -> RawTable:
    rows, starts, lengths, values = map(np.array, zip(*readings, strict=True))
    offsets = _offsets(starts, clock) if clock else np.zeros_like(starts)
    local = (starts + offsets).astype("datetime64[s]")
    if is_billed:  # to the nearest midnight, as the zone may be unknown
        first, last = (
            (local + DAY // 2 + later).astype("datetime64[D]").astype(str) for later in (0, lengths)
        )
        times = [new_column("start", Kind.STAMP, first), new_column("end", Kind.STAMP, last)]
    else:
        zones = {
            own: f"{'-' if own < 0 else '+'}{abs(own) // 3600:02d}:{abs(own) // 60 % 60:02d}"
            for own in set(offsets.tolist())
        }
        stamps = (f"{at}{zones[own]}" for at, own in zip(local.astype(str), offsets.tolist(), strict=True))
        times = [new_column("time", Kind.STAMP, stamps)]
    cells = (cell_text(float(f"{value:.15g}")) for value in values)
    return RawTable(name, (*times, new_column(unit, Kind.NUMBER, cells)), rows, (1, rows[-1]), "")


def _offsets(utc: Seconds, clock: _Entry) -> Seconds:
    """Seconds east of UTC, by the file's own rules for summer time."""
    standard, summer = (
        max(min(clock.code(key), DAY // 1.5), -DAY // 1.5) for key in ("tzOffset", "dstOffset")
    )
    offsets, local = np.full(len(utc), int(standard)), utc + int(standard)
    years = local.astype("datetime64[s]").astype("datetime64[Y]").astype(np.int64) + 1970
    for year in np.unique(years).tolist():
        start, end = (_change(clock.fields.get(key, ""), year) for key in ("dstStartRule", "dstEndRule"))
        if start is not None and end is not None:
            has_started, has_ended = local >= start, local + summer >= end
            is_summer = has_started & ~has_ended if start < end else has_started | ~has_ended
            offsets[(years == year) & is_summer] += int(summer)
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
        if tag == "entry" or (
            tag in RESOURCES and entry.kind not in ("", tag) and not RESOURCES & {*self.path[:-1]}
        ):
            self.entries.append(entry := _Entry())
            limits.check_table_size(self.name, len(self.entries) * 10, 1)
        if tag in RESOURCES:
            entry.kind = entry.kind or tag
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

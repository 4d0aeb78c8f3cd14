"""Files that hold a table for each meter: on sheets of their own, or in rows that name their meter."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust_core.meters import limits
from robust_core.meters.layout.bill_tables import has_no_hours, without_years
from robust_core.meters.layout.headers import (
    could_be_demand,
    holds_numbers,
    is_identifier,
    is_no_demand,
    unit_of,
)
from robust_core.meters.layout.table import RawColumn, RawTable, headers_of
from robust_core.meters.layout.time_columns import (
    OTHER_TIME,
    TimeText,
    filled_down,
    find_time,
    is_about_time,
    says_end,
)
from robust_core.meters.vocabulary.cells import Kind, is_blank, shown
from robust_core.meters.vocabulary.dates import Date, date_readings, parse_time
from robust_core.meters.vocabulary.families import channel_meaning, families_in, words_of
from robust_core.meters.vocabulary.fuels import is_quantity
from robust_core.meters.vocabulary.units import MULTIPLIER, scale_hint, unit_in
from robust_core.meters.wording import refusal
from robust_core.model.findings import note
from robust_core.model.units import parse_unit, plain

_UNIT = re.compile(
    r"(?:(?:usage|consumption|energy|quantity|meter)[ _]?)?(?:units?(?: of measure\w*)?|uom)"
    r"|(?:maß|mengen)?einheit|unité|unidad|単位"
)
_SITE = re.compile(
    r"(?:\w+ )?(?:property|site|building|facility|premises?|location|address|campus|store|branch|school"
    r"|liegenschaft|standort|gebäude|objekt|adresse|bâtiment|edificio|locatie|gebouw|施設|建物)"
    r"(?: ?(?:name|id|no|nr|number|code|ref|名))?|portfolio manager id"
)
_METER = re.compile(
    r"\b(?:meter|account|acct|supply|service point|mpan|mprn|nmi|ean|pod|pdl|prm|cups|block)\b"
    r"|^name$|zähl|compteur|contador|lokation|konto"
)
_TERMS = re.compile(r"suppl|vendor|provider|retailer|liefer|anbieter|tarif|rate|contract|season|quarter|paid")
_REMARK = re.compile(r"estimat|status|quality|flag|\bnotes?\b|comment|remark|modif|\bread(?:ing)? type")
_SAME_ROW = re.compile("utc|gmt|local|updat|revis|modif|creat|receiv")  # a further stamp of one reading
_MEDIUM = re.compile(r"(?:\w+ )?(?:type|commodity|utility|fuel|medium|sparte|carrier|service|energy|obis)")


def parts_of(table: RawTable, time_column: str | tuple[str, ...] | None) -> dict[str, RawTable]:
    """A table for each meter, by its title. A sole one has none."""
    return ({} if time_column else _side_by_side(table)) or _by_label(table, time_column) or {"": table}


def _telling(
    labels: list[RawColumn], sites: list[RawColumn], time: TimeText, are_bills: bool
) -> list[RawColumn]:
    """The labels that tell the meters apart."""
    seconds = 0 if time.seconds is None else time.seconds
    stamps = pd.DataFrame({"date": time.dates, "time": time.times, "seconds": seconds})

    @cache
    def parting(*columns: RawColumn) -> tuple[int, float]:
        """How many meters they give, and the share of the stamps that one meter then has twice."""
        codes, titles = pd.factorize(_labels(list(columns), len(stamps)))
        return len(titles), float(stamps.assign(meter=codes).duplicated().mean())

    labels = sorted(labels, key=lambda f: (_states_units(f), not any(map(families_in, set(f.cells)))))
    chosen, names = list[RawColumn](), [f for f in labels if not f.says(_REMARK)]
    if parting()[1] >= 0.1:
        # Clock changes and overlapping exports repeat a few stamps of one meter.
        ways = (*([label] for label in labels), names, labels)
        chosen = next((w for w in ways if parting(*w)[0] <= limits.MAX_METERS and parting(*w)[1] < 0.05), [])
    # The bills of two meters may be for different years, and then no stamp is repeated.
    meters = [f for f in names if _names_carriers(f) or f.says(_METER) or (are_bills and _has_years_apart(f))]
    meters = [*sites, *map(_filled, meters if are_bills or parting(*chosen)[1] else ())]
    for label in sorted(
        meters, key=lambda f: (not _names_carriers(f), f not in sites, f.kind is Kind.NUMBER)
    ):
        (count, twice), (more, fewer) = parting(*chosen), parting(*chosen, label)
        is_needed = label in sites or are_bills or fewer < twice
        if is_needed and count < more <= limits.MAX_METERS and "" not in label.cells:
            chosen = [*chosen, label]
    return chosen


def _filled(column: RawColumn) -> RawColumn:
    """A name often stands only on the first of its rows."""
    return replace(column, text="\n".join(filled_down(column.cells)))


def _by_label(table: RawTable, time_column: str | tuple[str, ...] | None) -> dict[str, RawTable]:
    """Nothing, unless a column tells repeated stamps apart, or names several sites or billed meters."""
    labels = [column for column in table.columns if _could_name_meters(column)]
    if not labels or not (time := find_time(table, time_column)):
        return {}
    sites = [_filled(f) for f in labels if _SITE.fullmatch(words_of(f.header)) and f.head(1)[0]]
    are_bills = has_no_hours(table, time)
    chosen = _telling(labels, sites, time, are_bills)
    if not chosen:
        return {}
    meter = _labels(chosen, len(table.rows))
    codes, titles = pd.factorize(meter)
    if "" in titles:
        place = table.at(int(np.argmax(meter == "")), chosen[0])
        raise refusal("The row names no meter. Fill in the name on every row.", **place)
    table = table.noting(f"Each meter has rows of its own, told apart by {headers_of(chosen)}.")
    told = {f.header for f in chosen if not _states_units(f)}
    table = replace(table, columns=tuple(f for f in table.columns if f.header not in told))
    are_coded = all(map(channel_meaning, titles)) and bool({"e1", "ai", "a+"} & set(map(str.lower, titles)))
    names = [f"{title} {channel_meaning(title)}" if are_coded else shown(title) for title in titles]
    meters, site = {}, _labels(sites, len(table.rows))
    for at, name in enumerate(names):
        part = replace(table.only(codes == at), site=site[np.argmax(codes == at)])
        filled = tuple(f for f in part.columns if not (are_bills and all(map(is_blank, f.cells))))
        meters[name] = replace(part, columns=filled).as_meter(shown(titles[at]))
    return meters


def _labels(columns: list[RawColumn], rows: int) -> NDArray[np.object_]:
    """Each row's label, as that is first spelt."""
    cells = zip(*(f.cells for f in columns), strict=True) if columns else [()] * rows
    codes, labels = pd.factorize(np.array(list(map(" ".join, cells)), dtype=object))
    first: dict[str, str] = {}
    return np.array([first.setdefault(_spelling(label), label) for label in labels], dtype=object)[codes]


def _spelling(label: str) -> str:
    return re.sub(r"\.(?= |$)", "", re.sub("[–—−]", "-", plain(label))).replace("’", "'")


def _has_years_apart(column: RawColumn) -> bool:
    """Whether two of its names have a year of bills each, and may be meters under a header not known here."""
    counts = Counter(map(without_years, column.cells))
    is_other = column.says(_TERMS) or _states_units(column)
    return not is_other and sum(count >= 12 for count in counts.values()) > 1


def _names_carriers(column: RawColumn) -> bool:
    return (
        not _states_units(column)
        and len({frozenset(families_in(cell)) for cell in set(column.cells)} - {frozenset()}) > 1
    )


def _side_by_side(table: RawTable) -> dict[str, RawTable]:
    """Nothing, unless each meter has stamps of its own before its numbers."""
    groups: list[list[RawColumn]] = [[]]
    for column in table.columns:
        is_start = column.kind is Kind.STAMP and not says_end(column) and not column.says(_SAME_ROW)
        if is_start and any(f.kind is Kind.STAMP for f in groups[-1]) and any(map(holds_numbers, groups[-1])):
            groups.append([])
        groups[-1].append(column)
    parts = [replace(table, columns=tuple(group)) for group in groups if any(map(holds_numbers, group))]
    times = [time for part in parts if len(parts) > 1 and (time := find_time(part)) and time.has_hours]
    if len(times) < len(parts) or len({tuple(f.text for f in time.columns) for time in times}) < 2:
        return {}
    meters, said = {}, note("Each meter has stamps of its own.", OTHER_TIME, file=table.name)
    for number, part in enumerate(parts, 1):
        part = replace(part, notes=(*part.notes, said))
        part = part.only(np.any([np.array(f.cells, dtype=object) != "" for f in part.columns], axis=0))
        meters[f"meter {number}"] = replace(part, name=f"{table.name} (meter {number})", shares_rows=True)
    return meters


def never_overlap(tables: Sequence[RawTable]) -> bool:
    """Whether they share next to no hour, as the parts of one series do. Two sites are no such parts."""
    if len({table.site for table in tables}) > 1:
        return False
    hours = [_hours_of(table) for table in tables]
    shared = sum(map(len, hours)) - len(set().union(*hours))
    return len(tables) > 1 and min(map(len, hours)) > 2 and shared < min(len(tables), *map(len, hours))


def _hours_of(table: RawTable) -> set[tuple[Date, float]]:
    if not (text := find_time(table)):
        return set()
    clocks = {cell: time.seconds for cell in set(text.times) if (time := parse_time(cell))}
    seconds = [clocks.get(cell, 0) for cell in text.times] if text.seconds is None else list(text.seconds)
    days = {cell: next(iter(dates.values())) for cell in set(text.dates) if (dates := date_readings(cell))}
    hours = zip(text.dates, np.nan_to_num(seconds) // 3600, strict=True)
    return {(days[cell], hour) for cell, hour in hours if cell in days}


def _could_name_meters(column: RawColumn) -> bool:
    if not (column.kind is Kind.TEXT or is_identifier(column)) or is_about_time(column):
        return False
    names = set(column.cells)
    is_half_day = all(re.fullmatch(r"[ap]\.? ?m\.?|午[前後]", name, re.I) for name in names)
    # A number for each bill names no meter.
    return 2 <= len(names) <= min(limits.MAX_METERS, len(column.cells) * 0.7) and not is_half_day


def _states_units(column: RawColumn) -> bool:
    is_called_so = any(_UNIT.fullmatch(plain(name)) for name in column.names)
    has_units = all(len(cell) > 1 and (parse_unit(cell) or is_quantity(cell)) for cell in set(column.head()))
    return column.kind is Kind.TEXT and (is_called_so or has_units)


def with_label_columns(table: RawTable) -> RawTable:
    """A column of units applies to the numbers just before it. It or a medium applies to the only numbers."""
    columns = list(table.columns)
    numbers = [i for i, f in enumerate(columns) if holds_numbers(f)]
    for position, column in enumerate(table.columns):
        if not _states_units(column):
            continue
        at = numbers[0] if len(numbers) == 1 else position - 1
        units = {_spelling(cell): cell for cell in dict.fromkeys(column.cells) if not is_blank(cell)}
        has_energy = any(unit_in(unit) or is_quantity(unit) for unit in units.values())
        # "Unit" may also be a machine or a flat.
        if at not in numbers or not units or (unit_in(columns[at].header) and not has_energy):
            continue
        first, *others = units.values()
        if not others:
            columns[at] = replace(columns[at], unit=first.rstrip("."))
        elif has_energy:
            text = f"The unit changes from {first} to {others[0]}. Convert the values to one unit."
            raise refusal(text, **table.at(column.cells.index(others[0]), column))
    factors = (f"{words_of(f.header)} {shown(f.head(1)[0])}" for f in columns if f.kind is Kind.NUMBER)
    hints = [hint for text in factors if MULTIPLIER.search(text) and (hint := scale_hint(text))]
    columns = [replace(f, names=(*f.names, *hints)) if hints else f for f in columns]
    media = [f.cells[0] for f in columns if _MEDIUM.fullmatch(words_of(f.header)) and len(set(f.cells)) == 1]
    media += ["electricity" for f in columns if re.search(r"\bk ?varh?\b", words_of(f.title))]
    flows = [i for i in numbers if could_be_demand(columns[i]) and not is_no_demand(columns[i])]
    if len(flows) > 1 and media and has_no_hours(table):  # beside a bill's amount, a power is its peak
        flows = [i for i in flows if not (unit := unit_of(columns[i])) or unit.per_step]
    if len(flows) == 1 and (medium := next(filter(families_in, media), "")):
        header, *others = columns[flows[0]].names
        columns[flows[0]] = replace(columns[flows[0]], names=(header, medium, *others))
    return replace(table, columns=tuple(columns))


def hold_other_meters(tables: Mapping[str, RawTable]) -> bool:
    """False for sheets that may be years or versions of the same readings."""
    seen: Counter[str] = Counter()
    for title, table in tables.items():
        if not families_in(title):
            headers = [f.header for f in table.columns if holds_numbers(f)]
            seen.update({name for header in headers for name in families_in(header) or {header}})
    return max(seen.values(), default=0) <= 1


def gathered(name: str, tables: Mapping[str, RawTable]) -> RawTable:
    """One table that offers the numbers of all tables. Each table keeps its own stamps and row numbers."""
    uses = Counter(column.header for table in tables.values() for column in table.columns)
    parts, offered = [], []
    for title, table in tables.items():
        columns = list(table.columns)
        for position, column in enumerate(columns):
            if holds_numbers(column):
                own, over = families_in(column.header), families_in(title)
                is_clear = uses[column.header] == 1 and own and (own == over or len(over) != 1)
                header = column.header if is_clear else f"{title}: {column.header}"
                names = sorted((title, *column.names), key=lambda name: not families_in(name))
                columns[position] = replace(column, header=header, names=(header, *names, *title.split()[:2]))
                offered.append(columns[position])
        parts.append(replace(table, columns=tuple(columns)))
    return replace(parts[0], name=name, columns=tuple(offered), notes=(), parts=tuple(parts))

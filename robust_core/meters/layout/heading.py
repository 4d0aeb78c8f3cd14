"""Tells titles, headers and the row of units from the data under them."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice, pairwise, zip_longest

from robust_core.meters.layout.table import LONGEST_HEADER, RawColumn, Row
from robust_core.meters.vocabulary.cells import Kind, cell_at, kind_of, shown
from robust_core.meters.vocabulary.dates import month_of
from robust_core.meters.vocabulary.units import price_unit, unit_in
from robust_core.model.units import parse_unit, plain

A_YEAR = r"(?:per|a|pro|in a|each)? ?(?:year|yr|y|a|annum|jahr)"
WEIGHT = re.compile(rf"(?:weight )?(?:hours|hrs|h|stunden) ?{A_YEAR}|(?:annual|yearly) hours|年間時間数?")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|-|%|°?[cfk]|h|h/[ay]|hours|n?m3(?:/h)?|(?:kg|t|l)/[hs]|kvarh?|kva")


def kinds_of(cells: list[str]) -> list[Kind]:
    return [kind_of(cell) for cell in cells]


def column_kinds(sample: list[Row]) -> list[Kind]:
    """Judged from the last rows with numbers, which lie below any titles."""
    rows = (kinds_of(cells) for _, cells in reversed(sample))
    found = list(islice((kinds for kinds in rows if Kind.NUMBER in kinds or Kind.STAMP in kinds), 40))
    if not found:
        return []
    width = Counter(map(len, found)).most_common(1)[0][0]
    columns = islice(zip_longest(*found, fillvalue=Kind.BLANK), width)
    counts = [Counter(kind for kind in column if kind is not Kind.BLANK) for column in columns]
    kinds = [count.most_common(1)[0][0] if count else Kind.BLANK for count in counts]
    # The days of a period table are names, even where most of them look like dates.
    if any(WEIGHT.fullmatch(as_words(cell)) for _, cells in sample[:20] for cell in cells):
        return [Kind.TEXT if kind is Kind.STAMP else kind for kind in kinds]
    return kinds


def as_words(header: str) -> str:
    return re.sub(r"[\W_]+", " ", plain(header)).strip()


def is_dashes(cells: list[str]) -> bool:
    """A rule under the headers, or a row of units that gives none."""
    return not "".join(cells).strip("-=–—")


def first_data_row(sample: list[Row], kinds: list[Kind], header_row: int | None) -> int | None:
    """Titles may hold a number or a date, but not in three rows running."""
    if not kinds:
        return None
    if header_row == 0:
        return 0
    end = len(sample)
    while end and not _is_data(sample[end - 1][1], kinds):  # remarks under a short table
        end -= 1
    for start in range(bool(header_row), end):
        first, *run = (cells for _, cells in sample[start : min(start + (1 if header_row else 3), end)])
        if _has_a_number(first, kinds):  # a date may stand only on the first row of its day
            run = [cells for cells in run if cells[0] or not _has_a_number(cells, kinds)]
        is_heading = is_dashes(first) or _is_unit_row(first, kinds) or names_years(first)
        if is_heading or not all(_is_data(cells, kinds) for cells in (first, *run)):
            continue
        # A damaged row near the top must not turn the good rows above it into titles.
        for earlier in range(max(start - 3, 1), start - 1):
            if _is_data(sample[earlier][1], kinds) and _has_a_number(sample[start - 1][1], kinds):
                return earlier
        return start
    return None


def _is_data(cells: list[str], kinds: list[Kind]) -> bool:
    found = [kind_of(cell_at(cells, i)) for i in range(max(len(cells), len(kinds)))]
    pairs = [pair for pair in zip(found, kinds, strict=False) if pair[1] in (Kind.NUMBER, Kind.STAMP)]
    if (Kind.STAMP, Kind.STAMP) in pairs:
        return len(cells) > 1 or len(kinds) == 1
    is_labelled = Kind.STAMP not in kinds and kinds[0] is Kind.TEXT and len(cells) == len(kinds) > 1
    if is_labelled and month_of(cells[0]) and not (month_of(cells[1]) or any(map(unit_in, cells))):
        return True  # a bill, even if its amount is missing
    same = sum(kind is usual for kind, usual in pairs)
    words = sum(kind is Kind.TEXT for kind, _ in pairs)
    if Kind.STAMP in kinds:  # a damaged stamp is a fault to report, not a heading
        stamp = cell_at(cells, kinds.index(Kind.STAMP))
        return same > words and stamp[:1].isdigit()
    return same > words if words else same * 2 >= len(pairs) or Kind.TEXT not in found


def names_years(cells: list[str]) -> bool:
    years = [int(cell) for cell in cells[1:] if re.fullmatch(r"20[0-4]\d", cell)]
    is_counted, kinds = {abs(b - a) for a, b in pairwise(years)} == {1}, kinds_of(cells)
    return is_counted and kinds.count(Kind.NUMBER) == len(years) and Kind.STAMP not in kinds


def _has_a_number(cells: list[str], kinds: list[Kind]) -> bool:
    return len(cells) == len(kinds) and (Kind.NUMBER, Kind.NUMBER) in zip(kinds_of(cells), kinds, strict=True)


def _is_unit_row(cells: list[str], kinds: list[Kind]) -> bool:
    over = [c for c, kind in zip(cells, kinds, strict=False) if c and kind in (Kind.NUMBER, Kind.BLANK)]
    prices = [c for c in over if len(c) < 12 and price_unit(c) and not re.search("[ _.]", c)]
    known = [c for c in over if parse_unit(c) or c in prices]
    others = [c for c in over if c not in known and _OTHER_UNIT.fullmatch(plain(c))]
    return bool(known) and len(known) + len(others) >= 0.7 * len(over)


def heading_rows(above: list[Row], kinds: list[Kind], delimiter: str, *, forced: bool) -> list[list[str]]:
    """The headers, the units, then any other rows that name the columns."""
    rows = [[_header(cell) for cell in cells] for _, cells in above[-8:]]
    if delimiter == " ":
        rows = [_spaced_header(cells, len(kinds)) for cells in rows]
    numeric = [i for i, kind in enumerate(kinds) if kind is Kind.NUMBER] or list(range(len(kinds)))

    def named(cells: list[str], pattern: str) -> int:
        return sum(re.search(pattern, cell_at(cells, i)) is not None for i in numeric)

    wide = [cells for cells in reversed(rows) if named(cells, r"\w") * 2 >= len(numeric)]
    units = next((cells for cells in wide if _is_unit_row(cells, kinds)), [])
    # The nearest row is the header, unless it has only meter numbers or another has the units.
    names = [cells for cells in wide if cells is not units]
    if len(numeric) > 1:
        names.sort(key=lambda cells: -sum(bool(unit_in(cell)) for cell in cells))
    if len(numeric) < 24:  # a column for each time of day has numbers for headers
        names.sort(key=lambda cells: not named(cells, r"[^\W\d]"))
    if forced and above:
        names.insert(0, [_header(cell) for cell in above[0][1]])
    if not names:
        return [units, units] if units else []
    return [names[0], units, *names[1:]]


def _header(cell: str) -> str:
    return shown(re.sub(r"^#+ ?(?=\S)", "", cell[:LONGEST_HEADER]))


def _spaced_header(cells: list[str], width: int) -> list[str]:
    cells = [cell for cell in cells if cell != "#"]
    if len(cells) == width + 1 and re.match(r"dat|tag|day", cells[0], re.IGNORECASE):
        return [f"{cells[0]} {cells[1]}", *cells[2:]]
    if len(cells) == width - 1 and all(map(parse_unit, cells)):
        return ["", *cells]
    return cells if len(cells) == width else []


def named_columns(heading: list[list[str]], kinds: list[Kind], texts: list[str]) -> tuple[RawColumn, ...]:
    """Columns with unique headers. Empty columns are dropped."""
    over = [tuple(cell_at(cells, i) for cells in heading or [[], []]) for i in range(len(texts))]
    kept = [i for i, text in enumerate(texts) if over[i][0] or text.strip("\n")]
    same_header, same_throughout = Counter(plain(over[i][0]) for i in kept), Counter(over[i] for i in kept)
    columns = []
    for position, i in enumerate(kept, 1):
        name, unit, *others = over[i]
        header = name or next(filter(None, others), f"column {position}")
        if name and same_header[plain(name)] > 1:
            in_full = " ".join(filter(None, (*others[::-1], name, unit)))
            header = in_full if same_throughout[over[i]] == 1 else f"{name} (column {position})"
        kind = kinds[i] if i < len(kinds) else Kind.BLANK
        if kind is Kind.BLANK and (first := re.search(r"(?m)^[^\d\n]*\d.*", texts[i])):
            kind = kind_of(first[0])
        names = tuple(dict.fromkeys(filter(None, (header, name, *others, unit))))
        columns.append(RawColumn(header, names, unit, kind, texts[i]))
    return tuple(columns)

"""Finds the table in a file: its headers, its units and its rows of data."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

import numpy as np

from robust_core.files.demand import limits
from robust_core.files.demand.cells import Kind, kind_of, shown
from robust_core.files.demand.units import parse_unit, plain, price_unit
from robust_core.files.demand.wording import listed, option, quoted, rows_in_words
from robust_core.model.demand import Indices
from robust_core.model.errors import InputError

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells
SAMPLE_ROWS = 300
SUMMARY = re.compile(
    r"(?:grand |sub-?|monthly |daily |annual )?"
    r"(?:totals?|sum|summe|gesamt|average|avg|mean|mittel(?:wert)?|m(?:ax|in)(?:imum)?|合計|小計|平均|最大|最小)\b",
    re.IGNORECASE,
)
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|-|%|°?[cfk]|h|h/[ay]|hours|n?m3(?:/h)?|(?:kg|t|l)/[hs]|kvarh?|kva")


@dataclass(frozen=True, eq=False)
class Field:
    """One column. Its cells are one string, a line for each, which keeps years of rows small."""

    header: str  # unique in its sheet
    names: tuple[str, ...]  # every text that stands over it, the header first
    unit: str  # from a row of units
    kind: Kind  # of most of its first cells
    text: str = field(repr=False)

    @property
    def cells(self) -> list[str]:
        return self.text.split("\n")

    def head(self, count: int = SAMPLE_ROWS) -> list[str]:
        return self.text[: count * 80].split("\n", count)[:count]


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    fields: tuple[Field, ...]
    rows: Indices  # the number of each row of data
    span: tuple[int, int]  # the first and last row under the headers, empty or not
    delimiter: str  # empty for a workbook
    notes: tuple[str, ...]

    def place(self, position: int, column: Field) -> str:
        return f"{self.name}, row {self.rows[position]:,}, column {quoted(column.header)}"

    def find(self, header: str) -> Field | None:
        """The column that the user means."""
        for same in (str, plain, _letters):
            for names in (lambda f: f.names[:1], lambda f: (*f.names, f"{f.header} {f.unit}")):
                found = [f for f in self.fields if same(header) and same(header) in map(same, names(f))]
                if len(found) > 1:
                    raise InputError(
                        f"{self.name} has several columns called {quoted(header)}. "
                        f"Name one of them: {listed((quoted(f.header) for f in found), last='or')}."
                    )
                if found:
                    return found[0]
        return None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text))


def build_sheet(
    name: str, source: Iterator[list[str]], delimiter: str, header_row: int | None, notes: Sequence[str]
) -> Sheet:
    last = 0

    def filled() -> Iterator[Row]:
        nonlocal last
        for last, cells in enumerate(source, 1):
            if "".join(cells).strip():
                yield last, cells

    rows = (row for row in filled() if row[0] >= (header_row or 0))
    sample = list(islice(rows, SAMPLE_ROWS))
    limits.check_table_size(name, 1, max((len(cells) for _, cells in sample), default=0))
    sample = [(number, [_tidy(cell) for cell in cells]) for number, cells in sample]
    kinds = _column_kinds(sample)
    start = _first_data_row(sample, kinds, header_row)
    if start is None:
        raise InputError(
            f"{name} has no rows of numbers. It should hold a row for each time step or period. "
            f"If it does, name what parts the columns, as with {option('delimiter', 'semicolon')}."
        )
    heading = _heading(sample[:start], kinds, delimiter, forced=bool(header_row))
    width = max(len(heading[0]) if heading else 0, len(kinds))
    stated = heading[0] if heading and delimiter and len(heading[0]) > 1 else [""] * len(kinds)
    body = _Body(
        name, width, stated, delimiter, [[plain(cell) for cell in cells] for _, cells in sample[:start]]
    )
    texts, numbers = body.read(chain(sample[start:], rows), kinds)
    if not numbers:
        raise InputError(f"{name} has no rows of numbers. It should hold a row for each time step or period.")
    notes = list(notes)
    if body.skipped:
        notes.append(
            f"{name}: headings, totals or remarks were passed over in {rows_in_words(body.skipped)}."
        )
    span = (sample[start - 1][0] + 1 if start else 1, last)
    fields = _fields(heading, kinds + [Kind.BLANK] * (width - len(kinds)), texts)
    return Sheet(name, fields, np.array(numbers, dtype=np.intp), span, delimiter, tuple(notes))


def _tidy(cell: str) -> str:
    cell = " ".join(re.sub("[\ufeff\u200b-\u200f]", "", cell).split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _kinds(cells: list[str]) -> list[Kind]:
    return [kind_of(unicodedata.normalize("NFKC", cell)) for cell in cells]


def _column_kinds(sample: list[Row]) -> list[Kind]:
    """Judged from the last rows with numbers, which lie below any titles."""
    rows = (_kinds(cells) for _, cells in reversed(sample))
    found = list(islice((kinds for kinds in rows if Kind.NUMBER in kinds or Kind.STAMP in kinds), 40))
    if not found:
        return []
    width = Counter(map(len, found)).most_common(1)[0][0]
    counts = [
        Counter(kinds[i] for kinds in found if kinds[i:] and kinds[i] is not Kind.BLANK) for i in range(width)
    ]
    return [count.most_common(1)[0][0] if count else Kind.BLANK for count in counts]


def _is_data(cells: list[str], kinds: list[Kind]) -> bool:
    pairs = [
        (found, usual)
        for found, usual in zip_longest(_kinds(cells)[: len(kinds)], kinds, fillvalue=Kind.BLANK)
        if usual in (Kind.NUMBER, Kind.STAMP)
    ]
    same = sum(found is usual for found, usual in pairs)
    words = sum(found is Kind.TEXT for found, _ in pairs)
    if (Kind.STAMP, Kind.STAMP) in pairs:
        return len(cells) > 1 or len(kinds) == 1
    if Kind.STAMP in kinds:  # a damaged stamp is a fault to report, not a heading
        return cells[kinds.index(Kind.STAMP) :][:1] > ["0"] and cells[kinds.index(Kind.STAMP)][0].isdigit()
    return same > words if words else same * 2 >= len(pairs) or Kind.TEXT not in _kinds(cells)


def _first_data_row(sample: list[Row], kinds: list[Kind], header_row: int | None) -> int | None:
    """Titles may hold a number or a date, but not in three rows running."""
    if not kinds:
        return None
    if header_row == 0:
        return 0
    for start in range(bool(header_row), len(sample)):
        run = sample[start : start + (1 if header_row else 3)]
        if all(_is_data(cells, kinds) for _, cells in run) and not _is_unit_row(run[0][1], kinds):
            # Rows just before a damaged one are data too, if headers stand over them.
            for back in range(max(start - 3, 1), start - 1):
                if _is_data(sample[back][1], kinds) and _is_like_data(sample[start - 1][1], kinds):
                    return back
            return start
    return None


def _is_like_data(cells: list[str], kinds: list[Kind]) -> bool:
    found = _kinds(cells)
    return len(cells) == len(kinds) and any(a is b is Kind.NUMBER for a, b in zip(found, kinds, strict=True))


def _is_unit_row(cells: list[str], kinds: list[Kind]) -> bool:
    over = [
        cell for cell, kind in zip(cells, kinds, strict=False) if cell and kind in (Kind.NUMBER, Kind.BLANK)
    ]
    known = [cell for cell in over if parse_unit(cell) or (price_unit(cell) and not re.search("[ _.]", cell))]
    others = [cell for cell in over if cell not in known and _OTHER_UNIT.fullmatch(plain(cell))]
    return bool(known) and len(known) + len(others) >= 0.7 * len(over)


def _heading(above: list[Row], kinds: list[Kind], delimiter: str, *, forced: bool) -> list[list[str]]:
    """The headers, the units, then any other rows that name the columns."""
    rows = [[shown(re.sub(r"^#+ ?(?=\S)", "", cell)) for cell in cells] for _, cells in above[-8:]]
    if delimiter == " ":
        rows = [_spaced_header(cells, len(kinds)) for cells in rows]
    numeric = [i for i, kind in enumerate(kinds) if kind is Kind.NUMBER] or range(len(kinds))
    named = [
        [i for i in numeric if any(re.search(r"\w", cell) for cell in cells[i : i + 1])] for cells in rows
    ]
    wide = [cells for cells, over in zip(rows, named, strict=True) if len(over) * 2 >= len(numeric)]
    units = next((cells for cells in reversed(wide) if _is_unit_row(cells, kinds)), [])
    names = [cells for cells in reversed(wide) if cells is not units]
    if forced and above:
        names.insert(0, [shown(cell) for cell in above[0][1]])
    if not names:
        return [units, units] if units else []
    return [names[0], units, *names[1:]]


def _spaced_header(cells: list[str], width: int) -> list[str]:
    cells = [cell for cell in cells if cell != "#"]
    if len(cells) == width + 1 and re.match(r"dat|tag|day", cells[0], re.IGNORECASE):
        return [f"{cells[0]} {cells[1]}", *cells[2:]]
    if len(cells) == width - 1 and all(map(parse_unit, cells)):
        return ["", *cells]
    return cells if len(cells) == width else []


def _fields(heading: list[list[str]], kinds: list[Kind], texts: list[str]) -> tuple[Field, ...]:
    over = [[cells[i] if i < len(cells) else "" for cells in heading or [[], []]] for i in range(len(kinds))]
    kept = [i for i, text in enumerate(texts) if over[i][0] or text.strip("\n")]
    repeats = Counter(plain(over[i][0]) for i in kept)
    fields = []
    for position, i in enumerate(kept, 1):
        name, unit, *others = over[i]
        header = name or next(filter(None, others), f"column {position}")
        if name and repeats[plain(name)] > 1:
            fuller = Counter(tuple(over[j]) for j in kept)[tuple(over[i])] == 1
            header = (
                " ".join(filter(None, (*others[::-1], name, unit)))
                if fuller
                else f"{name} (column {position})"
            )
        names = tuple(dict.fromkeys(filter(None, (header, name, *others, unit))))
        kind = kinds[i]
        if kind is Kind.BLANK and (first := re.search(r"^.*\d.*$", texts[i], re.MULTILINE)):
            kind = kind_of(first[0])
        fields.append(Field(header, names, unit, kind, texts[i]))
    return tuple(fields)


@dataclass
class _Body:
    """Reads the rows under the headers into columns."""

    name: str
    width: int
    header: list[str]
    delimiter: str
    above: list[list[str]]
    skipped: list[int] = field(default_factory=list)

    def read(self, rows: Iterator[Row], kinds: list[Kind]) -> tuple[list[str], list[int]]:
        pieces: list[list[str]] = [[] for _ in range(self.width)]
        numbers: list[int] = []
        kept = self._data(rows, kinds)
        while chunk := list(islice(kept, max(50_000 // self.width, 1))):
            numbers += [number for number, _ in chunk]
            limits.check_table_size(self.name, numbers[-1], self.width)
            columns = zip_longest(*(cells for _, cells in chunk), [""] * self.width, fillvalue="")
            for piece, column in zip(pieces, columns, strict=False):
                piece.append(_joined(column[:-1]))
        return ["\n".join(piece) for piece in pieces], numbers

    def _data(self, rows: Iterator[Row], kinds: list[Kind]) -> Iterator[Row]:
        """Passes over repeated headers, totals and closing remarks. Other odd rows stay, to be refused."""
        lead = next((i for i, kind in enumerate(kinds) if kind is not Kind.BLANK), 0)
        key = (
            kinds.index(Kind.STAMP)
            if Kind.STAMP in kinds
            else kinds.index(Kind.NUMBER)
            if Kind.NUMBER in kinds
            else 0
        )
        remarks: list[Row] = []
        for number, cells in rows:
            if not (len(cells) > key and cells[key][:1].isdigit() and cells[lead][:1].isdigit()):
                tidy = [_tidy(cell) for cell in cells]
                first = next(filter(None, tidy), "")
                is_data = len(tidy) > key and kind_of(tidy[key]) in (Kind.NUMBER, Kind.STAMP)
                is_summary = SUMMARY.match(first) and (not is_data or (key == 0) or len(kinds) < 3)
                if is_summary or re.match(r"#\s|//", first) or [plain(cell) for cell in tidy] in self.above:
                    self.skipped.append(number)
                    continue
                if not is_data and kind_of(first) is Kind.TEXT and _kinds(tidy).count(Kind.NUMBER) == 0:
                    remarks.append((number, cells))
                    continue
            if remarks:
                if len(kinds) == 1:
                    yield from remarks
                else:
                    self.skipped += [number for number, _ in remarks]
                remarks = []
            if len(cells) != len(self.header):
                self._check_width(number, cells)
            yield number, cells
        self.skipped += [number for number, _ in remarks]

    def _check_width(self, number: int, cells: list[str]) -> None:
        named = max((i + 1 for i, cell in enumerate(self.header) if cell), default=len(self.header))
        spills = len(cells) > len(self.header) and "".join(cells[named:]).strip()
        if self.delimiter and (spills or self.delimiter == " "):
            remedy = (
                "Put quotes round any number with a comma in it" if self.delimiter == "," else "Mend the row"
            )
            raise InputError(
                f"{self.name}, row {number:,} has {len(cells)} cells where the table has {len(self.header)} "
                f"columns. {remedy}, or name the row of headers with {option('header_row', 'NUMBER')}."
            )


def _joined(cells: Sequence[str]) -> str:
    text = "\n".join(cells)
    if not text.isascii() or text.count("\n") >= len(cells) or re.search(r"[\t\r=]|  |^ | $|\n | \n", text):
        text = "\n".join(unicodedata.normalize("NFKC", _tidy(cell)) for cell in cells).replace("−", "-")
    return re.sub(r"(?m)^'", "", text) if "'" in text else text

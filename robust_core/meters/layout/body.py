"""Rows of cells to a RawTable, a chunk at a time."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest

import numpy as np

from robust_core.meters import limits
from robust_core.meters.decode.delimited import OTHER_DELIMITER
from robust_core.meters.layout import heading
from robust_core.meters.layout.heading import is_dashes, kinds_of
from robust_core.meters.layout.reshaping import with_block_titles
from robust_core.meters.layout.table import SAMPLE_ROWS, RawTable, Row
from robust_core.meters.layout.time_columns import PARTS
from robust_core.meters.vocabulary.cells import EXACT_POINT, Kind, cell_at, kind_of
from robust_core.meters.vocabulary.families import TOTAL
from robust_core.meters.vocabulary.units import read_unit, scale_hint
from robust_core.meters.wording import refusal, setting
from robust_core.model.units import plain

CHUNK_CELLS = 50_000
_SUMMARY = re.compile(
    r"(?:grand |sub-?|monthly |daily |annual )?(?:totals?|sum|summe|gesamt|average|avg|mean|mittel(?:wert)?"
    r"|m(?:ax|in)(?:imum)?|合計|小計|平均|最大|最小)\b",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#\s|//")
_NINES = bytes.maketrans(b"012345678", b"999999999")
_DIGIT = re.compile(r"\d")
_UNSEEN = re.compile("\x1b\\[[\\d;]*m|[\x00-\x08\x0e-\x1b\x7f\ufeff\u200b\u200e\u200f]")


def build_tables(
    name: str, source: Iterator[list[str]], delimiter: str, header_row: int | None
) -> list[RawTable]:
    """One table, or more where new headers follow below it."""
    last = 0

    def filled() -> Iterator[Row]:
        nonlocal last
        for last, cells in enumerate(source, 1):
            if len(cells) > limits.MAX_COLUMNS:
                limits.check_table_size(name, 1, len(cells))
            if "".join(cells).strip() and last >= (header_row or 0):
                yield last, cells

    tables: list[RawTable] = []
    rows: Iterator[Row] | None = filled()
    while rows:
        if len(tables) == limits.MAX_METERS:
            raise refusal("Its headers keep changing. Give each meter a column or a file.", file=name)
        table, rows = build_table(name, rows, delimiter, None if tables else header_row)
        tables.append(replace(table, span=(table.span[0], last)))
    return tables


def build_table(
    name: str, rows: Iterator[Row], delimiter: str, header_row: int | None
) -> tuple[RawTable, Iterator[Row] | None]:
    sample = _sample(rows)
    kinds = heading.column_kinds(sample)
    text = "It has no rows of numbers. It should hold a row for each time step or period."
    if (start := heading.first_data_row(sample, kinds, header_row)) is None:
        raise refusal(text, OTHER_DELIMITER, file=name)
    above = sample[:start]
    names = heading.heading_rows(above, kinds, delimiter, forced=bool(header_row))
    header = names[0] if names and len(names[0]) > 1 else [""] * len(kinds)
    key = next((kinds.index(kind) for kind in (Kind.STAMP, Kind.NUMBER) if kind in kinds), 0)
    is_timed = sum(":" in cell_at(cells, key) for _, cells in sample) > len(sample) / 2
    body = _Body(name, kinds, key, is_timed, header, delimiter, [cells for _, cells in above])
    texts, numbers = body.read(chain(sample[start:], rows))
    if not numbers:
        raise refusal(text, OTHER_DELIMITER, file=name)
    titles = {number: cells for number, cells in above if cells not in names[:2] and delimiter != " "}
    # A title such as "All values in thousands" bears on every column.
    hints = [scale_hint(" ".join(cells)) for cells in titles.values()]
    hints = [hint for hint in hints if not hint.isdigit() and hint not in plain(str(names[:2]))]
    columns = tuple(replace(f, names=(*f.names, *hints)) for f in heading.named_columns(names, kinds, texts))
    top = max((number for number, cells in above if not is_dashes(cells)), default=0) + 1
    table = RawTable(name, columns, np.array(numbers, dtype=np.intp), (top, top), delimiter)
    if unread := [*titles, *body.skipped]:
        table = table.noting("Passed over as titles, totals or remarks.", rows=unread)
    return with_block_titles(table, [*above, *body.titles]) if body.titles else table, body.rest


def _sample(rows: Iterator[Row]) -> list[Row]:
    """The first rows, and more if bare values begin with a long gap."""
    sample: list[Row] = []
    while chunk := list(islice(rows, SAMPLE_ROWS)):
        sample += [(number, [_tidy(cell) for cell in cells]) for number, cells in chunk]
        if len(sample) * len(chunk[-1][1]) > CHUNK_CELLS or _DIGIT.search("".join(chunk[-1][1])):
            break
    return sample


def _tidy(cell: str) -> str:
    cell = " ".join(_UNSEEN.sub("", cell).split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


@dataclass
class _Body:
    name: str
    kinds: list[Kind]
    key: int  # the column that tells a row of data
    is_timed: bool  # that column has times of day
    header: list[str]
    delimiter: str
    above: list[list[str]]
    skipped: list[int] = field(default_factory=list)
    titles: list[Row] = field(default_factory=list)  # those between the rows of data
    rest: Iterator[Row] | None = None  # the rows of the next table

    def read(self, rows: Iterator[Row]) -> tuple[list[str], list[int]]:
        """Each column's text, and each row's number."""
        width = max(len(self.header), len(self.kinds))
        pieces: list[list[str]] = [[] for _ in range(width)]
        numbers: list[int] = []
        kept = self._data(rows)
        while chunk := list(islice(kept, CHUNK_CELLS // width)):
            numbers += [number for number, _ in chunk]
            limits.check_table_size(self.name, numbers[-1], width)
            columns = zip_longest(*(cells for _, cells in chunk), [""] * width, fillvalue="")
            for i, (piece, column) in enumerate(zip(pieces, columns, strict=False)):
                piece.append(joined_cells(column[:-1], is_text=self.kinds[i : i + 1] == [Kind.TEXT]))
        return ["\n".join(piece) for piece in pieces], numbers

    def _data(self, rows: Iterator[Row]) -> Iterator[Row]:
        lead = next((i for i, kind in enumerate(self.kinds) if kind is not Kind.BLANK), 0)
        is_stamped, shapes, odd = self.kinds[self.key] is Kind.STAMP, set(), list[Row]()
        for number, cells in rows:
            cell = cell_at(cells, self.key)
            shape = cell.encode(errors="replace").translate(_NINES)  # only a new one needs a close look
            if shape not in shapes and (self._is_stamp(_tidy(cell)) if is_stamped else _DIGIT.match(cell)):
                shapes.add(shape)
            if shape not in shapes or _SUMMARY.match(cell_at(cells, lead)) or _COMMENT.match(cells[0]):
                odd.append((number, [_tidy(cell) for cell in cells]))
                continue
            if odd and is_stamped and any(self._is_new_header(row) for _, row in odd[-2:]):
                first = next(i for i in range(len(odd))[-19:] if not self._is_reading(odd[i][1]))
                odd, self.rest = odd[:first], chain(odd[first:], [(number, cells)], rows)
                break
            if odd:
                yield from self._sorted_out(odd, is_last=False)
                odd = []
            yield self._checked(number, cells)
        yield from self._sorted_out(odd, is_last=True)

    def _is_stamp(self, cell: str) -> bool:
        return kind_of(cell) is Kind.STAMP and (":" in cell or not self.is_timed)

    def _is_reading(self, cells: list[str]) -> bool:
        is_named = kind_of(next(filter(None, cells), "")) is Kind.TEXT
        is_stamped = kind_of(cell_at(cells, self.key)) is Kind.STAMP
        return Kind.NUMBER in kinds_of(cells) and (is_stamped or not is_named)

    def _is_new_header(self, cells: list[str]) -> bool:
        is_text = set(kinds_of(cells)) <= {Kind.TEXT, Kind.BLANK}
        if cells in self.above or len(cells) <= max(self.key, 1) or not is_text:
            return False
        is_title = bool(cells[0]) and any(row[0] == cells[0] for row in self.above)
        names_time = bool(cells[self.key]) and cells[self.key] == cell_at(self.header, self.key)
        return (names_time and sum(map(bool, cells)) > 1) or (any(map(read_unit, cells[1:])) and not is_title)

    def _sorted_out(self, odd: list[Row], *, is_last: bool) -> Iterator[Row]:
        """Passes over repeated headers, totals and titles. Other odd rows stay, to be refused by name."""
        has_hours = re.fullmatch(PARTS["hour"], plain(cell_at(self.header, self.key)))
        is_stamped = Kind.STAMP in self.kinds or (bool(has_hours) and Kind.TEXT not in self.kinds)
        starts_block = is_stamped and any(cells in self.above for _, cells in odd)
        for number, cells in odd:
            first, has_number = next(filter(None, cells), ""), Kind.NUMBER in kinds_of(cells)
            has_key = kind_of(cell_at(cells, self.key)) in (Kind.NUMBER, Kind.STAMP)
            says_sum = _SUMMARY.match(first) or (is_stamped and TOTAL.search(first.lower()))
            is_sum = says_sum and (not has_key or len(self.kinds) < 3)  # a typical day may be "average"
            is_text = not has_key and kind_of(first) is Kind.TEXT
            is_remark = is_text and (not has_number or (starts_block and not first[0].isdigit()))
            is_date = self.is_timed and has_key and not has_number and ":" not in "".join(cells)
            is_repeat = cells in self.above and not is_dashes(cells)
            # Between bare values, text stands where a value should.
            is_title = (is_remark or is_date) and (is_stamped or is_last)
            if is_sum or is_repeat or is_title or _COMMENT.match(first):
                self.skipped.append(number)
                if is_stamped and not is_sum:
                    self.titles.append((number, cells))
            else:
                yield self._checked(number, cells)

    def _checked(self, number: int, cells: list[str]) -> Row:
        if not self.delimiter or len(cells) == len(self.header):
            return number, cells
        named = max((i + 1 for i, cell in enumerate(self.header) if cell), default=len(self.header))
        if self.delimiter == " " or (len(cells) > len(self.header) and "".join(cells[named:]).strip()):
            remedy = "Put quotes round any number with a comma in it" if self.delimiter == "," else "Mend it"
            text = f"The row has {len(cells)} cells where the table has {len(self.header)}. {remedy}."
            headers = setting("header_row", when="If the headers are in another row", ask="NUMBER")
            raise refusal(text, headers, file=self.name, rows=[number])
        return number, cells


def joined_cells(cells: Sequence[str], *, is_text: bool) -> str:
    text = "\n".join(cells)
    is_plain = text.replace(EXACT_POINT, "").isascii() and text.replace("\n", "").isprintable()
    is_spaced = any(mark in f"\n{text}\n" for mark in ("\n ", " \n", "  ", "="))
    if not is_plain or is_spaced or text.count("\n") >= len(cells):
        text = "\n".join(map(_tidy, cells))
        if not is_text:
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return re.sub(r"(?m)^'", "", text) if "'" in text and not is_text else text

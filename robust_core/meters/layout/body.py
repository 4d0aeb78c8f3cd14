"""Rows of cells to a RawTable, a chunk at a time."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

import numpy as np

from robust_core.meters import limits
from robust_core.meters.decode.delimited import OTHER_DELIMITER
from robust_core.meters.layout.heading import (
    column_kinds,
    first_data_row,
    heading_rows,
    is_dashes,
    kinds_of,
    named_columns,
)
from robust_core.meters.layout.table import SAMPLE_ROWS, RawTable, Row
from robust_core.meters.vocabulary.cells import EXACT_POINT, Kind, kind_of
from robust_core.meters.wording import refusal, setting
from robust_core.model.findings import note

CHUNK_CELLS = 50_000
_SUMMARY = re.compile(
    r"(?:grand |sub-?|monthly |daily |annual )?(?:totals?|sum|summe|gesamt|average|avg|mean|mittel(?:wert)?"
    r"|m(?:ax|in)(?:imum)?|合計|小計|平均|最大|最小)\b",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#\s|//")
_DIGIT = re.compile(r"\d")
_UNSEEN = re.compile("\x1b\\[[\\d;]*m|[\x00-\x08\x0e-\x1b\x7f\ufeff\u200b\u200e\u200f]")


def build_table(
    name: str, source: Iterator[list[str]], delimiter: str, header_row: int | None, notes: Sequence[str]
) -> RawTable:
    last = 0

    def filled() -> Iterator[Row]:
        nonlocal last
        for last, cells in enumerate(source, 1):
            if len(cells) > limits.MAX_COLUMNS:
                limits.check_table_size(name, 1, len(cells))
            if "".join(cells).strip() and last >= (header_row or 0):
                yield last, cells

    rows = filled()
    sample = _sample(rows)
    kinds = column_kinds(sample)
    start = first_data_row(sample, kinds, header_row)
    text = "It has no rows of numbers. It should hold a row for each time step or period."
    no_data = refusal(text, OTHER_DELIMITER, file=name)
    if start is None:
        raise no_data
    above = sample[:start]
    heading = heading_rows(above, kinds, delimiter, forced=bool(header_row))
    header = heading[0] if heading and len(heading[0]) > 1 else [""] * len(kinds)
    body = _Body(name, kinds, header, delimiter, [cells for _, cells in above])
    texts, numbers = body.read(chain(sample[start:], rows))
    if not numbers:
        raise no_data
    titles = [number for number, cells in above if cells not in heading[:2] and delimiter != " "]
    if unread := titles + body.skipped:
        notes = [*notes, note("Passed over as titles, totals or remarks.", file=name, rows=unread)]
    top = max((number for number, cells in above if not is_dashes(cells)), default=0) + 1
    columns = named_columns(heading, kinds, texts)
    return RawTable(name, columns, np.array(numbers, dtype=np.intp), (top, last), delimiter, tuple(notes))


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
    header: list[str]
    delimiter: str
    above: list[list[str]]
    skipped: list[int] = field(default_factory=list)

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
        """Passes over repeated headers, totals and remarks. Other odd rows stay, to be refused by name."""
        kinds = self.kinds
        lead = next((i for i, kind in enumerate(kinds) if kind is not Kind.BLANK), 0)
        key = next((kinds.index(kind) for kind in (Kind.STAMP, Kind.NUMBER) if kind in kinds), 0)
        has_digit = _DIGIT.search if kinds[key] is Kind.STAMP else _DIGIT.match
        remarks: list[Row] = []
        for number, cells in rows:
            is_usual = len(cells) > key and has_digit(cells[key])
            if not is_usual or _SUMMARY.match(cells[lead]) or _COMMENT.match(cells[0]):
                tidy = [_tidy(cell) for cell in cells]
                first = next(filter(None, tidy), "")
                has_key = len(tidy) > key and kind_of(tidy[key]) in (Kind.NUMBER, Kind.STAMP)
                # A period table may have a day called "average".
                is_summary = _SUMMARY.match(first) and (not has_key or len(kinds) < 3)
                if is_summary or _COMMENT.match(first) or (tidy in self.above and not is_dashes(tidy)):
                    self.skipped.append(number)
                    continue
                if not has_key and kind_of(first) is Kind.TEXT and Kind.NUMBER not in kinds_of(tidy):
                    remarks.append((number, cells))
                    continue
            if remarks:
                if Kind.STAMP in kinds:
                    self.skipped += [number for number, _ in remarks]
                else:  # between bare values, text stands where a value should
                    yield from remarks
                remarks = []
            if self.delimiter and len(cells) != len(self.header):
                self._check_width(number, cells)
            yield number, cells
        self.skipped += [number for number, _ in remarks]

    def _check_width(self, number: int, cells: list[str]) -> None:
        named = max((i + 1 for i, cell in enumerate(self.header) if cell), default=len(self.header))
        if self.delimiter == " " or (len(cells) > len(self.header) and "".join(cells[named:]).strip()):
            remedy = "Put quotes round any number with a comma in it" if self.delimiter == "," else "Mend it"
            text = f"The row has {len(cells)} cells where the table has {len(self.header)}. {remedy}."
            headers = setting("header_row", when="If the headers are in another row", ask="NUMBER")
            raise refusal(text, headers, file=self.name, rows=[number])


def joined_cells(cells: Sequence[str], *, is_text: bool) -> str:
    text = "\n".join(cells)
    is_plain = text.replace(EXACT_POINT, "").isascii() and text.replace("\n", "").isprintable()
    is_spaced = any(mark in f"\n{text}\n" for mark in ("\n ", " \n", "  ", "="))
    if not is_plain or is_spaced or text.count("\n") >= len(cells):
        text = "\n".join(map(_tidy, cells))
        if not is_text:
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return re.sub(r"(?m)^'", "", text) if "'" in text and not is_text else text

"""Excel workbooks to rows of cells."""

from __future__ import annotations

import copy
import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from robust_core.meters import limits
from robust_core.meters.vocabulary.cells import EXACT_POINT, Kind, kind_of
from robust_core.meters.vocabulary.families import families_in
from robust_core.meters.wording import quoted, refusal, setting
from robust_core.model.errors import InputError
from robust_core.model.findings import listed, note
from robust_core.model.units import plain

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
BILLS_SHEET = "meter entries"  # Portfolio Manager's other sheets describe the properties
_FILLED_CELL = re.compile(
    rb"""[<:]c\s(?:[^>]{0,200}?\s)??r=["']([A-Za-z]{1,7})(\d{1,12})["'][^>]{0,200}(?<!/)>"""
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_EXCEL))


def workbook_rows(
    name: str, data: bytes, wanted: str | None
) -> tuple[dict[str, Iterator[list[str]]], list[str]]:
    """The rows of each sheet that may hold demand, by its title, and notes."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reading(name):
        if data.startswith(ZIP):
            _check_unpacked(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is not None:
            for sheet in sheets:
                if plain(sheet.name) == plain(wanted):
                    return {sheet.name: _rows(name, book.get_sheet_by_name(sheet.name))}, []
            others = listed((quoted(sheet.name) for sheet in sheets), last="or")
            raise refusal(f"{name} has no sheet {quoted(wanted)}. Name {others}.", key="demand.sheet")
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        visible = [title for title in visible if plain(title) == BILLS_SHEET] or visible
        loaded = {title: book.get_sheet_by_name(title) for title in visible}
        sizes = {title: _rows_of_numbers(name, sheet) for title, sheet in loaded.items()}
    if not any(sizes.values()):
        raise refusal("No sheet has numbers in it. Give a workbook that holds the demand.", file=name)
    # A cover, a summary or a list of meters is far shorter than the data.
    rivals = [title for title, size in sizes.items() if size * 10 > max(sizes.values())]
    # An hourly meter is far shorter than one read every five minutes, but its title says what it is.
    meters = [title for title, size in sizes.items() if title in rivals or _is_meter(title, size)]
    text = f"Only {listed(map(quoted, meters))} {'was' if len(meters) == 1 else 'were'} read."
    only = note(text, setting("sheet", when="For another sheet", ask="NAME"), file=name)
    return {title: _rows(name, loaded[title]) for title in meters}, [only] * (len(sheets) > len(meters))


def _is_meter(title: str, rows: int) -> bool:
    return rows >= 2 * 365 and bool(families_in(title))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    from python_calamine import CalamineError

    damage = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # The reader is written in Rust, whose panics are not Exceptions.
        if not isinstance(error, (*damage, OverflowError)) and type(error).__name__ != "PanicException":
            raise
        text = "The workbook is damaged or has a password. Save it again without one, or as CSV."
        raise refusal(text, file=name) from None


def _check_unpacked(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise refusal(
                "It is a zip archive, not a workbook. Unpack it, and give the file inside.", file=name
            )
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            most = limits.MAX_UNPACKED_BYTES // 10**6
            raise refusal(f"It unpacks to more than the limit of {most} MB. {limits.SMALLER}", file=name)
        for member in archive.infolist():
            # Read one byte past the stated size, so that a false size fails its checksum.
            longer = copy.copy(member)
            longer.file_size += 1
            with archive.open(longer) as stream:
                _check_extent(name, stream)


def _check_extent(name: str, stream: IO[bytes]) -> None:
    """The reader allots memory for the whole rectangle, however few of its cells are filled."""
    rows, columns, tail = 0, 0, b""
    while chunk := stream.read(1 << 20):
        if cells := _FILLED_CELL.findall(tail + chunk):
            letters, numbers = zip(*cells, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
            limits.check_table_size(name, rows, columns)
        tail = chunk[-500:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _rows_of_numbers(name: str, sheet: Any) -> int:
    sample = list(islice(filter(any, _rows(name, sheet)), 100))
    count = sum(any(kind_of(cell.strip()) is Kind.NUMBER for cell in row) for row in sample)
    return count and count + (sheet.height - 100 if len(sample) == 100 else 0)


def _rows(name: str, sheet: Any) -> Iterator[list[str]]:
    if sheet.height:
        with _reading(name):
            for row in sheet.iter_rows():
                yield [cell_text(value) for value in row]


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", EXACT_POINT)
    if isinstance(value, dt.date) and value.year < 1901:  # 24:00 in a cell formatted as a time of day
        time = value.time() if isinstance(value, dt.datetime) else dt.time()
        value = dt.datetime.combine(dt.date.min, time) - dt.datetime.min + dt.timedelta(days=1)
    if isinstance(value, dt.timedelta):
        hour, minute = divmod(round(value.total_seconds() / 60), 60)
        return f"{hour:02d}:{minute:02d}"
    return str(value)

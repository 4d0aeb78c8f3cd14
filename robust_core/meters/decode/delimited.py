"""Text to rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

from robust_core.meters import limits
from robust_core.meters.vocabulary.cells import Kind, is_blank, kind_of, split_number
from robust_core.meters.vocabulary.units import unit_in
from robust_core.meters.wording import refusal, setting
from robust_core.model.units import parse_unit

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
ONE_COLUMN = "\x1f"
OTHER_DELIMITER = setting("delimiter", when="If another mark parts the columns", ask="NAME")
SAMPLE_LINES = 300
MAX_LINE = 200_000
_MARKUP = r"<[?!a-zA-Z]|\{\s*\"|\[\s*[\[{]"
_ASK_FOR = "Ask its sender for the load profile as CSV or xlsx."
OTHER_FORMATS = {
    _MARKUP: "It holds HTML, XML or JSON, not a table. Save the data as CSV or xlsx.",
    r"(?:UNA.{6}\s*)?UN[BH]\W.*MSCONS": f"It is an MSCONS message (EDIFACT), which is not read. {_ASK_FOR}",
    r"(?:UNA.{6}\s*)?UNB\WUNO": f"It is an EDIFACT message, which is not read. {_ASK_FOR}",
    r"ISA\W\d\d\W": f"It is an EDI message (X12), which is not read. {_ASK_FOR}",
    r"\W*100\W+NEM13": "It is NEM13, which has only a few readings a year. Ask for NEM12, or give the bills.",
}
# A time stays with its date, and a unit in brackets with its name.
_SPACED_CELL = re.compile(
    r'"[^"]*"|\S+(?:(?<=[\d.]) +\d\d?:\d\d\S*)?(?: [AaPp][Mm]\b)?(?:(?<!\d) [(\[][^)\]]{0,40}[)\]])?'
)


def split_rows(name: str, text: str, chosen: str | None) -> tuple[Iterator[list[str]], str]:
    """Every row, empty ones too, and the delimiter."""
    text = text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check_table_size(name, text.count("\n"), 1)
    for opening, flaw in OTHER_FORMATS.items():
        if re.match(rf"\s*(?:{opening})", text[:2000], re.DOTALL):
            raise refusal(flaw, file=name)
    if declared := re.match(r'"?sep=([,;|\t])"?(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    filled = (line.strip("\n") for line in _lines(name, text) if not is_blank(line.strip()))
    sample = list(islice(filled, SAMPLE_LINES))
    try:
        delimiter = DELIMITERS[chosen] if chosen else declared[1] if declared else _delimiter(sample)
    except csv.Error:
        delimiter = ","  # reading the rows meets the same fault, and names its place
    if delimiter != " ":
        lines = max(text.count("\n"), 1)
        limits.check_table_size(name, lines, text.count(delimiter) // lines)
    return _rows(name, text, delimiter), delimiter


def _lines(name: str, text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.rfind("\n", start, start + MAX_LINE) + 1 if start + MAX_LINE < len(text) else len(text)
        if not end:
            raise refusal(f"A line has over {MAX_LINE:,} characters. Give each time step a row.", file=name)
        yield from io.StringIO(text[start:end])
        start = end


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        return ([cell.strip('"') for cell in _SPACED_CELL.findall(line)] for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(name: str, text: str, delimiter: str) -> Iterator[list[str]]:
    number, has_quotes = 0, '"' in text
    try:
        for row in _split(_lines(name, text), delimiter):
            if has_quotes and "".join(row).count("\n") > max(2 * len(row), 8):
                raise csv.Error
            yield row
            number += 1
    except csv.Error:
        flaw = "A quotation mark is opened and not closed. Remove it."
        raise refusal(flaw, OTHER_DELIMITER, file=name, rows=[number + 1]) from None


def _delimiter(sample: list[str]) -> str:
    body = sample[len(sample) // 2 :]
    for delimiter in "\t;|":
        if _width(body, delimiter) > 1:
            return delimiter
    options = [mark for mark in ", " if _width(body, mark) > 1 and not _is_within_numbers(sample, mark)]
    # Ties go to the earlier one, and to leaving the line whole rather than cutting it at spaces.
    options.insert(options.count(","), ONE_COLUMN)
    return max(options, key=lambda mark: _values_found(body[-20:], mark))


def _width(lines: list[str], delimiter: str) -> int:
    widths = Counter(len(row) for row in _split(lines, delimiter))
    return widths.most_common(1)[0][0] if widths else 0


def _values_found(lines: list[str], delimiter: str) -> float:
    """The share of the digits that land in cells which make sense."""
    cells = [cell.strip() for row in _split(lines, delimiter) for cell in row]
    digits = [(sum(map(str.isdigit, cell)), kind_of(cell) is not Kind.TEXT) for cell in cells]
    share = sum(count for count, good in digits if good) / max(sum(count for count, _ in digits), 1)
    # Columns of text lower every share, so commas need only a third. But 12,5 13,5 are two numbers.
    return share + 0.5 * (delimiter == "," and share > 0.3 and not re.search(r",\d+ +\d", lines[-1]))


def _is_within_numbers(sample: list[str], mark: str) -> bool:
    """Whether lines such as 155,95 or 1 234 are one number each."""
    body = [line.strip() for line in sample[len(sample) // 2 :]]
    grouped = r"\d{1,3}(?:[ ,.'’\xa0\u202f]\d{3})*"
    whole = re.compile(rf"[-+]?(?:\d+|{grouped})(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
    numbers = [line for line in body if whole.fullmatch(line) and line.count(".") * line.count(",") < 3]
    numbers = [line for line in numbers if not re.search(r"\.\d*,\d*\.|\.(?:\d\d?|\d{4,}),", line)]
    if len(numbers) < 0.9 * len(body) or not numbers:
        return False
    if any(re.search(rf"{mark}0\d", line) for line in numbers):
        return True
    firsts = [int(first) for line in numbers if (first := line.split(mark)[0]).isdecimal()]
    if len(firsts) > 5 and sum(b - a == 1 for a, b in pairwise(firsts)) > 0.8 * len(firsts):
        return False  # a column that counts the rows
    titles = [line for line in sample[: len(sample) // 2 or 1] if not split_number(line.strip())]
    titles = [line for line in titles if re.search(r"[^\W\d]", line)]
    if not titles or any(mark not in line for line in numbers):
        return True
    header = next(_split(titles[-1:], mark))
    has_one_name = len(header) == 2 and parse_unit(header[1]) and not parse_unit(header[0])
    is_phrase = mark == "," and ", " in titles[-1] and not all(map(unit_in, header))
    return bool(has_one_name) or is_phrase or len(header) != _width(numbers, mark)

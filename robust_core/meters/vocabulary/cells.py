"""What a single cell holds."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum
from functools import lru_cache

from robust_core.meters.vocabulary.dates import looks_like_stamp
from robust_core.model.units import parse_unit

# A workbook's numbers are written with this point, which no option and no neighbour can make a separator.
EXACT_POINT = "·"

BLANKS = {
    *("", "-", "--", "---", "–", "—", "?", ".", "*", "n/a", "n.a.", "n.a", "na", "nan", "<na>", "\\n"),
    *("null", "none", "nil", "missing", "no data", "nodata", "bad", "error", "k.a.", "n.v.", "n/d", "欠測"),
    *("unavailable", "unknown", "no value", "no reading", "offline", "bad input", "invalid"),
    *("not available", "not applicable"),
}
_SPREADSHEET_ERROR = re.compile(r"#(?:n/?[a-z]{1,2}|n\.a\.?|[^\s!?]+[!?])")
_NUMBER = re.compile(
    r"[€$£¥]? ?(?P<number>[-+]?(?:\d(?:[\d.,'’·]| (?=\d))*|[.,·]\d+)(?:[eE][-+]?\d+)?) ?(?P<suffix>\D.*)?"
)


class Kind(Enum):
    BLANK = "blank"
    NUMBER = "number"
    STAMP = "stamp"
    TEXT = "text"


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS or _SPREADSHEET_ERROR.fullmatch(cell.lower()) is not None


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits, and the unit or per cent sign that follows them."""
    match = _NUMBER.fullmatch(cell) if len(cell) <= 64 else None
    if not match:
        return None
    suffix = match["suffix"] or ""
    if suffix in ("", "%", "€", "$", "£", "円") or parse_unit(suffix):
        return match["number"], suffix
    return None


@lru_cache(maxsize=512)
def kind_of(cell: str) -> Kind:
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("'")
    if is_blank(cell):
        return Kind.BLANK
    if len(cell) <= 80 and looks_like_stamp(cell):
        return Kind.STAMP
    return Kind.NUMBER if split_number(cell) else Kind.TEXT


def shown(cell: str) -> str:
    return cell.replace(EXACT_POINT, ".")


def cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""

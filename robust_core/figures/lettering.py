"""Text in figures: never read as maths, measured without drawing, and in a font that has its letters."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from robust_core.model.case import Case
from robust_core.model.schema import in_words

FAMILY = "DejaVu Sans"  # it comes with matplotlib, so a figure is the same on every machine
SIZE = 9.0
INK, MUTED = "#1f2430", "#5f6672"
MISSING = "□"


def lettered(text: str, size: float = SIZE, **style: Any) -> dict[str, Any]:
    """The keywords with which matplotlib draws `text` as it is written."""
    families = dict.fromkeys([FAMILY, *(_family(letter) or FAMILY for letter in text if letter > "~")])
    plain = {"parse_math": False, "usetex": False, "color": INK}
    return plain | {"fontsize": size, "fontfamily": list(families)} | style


def drawable(text: str) -> bool:
    return all(letter <= "~" or _family(letter) for letter in " ".join(text.split()))


def item_name(case: Case, name: str) -> str:
    """An activity's label; or its key or number, where this machine has no font for the label."""
    position = case.plant.activities.index(name)
    return _first_drawable(case.label(name), name, f"{in_words(case.plant.kinds[position])} {position + 1}")


def carrier_name(case: Case, carrier: str) -> str:
    number = case.plant.carriers.index(carrier) + 1
    return _first_drawable(case.carrier_label(carrier), carrier, f"Carrier {number}")


def width(text: str, size: float = SIZE, *, bold: bool = False) -> float:
    """Of the longest line, in inches."""
    ems = max(sum(map(_advance, line)) for line in text.split("\n"))
    return ems * size / 72 * (1.15 if bold else 1.0)


def fitted(text: str, room: float, size: float = SIZE, *, lines: int = 1, bold: bool = False) -> str:
    """The text wrapped to `room` inches. What is too long loses its middle, as names differ at their ends."""
    text = "".join(map(_shown, " ".join(text.split())))
    room = room / width("m", size, bold=bold) * _advance("m")
    rows = _wrapped(text, room)
    keep = min(len(text), int(lines * room * 4))
    while len(rows) > lines and keep > 1:
        keep -= 1
        tail = keep // 3
        rows = _wrapped(f"{text[: keep - tail].rstrip()}…{text[len(text) - tail :].lstrip()}", room)
    return "\n".join(rows[:lines])


def _wrapped(text: str, ems: float) -> list[str]:
    rows, used = [""], 0.0
    for word in re.findall(r"[^ -]+-?|[ -]", text):
        length = sum(map(_advance, word))
        for piece in [word] if length <= ems else word:
            length = sum(map(_advance, piece))
            if used + length > ems and rows[-1] and piece != " ":
                rows.append("")
                used = 0.0
            rows[-1] += piece
            used += length
    return [row.strip() for row in rows]


def _first_drawable(label: str, key: str, number: str) -> str:
    return next(text for text in (label, in_words(key), number) if drawable(text))


def _shown(letter: str) -> str:
    return letter if unicodedata.category(letter) != "Cc" and _family(letter) else MISSING


@lru_cache(maxsize=4096)
def _advance(letter: str) -> float:
    """In ems."""
    if ord(letter) not in _own_letters():
        return 1.0
    font = font_manager.get_font(font_manager.findfont(FAMILY))
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100


@lru_cache(maxsize=4096)
def _family(letter: str) -> str | None:
    if ord(letter) in _own_letters():
        return FAMILY
    return next((name for name, letters in _installed() if ord(letter) in letters), None)


@cache
def _own_letters() -> frozenset[int]:
    return frozenset(FT2Font(font_manager.findfont(FAMILY)).get_charmap())


@cache
def _installed() -> list[tuple[str, frozenset[int]]]:
    """The machine's other fonts, the fullest first, so that one name seldom mixes two."""
    found = {}
    for entry in font_manager.fontManager.ttflist:
        placeholder = re.search(r"^\.|last ?resort|emoji", entry.name, re.IGNORECASE)
        if entry.name not in found and entry.style == "normal" and not placeholder:
            try:
                found[entry.name] = frozenset(FT2Font(entry.fname).get_charmap())
            except (OSError, RuntimeError):
                continue
    return sorted(found.items(), key=lambda font: (-len(font[1]), font[0]))

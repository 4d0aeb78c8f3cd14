"""Text in figures: never read as maths, cut to fit, and in a font that has its letters."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from textwrap import wrap
from typing import Any

from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from robust_core.model.case import Case
from robust_core.model.schema import in_words

FAMILY = "DejaVu Sans"  # it comes with matplotlib, so a figure is the same on every machine
SIZE = 9.0
INK, MUTED = "#1f2430", "#5f6672"
MISSING = "□"
ALIKE = str.maketrans("123456789", "0" * 9)  # digits have one width, so one measure serves many numbers


def lettered(text: str, size: float = SIZE, **style: Any) -> dict[str, Any]:
    """The keywords with which matplotlib draws `text` as it is written."""
    plain = {"parse_math": False, "usetex": False, "color": INK}
    return plain | {"fontsize": size, "fontfamily": _families(text)} | style


def drawable(text: str) -> bool:
    return all(map(_family, text))


def item_name(case: Case, name: str) -> str:
    """An item's label; or its key or number, where this machine has no font for the label."""
    number = [*case.plant.activities, *case.plant.items].index(name) + 1
    return next(filter(drawable, (case.label(name), in_words(name), f"Item {number}")))


def carrier_name(case: Case, carrier: str) -> str:
    number = case.plant.carriers.index(carrier) + 1
    return next(filter(drawable, (case.carrier_label(carrier), in_words(carrier), f"Carrier {number}")))


def width(text: str, size: float = SIZE, *, bold: bool = False) -> float:
    """Of the longest line, in inches, with a margin for hinting."""
    return _width(text.translate(ALIKE), size, bold)


@lru_cache(maxsize=4096)
def _width(text: str, size: float, bold: bool) -> float:
    font = FontProperties(family=_families(text), size=size, weight="bold" if bold else "normal")
    measure = text_to_path.get_text_width_height_descent
    return max(measure(row, font, False)[0] for row in text.split("\n")) / 70


@lru_cache(maxsize=4096)
def fitted(text: str, room: float, size: float = SIZE, *, lines: int = 1, bold: bool = False) -> str:
    """The text wrapped to `room` inches. What is too long loses its middle, as names differ at their ends."""
    text = "".join(c if c.isprintable() and _family(c) else MISSING for c in " ".join(text.split()))
    if (whole := width(text, size, bold=bold)) <= room:
        return text
    for letters in range(int(len(text) * room / whole) + 2, 1, -1):
        rows = wrap(text, letters)
        if len(rows) > lines:
            rest, tail = " ".join(rows[lines - 1 :]), letters // 3
            rows[lines - 1 :] = [f"{rest[: letters - tail - 1].rstrip()}…{rest[len(rest) - tail :].lstrip()}"]
        if width(result := "\n".join(rows), size, bold=bold) <= room:
            return result
    return text[:1]


def _families(text: str) -> list[str]:
    return list(dict.fromkeys([FAMILY, *filter(None, map(_family, text))]))


@cache
def _family(letter: str) -> str | None:
    """The font for a letter: ours, or else the fullest installed, so that one name seldom mixes two."""
    if letter <= "~" or letter.isspace() or ord(letter) in _letters(fontManager.findfont(FAMILY)):
        return FAMILY
    upright = (font for font in fontManager.ttflist if font.style == "normal")
    real = (font for font in upright if not re.search(r"(?i)^\.|last ?resort|emoji", font.name))
    fonts = {font.name: _letters(font.fname) for font in {font.name: font for font in real}.values()}
    having = (name for name in sorted(fonts) if ord(letter) in fonts[name])
    return max(having, key=lambda name: len(fonts[name]), default=None)


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()

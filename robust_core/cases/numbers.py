"""Numbers as people type them. 1.200 and 1,125 mean one thing here and a thousand times that elsewhere."""

from __future__ import annotations

import math
import re
import unicodedata
from contextlib import suppress

from robust_core.model.findings import Finding, Setting, warning

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def number_readings(text: str) -> tuple[float, ...]:
    """Every number that the text could mean, the one with decimals first: none, one or two."""
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if _EITHER.fullmatch(text):
        return float(text.replace(",", ".")), float(re.sub("[.,]", "", text))
    if grouped := re.fullmatch(r"([+-]?[1-9]\d{0,2}([., '’_])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?", text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    with suppress(ValueError):
        if math.isfinite(number := float(text.replace(",", "."))):
            return (number,)
    return ()


class Doubtful(float):
    """A number such as 1.200, whose point may have been meant to part thousands."""


def read_float(text: str) -> float:
    """Where the point is the decimal mark, as in a case file and in a command."""
    return Doubtful(text) if _EITHER.fullmatch(text.strip()) else float(text)


def thousands_warning(key: str, value: float) -> Finding:
    whole = round(1000 * value)
    text = f"{value:.3f} was read with a decimal point, and not as {whole}. To say so, type {value:.4f}."
    return warning(text, Setting(key, whole, f"For {whole}"), key=key, topic="implausible")


def unmistakable(toml: str) -> str:
    """With 1.1250 for 1.125, so that reading it back raises no doubt."""
    return re.sub(r"(?m)^([\w-]+ = -?[1-9]\d{0,2}\.\d{3})(?=$| +#)", r"\g<1>0", toml)

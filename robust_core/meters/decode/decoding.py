"""Bytes to text."""

from __future__ import annotations

import codecs
import re

from robust_core.meters.vocabulary.families import families_in
from robust_core.meters.wording import quoted, refusal, setting
from robust_core.model.findings import note

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    *("cp1252", "cp932", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"),
    *("gb18030", "cp949", "big5", "euc_jp", "cp850", "mac_roman"),
)
SAMPLE_BYTES = 65_536


def decode(name: str, data: bytes, encoding: str | None, headers: tuple[str, ...]) -> tuple[str, list[str]]:
    """The text, and notes. `headers` are those that the user asked for, which betray a code page."""
    marked = next((codec for mark, codec in MARKS if data.startswith(mark)), None)
    if known := marked or encoding or _unmarked_utf16(data):
        try:
            text = data.decode(known)
        except LookupError:
            text = f"{quoted(known)} is not an encoding. Use one such as utf-8, cp1252 or shift_jis."
            raise refusal(text, key="demand.encoding") from None
        except ValueError:
            text = f"It is not text in {known}. Save it again as CSV in UTF-8, or name its encoding."
            raise refusal(text, setting("encoding", ask="NAME"), file=name) from None
        return _checked(name, text), []
    try:
        return _checked(name, data.decode("utf-8")), []
    except UnicodeDecodeError:
        page = "utf-8" if _is_mostly_utf8(data) else _code_page(data, headers)
    remedy = setting("encoding", when="If names look wrong", ask="NAME")
    guess = note(f"It is not valid UTF-8 and was read as {page}.", remedy, file=name)
    return _checked(name, data.decode(page, errors="replace")), [guess]


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", errors="replace")
    foreign = len(text) - len(text.encode("ascii", errors="ignore"))
    return text.count("\ufffd") * 4 < foreign


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < max(len(start) / 4, 4 * min(even, odd), 1):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _checked(name: str, text: str) -> str:
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if re.search(r"[\x00-\x08]", text[:SAMPLE_BYTES]) or text.startswith("%PDF"):
        raise refusal("It is neither text nor an Excel workbook. Save the data as CSV or xlsx.", file=name)
    return text


def _code_page(data: bytes, headers: tuple[str, ...]) -> str:
    """Only names depend on the choice: digits are the same in all of these."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max((first.start() if first else 0) - 200, 0)
    lines = [line for line in data[start : start + SAMPLE_BYTES].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:50])
    readings = {page: sample.decode(page, errors="replace") for page in CODE_PAGES}
    readings = {page: text for page, text in readings.items() if "\ufffd" not in text[:-1]}
    for page, text in readings.items():
        if any(header.casefold() in text.casefold() for header in headers):
            return page
    known = {page: len(families_in(text[:2000])) for page, text in readings.items()}
    readings = {page: text for page, text in readings.items() if known[page] == max(known.values())}
    if len(readings) == 1:
        return next(iter(readings))
    # Kana and common kanji begin with bytes that western text hardly uses.
    if "cp932" in readings and re.search(rb"(?:[\x81-\x98][\x40-\xfc]){2}|[\x81-\x98][\x80-\xfc]", sample):
        return "cp932"
    if "cp1252" in readings and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best()
    return best.encoding if best else next(iter(readings), "cp1252")

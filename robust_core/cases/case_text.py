"""A case file's bytes: TOML, with the demand files optionally embedded."""

from __future__ import annotations

import base64
import codecs
import re
import tomllib
import zlib
from collections.abc import Mapping
from typing import Any

from robust_core.cases.keys import Tables
from robust_core.cases.numbers import read_float, unmistakable
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.schema import FORMAT

MB = 1_000_000
MAX_SETTINGS_BYTES = MB // 2  # a case file, less what it embeds
MAX_FILE_BYTES = 200 * MB  # a case file with its data; and that data, unpacked
_LONGEST_KEY = 20  # in dotted steps; the TOML reader's work grows with the square of this

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EMBEDDED = re.compile(r"^(\[embedded\..*\]\n\w+ = )'''\n((?s:.*?))('''|\Z)", re.MULTILINE)
_HELD_BACK = "\ue000"  # marks the number of a block of data; a private-use character
_NOT_LITERAL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]|'''|'\Z")
_SYNTAX_ADVICE = {
    "[“”‘’„]": 'Use straight quotes (").',
    "[\u00a0\u3000\u200b\ufeff]": "It holds an invisible or unusual space. Type the line again.",
    r"\\": "Write paths with / in place of \\.",
    r"=\s*-?[\d.]*(\d[, ]\d|\d\s*%)|=\s*-?\.\d": "Write numbers like 1234.5, with no comma, space or %.",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false, in small letters.",
    "": 'Each line is a [table], or key = value with text in quotes, as name = "Site".',
}


def read_case_text(data: bytes, name: str) -> tuple[Tables, dict[str, bytes]]:
    """The tables of a case file, and the files that it embeds."""
    if len(data) > MAX_FILE_BYTES:
        raise _refusal(name, f"A case file may have at most {MAX_FILE_BYTES // MB} MB. Embed less data.")
    text = _decode(data, name).replace("\r\n", "\n").replace("\r", "\n")
    settings, blocks = _hold_back_data(text, name)
    if len(settings) > MAX_SETTINGS_BYTES:
        raise _not_a_case(name, f"A case may have at most {MAX_SETTINGS_BYTES // 1000} kB besides its data.")
    too_deep = _refusal(name, "Tables or lists are nested far deeper than in any case. Check the file.")
    if re.search(rf"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){{{_LONGEST_KEY}}}""", settings):
        raise too_deep
    try:
        tables = tomllib.loads(settings, parse_float=read_float)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _syntax_fault(str(error), settings, blocks, name) from None
    if _depth(tables) > _LONGEST_KEY:
        raise too_deep
    if not tables:
        raise _refusal(name, "The file is empty. Start from an example, or from a saved case.")
    version = tables.get("format")
    if type(version) is int and version > FORMAT:
        raise _refusal(name, f"Its format, {version}, is newer than this release. Upgrade robust-core.")
    return tables, _unpack(tables.pop("embedded", {}), blocks, name)


def write_case_text(tables: Tables, files: Mapping[str, bytes]) -> bytes:
    import tomlkit

    parts = ["# A robust-core case with its demand data.\n" + unmistakable(tomlkit.dumps(tables))]
    for name, data in files.items():
        parts.append(f"[embedded.{tomlkit.string(name).as_string()}]\n{_pack(data)}\n")
    whole = "\n".join(parts).encode()
    if max(len(whole), sum(map(len, files.values()))) > MAX_FILE_BYTES:
        raise _refusal("", f"The demand files exceed the {MAX_FILE_BYTES // MB} MB that a case can embed.")
    return whole


def _refusal(name: str, text: str, **place: Any) -> InputError:
    return InputError(fault(text, file=name, **place))


def _not_a_case(name: str, text: str, **place: Any) -> InputError:
    as_demand = Setting("demand.file", name, "If it holds demand, leave it out as the case; instead")
    return InputError(fault(text, as_demand, file=name, **place))


def _decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise _not_a_case(name, "This is a workbook or an archive, not a TOML case file.") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise _refusal(name, "The text is not UTF-8. Save the file as UTF-8.", rows=[line]) from None


def _hold_back_data(text: str, name: str) -> tuple[str, dict[str, str]]:
    """The text with a mark for each block of embedded data, so that the TOML reader meets a small file."""
    blocks: dict[str, str] = {}

    def mark(block: re.Match[str]) -> str:
        if not block[3]:
            raise _refusal(name, "The file ends in the middle of its data. Copy or save it again.")
        key = f"{_HELD_BACK}{len(blocks)}{_HELD_BACK}"
        blocks[key] = block[2]
        return f'{block[1]}"{key}"'

    return _EMBEDDED.sub(mark, text, count=100), blocks


def _depth(value: Any) -> int:
    level, depth = [value], 0
    while level := [v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)]:
        level, depth = [inner for values in level for inner in values], depth + 1
    return depth


def _syntax_fault(message: str, text: str, blocks: Mapping[str, str], name: str) -> InputError:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1][:200]
    cause = message.partition(" (at ")[0]
    above = "\n".join(lines[: number - 1])
    number += sum(data.count("\n") + 1 for key, data in blocks.items() if key in above)
    shown = "".join(letter if letter.isprintable() else " " for letter in line.strip()[:80])
    start = f"`{shown}` is not valid TOML ({cause[:1].lower()}{cause[1:100]})."
    if re.fullmatch(r"[^=\[]*\S[,;\t][^=]*", line):
        return _not_a_case(name, start, rows=[number])
    advice = next(advice for pattern, advice in _SYNTAX_ADVICE.items() if re.search(pattern, line))
    if "twice" in cause or "overwrite" in cause.lower():
        advice = "This name is already used above. Rename or remove one of the two."
    return _refusal(name, f"{start} {advice}", rows=[number])


def _pack(data: bytes) -> str:
    """Small plain tables stay readable; anything else is kept byte for byte."""
    if len(data) <= 50_000:
        text = data.decode(errors="replace")
        if text.encode() == data and not _NOT_LITERAL.search(text):
            return f"text = '''\n{text}'''"
    return f"zlib_base64 = '''\n{base64.encodebytes(zlib.compress(data)).decode()}'''"


def _unpack(embedded: Any, blocks: Mapping[str, str], name: str) -> dict[str, bytes]:
    if not isinstance(embedded, dict):
        raise _refusal(name, "The embedded data must be a table of files. Save the case again.")
    files: dict[str, bytes] = {}
    room = MAX_FILE_BYTES
    for file, table in embedded.items():
        damaged = _refusal(name, f'The data of "{file}" is damaged. Save the case again from the originals.')
        match table:
            case {"text": str(text), **rest} if not rest:
                files[file] = blocks.get(text, text).encode()
            case {"zlib_base64": str(text), **rest} if not rest:
                stream = zlib.decompressobj()
                try:
                    files[file] = stream.decompress(base64.b64decode(blocks.get(text, text)), room + 1)
                except (ValueError, zlib.error):
                    raise damaged from None
                if len(files[file]) <= room and not stream.eof:
                    raise damaged
            case _:
                raise damaged
        room -= len(files[file])
        if room < 0:
            raise _refusal(name, f"The data unpacks to over {MAX_FILE_BYTES // MB} MB. Embed less data.")
    return files

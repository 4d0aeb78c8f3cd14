"""What `init` writes: a case file with comments from the schema, and its demand files."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from robust_core.cases.case_file import BUILTIN, BUILTIN_FOLDER
from robust_core.cases.case_inputs import inputs
from robust_core.cases.devices import catalogue
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed, suggestion
from robust_core.model.schema import fields_of, table_in

EXAMPLE_FOLDER = BUILTIN_FOLDER / "examples"
EXAMPLES = ("hospital", "business_park")

_LEADING = ("label", "catalogue", "input", "output", "efficiency", "carrier", "price")
_HEAD = """\
# A robust-core case. Edit it, then run `robust-core design` or `robust-core app` on this file.
# Text after # is a comment. Shares are fractions: write 0.2 for 20%.
"""
_MORE = """
# ---- More that a case can hold. To use a block, remove the # before its lines. ----

# Any device, purchase or sale may also have these, in its own table:
#   existing (size already there), min_size, max_size, life, upkeep_per_size, availability.

# A carrier with a range of its own:
# [uncertainty.carriers.{carrier}]
# up = 0.3
# down = 0.1

# A price for part of the day, in {currency}:
# [purchases.{purchase}.rates.daytime]
# hours = [8, 22]
# price = {high:g}

# A sale, with its price and its cap:
# [sales.export]
# carrier = "{carrier}"
# price = {low:g}
# max_size = 1000

# ---- The catalogue. Its figures are illustrative: in yen, with gas in m³/h and all else in kW. ----
# The first two lines of a block add the device. The others show its figures: give any of your own.
"""


def starting_point(name: str) -> str:
    if name in BUILTIN:
        return name
    if name not in EXAMPLES:
        raise InputError(f'There is no example "{name}". {suggestion(name, BUILTIN + EXAMPLES)}')
    return str(EXAMPLE_FOLDER / name / "case.toml")


def write_starter(case: Case, folder: Path, origin: str) -> list[Path]:
    """Write all the files or none, and return them with the case file first."""
    spec, files = case.spec, dict(case.source.files)
    if origin in BUILTIN and spec.demand.synthetic and spec.demand.file:
        files["demand.csv"] = files.pop(spec.demand.file)
        spec = spec.model_copy(update={"demand": spec.demand.model_copy(update={"file": "demand.csv"})})
        case = Case(spec, case.demand, case.source)
    as_shipped = origin not in BUILTIN and not getattr(case.source, "changed", True)
    text = Path(origin).read_bytes() if as_shipped else commented(case).encode()

    folder = folder.expanduser()
    contents = {folder / "case.toml": text} | {folder / name: data for name, data in files.items()}
    written: list[Path] = []
    try:
        # The user's demand file may be in the folder already.
        new = [p for p, data in contents.items() if p.name == "case.toml" or not _holds(p, data)]
        if taken := [str(path) for path in new if path.exists()]:
            raise InputError(
                fault(
                    "It is already there, so nothing was written. Choose another folder.", file=listed(taken)
                )
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path in new:
            with path.open("xb") as stream:
                written.append(path)
                stream.write(contents[path])
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(fault(f"{error.strerror}. Choose another folder.", file=str(folder))) from None
    return written


def commented(case: Case) -> str:
    spec = case.spec
    units = {entry.key: entry.unit for entry in inputs(spec)}
    parts = [_HEAD + "\n".join(_table(spec, "", units)) + "\n"]
    for name, purchase in list(spec.purchases.items())[:1]:
        prices = {"high": 1.3 * purchase.price, "low": 0.5 * purchase.price}
        carrier = purchase.carrier if purchase.carrier in spec.demand_carriers else spec.demand_carriers[0]
        parts.append(
            _MORE.format(carrier=carrier, purchase=name, currency=" ".join(spec.currency.split()), **prices)
        )
    for name, device in catalogue().items():
        if name not in spec.items:
            values = device.model_dump(exclude_unset=True)
            # The figures stay comments, so that they are checked against the case's currency and units.
            lines = [f"[devices.{name}]", f'catalogue = "{name}"']
            lines += [f"# {key} = {_value(values[key])}" for key in sorted(values, key=_place)]
            parts.append("\n" + textwrap.indent("\n".join(lines), "# ") + "\n")
    return "".join(parts)


def _place(key: str) -> int:
    return _LEADING.index(key) if key in _LEADING else len(_LEADING)


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data


def _table(table: BaseModel, head: str, units: dict[str, str]) -> Iterator[str]:
    """A table's own keys, then the tables inside it."""
    inner: list[tuple[str, BaseModel]] = []
    values = table.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
    for key in sorted(values, key=_place):
        field = fields_of(type(table))[key]
        if table_in(field.annotation):
            inner.append((head + key, getattr(table, key)))
        elif get_origin(field.annotation) is dict and table_in(get_args(field.annotation)[1]):
            inner += [(f"{head}{key}.{_key(name)}", part) for name, part in getattr(table, key).items()]
        else:
            yield f"{f'{key} = {_value(values[key])}':<38}  # {_comment(head + key, field, units)}"
    for key, part in inner:
        yield f"\n[{key}]"
        yield from _table(part, f"{key}.", units)


def _comment(key: str, field: FieldInfo, units: dict[str, str]) -> str:
    unit = units.get(key) or ", ".join(unit for other, unit in units.items() if other.startswith(f"{key}."))
    meaning = field.description or ""
    if key == "demand.synthetic":
        meaning = "This demand is made up. Remove the line once the file holds your own."
    if "{" in meaning:
        meaning = field.title or ""
    return " ".join((f"{unit}. {meaning}" if unit and unit != "share" else meaning).split())


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(inner)}' for key, inner in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return f"{int(value):_}"
    return tomlkit.item(value).as_string()

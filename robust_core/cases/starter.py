"""What `init` writes: a case file with comments from the schema, and its demand files."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, get_args, get_origin

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from robust_core.cases.case_file import load_case
from robust_core.cases.case_inputs import Input, inputs
from robust_core.cases.changes import named_files
from robust_core.cases.checks.names import unknown_name
from robust_core.cases.curves import has_stock_curve
from robust_core.cases.devices import catalogue, store_catalogue
from robust_core.cases.illustrative import mark_paper
from robust_core.cases.keys import set_values, tables_of
from robust_core.cases.numbers import unmistakable
from robust_core.cases.shipped import BUILTIN, EXAMPLE_FOLDER, EXAMPLES, PAPER_DEMAND
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed
from robust_core.model.schema import CaseSpec, Device, fields_of, table_in

_LEADING = ("label", "catalogue", "input", "output", "efficiency", "basis", "carrier", "price")
_HEAD = """\
# A robust-core case. Edit it, then run `robust-core design` or `robust-core app` on this file.
# Text after # is a comment. Shares are fractions: write 0.2 for 20%.
"""
_MORE = """
# ---- More that a case can hold. To use a block, remove the # before its lines. ----

# Any device, purchase, sale or store may also have these, in its own table:
#   existing (size already there), min_size, max_size, life, upkeep_per_size,
#   unit_size (it is bought in whole units), fixed_cost, min_new_size.

# Supply must hold with any one unit out:
# [outages.any_unit]
# one_unit_of = {devices}

# A price that is not known:
# [uncertainty.prices.{bought}]
# up = 0.5
# down = 0.2

# A carrier with a range of its own:
# [uncertainty.carriers.{carrier}]
# up = 0.3
# down = 0.1

# A price for part of the day, in {currency}:
# [purchases.{purchase}.rates.daytime]
# hours = [8, 22]
# price = {high:g}

# A charge on each month's highest purchase, in {currency} for each unit of that peak:
# [purchases.{purchase}.peak_charges.any_hour]
# price = {peak:g}

# A sale, with its price and its cap:
# [sales.export]
# carrier = "{carrier}"
# price = {low:g}
# max_size = 1000

# ---- The catalogue. Its figures are illustrative: in yen, with gas in m³/h and all else in kW. ----
# The first two lines of a block add it, in this case's units. The others show its figures: give your own.
# Where gas is in a unit of energy, they are converted on its lower heating value.
"""
_MARKS = """
# These figures are illustrative defaults, and every answer says so.
# A figure that you change above no longer counts. To confirm one as it stands, remove its line here.
[illustrative]
"""


def starting_point(name: str) -> str:
    """A built-in case, a worked example, or a case file of the user's."""
    if name in EXAMPLES:
        return str(EXAMPLE_FOLDER / name / "case.toml")
    if name not in BUILTIN and not name.endswith(".toml"):
        raise InputError(unknown_name("example", "example", name, BUILTIN + EXAMPLES))
    return name


def write_starter(case: Case, folder: Path, origin: str = "") -> list[Path]:
    """Write all the files or none, and return them with the case file first."""
    tables = tables_of(case.spec)
    is_paper = case.spec.demand.synthetic and case.spec.demand.file == PAPER_DEMAND
    mark_paper(tables)
    names: dict[str, str] = {}  # every file goes beside the case, wherever it was before
    for key, old in named_files(tables).items():
        name = "demand.csv" if is_paper else PureWindowsPath(old).name
        names.setdefault(old, f"{len(names) + 1} {name}" if name in ("case.toml", *names.values()) else name)
        set_values(tables, {key: names[old]})
    files, spec = {new: case.source.files[old] for old, new in names.items()}, CaseSpec.model_validate(tables)
    if Path(origin).parent.parent == EXAMPLE_FOLDER and case.spec == load_case(origin).spec:
        settings = Path(origin).read_text(encoding="utf-8").replace(*next(iter(names.items())))
    else:
        settings = commented(spec)
    marks = "".join(f"{_key(key)} = {_value(value)}\n" for key, value in spec.illustrative.items())
    text = (settings + (marks and _MARKS + marks)).encode()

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


def commented(spec: CaseSpec) -> str:
    numbers = {entry.key: entry for entry in inputs(spec)}
    parts = [_HEAD + unmistakable("\n".join(_table(spec, "", numbers))) + "\n"]
    for name, purchase in list(spec.purchases.items())[:1]:
        carrier = purchase.carrier if purchase.carrier in spec.demand_carriers else spec.demand_carriers[0]
        words = {
            "carrier": carrier,
            "purchase": name,
            "bought": purchase.carrier,
            "devices": _value([*spec.devices]),
        }
        prices = {"high": 1.3 * purchase.price, "low": 0.5 * purchase.price, "peak": 60 * purchase.price}
        blocks = _MORE.format(currency=" ".join(spec.currency.split()), **words, **prices).split("\n\n")
        tables = re.findall(r"^\[.*\]$", parts[0], re.MULTILINE)
        parts.append(
            "\n\n".join(block for block in blocks if not any(f"# {table}\n" in block for table in tables))
        )
    for name, device in (catalogue() | store_catalogue()).items():
        if name not in spec.assets:
            values = device.model_dump(exclude_unset=True)
            # The figures stay comments, so that they are checked against the case's currency and units.
            lines = [
                f"[{'devices' if isinstance(device, Device) else 'stores'}.{name}]",
                f'catalogue = "{name}"',
            ]
            lines += [f"# {key} = {_value(values[key])}" for key in sorted(values, key=_place)]
            parts.append("\n" + textwrap.indent("\n".join(lines), "# ") + "\n")
    return "".join(parts)


def _place(key: str) -> int:
    return _LEADING.index(key) if key in _LEADING else len(_LEADING)


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data


def _table(table: BaseModel, head: str, numbers: dict[str, Input]) -> Iterator[str]:
    """A table's own keys, then the tables inside it."""
    inner: list[tuple[str, BaseModel]] = []
    values = table.model_dump(by_alias=True, exclude_unset=True, exclude_none=True, exclude={"illustrative"})
    if isinstance(table, Device) and has_stock_curve(table):
        del values["by_temperature"]  # or it would not follow an edited efficiency
    for key in sorted(values, key=_place):
        field = fields_of(type(table))[key]
        if table_in(field.annotation):
            inner.append((head + key, getattr(table, key)))
        elif get_origin(field.annotation) is dict and table_in(get_args(field.annotation)[1]):
            inner += [(f"{head}{key}.{_key(name)}", part) for name, part in getattr(table, key).items()]
        else:
            value = _value(_customary(values[key], head + key, numbers))
            yield f"{f'{key} = {value}':<38}  # {_comment(head + key, field, numbers)}"
    for key, part in inner:
        yield f"\n[{key}]"
        yield from _table(part, f"{key}.", numbers)


def _customary(value: Any, key: str, numbers: dict[str, Input]) -> Any:
    """A ratio between two units of energy as an engineer gives it: "85%" or "0.6 kW/ton"."""
    if isinstance(value, dict):
        return {name: _customary(inner, f"{key}.{name}", numbers) for name, inner in value.items()}
    if key not in numbers or not (form := numbers[key].customary):
        return value
    return f"{form.shown(value):.6g} kW/ton" if form.unit == "kW/ton" else f"{100 * form.shown(value):.6g}%"


def _comment(key: str, field: FieldInfo, numbers: dict[str, Input]) -> str:
    own = [entry for entry in numbers.values() if f"{entry.key}.".startswith(f"{key}.")]
    unit = ", ".join(entry.unit for entry in own if not entry.customary)
    meaning = field.description or ""
    if key == "demand.synthetic":
        meaning = "This demand is made up. Remove the line once the file holds your own."
    if "{" in meaning:
        meaning = field.title or ""
    return " ".join((f"({unit}) {meaning}" if unit and unit != "share" else meaning).split())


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

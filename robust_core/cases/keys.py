"""Dotted keys: finding them in the schema, and setting them in a case's tables."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from robust_core.cases.numbers import Doubtful, read_float
from robust_core.model.findings import Finding, fault, listed, nearest, suggestion
from robust_core.model.schema import SHORT_KEYS, CaseSpec, Device, Store, Trade, fields_of, table_in

Tables = dict[str, Any]

ASSET_SECTIONS = ("devices", "purchases", "sales", "stores")
SECTIONS = ("carriers", *ASSET_SECTIONS, "outages")
BY_CARRIER = ("by_products", "own_use", "own_use_per_output")

# A word in a list or a table, whose quotes a shell may have taken.
_BARE_WORD = re.compile(r"""([\[,=]\s*)(?!true\b|false\b)([^\W\d][\w -]*?)(?=\s*[,\]}])""")
_DEFINING = ("", ".output", ".carrier", ".catalogue", ".one_unit_of", ".all_of")
_FIRST_KEYS = {"devices": "its output", "outages": "what is lost"}


def full_key(key: str) -> str:
    return SHORT_KEYS.get(key.strip(), key.strip())


def path_of(key: str) -> list[str]:
    """The steps of a dotted key. The marks under `illustrative` are dotted keys themselves."""
    return full_key(key).split(".", 1 if key.strip().startswith("illustrative.") else -1)


def leaves(tables: Mapping[str, Any], head: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is no table, with its dotted key."""
    for key, value in tables.items():
        yield from leaves(value, f"{head}{key}.") if isinstance(value, dict) else [(f"{head}{key}", value)]


def unit_of(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def unit_in_tables(tables: Tables, carrier: Any) -> str | None:
    """None for an unknown carrier, which is reported on its own."""
    known = isinstance(carrier, str) and carrier in table_at(tables, "carriers")
    return str(table_at(tables, "carriers", carrier).get("unit", "kW")) if known else None


def entries(spec: CaseSpec) -> Iterator[tuple[str, str, Device | Trade | Store]]:
    """Each item's and each store's key, name and table."""
    return ((f"{s}.{name}", name, item) for s in ASSET_SECTIONS for name, item in getattr(spec, s).items())


def choices(kind: Any) -> Iterator[Any]:
    """The plain types that an annotation allows."""
    if get_origin(kind) is Annotated:
        yield from choices(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for member in get_args(kind):
            yield from choices(member)
    else:
        yield kind


def follow(path: Sequence[str | int]) -> tuple[int, Any, FieldInfo | None]:
    """How many steps of a path the schema knows, the type that they reach, and the last field passed."""
    kind: Any = CaseSpec
    field = None
    for depth, step in enumerate(path):
        if table_in(kind) and step in fields_of(kind):
            field = fields_of(kind)[str(step)]
            kind = table_in(field.annotation) or field.annotation
        elif get_origin(kind) is dict:
            kind = get_args(kind)[1]
        else:
            return depth, kind, field
    return len(path), kind, field


def tables_of(spec: CaseSpec) -> Tables:
    """What the case file said, with no defaults filled in."""
    return spec.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)


def kinds_of(key: str) -> set[Any]:
    path = path_of(key)
    depth, kind, _ = follow(path)
    return set(choices(kind)) if depth == len(path) else set()


def parse_value(key: str, text: str) -> Any:
    """A value typed on the command line: TOML, except that words need no quotes and `none` removes."""
    text = text.strip()
    if text.lower() in ("none", "null"):
        return None
    kinds = kinds_of(key)
    if str in kinds and not text.startswith(('"', "'", "[")) and not (int in kinds and text.isdecimal()):
        return text
    if float in kinds:
        with suppress(ValueError):
            return read_float(text)  # TOML has no .5 or 5.
    for spelling in (text.lower() if text in ("True", "False") else text, _BARE_WORD.sub(r'\1"\2"', text)):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {spelling}", parse_float=read_float)["value"]
    return [word.strip() for word in text.split(",")] if kinds == {tuple[str, ...]} else text


def is_doubtful(key: str, value: Any) -> bool:
    """A share or an efficiency a thousand times as large could not be meant; a size or a cost could."""
    field = isinstance(value, Doubtful) and follow(path_of(key))[2]
    return bool(field and unit_of(field).startswith(("{currency}", "{size}")))


def plain(value: Any) -> Any:
    """A copy in which every mapping is a dict with no None in it."""
    if isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True, exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items() if inner is not None}
    return value


def set_values(tables: Tables, values: Mapping[str, Any]) -> list[Finding]:
    """Set or remove each dotted key in place. Returns a fault for each key that cannot be."""
    before = plain(tables)
    faults = []
    for key, value in values.items():
        path = path_of(key)
        if text := _unknown(path, tables, before, values, removing=value is None):
            faults.append(fault(text, key=key))
            continue
        if value is None:
            table_at(tables, *path[:-1]).pop(path[-1], None)
            continue
        table = tables
        for step in path[:-1]:
            table[step] = table = table_at(table, step)
        is_whole = isinstance(value, float) and value.is_integer()  # as from a slider
        table[path[-1]] = int(value) if is_whole and int in kinds_of(key) else plain(value)
    return faults


def _unknown(
    path: list[str], tables: Tables, before: Tables, values: Mapping[str, Any], *, removing: bool
) -> str | None:
    depth, kind, _ = follow(path)
    if depth < len(path):
        if not table_in(kind):
            return f"{'.'.join(path[:depth])} is a single value, not a table. Set that key."
        if not depth and (
            elsewhere := [key for key in _keys_in(tables) if key.endswith("." + ".".join(path))]
        ):
            return f"This key is unknown. Did you mean {listed(elsewhere[:3], last='or')}?"
        if guess := nearest(path[depth], [*fields_of(kind), *([] if depth else SHORT_KEYS)]):
            return (
                f"This key is unknown. Did you mean {'.'.join([*path[:depth], guess, *path[depth + 1 :]])}?"
            )
        return f"This key is unknown. {suggestion(path[depth], fields_of(kind))}"
    if len(path) > 1 and path[0] in SECTIONS:
        section, name = path[:2]
        present = [*table_at(before, section), *table_at(tables, section)]
        is_new = section == "carriers" or any(
            values.get(f"{section}.{name}{k}") is not None for k in _DEFINING
        )
        if name not in present and (removing or not is_new):
            if guess := nearest(name, present):
                return f'There is no "{name}" among the {section}. Did you mean {guess}?'
            remedy = f" To add it, give {_FIRST_KEYS.get(section, 'its carrier')} too." * (not removing)
            names = listed(dict.fromkeys(present)) or "none"
            return f'There is no "{name}" among the {section}: {names}.{remedy}'
        held = table_at(before, *path[:3]) | table_at(tables, *path[:3])
        if removing and len(path) == 4 and path[3] not in held:
            return f'There is no "{path[3]}" to remove. The table holds {listed(held) or "nothing"}.'
    return None


def table_at(tables: Tables, *path: str) -> Tables:
    """A table that may be absent or, before validation, not a table at all."""
    for step in path:
        tables = tables[step] if isinstance(tables.get(step), dict) else {}
    return tables


def _keys_in(tables: Tables, head: str = "") -> Iterator[str]:
    """Every key that the tables at hand could hold."""
    _, kind, _ = follow(head.split(".")[:-1])
    for name in dict.fromkeys([*tables, *(fields_of(kind) if table_in(kind) else ())]):
        yield head + name
        if isinstance(tables.get(name), dict):
            yield from _keys_in(tables[name], f"{head}{name}.")

"""From a case file's tables to a CaseSpec, with a plain sentence for every fault."""

from __future__ import annotations

import datetime as dt
import json
import os
import re
from dataclasses import dataclass, field
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from robust_core.cases.keys import Tables, choices, follow, plain, table_at
from robust_core.model.findings import nearest
from robust_core.model.schema import CaseSpec, fields_of, table_in

Path = tuple[str, ...]

_LIMITS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_KINDS = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text in quotes",
    dt.date: "a date such as 2024-01-31",
    dt.datetime: "a date and time such as 2024-01-31 08:00:00",
}
_STAND_INS = {"format": 1, "currency": "money"}


@dataclass
class Reading:
    """Where there are faults, `spec` is what is left without them: fit only for finding further faults."""

    spec: CaseSpec | None = None
    faults: list[str] = field(default_factory=list)
    dropped: list[Path] = field(default_factory=list)


def validate(tables: Tables) -> Reading:
    reading = Reading()
    for attempt in range(6):
        try:
            # Strict JSON mode refuses "3" and true as numbers, yet takes lists for tuples and text for dates.
            reading.spec = CaseSpec.model_validate_json(json.dumps(tables, default=_simple), strict=True)
            break
        except ValidationError as invalid:
            errors = invalid.errors(include_url=False)
        if not attempt:
            tables = plain(tables)
        faults = _set_aside(tables, errors, reading.dropped)
        reading.faults = reading.faults or faults
    return reading


def _simple(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dt.datetime) and value.time() == dt.time() and not value.tzinfo:
        return value.date().isoformat()
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def _set_aside(tables: Tables, errors: list[ErrorDetails], dropped: list[Path]) -> list[str]:
    """Word each error, and take its cause out of the tables so that checking can go on."""
    faults: dict[Path, str] = {}
    respelt: set[Path] = set()
    for error in sorted(errors, key=lambda error: error["type"] != "extra_forbidden"):
        depth, kind, _ = follow(error["loc"])
        is_unknown = error["type"] == "extra_forbidden"
        path = tuple(map(str, error["loc"][: depth + is_unknown]))
        if not path:
            return [f"the case cannot be read: {error['msg']}."]
        if path in faults or (path in respelt and error["type"] == "missing"):
            continue
        parent = table_at(tables, *path[:-1])
        value = parent.pop(path[-1], None)
        if is_unknown:
            guess = nearest(path[-1], fields_of(kind))
            faults[path] = f"unknown key. {_remedy_for_unknown(path, kind, guess)}"
            if guess and guess not in parent:
                parent[guess] = value
                respelt.add((*path[:-1], guess))
            else:
                dropped.append(path)
            continue
        faults[path] = _explain(error, path, value)
        if len(path) == 1 and path[0] in _STAND_INS:
            parent[path[0]] = _STAND_INS[path[0]]
        elif error["type"] == "missing" and depth == len(error["loc"]) > 1:
            table_at(tables, *path[:-2]).pop(path[-2], None)
            dropped.append(path[:-1])
        else:
            dropped.append(path)
    return [f"{'.'.join(step[:70] for step in path)}: {text}" for path, text in faults.items()]


def _remedy_for_unknown(path: Path, table: Any, guess: str | None) -> str:
    if guess:
        return f"Did you mean {guess}?"
    for section, entry in fields_of(CaseSpec).items():
        if path[-1] == section:
            return "It belongs at the top of the file, before the first [table]."
        kind: Any = entry.annotation
        if table_in(kind) and path[-1] in fields_of(kind):
            return f"It belongs under [{section}]."
    return f"Remove it, or use one of {', '.join(fields_of(table))}."


def _explain(error: ErrorDetails, path: Path, value: Any) -> str:
    _, kind, entry = follow(path)
    cause, given, context = error["type"], error["input"], error.get("ctx", {})
    meaning = entry.description if entry else ""
    if error["loc"][-1] == "[key]":
        return (
            "this cannot be a name. Use up to 60 letters, digits, _ and -, beginning with a letter; "
            "other words can go in a label."
        )
    if cause == "missing" and value is None:
        return f"missing. Add {'format = 1' if path == ('format',) else 'it'}. {meaning}"
    if cause in _LIMITS:
        bound, words = _LIMITS[cause]
        extra = entry.json_schema_extra if entry else None
        if isinstance(extra, dict) and extra.get("unit") == "share" and 1 <= given <= 100 * context[bound]:
            return f"{given:g} is too large, as this is a share. For {given:g}%, write {given / 100:g}."
        return f"{_shown(given)} is out of range. It must be {words} {context[bound]:g}."
    if cause == "finite_number":
        return f"{given} is not a usable number. Give a finite one, or leave the key out."
    if cause in ("string_too_short", "string_too_long", "value_error"):
        return f"{error['msg'].removeprefix('Value error, ').rstrip('.')}. {meaning}"
    wanted = " or ".join(_wanted(member) for member in choices(kind) if member is not type(None))
    return f"{_shown(value)} will not do. Give {wanted}. {_hint(value, kind) or meaning}"


def _wanted(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return "one of " + ", ".join(map(_shown, get_args(kind)))
    if get_origin(kind) is tuple:
        first, *rest = get_args(kind)
        each = " or ".join(map(_wanted, choices(first)))
        return f"a list{'' if rest == [...] else f' of {len(rest) + 1}'} in square brackets, each {each}"
    return _KINDS.get(kind, "a table")


def _hint(value: Any, kind: Any) -> str:
    if not isinstance(value, str) or not {float, int} & set(choices(kind)):
        return ""
    if percent := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*%\s*", value):
        return f"For {value.strip()}, write {float(percent[1]) / 100:g}."
    return "Write numbers like 1234.5, with no quotes, unit or comma." if re.search(r"\d", value) else ""


def _shown(value: Any) -> str:
    text = json.dumps(value, default=_simple, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."

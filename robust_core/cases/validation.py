"""From a case file's tables to a CaseSpec, with a finding for every fault."""

from __future__ import annotations

import datetime as dt
import json
import os
import re
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from robust_core.cases.keys import Tables, choices, follow, kinds_of, plain, table_at, unit_of
from robust_core.cases.numbers import number_readings
from robust_core.model.findings import Finding, Setting, fault, nearest, suggestion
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


def validate(tables: Tables) -> tuple[CaseSpec | None, list[Finding], list[Path]]:
    """The spec, its faults, and the keys left out for them. With faults, it serves only to find more."""
    faults: list[Finding] = []
    dropped: list[Path] = []
    for attempt in range(6):
        try:
            # Strict JSON mode refuses "3" and true as numbers, yet takes lists for tuples and text for dates.
            return (
                CaseSpec.model_validate_json(json.dumps(tables, default=_simple), strict=True),
                faults,
                dropped,
            )
        except ValidationError as invalid:
            tables = tables if attempt else plain(tables)
            found = _set_aside(tables, invalid.errors(include_url=False), dropped)
            faults = faults or found
    return None, faults, dropped


def _simple(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dt.datetime) and value.time() == dt.time() and not value.tzinfo:
        return value.date().isoformat()
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def _set_aside(tables: Tables, errors: list[ErrorDetails], dropped: list[Path]) -> list[Finding]:
    """Word each error, and take its cause out of the tables so that checking can go on."""
    faults: dict[Path, Finding] = {}
    respelt: set[Path] = set()
    for error in sorted(errors, key=lambda error: error["type"] != "extra_forbidden"):
        depth, kind, _ = follow(error["loc"])
        is_unknown = error["type"] == "extra_forbidden"
        path = tuple(map(str, error["loc"][: depth + is_unknown]))
        if not path:
            return [fault(f"The case cannot be read: {error['msg']}.")]
        if path in faults or (path in respelt and error["type"] == "missing"):
            continue
        parent = table_at(tables, *path[:-1])
        value = parent.pop(path[-1], None)
        key = ".".join(step[:70] for step in path)
        if is_unknown:
            guess = nearest(path[-1], fields_of(kind))
            faults[path] = fault(f"This key is unknown. {_advice(path[-1], kind)}", key=key)
            if guess and guess not in parent:
                parent[guess] = value
                respelt.add((*path[:-1], guess))
            else:
                dropped.append(path)
            continue
        faults[path] = _as_share(error, key) or fault(
            _explain(error, path, value), *_readings(key, value), key=key
        )
        if len(path) == 1 and path[0] in _STAND_INS:
            parent[path[0]] = _STAND_INS[path[0]]
        elif error["type"] == "missing" and depth == len(error["loc"]) > 1:
            table_at(tables, *path[:-2]).pop(path[-2], None)
            dropped.append(path[:-1])
        else:
            dropped.append(path)
    return list(faults.values())


def _advice(key: str, table: Any) -> str:
    for section, entry in () if nearest(key, fields_of(table)) else fields_of(CaseSpec).items():
        if key == section:
            return "It belongs at the top of the file, before the first [table]."
        if (kind := table_in(entry.annotation)) and key in fields_of(kind):
            return f"It belongs under [{section}]."
    return suggestion(key, fields_of(table))


def _as_share(error: ErrorDetails, key: str) -> Finding | None:
    """For 20 or "20%" in place of 0.2."""
    entry, limits = follow(key.split("."))[2], error.get("ctx", {})
    percent = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(%?)\s*", str(error["input"]))
    if not (entry and unit_of(entry) == "share" and percent):
        return None
    if not percent[2] and not 1 <= float(percent[1]) < 100 * limits.get("lt", limits.get("le", 0) + 1e-9):
        return None
    share = Setting(key, round(float(percent[1]) / 100, 12), f"For {float(percent[1]):g}%")
    flaw = "will not do" if percent[2] else "is too large"
    most = "" if percent[2] else f" The limit is {limits.get('lt', limits.get('le')):g}."
    return fault(f"{_shown(error['input'])} {flaw}, as this is a share.{most}", share, key=key)


def _readings(key: str, value: Any) -> list[Setting]:
    """For a number typed as 1,125 or 0,2."""
    numbers = number_readings(value) if isinstance(value, str) and float in kinds_of(key) else ()
    return [Setting(key, number, f"For {number:.12g}" * (len(numbers) > 1)) for number in numbers]


def _explain(error: ErrorDetails, path: Path, value: Any) -> str:
    _, kind, entry = follow(path)
    cause, given, context = error["type"], error["input"], error.get("ctx", {})
    meaning = entry.description if entry else ""
    if error["loc"][-1] == "[key]":
        return (
            "This cannot be a name. Use up to 60 letters, digits, _ and -, beginning with a letter; "
            "other words can go in a label."
        )
    if cause == "missing" and value is None:
        return f"This key is missing. Add {'format = 1' if path == ('format',) else 'it'}. {meaning}"
    if cause in _LIMITS:
        bound, words = _LIMITS[cause]
        return f"{_shown(given)} is out of range. It must be {words} {context[bound]:g}."
    if cause == "finite_number":
        return f"{given} is not a usable number. Give a finite one, or leave the key out."
    if cause in ("string_too_short", "string_too_long", "value_error"):
        return f"{error['msg'].removeprefix('Value error, ').rstrip('.')}. {meaning}"
    wanted = " or ".join(_wanted(member) for member in choices(kind) if member is not type(None))
    if isinstance(value, str) and {float, int} & set(choices(kind)) and re.search(r"\d", value):
        meaning = "Write numbers like 1234.5, with no quotes, unit or comma."
    return f"{_shown(value)} will not do. Give {wanted}. {meaning}"


def _wanted(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return "one of " + ", ".join(map(_shown, get_args(kind)))
    if get_origin(kind) is tuple:
        first, *rest = get_args(kind)
        each = " or ".join(map(_wanted, choices(first)))
        return f"a list{'' if rest == [...] else f' of {len(rest) + 1}'} in square brackets, each {each}"
    return _KINDS.get(kind, "a table")


def _shown(value: Any) -> str:
    text = json.dumps(value, default=_simple, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."

"""Findings as the terminal words them: each remedy is an option that can be pasted into any shell."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath
from typing import Any

from robust_core.model.findings import Finding, Setting, Severity

_OPTIONS = {
    **{
        key: f"--{key}"
        for key in ("method", "gap", "workers", "checkpoint", "criterion", "vary", "example", "plant", "rate")
    },
    **{f"demand.{key}": f"--{key}" for key in ("days", "periods", "from", "to")},
    **dict.fromkeys(("alpha", "uncertainty.alpha"), "--alpha"),
    **dict.fromkeys(("price_alpha", "uncertainty.price_alpha"), "--price-alpha"),
    "time_limit": "--time-limit",
    **dict.fromkeys(("executor", "scheduler"), "--scheduler"),
    "demand.file": "--demand",
    "weather.file": "--weather",
}
_BY_NAME = {
    "demand.files": "--demand",
    "demand.columns": "--column",
    "demand.units": "--unit",
    "capacities": "--capacity",
    "tariff": "--tariff",
}
_SWITCHES = {("demand.peaks", False): "--no-peaks", ("all_rows", True): "--all-rows"}
# What POSIX shells, PowerShell or cmd.exe would act on even between double quotes.
_ACTIVE = re.compile(r'["“”„`!\n]|\$(?![/) ]|$)|%(?=.*%)|\\(?![\w .-])')
_ESCAPED = re.compile(r"\\u(0022|201[cde]|0060|0021|000a|002[45]|005c)")


def quoted(argument: str) -> str:
    """Double quotes are the only ones that all shells share. `unescaped` restores what they cannot hold."""
    if re.fullmatch(r"[\w./:=+-]+", argument):
        return argument
    return '"' + _ACTIVE.sub(lambda letter: f"\\u{ord(letter[0]):04x}", argument) + '"'


def unescaped(argument: str) -> str:
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), argument)


def worded(finding: Finding, typed: Sequence[str] = ()) -> str:
    """With its severity, unless it is an error. `typed` is the command line, which has the files' folders."""
    head, _, name = finding.place.key.partition(".")
    flag = f"--capacity {name}".strip() if head == "capacities" else not name and _OPTIONS.get(head)
    place = str(replace(finding.place, key=flag or finding.place.key))
    label = "" if finding.severity is Severity.ERROR else f"{finding.severity.title()}: "
    sentences = [f"{label}{place}: {finding.text}" if place else label + finding.text]
    for remedy in finding.remedies:
        options = " ".join(map(quoted, _options(remedy, typed)))
        # No full stop follows: it would be pasted with the option.
        sentences.append(f"{remedy.when}, use {options}" if remedy.when else f"Use {options}")
    return "\n  ".join(sentences)


def _options(remedy: Setting, typed: Sequence[str]) -> list[str]:
    """A key that was set for one side of a comparison must be changed there, as it overrules --set."""
    keys = {part.key for part in remedy.parts}
    given = {flag for flag, text in pairwise(typed) if text.partition("=")[0] in keys}
    if sides := sorted(given & {"--set-a", "--set-b"}):
        return [word for side in sides for part in remedy.parts for word in (side, _assignment(part))]
    return [word for part in remedy.parts for word in arguments(part, typed)]


def arguments(setting: Setting, typed: Sequence[str] = ()) -> list[str]:
    key, value = setting.key, setting.ask or setting.value
    table, _, name = key.rpartition(".")
    if isinstance(value, bool) and (key, value) in _SWITCHES:
        return [_SWITCHES[key, value]]
    if value is not None and "demand.file" in (key, table[:-1]):
        paths = (path for word in typed for path in (word.partition("=")[2], word))
        value = next((path for path in paths if PurePath(path).name == value), value)
    if value is not None and not _is_overruled(key, typed):
        if key in _OPTIONS:
            return [_OPTIONS[key], str(value)]
        if table in _BY_NAME:
            each = value or ["none"] if isinstance(value, list | tuple) else [value]
            return [word for one in each for word in (_BY_NAME[table], f"{name}={one}")]
    return ["--set", _assignment(replace(setting, value=value))]


def _assignment(setting: Setting) -> str:
    from robust_core.cases.keys import parse_value

    key, value = setting.key, setting.ask or setting.value
    is_bare = setting.ask or (isinstance(value, str) and parse_value(key, value) == value)
    return f"{key}={value if is_bare else _toml(value)}"


def _is_overruled(key: str, typed: Sequence[str]) -> bool:
    """Whether the short option, added to this command, would lose or clash. The last --set always wins."""
    table, _, name = key.rpartition(".")
    given = {(flag, text.partition("=")[0] if "=" in text else "") for flag, text in pairwise(typed)}
    rivals = {("--set", key), ("--set", key.removeprefix("uncertainty."))}
    if table in _BY_NAME and table != "capacities":
        rivals.add((_BY_NAME[table], name))
    return bool(given & rivals) or (key == "demand.file" and ("--demand", "") in given)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(key)}={_toml(inner)}' for key, inner in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return f"'{value}'" if value.isprintable() and "'" not in value else json.dumps(value)
    return str(value).lower().removesuffix(".0")

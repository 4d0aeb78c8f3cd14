"""A sweep's finished points on disk: a line of JSON that names the case, then one for each point."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, note, warning
from robust_core.model.results import SweepPoint

FORMAT = 1
REVISION = 1  # of what a point's values mean
_KIND = "robust-core sweep"
_UNCHECKED = warning(
    "Some points were stored by an earlier release, which did not check the typical days against every row.",
    Setting("checkpoint", ask="FILE", when="To solve them again in a new file"),
    topic="unchecked_points",
)


class Checkpoint:
    """With no path, it holds nothing and writes nothing."""

    def __init__(self, path: str | Path | None, case: Case, options: Mapping[str, Any]) -> None:
        self._path, self._has_factor = path, case.spec.finance.recovery_factor is not None
        self._solved: dict[str, tuple[Mapping[str, Any], tuple[Finding, ...]]] = {}
        self._stream: BinaryIO | None = None
        if path is None:
            return
        header = {"format": FORMAT, "kind": _KIND, "case": fingerprint(case), "options": dict(options)}
        # Months that were asked for hash like the default, from which a study may depart.
        header["days_chosen"] = case.spec.demand.days_are_chosen
        self._is_series = case.demand.step_hours is not None and case.demand.is_averaged
        try:
            self._stream = stream = Path(path).expanduser().open("a+b")
            stream.seek(0)
            self._resume(stream, header)
        except OSError as error:
            self.close()
            raise self._refusal(f"The checkpoint cannot be written: {error.strerror}.") from None
        except InputError:
            self.close()
            raise

    def point_at(self, values: Mapping[str, Any]) -> SweepPoint | None:
        """A point that failed is on record too, but is tried again."""
        saved = self._solved.get(_identity(values))
        return SweepPoint(values, saved[0], None, saved[1]) if saved else None

    def add(self, point: SweepPoint) -> None:
        findings = [finding.to_dict() for finding in point.findings]
        self._write(vars(point) | {"findings": findings, "revision": REVISION})

    def close(self) -> None:
        if self._stream:
            self._stream.close()

    def _resume(self, stream: BinaryIO, header: dict[str, Any]) -> None:
        first = stream.readline(10_000)
        if not first.endswith(b"\n") and _line(header).startswith(first):
            stream.truncate(0)
            self._write(header)
            return
        self._check_header(_parse(first), header)
        whole = len(first)
        for number, line in enumerate(stream, start=2):
            if not line.endswith(b"\n"):  # torn by a crash: its point is solved again
                stream.truncate(whole)
                break
            whole += len(line)
            try:
                if line.strip():
                    self._recall(json.loads(line))
            except (ValueError, LookupError, TypeError, RecursionError):
                text = f"Its line {number:,} is damaged. Delete that line."
                raise InputError(fault(text, file=str(self._path))) from None

    def _recall(self, record: Any) -> None:
        match record:
            case {"values": dict(values)} if "revision" not in record and self._missed_interest(values):
                pass  # it is solved again
            case {"values": dict(values), "design": {"capacities": dict(), "max_regret": dict()} as design}:
                findings = [*map(Finding.from_dict, record.get("findings", ()))] or design.get("notes", ())
                unchecked = [_UNCHECKED] * (self._is_series and "cost_on_all_rows" not in design)
                self._solved[_identity(values)] = design, as_findings([*findings, *unchecked])
            case {"values": dict(), "design": None}:
                pass
            case _:
                raise ValueError

    def _missed_interest(self, values: Mapping[str, Any]) -> bool:
        """Before points had a revision, a capital recovery factor stayed when the interest was varied."""
        gives_way = values.get("finance.life") is not None or "finance.recovery_factor" in values
        return self._has_factor and "finance.interest" in values and not gives_way

    def _check_header(self, found: Any, wanted: dict[str, Any]) -> None:
        if not isinstance(found, dict) or found.get("kind") != _KIND:
            text = "This file exists and is not a sweep's checkpoint."
        elif found.get("format") != FORMAT:
            text = f"It has format {found.get('format')}, and this release reads {FORMAT}. Upgrade."
        elif found.get("case") != wanted["case"] or found.get("days_chosen") is (not wanted["days_chosen"]):
            text = "It was made for another case, or other settings or demand. Use those to resume."
        elif found.get("options") != wanted["options"]:
            text = f"It was made with other options, {json.dumps(found.get('options'))}. Use those to resume."
        else:
            return
        raise self._refusal(text)

    def _write(self, record: Mapping[str, Any]) -> None:
        if self._stream:
            try:
                self._stream.write(_line(record))
                self._stream.flush()
                os.fsync(self._stream.fileno())
            except OSError as error:
                raise self._refusal(f"The checkpoint cannot be written: {error.strerror}.") from None

    def _refusal(self, text: str) -> InputError:
        remedy = Setting("checkpoint", ask="FILE", when="To start a new one")
        return InputError(fault(text, remedy, file=str(self._path)))


def as_findings(notes: Iterable[str]) -> tuple[Finding, ...]:
    return tuple(each if isinstance(each, Finding) else note(each) for each in notes)


def fingerprint(case: Case) -> str:
    """Changes with any setting or any byte of demand. Defaults are left out, as releases may add keys."""
    settings = case.spec.model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude={"illustrative"}
    )
    files = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in case.source.files.items())
    return hashlib.sha256(json.dumps([_ordered(settings), files]).encode()).hexdigest()


def _ordered(table: Any, keep: bool = False) -> Any:
    """Keys are sorted, except those of windows, where the later one wins."""
    if not isinstance(table, dict):
        return table
    keys = table if keep else sorted(table)
    return [[key, _ordered(table[key], keep=key in ("rates", "schedule"))] for key in keys]


def _identity(values: Mapping[str, Any]) -> str:
    numbers = {key: float(value) if type(value) is int else value for key, value in values.items()}
    return json.dumps(numbers, sort_keys=True)


def _line(record: Mapping[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":"), default=float).encode() + b"\n"


def _parse(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None

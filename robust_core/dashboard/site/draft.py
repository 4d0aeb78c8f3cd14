"""Demand files and how to read them, as the user has it so far. A draft may not be readable yet."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

from pydantic import ValidationError

from robust_core.cases import with_demand
from robust_core.cases.changes import RESOLUTION_KEYS
from robust_core.cases.keys import tables_of
from robust_core.demand import needs_of
from robust_core.meters import list_columns
from robust_core.meters.vocabulary.families import families_in, words_of
from robust_core.model.case import Case
from robust_core.model.demand import Column
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.schema import DemandSource


@dataclass(frozen=True)
class Draft:
    files: Mapping[str, bytes] = field(repr=False)
    keys: Mapping[str, Any] = field(default_factory=dict)  # of [demand], but for the resolution

    @classmethod
    def of(cls, case: Case) -> Draft:
        keys = tables_of(case.spec).get("demand", {})
        own = {case.spec.demand.file, *case.spec.demand.files.values()}
        files = {name: data for name, data in case.source.files.items() if name in own}
        return cls(files, {key: keys[key] for key in keys if key not in RESOLUTION_KEYS})

    def with_key(self, key: str, value: Any) -> Draft:
        keys = {**self.keys, key: value}
        return replace(self, keys={key: value for key, value in keys.items() if value is not None})

    def with_values(self, values: Mapping[str, Any]) -> Draft:
        """With dotted keys of [demand] set."""
        draft = self
        for dotted, value in values.items():
            key, _, carrier = dotted.removeprefix("demand.").partition(".")
            draft = draft._with_entry(key, carrier, value) if carrier else draft.with_key(key, value)
        return draft

    def joined(self, files: Mapping[str, bytes], case: Case) -> Draft:
        """With more files. Each carrier that is read from one already keeps it."""
        draft = self.with_key("file", None)
        for column in case.demand.columns if self == Draft.of(case) else ():
            if column.carrier:
                draft = draft._with_entry("files", column.carrier, column.file)
        return replace(draft, files={**self.files, **files})

    def moved(self, old: Case, new: Case) -> Draft:
        """For another plant, in which a demand may have another name: heat for steam."""

        def family(case: Case, carrier: str) -> set[str]:
            return families_in(f"{carrier} {case.carrier_label(carrier)}")

        names = {
            carrier: carrier for carrier in old.spec.demand_carriers if carrier in new.spec.demand_carriers
        }
        for carrier in old.spec.demand_carriers:
            alike = (c for c in new.spec.demand_carriers if family(new, c) & family(old, carrier))
            if free := next((c for c in alike if c not in names.values()), None):
                names.setdefault(carrier, free)
        keys = {
            key: {names[c]: own for c, own in value.items() if c in names}
            if isinstance(value, dict)
            else value
            for key, value in self.keys.items()
        }
        return replace(self, keys={key: value for key, value in keys.items() if value != {}})

    def with_unit(self, carrier: str, unit: str | None) -> Draft:
        return self._with_entry("units", carrier, unit)

    def with_columns(self, carrier: str, columns: list[Column] | None) -> Draft:
        """An empty list means no such demand; None leaves the choice to the reader."""
        files = {column.file for column in columns or ()}
        if len(files) > 1:
            raise InputError("Columns that are added together must come from one file. Choose another.")
        draft = self._with_entry("columns", carrier, None if columns is None else [c.header for c in columns])
        by_carrier = len(self.files) > 1 or "files" in self.keys
        return draft._with_entry("files", carrier, files.pop() if files and by_carrier else None)

    def columns(self, case: Case) -> list[Column]:
        """The columns of numbers in each file that can be opened. `apply` says why another cannot."""
        found: list[Column] = []
        for name, data in self.files.items():
            with suppress(InputError, ValidationError):
                found += list_columns(name, data, DemandSource.model_validate(self.keys), needs_of(case.spec))
        return found

    def matched(self, case: Case) -> Draft:
        """With several files, each carrier gets the one whose header, or else whose name, points to it."""
        if len(self.files) == 1:
            return self
        draft, columns = self, self.columns(case)
        for carrier in case.spec.demand_carriers:
            if carrier in self.keys.get("files", {}) or carrier in self.keys.get("columns", {}):
                continue
            fitting = {column.file for column in columns if column.carrier == carrier}
            fitting = fitting or {name for name in self.files if _names(name, carrier, case)}
            if len(fitting) == 1:
                draft = draft._with_entry("files", carrier, fitting.pop())
        return draft

    def apply(self, case: Case) -> Case:
        keys, assigned = dict(self.keys), set(self.keys.get("files", {}).values())
        keys["files"] = {c: f for c, f in keys.get("files", {}).items() if c in case.spec.demand_carriers}
        undecided = [c for c in case.spec.demand_carriers if c not in keys["files"] | keys.get("columns", {})]
        spare = [name for name in self.files if name not in assigned]
        if len(self.files) > 1 and spare and "file" not in keys:
            # Of a bill for gas, the reader itself asks whether it is the heat.
            headers = (column.header for column in self.columns(case) if column.file == spare[0])
            if undecided and (spare[1:] or not any("gas" in families_in(header) for header in headers)):
                ways = (Setting(f"demand.columns.{carrier}", ask="HEADER") for carrier in undecided)
                text = (
                    f"It is not clear what {' and '.join(spare)} holds. Give each demand a column, or None."
                )
                raise InputError(fault(text, *ways))
            keys["file"] = spare[0]  # it may hold prices or availabilities
        elif len(self.files) == 1:
            keys = keys if keys["files"] else keys | {"file": next(iter(self.files))}
        try:
            return with_demand(case, self.files, keys)
        except InputError as error:
            about = {remedy.key for found in error.findings for remedy in found.remedies}
            if not about & {"demand.days", "demand.periods"}:
                raise
        # The resolution was chosen for the old files, and these do not allow it.
        return with_demand(case, self.files, keys | {"days": None, "periods": None})

    def _with_entry(self, key: str, carrier: str, value: Any) -> Draft:
        table = {**self.keys.get(key, {}), carrier: value}
        return self.with_key(key, {name: entry for name, entry in table.items() if entry is not None} or None)


def _names(file: str, carrier: str, case: Case) -> bool:
    stem, words = PurePosixPath(file).stem, f"{carrier} {case.carrier_label(carrier)}"
    return words_of(carrier) in words_of(stem) or bool(families_in(stem) & families_in(words))

"""The one way from tables and demand files to a checked Case. Nothing here reads a disk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from robust_core.cases import checks
from robust_core.cases.devices import fill_from_catalogue
from robust_core.cases.keys import Tables, full_key, set_values, table_at, tables_of
from robust_core.cases.validation import validate
from robust_core.demand import read_demand
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, note
from robust_core.model.schema import CaseSpec

MOST_FAULTS = 40
# What a user asks of any demand. Every other key of [demand] describes particular files.
RESOLUTION_KEYS = ("days", "periods", "peaks")


@dataclass(frozen=True, eq=False)
class CaseSource:
    name: str
    files: Mapping[str, bytes] = field(repr=False)
    changed: frozenset[str] = frozenset()  # the keys set or removed since the file was read

    def revise(self, spec: CaseSpec, values: Mapping[str, Any]) -> Case:
        tables = tables_of(spec)
        # Files that a case holds side by side, as for a sweep over sites, are read with the same settings.
        same = values.get("demand.file", "") == spec.demand.file
        changed, faults = change(tables, values, new_files=spec.demand.synthetic and not same)
        return replace(self, changed=self.changed | changed).build(tables, faults)

    def build(
        self, tables: Tables, faults: Sequence[Finding] = (), unread: Mapping[str, str] | None = None
    ) -> Case:
        """Check everything that can be checked, and raise all faults together.

        `unread` says why a demand file is not among the files.
        """
        faults = [*faults, *fill_from_catalogue(tables)]
        spec, invalid, dropped = validate(tables)
        faults += invalid
        names = named_files(tables)
        for key, name in names.items():
            if name not in self.files:
                why = (unread or {}).get(name, "is not part of this case. Supply that file with the case.")
                faults.append(fault(f'"{name}" {why}', key=key))
        files = {name: self.files[name] for name in names.values() if name in self.files}

        demand, demand_faults = None, []
        if spec and (too_large := list(checks.size_faults(spec))):
            faults += too_large
        elif spec:
            if not names:
                faults.append(
                    fault("No demand file is named.", Setting("demand.file", ask="FILE"), key="demand.file")
                )
            elif set(names.values()) <= set(files) and checks.can_read_demand(spec, dropped):
                try:
                    demand = read_demand(spec, files)
                except InputError as error:
                    demand_faults = list(error.problems)
            faults += checks.faults(spec, demand, dropped)
        if faults or not spec or not demand:
            faults = [each.replace_fields(place=replace(each.place, file=self.name)) for each in faults]
            faults = list(dict.fromkeys([*faults, *demand_faults]))
            if (rest := len(faults) - MOST_FAULTS) > 1:
                faults[MOST_FAULTS:] = [fault(f"There are {rest:,} more faults.")]
            raise InputError(*faults)
        if notes := (*checks.notes(spec), *_idle_settings(spec, self.changed)):
            demand = replace(demand, notes=(*demand.notes, *notes))
        return Case(spec, demand, replace(self, files=files))


def change(
    tables: Tables, values: Mapping[str, Any], new_files: bool = True
) -> tuple[frozenset[str], list[Finding]]:
    """Set dotted keys in place, with what follows from them. Returns the keys changed, and any faults."""
    values = {full_key(str(key)): value for key, value in values.items()}
    if values.get("finance.life") is not None and "recovery_factor" in table_at(tables, "finance"):
        values.setdefault("finance.recovery_factor", None)
    if new_files:
        _forget_old_demand(tables, values)
    return frozenset(values), set_values(tables, values)


def is_file_key(key: str) -> bool:
    return key == "demand.file" or key.startswith("demand.files.")


def named_files(tables: Tables) -> dict[str, str]:
    demand = table_at(tables, "demand")
    names = {"demand.file": demand.get("file")}
    names |= {f"demand.files.{carrier}": name for carrier, name in table_at(demand, "files").items()}
    return {key: name for key, name in names.items() if isinstance(name, str)}


def _forget_old_demand(tables: Tables, values: Mapping[str, Any]) -> None:
    """Drop the settings that described the demand files which `values` replace."""
    old = table_at(tables, "demand")
    new = {key: name for key, name in values.items() if key.startswith("demand.file") and name is not None}
    if isinstance(new.get("demand.files"), Mapping):
        new |= {f"demand.files.{carrier}": name for carrier, name in new.pop("demand.files").items()}
    if not new:
        return
    # Made-up demand is never left beside real demand.
    if "demand.file" in new or old.get("synthetic"):
        tables["demand"] = {key: old[key] for key in RESOLUTION_KEYS if key in old}
        return
    replaced = {key.removeprefix("demand.files.") for key in new}
    for carrier in replaced:
        for key in ("columns", "units"):
            table_at(old, key).pop(carrier, None)
    carriers = table_at(tables, "carriers")
    wanted = {name for name in carriers if table_at(carriers, name).get("demand")}
    if wanted <= replaced and not _reads_other_columns(tables):
        tables["demand"] = {key: old[key] for key in RESOLUTION_KEYS if key in old}


def _reads_other_columns(tables: Tables) -> bool:
    return any(
        key.endswith("_column") or (isinstance(value, dict) and _reads_other_columns(value))
        for key, value in tables.items()
    )


def _idle_settings(spec: CaseSpec, changed: frozenset[str]) -> Iterator[Finding]:
    finance = spec.finance
    if finance.recovery_factor is None:
        if {"finance.life", "finance.recovery_factor"} <= changed:
            yield note(
                f"Capital is repaid over {finance.life:g} years at {100 * finance.interest:g}% interest, "
                "in place of the case's capital recovery factor."
            )
        return
    remedy = Setting("finance.recovery_factor", when="To use life and interest")
    if "life" in finance.model_fields_set:
        yield note("The life has no effect while a capital recovery factor is given.", remedy)
    if "finance.interest" in changed and not finance.salvage and not any(i.life for i in spec.items.values()):
        yield note("Interest has no effect with a capital recovery factor and no salvage value.", remedy)

"""The one way from tables and demand files to a checked Case. Nothing here reads a disk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from robust_core.cases import checks, illustrative, unit_sizes
from robust_core.cases.changes import change, named_files
from robust_core.cases.checks.names import removed_in_use
from robust_core.cases.checks.plausibility import may_be_thousands
from robust_core.cases.keys import Tables, is_doubtful, leaves, tables_of
from robust_core.cases.numbers import thousands_warning
from robust_core.cases.validation import validate
from robust_core.demand import read_demand
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, note
from robust_core.model.schema import CaseSpec

MOST_FAULTS = 40


@dataclass(frozen=True, eq=False)
class CaseSource:
    name: str
    files: Mapping[str, bytes] = field(repr=False)
    changed: frozenset[str] = frozenset()  # the keys set or removed since the file was read
    doubts: tuple[tuple[str, float], ...] = ()  # keys whose values were typed like 1.200

    def revise(self, spec: CaseSpec, values: Mapping[str, Any]) -> Case:
        tables = tables_of(spec)
        # Files that a case holds side by side, as for a sweep over sites, are read with the same settings.
        same = values.get("demand.file", "") == spec.demand.file
        changed, faults = change(tables, values, new_files=spec.demand.synthetic and not same)
        doubts = tuple(doubt for doubt in self.doubts if doubt[0] not in changed)
        return replace(self, changed=self.changed | changed, doubts=doubts).build(tables, faults)

    def build(
        self, tables: Tables, faults: Sequence[Finding] = (), unread: Mapping[str, str] | None = None
    ) -> Case:
        """Check everything that can be checked, and raise all faults together.

        `unread` says why a demand file is not among the files.
        """
        spec, invalid, dropped = validate(tables)
        faults, names = [*faults, *invalid], named_files(tables)
        for key, name in names.items():
            if name not in self.files:
                why = (unread or {}).get(name, "is not part of this case. Supply that file with the case.")
                faults.append(fault(f'"{name}" {why}', key=key))
        files = {name: self.files[name] for name in names.values() if name in self.files}

        demand, demand_faults = None, []
        if spec and (first := [*checks.too_large(spec), *removed_in_use(spec, self.changed)]):
            faults += first
        elif spec:
            if not names:
                remedy = Setting("demand.file", ask="FILE")
                faults.append(fault("No demand file is named.", remedy, key=remedy.key))
            elif set(names.values()) <= set(files) and checks.can_read_demand(spec, dropped):
                try:
                    demand = read_demand(spec, files)
                    spec = unit_sizes.with_unit_sizes(spec, demand)
                    if any(device.stops for device in unit_sizes.following(spec).values()):
                        demand = read_demand(spec, files)  # units stop in turn, which changes its days
                except InputError as error:
                    demand_faults = list(error.problems)
            faults += checks.faults(spec, demand, dropped)
        if faults or not spec or not demand:
            faults = [each.replace_fields(place=replace(each.place, file=self.name)) for each in faults]
            faults = list(dict.fromkeys([*faults, *demand_faults]))
            if (rest := len(faults) - MOST_FAULTS) > 1:
                faults[MOST_FAULTS:] = [fault(f"There are {rest:,} more faults.")]
            raise InputError(*faults)
        doubts = tuple(
            (key, value)
            for key, value in leaves(tables)
            if is_doubtful(key, value) or (key, value) in self.doubts
        )
        notes = [
            *(thousands_warning(*doubt) for doubt in doubts if may_be_thousands(spec, demand, *doubt)),
            *checks.notes(spec, demand),
            *_idle_settings(spec, self.changed),
            *unit_sizes.notes(spec),
            *illustrative.notes(spec),
        ]
        demand = replace(demand, notes=(*demand.notes, *notes))
        return Case(spec, demand, replace(self, files=files, doubts=doubts))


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
    if (
        {"finance.interest", "finance.recovery_factor"} <= changed
        and not finance.salvage
        and not any(i.life for i in spec.assets.values())
    ):
        yield note("Interest has no effect on the design while a capital recovery factor is given.", remedy)

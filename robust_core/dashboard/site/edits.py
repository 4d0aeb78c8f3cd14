"""What saving or removing one part of the plant sets in the case."""

from __future__ import annotations

from typing import Any

from robust_core.cases.devices import fill_from_catalogue
from robust_core.cases.keys import BY_CARRIER, leaves, tables_of
from robust_core.dashboard.site.windows import key_for
from robust_core.model.case import Case
from robust_core.model.schema import CaseSpec, in_words

SPARE = "breakdown"  # the outage that the N+1 box makes


def spare_outages(spec: CaseSpec) -> list[str]:
    return [name for name, outage in spec.outages.items() if outage.one_unit_of]


def with_spare(spec: CaseSpec, wanted: bool) -> dict[str, Any]:
    """An outage that also loses whole items keeps that part."""
    if wanted:
        return {f"outages.{key_for(SPARE, spec.outages, SPARE)}": {"one_unit_of": list(spec.devices)}}
    return {
        f"outages.{name}{'.one_unit_of' * bool(spec.outages[name].all_of)}": None
        for name in spare_outages(spec)
    }


def saving(spec: CaseSpec, section: str, name: str, table: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {f"{section}.{name}": table}
    if section == "carriers" and not table.get("demand"):
        values |= _without_demand(spec, name)
    elif section == "carriers" and name not in spec.demand_carriers:
        values[f"demand.columns.{name}"] = []  # until the user chooses its column
    elif section == "devices" and name not in spec.devices:
        for outage in spare_outages(spec):  # a spare for every device is one for the new device too
            if set(covered := spec.outages[outage].one_unit_of) >= set(spec.devices):
                values[f"outages.{outage}.one_unit_of"] = [*covered, name]
    return values


def _without_demand(spec: CaseSpec, carrier: str) -> dict[str, Any]:
    tables = {f"demand.{key}": table for key, table in spec.demand if isinstance(table, dict)}
    tables["uncertainty.carriers"] = spec.uncertainty.carriers
    return {f"{key}.{carrier}": None for key, table in tables.items() if carrier in table}


def from_catalogue(
    case: Case, section: str, entry: str
) -> tuple[dict[str, Any], dict[str, float], list[str]]:
    """The entry in this case's units and money, its figures by key, and what the user must know of them."""
    tables: dict[str, Any] = tables_of(case.spec) | {"devices": {}, "stores": {}}
    table: dict[str, Any] = {"catalogue": entry}
    tables[section][entry] = table
    words = []
    for misfit in fill_from_catalogue(tables):
        rough = any(not remedy.ask for remedy in misfit.remedies)
        words.append(misfit.text + (" It was converted at a round rate." if rough else " Give your own."))
        if not rough:
            key = misfit.place.key.rpartition(".")[2]
            table[key] = {} if key in BY_CARRIER else None
    for part in table.keys() & set(BY_CARRIER):
        lacking = table[part].keys() - case.spec.carriers.keys()
        words += [
            f"This site has no {in_words(name).lower()}, so that flow was left out." for name in lacking
        ]
        table[part] = {name: share for name, share in table[part].items() if name not in lacking}
    table = {"label": in_words(entry)} | {key: value for key, value in table.items() if value is not None}
    figures = {key: value for key, value in leaves(table) if type(value) in (int, float) and value}
    return table, figures, words

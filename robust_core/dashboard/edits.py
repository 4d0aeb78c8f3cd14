"""An edit: dotted keys and their values, as `--set` takes them; and what the page adds to those typed."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from robust_core.cases.devices import fill_from_catalogue
from robust_core.cases.keys import BY_CARRIER, entries, leaves, set_values, table_at, tables_of
from robust_core.cases.measures import flow_factor
from robust_core.model.case import Case
from robust_core.model.schema import CaseSpec, in_words

SPARE = "spare"  # stands as a key for the N+1 box, and sets or removes an outage


@dataclass(frozen=True)
class Edit:
    values: Mapping[str, Any]
    lasting: bool = False  # it describes the site, so Reset keeps it
    nudge: bool = False  # one step of a slider; a run of them is one step of Undo

    def __call__(self, case: Case) -> Case:
        return case.with_values(completed(case.spec, self.values))


@dataclass(frozen=True)
class Conversion:
    """The same site in other units or money."""

    convert: Callable[[Case], Case]
    rate: float = 1.0
    heating_value: float | None = None

    def sizes(self, old: Case, new: Case, sizes: Mapping[str, float]) -> dict[str, float]:
        def factor(item: Any) -> float:
            carrier = getattr(item, "output", None) or item.carrier
            before, after = (case.spec.carriers[carrier].unit for case in (old, new))
            return flow_factor(before, after, self.heating_value) or 1.0

        return {name: size * factor(old.spec.assets[name]) for name, size in sizes.items()}


def key_for(label: str, taken: Iterable[str], fallback: str) -> str:
    """A name that the case file allows, and that is not in use."""
    stem = re.sub(r"\W+", "_", label.lower()).strip("_")[:50]
    stem = stem if re.match(r"[^\W\d]", stem) else f"{fallback}_{stem}".strip("_")[:55]
    taken = set(taken)
    return next(key for key in (stem, *(f"{stem}_{n}" for n in range(2, len(taken) + 3))) if key not in taken)


def spare_outages(spec: CaseSpec) -> list[str]:
    """Those that ask for a spare unit of every device, and for nothing else."""
    return [
        name
        for name, outage in spec.outages.items()
        if set(outage.one_unit_of) == set(spec.devices) and not (outage.all_of or outage.demand)
    ]


def all_prices_have_own_ranges(spec: CaseSpec) -> bool:
    named = {carrier for name, own in spec.uncertainty.prices.items() for carrier in own.carriers or [name]}
    return bool(named) and named >= set(spec.traded_carriers)


def completed(spec: CaseSpec, typed: Mapping[str, Any]) -> dict[str, Any]:
    """With the further keys that leave every other control as it is shown."""
    values = {key: value for key, value in typed.items() if key != SPARE}
    for key, value in typed.items():
        if key in spec.illustrative:
            values.setdefault(f"illustrative.{key}", None)  # typed again unchanged, it is confirmed
        match key.split("."):
            case ["spare"] if not value:
                values |= {f"outages.{name}": None for name in spare_outages(spec)}
            case ["spare"] if not spare_outages(spec):
                name = key_for("breakdown", spec.outages, "")
                values[f"outages.{name}"] = {"one_unit_of": list(spec.devices)}
            case ["uncertainty", "price_alpha"] if all_prices_have_own_ranges(spec):
                values["uncertainty.prices"] = None  # or it would do nothing
            case ["uncertainty", "prices", name, "down" | "up"] if name not in spec.uncertainty.prices:
                if value is not None and f"uncertainty.prices.{name}" not in typed:
                    for side in ("down", "up"):
                        values.setdefault(f"uncertainty.prices.{name}.{side}", spec.uncertainty.price_alpha)
            case ["targets", "co2" | "co2_cut" as given] if value is not None:
                values.setdefault("targets.co2" + "_cut" * (given == "co2"), None)
            case ["carriers", name, "demand"] if value and name not in spec.demand_carriers:
                values[f"demand.columns.{name}"] = []  # until the user chooses its column
            case ["carriers", name, "demand"] if not value:
                tables = {f"demand.{part}": table for part, table in spec.demand if isinstance(table, dict)}
                tables["uncertainty.carriers"] = spec.uncertainty.carriers
                values |= {f"{head}.{name}": None for head, table in tables.items() if name in table}
            case ["devices", name] if value is not None and name not in spec.devices:
                values |= {f"outages.{own}.one_unit_of": [*spec.devices, name] for own in spare_outages(spec)}
            case ["devices" | "stores" as section, name, _, *_] if value is None:
                values[f"{section}.{name}.catalogue"] = None  # which would fill the key in again
    return values | _held_at_existing(spec, values)


def _held_at_existing(spec: CaseSpec, values: Mapping[str, Any]) -> dict[str, Any]:
    """Equipment that exists keeps its size for as long as more of it has no price."""
    keys = [key.rpartition(".") for key in values if key.startswith(("devices.", "stores."))]
    heads = {head for head, _, last in keys if last in ("existing", "capital_cost", "fixed_cost")}
    if not heads:
        return {}
    tables, old, held = tables_of(spec), {key: item for key, _, item in entries(spec)}, dict[str, Any]()
    set_values(tables, values)
    for head in heads - {head for head, _, last in keys if last == "max_size"}:
        item, was = table_at(tables, *head.split(".")), old.get(head)
        was_held = (
            was and was.existing and was.max_size == was.existing and not was.capital_cost + was.fixed_cost
        )
        is_free = item.get("existing") and not (item.get("capital_cost") or item.get("fixed_cost"))
        if was_held or (is_free and "max_size" not in item):
            held[f"{head}.max_size"] = item["existing"] if is_free else None
    return held


def from_catalogue(case: Case, head: str, entry: str) -> tuple[dict[str, Any], list[str]]:
    """The edit that adds an entry in this case's units and money, and what the user must know of it."""
    tables: dict[str, Any] = tables_of(case.spec) | {"devices": {}, "stores": {}}
    table: dict[str, Any] = {"catalogue": entry}
    tables[head.partition(".")[0]][entry] = table
    words = []
    for misfit in fill_from_catalogue(tables):
        rough = any(not remedy.ask for remedy in misfit.remedies)
        words.append(misfit.text + (" It was converted at a round rate." if rough else " Give your own."))
        if not rough:
            table.pop(misfit.place.key.rpartition(".")[2], None)
            table.pop("catalogue", None)
    for part in table.keys() & set(BY_CARRIER):
        lacking = table[part].keys() - case.spec.carriers.keys()
        words += [
            f"This site has no {in_words(name).lower()}, so that flow was left out." for name in lacking
        ]
        table[part] = {name: share for name, share in table[part].items() if name not in lacking}
    values = dict(leaves({"label": in_words(entry)} | table, f"{head}."))
    marks = {f"illustrative.{key}": v for key, v in values.items() if type(v) in (int, float) and v}
    return {head: {key: {} for key in table if isinstance(table[key], dict)}} | values | marks, words

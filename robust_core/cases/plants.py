"""Ordinary plants for a new site to start from. Every figure is marked as illustrative."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import pandas as pd

from robust_core.cases.case_inputs import inputs
from robust_core.cases.checks.names import unknown_name
from robust_core.cases.conversion import convert_currency, convert_unit, to_us_units
from robust_core.cases.illustrative import mark
from robust_core.cases.keys import Tables, table_at
from robust_core.cases.measures import rough_rate
from robust_core.cases.shipped import BUILTIN_FOLDER, PLANTS, shipped_tables
from robust_core.cases.source import CaseSource
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.schema import Basis


@dataclass(frozen=True)
class StartingPlant:
    label: str
    description: str
    demands: tuple[str, ...]


def starting_plants() -> dict[str, StartingPlant]:
    plants = {name: shipped_tables(f"plants/{name}") for name in PLANTS}
    return {
        name: StartingPlant(own["name"], own["description"], tuple(_demands(own)))
        for name, own in plants.items()
    }


def start_case(
    plant: str,
    *,
    name: str | None = None,
    currency: str = "EUR",
    rate: float | None = None,
    us_units: bool = False,
    demands: Collection[str] | None = None,
    gas_basis: Basis | None = None,
) -> Case:
    """A case to make your own: "hospital", "campus", "district", "factory", "school" or "office".

    Its demand is synthetic. Its unit sizes follow whatever demand it is given.

    rate: how much of the currency one euro buys. For a common currency a round figure is the default.
    us_units: heat in MMBtu/h, cooling in tons and gas in therms, in place of kW.
    demands: which of the plant's demands the site has. Equipment for the others is left out.
    gas_basis: "higher" or "lower": the heating value on which gas is billed. Its price and CO2 are then on
        that, and the efficiencies on the lower. Without it, nothing is converted between the two.
    """
    if plant not in PLANTS:
        raise InputError(unknown_name("plant", "starting plant", plant, PLANTS))
    tables = shipped_tables(f"plants/{plant}")
    if unknown := [carrier for carrier in demands or () if carrier not in _demands(tables)]:
        raise InputError(unknown_name(f"demands.{unknown[0]}", "demand", unknown[0], _demands(tables)))
    files = {"demand.csv": (BUILTIN_FOLDER / tables["demand"]["file"]).read_bytes()}
    tables["demand"]["file"], tables["name"] = "demand.csv", name or tables["name"]
    del tables["description"]  # of the template, which the site will soon differ from
    mark(tables, tables)
    if gas_basis is not None:
        burners = [device for device in tables["devices"].values() if device.get("input") == "gas"]
        for table in (tables["carriers"]["gas"], *burners):
            table["basis"] = "lower"
    case = CaseSource(plant, files).build(tables)
    if gas_basis is not None:
        case = convert_unit(case, "gas", case.spec.carriers["gas"].unit, basis=gas_basis)
    if demands is not None:
        case = case.with_values(_unneeded(case, demands))
    case = convert_currency(case, currency, (rough_rate("EUR", currency) or 0.0) if rate is None else rate)
    case = to_us_units(case) if us_units else case
    case = replace(case, source=CaseSource(plant, {"demand.csv": _demand_table(case)}))
    short = {each.key: float(f"{each.value:.6g}") for each in inputs(case.spec) if each.illustrative}
    # A ratio that is shown as a percentage is round already, and its 40% would become 39.9999%.
    exact = {each.key: each.value for each in inputs(case.spec) if each.illustrative and each.customary}
    return case.with_values(short | exact | {"illustrative": short | exact})


def _demand_table(case: Case) -> bytes:
    """The synthetic demand in the case's own units, to be edited. Stops would add days to it."""
    rows = case.with_values({f"devices.{name}.stops": None for name in case.spec.devices}).demand.rows
    headers = (f"{carrier} ({case.spec.carriers[carrier].unit})" for carrier in case.demand.carriers)
    table = pd.DataFrame(
        {"hours_per_year": rows.hours} | dict(zip(headers, rows.middle.T, strict=True)), rows.index
    )
    return table.to_csv(float_format="%.6g", lineterminator="\n").encode()


def _demands(tables: Tables) -> list[str]:
    return [name for name, carrier in table_at(tables, "carriers").items() if carrier.get("demand")]


def _unneeded(case: Case, demands: Collection[str]) -> dict[str, bool | None]:
    """The settings that take away the other demands, and whatever serves only them."""
    spec = case.spec
    devices = {name: device for name, device in spec.devices.items() if device.output in demands}
    used = set(demands) | {c for d in devices.values() for c in (d.input, *d.own_use, *d.own_use_per_output)}
    made = {c for device in devices.values() for c in (device.output, *device.by_products)}
    bought = {name: trade.carrier for name, trade in spec.purchases.items() if trade.carrier in used}
    devices = {name: d for name, d in devices.items() if d.input in {*made, *bought.values()}}
    values: dict[str, bool | None] = {f"devices.{name}": None for name in spec.devices if name not in devices}
    values |= {f"purchases.{name}": None for name in spec.purchases if name not in bought}
    values |= {f"stores.{name}": None for name, store in spec.stores.items() if store.carrier not in demands}
    kept = made | set(bought.values()) | set(demands)
    for name in spec.carriers.keys() - set(demands):
        values |= {f"carriers.{name}.demand" if name in kept else f"carriers.{name}": None}
    return values

"""The one way to change a case: setting dotted keys in its tables, with what follows from them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from robust_core.cases import illustrative
from robust_core.cases.curves import fill_curves, on_stock_curves
from robust_core.cases.devices import fill_from_catalogue
from robust_core.cases.keys import ASSET_SECTIONS, Tables, full_key, set_values, table_at, unit_in_tables
from robust_core.cases.measures import Customary, in_kilowatts
from robust_core.model.findings import Finding
from robust_core.model.schema import Finance

# What a user asks of any demand. Every other key of [demand] describes particular files.
RESOLUTION_KEYS = ("days", "periods", "peaks")

_RATIO = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(%|kW/(?:ton|RT))\s*", re.IGNORECASE)


def change(
    tables: Tables, values: Mapping[str, Any], new_files: bool = True
) -> tuple[frozenset[str], list[Finding]]:
    """Set dotted keys in place. Returns the keys changed, and any faults."""
    values = {full_key(str(key)): value for key, value in values.items()}
    values = _without_recovery_factor(table_at(tables, "finance"), values) | values
    if new_files:
        _forget_old_demand(tables, values)
    marks = {key: value for key, value in values.items() if key.partition(".")[0] == "illustrative"}
    before, curves = _names(tables), on_stock_curves(tables)
    faults = set_values(tables, {key: value for key, value in values.items() if key not in marks})
    faults += fill_from_catalogue(tables)
    faults += set_values(tables, marks)  # after the catalogue's, so that those can be confirmed too
    _forget_removed(tables, *(old - new for old, new in zip(before, _names(tables), strict=True)))
    _complete_ranges(tables, values)
    _read_ratios(tables)
    fill_curves(tables, curves)
    illustrative.drop_stale(tables)
    return frozenset(values), faults


def life_in_force(finance: Finance) -> float:
    """The life that takes over from a capital recovery factor. One that never repays implies none."""
    years = finance.repayment_years
    return float(f"{years:.3g}") if finance.recovery_factor and math.isfinite(years) else finance.life


def _without_recovery_factor(finance: Tables, values: Mapping[str, Any]) -> dict[str, Any]:
    """A factor holds for one life and one interest rate, so it gives way when either is changed."""
    if "recovery_factor" not in finance or values.keys() & {"finance", "finance.recovery_factor"}:
        return {}
    if values.get("finance.life") is not None:
        return {"finance.recovery_factor": None}
    try:
        old = Finance.model_validate(finance)
    except ValidationError:  # reported with the case's other faults
        return {}
    if values.get("finance.interest", old.interest) == old.interest:
        return {}
    return {"finance.recovery_factor": None, "finance.life": life_in_force(old)}


def is_file_key(key: str) -> bool:
    return key in ("demand.file", "weather.file") or key.startswith("demand.files.")


def named_files(tables: Tables) -> dict[str, str]:
    demand = table_at(tables, "demand")
    names = {"demand.file": demand.get("file")}
    names |= {f"demand.files.{carrier}": name for carrier, name in table_at(demand, "files").items()}
    names["weather.file"] = table_at(tables, "weather").get("file")
    return {key: name for key, name in names.items() if isinstance(name, str)}


def clear_demand(tables: Tables) -> None:
    """Drop the demand's files and how to read them. The paper's figures are not those of any other demand."""
    old = table_at(tables, "demand")
    illustrative.mark_paper(tables)
    tables["demand"] = {key: old[key] for key in RESOLUTION_KEYS if key in old}


def _forget_old_demand(tables: Tables, values: Mapping[str, Any]) -> None:
    """Drop the settings that described the demand files which `values` replace."""
    old = table_at(tables, "demand")
    new = {key: name for key, name in values.items() if key.startswith("demand.file") and name is not None}
    if isinstance(new.get("demand.files"), Mapping):
        new |= {f"demand.files.{carrier}": name for carrier, name in new.pop("demand.files").items()}
    if not new:
        return
    replaced = {key.removeprefix("demand.files.") for key in new}
    for key in old.keys() - {"files"}:
        for carrier in replaced:
            table_at(old, key).pop(carrier, None)
    wanted = {name for name, carrier in _tables_in(tables, "carriers") if carrier.get("demand")}
    # Made-up demand is never left beside real demand.
    if (
        "demand.file" in new
        or old.get("synthetic")
        or (wanted <= replaced and not _reads_other_columns(tables))
    ):
        clear_demand(tables)


def _reads_other_columns(tables: Tables) -> bool:
    return any(
        key.endswith("_column") or (isinstance(value, dict) and _reads_other_columns(value))
        for key, value in tables.items()
    )


def _tables_in(tables: Tables, *path: str) -> Iterator[tuple[str, Tables]]:
    return iter([(name, own) for name, own in table_at(tables, *path).items() if isinstance(own, dict)])


def _names(tables: Tables) -> tuple[set[str], set[str], set[str]]:
    """The items and stores, the traded carriers, and the carriers with a demand."""
    trades = (own for section in ("purchases", "sales") for _, own in _tables_in(tables, section))
    return (
        {name for section in ASSET_SECTIONS for name in table_at(tables, section)},
        {str(trade.get("carrier")) for trade in trades},
        {name for name, carrier in _tables_in(tables, "carriers") if carrier.get("demand")},
    )


def _forget_removed(tables: Tables, assets: set[str], traded: set[str], demands: set[str]) -> None:
    """What is removed leaves the ranges and outages that name it, and takes with it those that it empties."""

    def emptied(table: Tables, keys: tuple[str, ...], gone: set[str]) -> bool:
        lists = {key: table[key] for key in keys if isinstance(table.get(key), list | tuple) and table[key]}
        table.update({key: [name for name in names if str(name) not in gone] for key, names in lists.items()})
        return bool(lists) and not any(table[key] for key in lists)

    for name in assets:
        table_at(tables, "uncertainty", "capital").pop(name, None)
    for carrier in demands - table_at(tables, "carriers").keys():
        for part in [*table_at(tables, "demand").values(), table_at(tables, "uncertainty", "carriers")]:
            if isinstance(part, dict):
                part.pop(carrier, None)
    for name, outage in _tables_in(tables, "outages"):
        for carrier in demands:
            table_at(outage, "demand").pop(carrier, None)
        if emptied(outage, ("one_unit_of", "all_of"), assets):
            del tables["outages"][name]
    for name, prices in _tables_in(tables, "uncertainty", "prices"):
        if emptied(prices, ("carriers",), traded) if prices.get("carriers") else name in traded:
            del tables["uncertainty"]["prices"][name]


def _complete_ranges(tables: Tables, values: Mapping[str, Any]) -> None:
    """A range goes with its last key, and one end of the CO2 range may be set alone."""
    ranges = table_at(tables, "uncertainty")
    for key, value in values.items():
        match key.split("."):
            case ["uncertainty", "prices" | "capital" as part, name, _] if value is None:
                if table_at(ranges, part).get(name) == {}:
                    del ranges[part][name]
            case ["uncertainty", "co2_price", _] if isinstance(co2 := ranges.get("co2_price"), dict):
                usual = table_at(tables, "finance").get("co2_price", 0.0)
                ranges["co2_price"] = {"low": usual, "high": usual} | co2
                if ranges["co2_price"] == {"low": usual, "high": usual}:
                    del ranges["co2_price"]


def _read_ratios(tables: Tables) -> None:
    """A ratio to a device's input may be given as "85%" of its energy, and an efficiency as "0.6 kW/ton"."""
    for _, device in _tables_in(tables, "devices"):
        places = [(device, "efficiency", device.get("output"))]
        places += [
            (own, c, c) for own in (table_at(device, "by_products"), table_at(device, "own_use")) for c in own
        ]
        for table, key, carrier in places:
            if isinstance(text := table.get(key), str) and (typed := _RATIO.fullmatch(text)):
                made, used = (
                    in_kilowatts(unit_in_tables(tables, c) or "") for c in (carrier, device.get("input"))
                )
                if made and used and typed[2] == "%":
                    table[key] = float(typed[1]) / 100 * used / made
                elif made and used and key == "efficiency":
                    table[key] = Customary("kW/ton", made / used).stored(float(typed[1]))

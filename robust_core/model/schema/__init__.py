"""The case file: every input with its unit, default and meaning.

These tables feed validation, `--set`, the dashboard's controls and the reference in the docs.
In a unit, {currency} is the case's currency, {size} the item's unit (kW, m³/h) and {amount} that unit
run for an hour (kWh, m³). A store's {size} is an amount.
"""

from robust_core.model.schema.case import FORMAT, SHORT_KEYS, CaseSpec, Finance, Targets, Weather
from robust_core.model.schema.demand import DemandSource
from robust_core.model.schema.equipment import (
    Asset,
    Carrier,
    Derating,
    Device,
    Item,
    Outage,
    PeakCharge,
    PeakTier,
    Rate,
    Store,
    TemperatureCurve,
    Tier,
    Trade,
    Window,
)
from robust_core.model.schema.table import (
    Basis,
    Building,
    DemandMoves,
    Table,
    Weekday,
    fields_of,
    in_words,
    table_in,
)
from robust_core.model.schema.uncertainty import (
    CapitalRange,
    Co2Range,
    CostRange,
    PriceRange,
    Range,
    Uncertainty,
)

__all__ = [
    "FORMAT",
    "SHORT_KEYS",
    "Asset",
    "Basis",
    "Building",
    "CapitalRange",
    "Carrier",
    "CaseSpec",
    "Co2Range",
    "CostRange",
    "DemandMoves",
    "DemandSource",
    "Derating",
    "Device",
    "Finance",
    "Item",
    "Outage",
    "PeakCharge",
    "PeakTier",
    "PriceRange",
    "Range",
    "Rate",
    "Store",
    "Table",
    "Targets",
    "TemperatureCurve",
    "Tier",
    "Trade",
    "Uncertainty",
    "Weather",
    "Weekday",
    "Window",
    "fields_of",
    "in_words",
    "table_in",
]

"""The case file: every input with its unit, default and meaning.

This one table feeds validation, `--set`, the dashboard's controls and the reference in the docs.
In a unit, {currency} is the case's currency, {size} the item's unit (kW, m³/h) and {amount} that unit
run for an hour (kWh, m³). A store's {size} is an amount.
"""

from __future__ import annotations

import datetime as dt
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

FORMAT = 1
SHORT_KEYS = {
    "alpha": "uncertainty.alpha",
    "price_alpha": "uncertainty.price_alpha",
    "demand.start": "demand.from",
    "demand.end": "demand.to",
}

Name = Annotated[str, Field(pattern=r"^[^\W\d][\w-]*$", max_length=60)]
Amount = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Hour = Annotated[float, Field(ge=0, le=24)]
Month = Annotated[int, Field(ge=1, le=12)]
Building = Literal[
    "hospital", "campus", "district", "factory", "office", "hotel", "school", "housing", "retail"
]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def entry(default: Any, title: str, meaning: str, unit: str = "", **rules: Any) -> Any:
    """One key of the case file; a default of `...` makes it required."""
    return Field(default, title=title, description=meaning, json_schema_extra={"unit": unit}, **rules)


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True
    )


class Carrier(Table):
    """A form of energy or fuel that must balance in every period."""

    label: str = entry("", "Label", "The name shown to people; by default the key, in words.")
    unit: str = entry("kW", "Unit", "The unit of its flow: kW, or an amount an hour such as m³/h.")
    demand: bool = entry(False, "Has a demand", "Whether the demand file gives a demand for it.")
    dump: bool = entry(False, "May be dumped", "Whether a surplus may be thrown away at no cost.")


class Window(Table):
    """A part of the year. A row is inside when it meets every condition given; later windows win."""

    hours: tuple[Hour, Hour] | None = entry(
        None, "Hours", "From and until, as [8, 22]. [22, 6] runs over midnight.", "h"
    )
    months: tuple[Month, ...] = entry((), "Months", "Month numbers, as [6, 7, 8]. Needs a time series.")
    weekdays: tuple[Weekday, ...] = entry((), "Weekdays", 'As ["sat", "sun"]. Needs dates with a year.')
    days: tuple[str, ...] = entry((), "Days", 'Days of a period table by name, as ["summer"].')


class Rate(Window):
    """A price that replaces the usual one in part of the year."""

    price: float = entry(..., "Price", "The price inside the window.", "{currency}/{amount}")


class Derating(Window):
    """An availability that replaces the usual one in part of the year."""

    availability: float = entry(..., "Availability", "The usable share of the size.", "share", ge=0, le=1)


class Asset(Table):
    """What devices, purchases, sales and stores share: a size, its costs and its limits."""

    label: str = entry("", "Label", "The name shown to people; by default the key, in words.")
    capital_cost: float = entry(0.0, "Capital cost", "Paid once for new size.", "{currency}/{size}", ge=0)
    life: float | None = entry(None, "Life", "Its own life, if not the one in [finance].", "years", gt=0)
    upkeep_per_size: float = entry(
        0.0, "Upkeep by size", "Paid each year on the whole size.", "{currency}/{size} a year", ge=0
    )
    existing: float = entry(
        0.0, "Existing size", "Size already there. It is kept and costs no capital.", "{size}", ge=0
    )
    min_size: float = entry(0.0, "Least size", "The least total size, existing included.", "{size}", ge=0)
    max_size: float | None = entry(
        None, "Greatest size", "The greatest total size, existing included.", "{size}", ge=0
    )
    unit_size: float | None = entry(
        None, "Unit size", "New size comes in whole multiples of this.", "{size}", gt=0
    )
    fixed_cost: float = entry(
        0.0, "Fixed cost", "Paid once if any new size is built, and repaid like capital.", "{currency}", ge=0
    )
    min_new_size: float = entry(0.0, "Least new size", "New size is none, or at least this.", "{size}", ge=0)


class Item(Asset):
    """What devices, purchases and sales share beyond a size: a flow, its availability and its emissions."""

    availability: float = entry(1.0, "Availability", "The usable share of the size.", "share", ge=0, le=1)
    availability_column: str | None = entry(
        None, "Availability column", "A column of the demand file with the usable share, 0 to 1."
    )
    schedule: dict[Name, Derating] = entry({}, "Schedule", "Availability by time, one table for each window.")
    co2: float = entry(0.0, "CO2", "Emitted for each unit of flow; for a sale, avoided.", "kg/{amount}", ge=0)
    primary_energy: float = entry(
        0.0, "Primary energy", "Used for each unit of flow; for a sale, avoided.", "kWh/{amount}", ge=0
    )


class Device(Item):
    """Equipment that makes one carrier, usually from another. Its size is its rated output."""

    catalogue: str | None = entry(None, "Catalogue entry", "An illustrative device to start from.")
    output: str = entry(..., "Output", "The carrier in which it is rated.")
    input: str | None = entry(None, "Input", "The carrier it runs on. Leave out for PV or wind.")
    efficiency: float = entry(
        1.0, "Efficiency", "Output for each unit of input; a chiller's COP.", "{amount}/{input}", gt=0
    )
    by_products: dict[str, Amount] = entry(
        {}, "By-product", "Other carriers given for each unit of input.", "{carrier}/{input}"
    )
    own_use: dict[str, Amount] = entry(
        {}, "Own use", "Other carriers taken for each unit of input.", "{carrier}/{input}"
    )
    own_use_per_output: dict[str, Amount] = entry(
        {}, "Own use by output", "Carriers taken for each unit of output, as by a pump.", "{carrier}/{amount}"
    )
    upkeep_per_output: float = entry(
        0.0, "Upkeep by output", "Paid for each unit of output.", "{currency}/{amount}", ge=0
    )


class Trade(Item):
    """A purchase or a sale. It has a size if that costs something or is limited."""

    carrier: str = entry(..., "Carrier", "What is bought or sold.")
    price: float = entry(
        0.0, "Price", "The usual price; added to price_column, if there is one.", "{currency}/{amount}"
    )
    price_column: str | None = entry(None, "Price column", "A column of the demand file with the price.")
    price_factor: float | None = entry(
        None,
        "Price column factor",
        "Turns the column into {currency}/{amount}: 0.001 for a price per MWh. By default, from its header.",
        gt=0,
    )
    rates: dict[Name, Rate] = entry({}, "Rates", "Prices by time, one table for each window.")
    demand_charge: float = entry(
        0.0, "Demand charge", "Paid each month on the contracted size.", "{currency}/{size} a month", ge=0
    )


class Store(Asset):
    """A tank or a battery, run to a daily timetable. Its size is the amount that it holds."""

    catalogue: str | None = entry(None, "Catalogue entry", "An illustrative store to start from.")
    carrier: str = entry(..., "Carrier", "What it holds.")
    hours: float = entry(..., "Hours to fill", "Its size over its greatest rate.", "h", gt=0)
    charge_efficiency: float = entry(
        1.0, "Charge efficiency", "The share of a charge that reaches the store.", "share", gt=0, le=1
    )
    discharge_efficiency: float = entry(
        1.0, "Discharge efficiency", "The share of what is drawn that is delivered.", "share", gt=0, le=1
    )
    loss: float = entry(0.0, "Hourly loss", "The share of the level lost each hour.", "share", ge=0, lt=1)
    min_level: float = entry(0.0, "Least level", "The share of the size never drawn.", "share", ge=0, lt=1)


class Outage(Table):
    """A loss of equipment through which supply must hold, at any hour and of any length. It is not costed."""

    label: str = entry("", "Label", "The name shown to people; by default the key, in words.")
    one_unit_of: tuple[str, ...] = entry((), "One unit of", "Items of which any one unit may be out (N+1).")
    all_of: tuple[str, ...] = entry((), "All of", "Items that are lost whole, and together.")
    demand: dict[str, Share] = entry(
        {}, "Demand to meet", "The share of a carrier's demand still to be met; 1 if not named.", "share"
    )


class Finance(Table):
    """How capital becomes a yearly cost: R (1 - s) + i s, as in Eq. 18."""

    interest: float = entry(0.05, "Interest rate", "A real rate; 0.05 is 5% a year.", "share", ge=0, lt=1)
    life: float = entry(15.0, "Life", "Years over which capital is repaid.", "years", gt=0)
    recovery_factor: float | None = entry(
        None, "Capital recovery factor", "The paper's R. If given, it replaces life.", "share", gt=0, le=2
    )
    salvage: float = entry(
        0.0, "Salvage value", "The paper's s: the share of capital left at the end.", "share", ge=0, le=1
    )
    co2_price: float = entry(0.0, "CO2 price", "Added to the running cost.", "{currency}/t", ge=0)
    primary_energy_price: float = entry(
        0.0, "Primary energy price", "Added to the running cost.", "{currency}/kWh", ge=0
    )


class Range(Table):
    """One carrier's range. Columns win over history, history over up and down, and those over alpha."""

    alpha: float | None = entry(None, "Uncertainty α", "This carrier's own ± share.", "share", ge=0, le=1)
    up: float | None = entry(None, "Up", "The share by which it may be higher.", "share", ge=0, le=4)
    down: float | None = entry(None, "Down", "The share by which it may be lower.", "share", ge=0, le=1)
    lower_column: str | None = entry(None, "Lower column", "A column with the lowest demand of each row.")
    upper_column: str | None = entry(None, "Upper column", "A column with the highest demand of each row.")
    history: float | None = entry(
        None,
        "Share of history",
        "Take the range that holds this central share of the readings for the same month and hour.",
        "share",
        gt=0,
        le=1,
    )


class CostRange(Table):
    """One unknown factor for the whole year. Up and down win over alpha, and a side not given is 0."""

    alpha: float | None = entry(None, "Either way", "It may be ± this share off.", "share", ge=0, le=1)
    up: float | None = entry(None, "Up", "The share by which it may be dearer.", "share", ge=0, le=9)
    down: float | None = entry(None, "Down", "The share by which it may be cheaper.", "share", ge=0, le=1)

    @property
    def shares(self) -> tuple[float, float]:
        """Down and up, both 0 or more."""
        both = self.alpha or 0.0
        return both if self.down is None else self.down, both if self.up is None else self.up


class PriceRange(CostRange):
    """The prices of every purchase and sale of its carriers move together."""

    label: str = entry("", "Label", "The name shown to people; by default the key, in words.")
    carriers: tuple[str, ...] = entry(
        (), "Carriers", "Those that move together; by default, the table's name."
    )


class CapitalRange(CostRange):
    """One item's capital cost and fixed cost move together."""


class Co2Range(Table):
    """The CO2 price may lie anywhere between these, which enclose the one in [finance]."""

    low: float = entry(..., "Lowest", "The lowest CO2 price.", "{currency}/t", ge=0)
    high: float = entry(..., "Highest", "The highest CO2 price.", "{currency}/t", ge=0)


class Uncertainty(Table):
    """How far demand may lie from its given value in each period, and each price for the whole year."""

    alpha: float = entry(0.2, "Uncertainty α", "Each demand may be ± this share off.", "share", ge=0, le=1)
    price_alpha: float = entry(
        0.0,
        "Price range",
        "Each traded carrier that no range names may cost ± this share.",
        "share",
        ge=0,
        le=1,
    )
    carriers: dict[str, Range] = entry({}, "Demand range", "A carrier's own range, one table for each.")
    prices: dict[Name, PriceRange] = entry({}, "Price range", "Ranges of prices, one table for each.")
    co2_price: Co2Range | None = entry(None, "CO2 price range", "The lowest and highest CO2 price.")
    capital: dict[str, CapitalRange] = entry({}, "Capital cost range", "One table for each item or store.")


class DemandSource(Table):
    """Where the demand comes from, how to read it, and the periods on which it is costed."""

    file: str | None = entry(None, "File", "A period table or time series, relative to the case file.")
    files: dict[str, str] = entry({}, "Files", "One file for each carrier, in place of or beside file.")
    synthetic: bool = entry(False, "Synthetic", "Marks a demand that is made up. Every output says so.")
    columns: dict[str, str | tuple[str, ...]] = entry(
        {}, "Columns", "Each carrier's header. A list is summed; an empty list means no such demand."
    )
    units: dict[str, str] = entry({}, "Units", "Each carrier's unit, where the header does not say.")
    scale: dict[str, float] = entry(
        {}, "Scale", "Multiplies each carrier's values: 1000 for thousands, -1 for negative numbers."
    )
    blanks: dict[str, Literal["zero", "gaps"]] = entry(
        {}, "Blanks mean", "For each carrier: zero if a blank means no demand, gaps if it is unknown."
    )
    repeats: dict[str, Literal["once", "each"]] = entry(
        {}, "Repeats count", "For each carrier: once if an hour's or a day's amount stands on all its rows."
    )
    building: Building | None = entry(
        None, "Kind of building", "Its usual days and weeks turn monthly bills into an estimated year."
    )
    boiler_efficiency: float | None = entry(
        None,
        "Boiler efficiency",
        "Where heat is read from a meter or bill of fuel, the share that became heat; 1 if it is heat.",
        "share",
        gt=0,
        le=1.1,
    )
    start: dt.date | None = entry(None, "From", "The first day to use.", alias="from")
    end: dt.date | None = entry(None, "To", "The last day to use.", alias="to")
    days: Literal["seasons", "months", "all"] | Annotated[int, Field(ge=1, le=366)] = entry(
        "months",
        "Typical days",
        "seasons, months, all, or a number to cluster. If not given, as many as price the year to 1%.",
    )
    periods: int | None = entry(
        None, "Periods a day", "By averaging. By default 24, or the table's own.", ge=1, le=96
    )
    peaks: bool = entry(True, "Cover peaks", "Guarantee supply for every row, not only for the averages.")
    leave_out: str | int | tuple[str | int, ...] = entry(
        (), "Rows to leave out", 'Row numbers or dates, as "17, 120-135, 2016-03-04..2016-03-06".'
    )
    fill_hours: float = entry(
        3.0, "Longest gap filled", "Longer gaps in a time series are left out.", "h", ge=0, le=168
    )
    encoding: str | None = entry(None, "Encoding", "Of a text file, as cp1252 or shift_jis.")
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = entry(
        None, "Delimiter", "What parts the columns: comma, semicolon, tab, pipe or space."
    )
    decimal: Literal["point", "comma"] | None = entry(
        None, "Decimal mark", "point for 1,234.5 or comma for 1.234,5."
    )
    sheet: str | None = entry(None, "Sheet", "The name of the workbook's sheet that holds the demand.")
    header_row: int | None = entry(None, "Header row", "The row with the headers, or 0 for none.", ge=0)
    time_column: str | tuple[str, ...] | None = entry(
        None, "Time column", "The header of the time stamps, or a list of two for date and time."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = entry(
        None, "Date order", "dmy for day first, mdy for month first, ymd for year first."
    )
    stamps: Literal["start", "end"] | None = entry(
        None, "Stamps mark", "Whether a time stamp marks the start or the end of its step."
    )
    time_zone: str | None = entry(
        None, "Time zone", "The site's, as Europe/Berlin. Stamps with a UTC offset are moved to it."
    )
    step_minutes: int | None = entry(
        None, "Step", "The time between values that have no time stamps.", "min", ge=1, le=720
    )
    year: int | None = entry(None, "Year", "The first year of data that names none.", ge=1900, le=2200)
    cumulative: bool | None = entry(
        None, "Running totals", "Whether columns of energy that keep rising are a meter's running totals."
    )

    @property
    def days_are_chosen(self) -> bool:
        """If not, a study may give up months for days that price the year better."""
        return "days" in self.model_fields_set


class CaseSpec(Table):
    """A whole case file."""

    format: Literal[1] = entry(..., "Format", "The version of this file's format.")
    name: str = entry("", "Name", "The title of pages and reports.")
    description: str = entry("", "Description", "Free text, shown in reports.")
    currency: str = entry(..., "Currency", "The unit of every sum of money.", min_length=1, max_length=20)
    demand: DemandSource = entry(DemandSource(), "Demand", "The demand data.")
    uncertainty: Uncertainty = entry(Uncertainty(), "Uncertainty", "The ranges of demand and prices.")
    finance: Finance = entry(Finance(), "Finance", "Interest, life and the prices of emissions.")
    carriers: dict[Name, Carrier] = entry(..., "Carriers", "One table for each carrier.")
    devices: dict[Name, Device] = entry({}, "Devices", "One table for each device.")
    purchases: dict[Name, Trade] = entry({}, "Purchases", "One table for each thing bought.")
    sales: dict[Name, Trade] = entry({}, "Sales", "One table for each thing sold; max_size is its cap.")
    stores: dict[Name, Store] = entry({}, "Stores", "One table for each tank or battery.")
    outages: dict[Name, Outage] = entry({}, "Outages", "One table for each loss that supply must survive.")
    illustrative: dict[str, float] = entry(
        {}, "Illustrative figures", "Dotted keys with the defaults that nobody has yet confirmed or changed."
    )

    @property
    def items(self) -> dict[str, Device | Trade]:
        return {**self.devices, **self.purchases, **self.sales}

    @property
    def assets(self) -> dict[str, Device | Trade | Store]:
        """The items, then the stores."""
        return {**self.items, **self.stores}

    @property
    def traded_carriers(self) -> tuple[str, ...]:
        traded = {trade.carrier for trade in (*self.purchases.values(), *self.sales.values())}
        return tuple(name for name in self.carriers if name in traded)

    @property
    def price_ranges(self) -> dict[str, tuple[tuple[str, ...], float, float]]:
        """Each range that has a width: its carriers, and the shares by which they may go down and up."""
        alpha = self.uncertainty.price_alpha
        own = {name: (r.carriers or (name,), *r.shares) for name, r in self.uncertainty.prices.items()}
        named = {carrier for carriers, _, _ in own.values() for carrier in carriers}
        rest = {name: ((name,), alpha, alpha) for name in self.traded_carriers if name not in named}
        return {name: each for name, each in (rest | own).items() if each[1] or each[2]}

    @property
    def demand_carriers(self) -> tuple[str, ...]:
        return tuple(name for name, carrier in self.carriers.items() if carrier.demand)

    def label(self, name: str) -> str:
        """The words for an item or a store, or else for a carrier, a price range or an outage."""
        parts = (self.assets, self.carriers, self.uncertainty.prices, self.outages)
        table = next((part[name] for part in parts if name in part), None)
        return (table and table.label) or in_words(name)


@cache
def fields_of(table: type[BaseModel]) -> dict[str, FieldInfo]:
    """A table's keys as the case file spells them."""
    return {field.alias or name: field for name, field in table.model_fields.items()}


def table_in(kind: Any) -> type[Table] | None:
    """The table that an annotation names, alone or as optional."""
    members = get_args(kind) if type(None) in get_args(kind) else [kind]
    return next(
        (m for m in members if not get_origin(m) and isinstance(m, type) and issubclass(m, Table)), None
    )


def in_words(key: str) -> str:
    words = " ".join(word.upper() if word in ("pv", "chp", "hrsg") else word for word in key.split("_"))
    return words[:1].upper() + words[1:]

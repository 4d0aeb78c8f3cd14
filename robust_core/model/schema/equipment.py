"""The tables of the plant: its carriers, devices, trades, stores and outages."""

from __future__ import annotations

from typing import Literal

from robust_core.model.schema.table import (
    Amount,
    Basis,
    Hour,
    Month,
    Name,
    Positive,
    Share,
    Table,
    Weekday,
    entry,
)
from robust_core.model.units import whole_energy_unit


class Carrier(Table):
    """A form of energy or fuel that must balance in every period."""

    label: str = entry("", "Label", "The name shown to people; by default the key, in words.")
    unit: str = entry("kW", "Unit", "The unit of its flow: kW, or an amount an hour such as m³/h.")
    demand: bool = entry(False, "Has a demand", "Whether the demand file gives a demand for it.")
    dump: bool = entry(False, "May be dumped", "Whether a surplus may be thrown away at no cost.")
    basis: Basis | None = entry(
        None,
        "Heating value basis",
        "higher or lower: the heating value that a fuel's prices and CO2 count. Most bills use the higher.",
    )
    higher_over_lower: float = entry(
        1.108,
        "Higher heating value over lower",
        "For natural gas by default. Oil has about 1.06, propane 1.09 and hydrogen 1.18.",
        ge=1,
        le=2,
    )

    def per_unit_on(self, basis: Basis | None) -> float:
        """How much of this fuel one unit of it is, if that unit is counted on this basis."""
        if None in (basis, self.basis) or basis == self.basis or not whole_energy_unit(self.unit):
            return 1.0
        return self.higher_over_lower if self.basis == "higher" else 1 / self.higher_over_lower


class Window(Table):
    """A part of the year. A row is inside when it meets every condition given; later windows win."""

    label: str = entry("", "Label", "The name shown to people; by default the key, in words.")
    hours: tuple[Hour, Hour] | None = entry(
        None, "Hours", "From and until, as [8, 22]. [22, 6] runs over midnight.", "h"
    )
    months: tuple[Month, ...] = entry((), "Months", "Month numbers, as [6, 7, 8]. Needs a time series.")
    weekdays: tuple[Weekday, ...] = entry((), "Weekdays", 'As ["sat", "sun"]. Needs dates with a year.')
    days: tuple[str, ...] = entry((), "Days", 'Days of a period table by name, as ["summer"].')
    dates: tuple[str, ...] = entry(
        (), "Dates", 'As ["2024-03-04", "2024-08-01..2024-08-14"], or ["12-24..01-02"] for every year.'
    )


class Rate(Window):
    """A price that replaces the usual one in part of the year."""

    price: float = entry(..., "Price", "The price inside the window.", "{currency}/{amount}")


class Tier(Window):
    """A price that replaces the others inside its window, for what a month buys beyond an amount."""

    above: float = entry(
        ..., "Tier above", "The month's whole purchase at which it begins.", "{amount}", gt=0
    )
    price: float = entry(..., "Tier price", "The price of what is beyond.", "{currency}/{amount}")


class PeakTier(Table):
    """A price for the part of a month's peak that is beyond a size."""

    above: float = entry(..., "Tier above", "The peak at which it begins.", "{size}", gt=0)
    price: float = entry(..., "Tier price", "The price of what is beyond.", "{currency}/{size} a month", ge=0)


class Derating(Window):
    """An availability that replaces the usual one in part of the year."""

    availability: float = entry(..., "Availability", "The usable share of the size.", "share", ge=0, le=1)


class PeakCharge(Window):
    """Paid each month on the highest purchase inside the window. Charges add up where windows overlap."""

    price: float = entry(..., "Peak charge", "Paid on each month's peak.", "{currency}/{size} a month", ge=0)
    ratchet: float = entry(
        0.0,
        "Ratchet",
        "A month in the window pays for at least this share of the window's highest of the year.",
        "share",
        ge=0,
        le=1,
    )
    ratchet_months: tuple[Month, ...] = entry(
        (),
        "Months that set the ratchet",
        "Those whose peaks the ratchet carries on; by default the window's.",
    )
    ratchet_lookback: int = entry(
        11, "Ratchet lasts", "For how many further months a peak is carried on.", "months", ge=1, le=12
    )
    also: dict[Name, Window] = entry({}, "Further windows", "Other times that count towards the same peak.")
    tiers: dict[Name, PeakTier] = entry({}, "Tiers", "Prices for the part of the peak beyond a size.")


class TemperatureCurve(Table):
    """A device by outdoor temperature: straight lines between the points, and level beyond them."""

    at: tuple[float, ...] = entry(..., "Temperatures", "Rising, as [-10, 2, 7, 20].", "°C")
    efficiency: tuple[Positive, ...] = entry(
        (), "Efficiencies", "One for each temperature. They replace the usual efficiency.", "{amount}/{input}"
    )
    availability: tuple[Amount, ...] = entry(
        (), "Availabilities", "One for each temperature. The size is the output where this is 1.", "share"
    )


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
    existing_units: int = entry(
        1, "Existing units", "The number of equal units that make up the existing size.", ge=1, le=1000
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
    availability_rating: float | None = entry(
        None,
        "Rated size in that column",
        "If that column is a plant's output: its rated size, in the column's unit (W for W or Wh).",
        gt=0,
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
    basis: Basis | None = entry(
        None,
        "Heating value basis",
        "higher or lower: the heating value of its efficiency, by-products and own use. Default: its fuel's.",
    )
    efficiency_column: str | None = entry(
        None, "Efficiency column", "A column of the demand file that replaces the efficiency, row by row."
    )
    by_temperature: TemperatureCurve | None = entry(
        None, "By temperature", "Its efficiency and availability by outdoor temperature."
    )
    curve: Literal["heat_pump", "chiller", "absorption_chiller", "gas_turbine", "flat"] | None = entry(
        None,
        "Catalogue curve",
        "An illustrative by_temperature, scaled to its efficiency: heat_pump, chiller, absorption_chiller, "
        "gas_turbine, or flat for none. By default its catalogue entry's, if the case has weather.",
    )
    tilt: float | None = entry(
        None,
        "Tilt",
        "Of PV panels, from level. Their output then follows the weather file, and the size is their peak.",
        "°",
        ge=0,
        le=90,
    )
    bearing: float | None = entry(
        None,
        "Bearing",
        "Where they face: 90 is east and 180 south. By default the equator.",
        "°",
        ge=0,
        le=360,
    )
    pv_losses: float = entry(
        0.14,
        "PV losses",
        "To the inverter, wiring, dirt and age; heat is counted apart.",
        "share",
        ge=0,
        lt=1,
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
    unit_share: float | None = entry(
        None,
        "Unit size as a share of the peak",
        "With no unit_size, a unit is the next round size above this share of its output's peak demand.",
        "share",
        ge=0.01,
        le=2,
    )
    stops: int = entry(
        0,
        "Planned stops",
        "Stops a year, spread evenly. Whole units each have so many, in turn.",
        ge=0,
        le=365,
    )
    stop_hours: float = entry(
        24.0, "Length of a stop", "How long each planned stop lasts.", "h", gt=0, le=8760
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
    tiers: dict[Name, Tier] = entry({}, "Tiers", "Prices for what a month buys beyond an amount.")
    demand_charge: float = entry(
        0.0, "Demand charge", "Paid each month on the contracted size.", "{currency}/{size} a month", ge=0
    )
    monthly_fee: float = entry(0.0, "Monthly fee", "Paid whatever is bought.", "{currency} a month", ge=0)
    peak_charges: dict[Name, PeakCharge] = entry(
        {}, "Peak charges", "Prices on each month's highest purchase, one table for each window."
    )
    co2_column: str | None = entry(
        None, "CO2 column", "A column of the demand file that replaces co2, row by row."
    )
    co2_scale: float | None = entry(
        None,
        "CO2 column scale",
        "Turns the column into kg/{amount}: 0.001 for grams. By default, from its header, or else 1.",
        gt=0,
    )
    last_year_total: float | None = entry(
        None, "Last year's bills", "Their real total, to check today's bills against.", "{currency}", gt=0
    )
    tariff: str = entry("", "Tariff", "The name of the tariff that these prices are from.")
    tariff_warnings: dict[Name, str] = entry(
        {}, "Warnings on the tariff", "What a tariff file held that these keys do not. Each is a warning."
    )


class Store(Asset):
    """A tank or a battery, which moves energy within a day. Its size is the amount that it holds."""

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

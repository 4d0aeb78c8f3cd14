"""The whole case file, with its finance."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf, log1p
from typing import Literal

from robust_core.model.schema.demand import DemandSource
from robust_core.model.schema.equipment import Carrier, Device, Outage, Store, Trade
from robust_core.model.schema.table import DemandMoves, Name, Table, entry, in_words
from robust_core.model.schema.uncertainty import Uncertainty

FORMAT = 1
SHORT_KEYS = {
    "alpha": "uncertainty.alpha",
    "price_alpha": "uncertainty.price_alpha",
    "demand.start": "demand.from",
    "demand.end": "demand.to",
}
LINKED_RANGE = "joint_energy"  # the range that `price_link` adds
_MONTHLY = ("peak_charges", "tiers")
_BY_ROW = ("efficiency_column", "by_temperature")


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
    co2_price_paid: bool | None = entry(
        None,
        "CO2 price is paid",
        "true: it is a tax or the price of permits, and counts as cash. false: it steers the design and the "
        "running, but stays out of the business case. Unless this is said, it counts as cash.",
    )
    primary_energy_price: float = entry(
        0.0, "Primary energy price", "Added to the running cost.", "{currency}/kWh", ge=0
    )

    @property
    def notional_price(self) -> float:
        """The usual CO2 price, if nobody pays it."""
        return self.co2_price * (self.co2_price_paid is False)

    @property
    def repayment_years(self) -> float:
        """Where a capital recovery factor is given, the life that it implies at the interest rate."""
        factor, interest = self.recovery_factor, self.interest
        if factor is None:
            return self.life
        if factor <= interest:
            return inf
        return -log1p(-interest / factor) / log1p(interest) if interest else 1 / factor


class Weather(Table):
    """The outdoor temperature and the sunshine, for devices that depend on them."""

    file: str | None = entry(
        None,
        "Weather file",
        "EPW, a TMY file of PVGIS or NSRDB, or a table of temperatures with time stamps.",
    )
    temperature_column: str | None = entry(
        None,
        "Temperature column",
        "Of the weather file, or else of the demand file: °C, unless its header says °F or K.",
    )
    sun_only: bool = entry(
        False, "Sunshine only", "Take only the sunshine from the file, and the temperature from the demand's."
    )
    fill_hours: float = entry(
        3.0, "Longest gap filled", "A longer gap in the weather file is a fault.", "h", ge=0, le=168
    )


class Targets(Table):
    """Limits that the design keeps at every demand in the range. They do not hold in an outage."""

    co2: float | None = entry(None, "CO2 target", "The most that may be emitted.", "t a year")
    co2_cut: float | None = entry(
        None,
        "CO2 cut",
        "The target as a share below the default alternative's CO2 at the middle demand.",
        "share",
        ge=0,
        le=1,
    )


class CaseSpec(Table):
    """A whole case file."""

    format: Literal[1] = entry(..., "Format", "The version of this file's format.")
    name: str = entry("", "Name", "The title of pages and reports.")
    description: str = entry("", "Description", "Free text, shown in reports.")
    currency: str = entry(..., "Currency", "The unit of every sum of money.", min_length=1, max_length=20)
    demand: DemandSource = entry(DemandSource(), "Demand", "The demand data.")
    uncertainty: Uncertainty = entry(Uncertainty(), "Uncertainty", "The ranges of demand and prices.")
    finance: Finance = entry(Finance(), "Finance", "Interest, life and the prices of emissions.")
    weather: Weather = entry(Weather(), "Weather", "The outdoor temperature and the sunshine.")
    targets: Targets = entry(Targets(), "Targets", "Limits on the year's CO2.")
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
        unnamed = tuple(name for name in self.traded_carriers if name not in named)
        joint = round(alpha * self.uncertainty.price_link, 12) if unnamed[1:] else 0.0
        alone = round(alpha - joint, 12) if joint else alpha
        rest = {LINKED_RANGE: (unnamed, joint, joint)} | {name: ((name,), alone, alone) for name in unnamed}
        return {name: each for name, each in (rest | own).items() if each[1] or each[2]}

    @property
    def has_co2(self) -> bool:
        return any(item.co2 or getattr(item, "co2_column", None) for item in self.items.values())

    @property
    def has_co2_price(self) -> bool:
        ranged = self.uncertainty.co2_price
        return self.has_co2 and bool(self.finance.co2_price or (ranged and ranged.high))

    @property
    def has_notional_price(self) -> bool:
        """Whether it is designed and run at a CO2 price that nobody pays."""
        return self.has_co2_price and self.finance.co2_price_paid is False

    @property
    def demand_carriers(self) -> tuple[str, ...]:
        return tuple(name for name, carrier in self.carriers.items() if carrier.demand)

    @property
    def monthly_keys(self) -> tuple[str, ...]:
        """The keys in use that charge for a month as a whole. Typical days then keep the months apart."""
        trades = (
            (s, name, trade) for s in ("purchases", "sales") for name, trade in getattr(self, s).items()
        )
        return tuple(
            f"{s}.{name}.{key}" for s, name, trade in trades for key in _MONTHLY if getattr(trade, key)
        )

    def yearly_keys(self) -> Iterator[str]:
        """The keys in use that need `all_year`: they tie periods together, or give each its own plant."""
        yield from self.monthly_keys
        for name, device in self.devices.items():
            yield from (f"devices.{name}.{key}" for key in _BY_ROW if getattr(device, key) is not None)
        yield from (f"targets.{key}" for key, value in self.targets if value is not None)

    @property
    def demand_moves(self) -> DemandMoves:
        return self.uncertainty.demand_moves or ("all_year" if any(self.yearly_keys()) else "by_period")

    def label(self, name: str) -> str:
        """The words for an item or a store, or else for a carrier, a price range or an outage."""
        parts = (self.assets, self.carriers, self.uncertainty.prices, self.outages)
        table = next((part[name] for part in parts if name in part), None)
        return (table and table.label) or in_words(name)

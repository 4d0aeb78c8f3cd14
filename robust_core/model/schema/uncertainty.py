"""The tables of the ranges of demand, prices and capital costs."""

from __future__ import annotations

from robust_core.model.schema.table import DemandMoves, Name, Table, entry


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
    demand_moves: DemandMoves | None = entry(
        None,
        "Demand moves",
        "by_period: each period's demand moves alone. all_year: each demand moves by one factor for the "
        "whole year. By default by_period, unless a key ties the periods together.",
    )
    price_alpha: float = entry(
        0.0,
        "Price range",
        "Each traded carrier that no range names may cost ± this share.",
        "share",
        ge=0,
        le=1,
    )
    price_link: float = entry(
        0.0,
        "Prices move together by",
        "The share of the price range by which those prices move as one. The rest is each one's own.",
        "share",
        ge=0,
        le=1,
    )
    carriers: dict[str, Range] = entry({}, "Demand range", "A carrier's own range, one table for each.")
    prices: dict[Name, PriceRange] = entry({}, "Price range", "Ranges of prices, one table for each.")
    co2_price: Co2Range | None = entry(None, "CO2 price range", "The lowest and highest CO2 price.")
    capital: dict[str, CapitalRange] = entry({}, "Capital cost range", "One table for each item or store.")

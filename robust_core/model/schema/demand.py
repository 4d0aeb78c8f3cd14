"""The table that says where the demand is, and how to read and average it."""

from __future__ import annotations

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from robust_core.model.schema.table import Building, Table, entry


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
        {},
        "Repeats count",
        "For each carrier: once if an hour's or a day's amount stands on all its rows; each to count every "
        "row, and to add up bills for the same days.",
    )
    building: Building | None = entry(
        None, "Kind of building", "Its usual days and weeks turn monthly bills into an estimated year."
    )
    boiler_efficiency: float | None = entry(
        None,
        "Boiler efficiency",
        "Where heat is read from a meter or bill of fuel, the share that became heat; 1 if it is heat. "
        "It is on the meter's heating value, which on bills is the higher.",
        "share",
        gt=0,
        le=1.1,
    )
    heating_value: dict[str, Annotated[float, Field(gt=0)]] = entry(
        {},
        "Heating value",
        "For a carrier that is metered by volume or mass: the kWh in one m³, ccf, litre or other unit of its "
        "column. For a fuel, the higher heating value, as on bills.",
        "kWh",
    )
    start: dt.date | None = entry(None, "From", "The first day to use.", alias="from")
    end: dt.date | None = entry(None, "To", "The last day to use.", alias="to")
    days: Literal["seasons", "months", "weekdays", "all"] | Annotated[int, Field(ge=1, le=366)] = entry(
        "months",
        "Typical days",
        "seasons, months, weekdays (a weekday and a weekend day for each month), all, or a number to "
        "cluster. If not given, as many as price the year to 1%.",
    )
    own_days: tuple[str, ...] = entry(
        (),
        "Days kept apart",
        'Dates that are costed as they are, beside the typical days, as ["2024-07-12"]. With '
        'an hour, as "2024-07-12 16:00", that hour also keeps steps that are shorter.',
    )
    periods: int | None = entry(
        None, "Periods a day", "By averaging. By default 24, or the table's own.", ge=1, le=96
    )
    peaks: bool = entry(
        True, "Supply every reading", "Guarantee supply for every row, not only for the averages."
    )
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

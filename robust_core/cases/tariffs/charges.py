"""A record's charges as the keys of a purchase. What they cannot hold goes into `tariff_warnings`."""

from __future__ import annotations

import datetime as dt
import json
import math
import re
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from robust_core.cases.keys import Tables
from robust_core.cases.tariffs.record import Block, Record
from robust_core.cases.tariffs.windows import GRID, Cells, cover, named, rates
from robust_core.demand.weights import MONTH_DAYS
from robust_core.model.demand import Indices
from robust_core.model.findings import listed

TIMES_A_MONTH = {"day": 365 / 12, "month": 1.0, "year": 1 / 12}
KILOWATTS = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}

# Fields that say what or whose the tariff is, and bear on no bill.
_DESCRIPTIVE = re.compile(
    r"label|id|uri|revisions|approved|isdefault|eia(id)?|(start|effective)date|super[cs]edes|sector|description"
    r"|source.*|.*comments|.*labels|voltage.*|service(min|max)|phasewiring|demandunits|.*history|latestupdate"
    r"|coincidentrate(unit|schedule)|(fixed|min)chargeunits|(flatdemand|demandrate)unit"
)
_LEFT_OUT = {
    "demandreactivepowercharge": "Its charge of {} for each kVAR of reactive power is left out.",
    "coincidentratestructure": "Its charge on the demand at the grid's own peak is left out.",
    "fixedchargeeaaddl": "Its fee of {} for each further meter is left out.",
    "demandwindow": "It measures peaks over {} minutes. Here a peak is the highest row of the data.",
    "peakkwcapacitymin": "It is only for sites with a peak of {} kW or more, which is not checked.",
    "peakkwcapacitymax": "It is only for sites with a peak of {} kW or less, which is not checked.",
    "peakkwhusagemin": "It is only for sites that buy {} kWh or more, which is not checked.",
    "peakkwhusagemax": "It is only for sites that buy {} kWh or less, which is not checked.",
    "dgrules": "Its rule for exports, {}, is left out. They earn only what a sale in the case pays.",
    "usenetmetering": "Its net metering is left out. Exports earn only what a sale in the case pays.",
}


class Charges:
    """`kilowatts` is the size of the carrier's unit."""

    def __init__(self, record: Record, kilowatts: float) -> None:
        self._record, self._kilowatts, self._warnings = record, kilowatts, dict[str, str]()

    def keys(self) -> Tables:
        record = self._record
        title = ": ".join(filter(None, map(record.text, ("utility", "name")))) or record.file
        keys = {"tariff": title, **self._energy(), "monthly_fee": self._fee(), "peak_charges": self._peaks()}
        self._scope()
        self._rest()
        keys["tariff_warnings"] = self._warnings
        return {key: value for key, value in keys.items() if value or key == "price"}

    def _energy(self) -> Tables:
        field = "energyratestructure"
        if not (periods := self._record.periods(field)):
            self._warnings[field] = "It has no price for energy, which is therefore free. Give that price."
            return {"price": 0.0}
        grid, fuel = self._grid("energy", len(periods)), self._record.by_month("fueladjustmentsmonthly")
        prices, tiers = np.zeros(GRID), defaultdict[tuple[float, float], Cells](lambda: np.zeros(GRID, bool))
        for period in np.unique(grid):
            blocks = self._energy_blocks(periods[period])
            for month in range(12):
                cells = grid[month] == period
                prices[month, cells] = self._price(blocks[0].price + fuel[month])
                for below, block in pairwise(blocks):
                    above = below.until * (MONTH_DAYS[month] if "daily" in below.unit else 1)
                    tiers[self._size(above), self._price(block.price + fuel[month])][month] |= cells
        if paid := [block.sell for period in np.unique(grid) for block in periods[period] if block.sell]:
            span = " to ".join(dict.fromkeys(f"{end(paid):g}" for end in (min, max)))
            self._warnings["sell"] = (
                f"Its sell rate of {span} for each kWh exported is left out. To earn it, add a sale."
            )
        usual, windows = rates(prices)
        steps = [
            window | {"above": above, "price": price}
            for (above, price), cells in sorted(tiers.items(), key=lambda each: each[0])
            for window in cover(cells)
        ]
        return {"price": usual, "rates": named(windows), "tiers": named(steps)}

    def _energy_blocks(self, blocks: list[Block]) -> list[Block]:
        field = "energyratestructure"
        for block in blocks:
            if not re.fullmatch(r"(kwh(/\w+)?( daily)?)?", block.unit):
                raise self._record.refusal(f'"{block.unit}" is no unit of a tier. Give it in kWh.', field)
        if any("/" in block.unit for block in blocks[:-1]):
            prices = listed(f"{block.price:g}" for block in blocks)
            self._warnings["tiers_by_peak"] = (
                f"Its tiers in kWh/kW, which grow with the peak, are left out: of the prices {prices}, "
                "all energy pays the first. Set the price that your bills average."
            )
            return blocks[:1]
        return self._reachable(blocks, field)

    def _reachable(self, blocks: list[Block], field: str) -> list[Block]:
        """The tiers up to the first that has no end, less those that repeat the next one's price."""
        count = next((n for n, block in enumerate(blocks, 1) if block.until == math.inf), len(blocks))
        ends = [block.until * (30 if "daily" in block.unit else 1) for block in blocks[:count]]
        if any(first >= second for first, second in pairwise(ends)):
            raise self._record.refusal("Each tier must end above the one before.", field)
        if count < len(blocks):
            self._warnings[field] = "A tier has no end, so those after it are never reached and are left out."
        elif ends[-1] < math.inf:
            self._warnings[field] = f"Its last tier ends at {blocks[-1].until:,g}. That price is used beyond."
        return [*(a for a, b in pairwise(blocks[:count]) if a.price != b.price), blocks[count - 1]]

    def _peaks(self) -> dict[str, Tables]:
        record, flat, timed = self._record, list[Tables](), list[Tables]()
        if periods := record.periods("flatdemandstructure"):
            months = record.schedule("flatdemandmonths", len(periods), (12,))
            first_alike = np.array([periods.index(periods[period]) for period in months])
            flat = self._peak_charges(
                periods, np.broadcast_to(first_alike[:, None, None], GRID), "flatdemand"
            )
        if periods := record.periods("demandratestructure"):
            timed = self._peak_charges(periods, self._grid("demand", len(periods)), "demandrate")
        ratchet = self._ratchet() if flat or timed else {}
        if ratchet and timed:  # a record does not say which charges it covers
            covered = (
                "the charge on any hour alone" if flat else "each peak charge, on the peaks in its own hours"
            )
            self._warnings["lookbackpercent"] = (
                f"Its ratchet of {ratchet['ratchet']:.0%} is taken to cover {covered}."
            )
        if ratchet and any("months" in charge for charge in flat):  # a season still looks back on the year
            ratchet.setdefault("ratchet_months", list(range(1, 13)))
        for charge in flat or timed:
            charge |= ratchet
        return named([*flat, *timed])

    def _peak_charges(self, periods: list[list[Block]], grid: Indices, kind: str) -> list[Tables]:
        charges, field = [], f"{kind}structure"
        for period in np.unique(grid):
            blocks = self._reachable(periods[period], field)
            if min(block.price for block in blocks) < 0:
                self._warnings[f"{kind}_credit"] = (
                    "A credit for each kW of peak is left out, with its period."
                )
            elif any(block.price for block in blocks):
                size, times = self._peak_unit(blocks[0].unit or self._record.text(f"{kind}unit"), kind)
                first, *others = cover(grid == period)
                steps = (
                    {
                        "above": self._size(below.until * size),
                        "price": self._price(block.price * times / size),
                    }
                    for below, block in pairwise(blocks)
                )
                more = {"also": named(others), "tiers": named(steps)}
                price = self._price(blocks[0].price * times / size)
                charges.append(first | {"price": price} | {key: each for key, each in more.items() if each})
        return charges

    def _peak_unit(self, unit: str, kind: str) -> tuple[float, float]:
        """Its size in kW, and how often a month its price is paid."""
        name, _, daily = (unit.lower() or "kw").partition(" ")
        if name not in KILOWATTS or daily not in ("", "daily"):
            raise self._record.refusal(f'"{unit}" is no unit of a peak. Give it in kW.', f"{kind}unit")
        if name == "kva":
            self._warnings[f"{kind}_kva"] = (
                "Its peaks in kVA are taken as kW. Divide their prices by your power factor."
            )
        if daily:
            self._warnings[f"{kind}_daily"] = (
                f"Its price in {unit} is paid for every day on the month's peak, and not on each day's own."
            )
        return KILOWATTS[name], TIMES_A_MONTH["day" if daily else "month"]

    def _ratchet(self) -> Tables:
        record, field = self._record, "lookbackpercent"
        share, back = record.number(field), record.number("lookbackrange")
        months = (np.flatnonzero(record.by_month("lookbackmonths")) + 1).tolist()
        if any(older := record.by_month("demandratchetpercentage")):
            words = listed(dict.fromkeys(f"{each:g}" for each in older))
            is_used = not share and len(set(older)) == 1
            share, back = (older[0], 12) if is_used else (share, back)
            self._warnings["demandratchetpercentage"] = f"Its demand ratchet of {words} is " + (
                "taken to look back a year." if is_used else "left out."
            )
        if not (0 <= share <= 100 and back >= 0):
            raise record.refusal("A look-back needs a share from 0 to 1, and 0 months or more.", field)
        share = share / 100 if share > 1 else share
        if not share:
            return {}
        if back > 12 or not (back or months):
            period = f"looks back {back:g} months" if back else "does not say how far it looks back"
            self._warnings["lookbackrange"] = f"Its ratchet {period}. A year is taken."
        keys: Tables = {"ratchet": share}
        keys |= {"ratchet_months": months} if 0 < len(months) < 12 else {}
        return keys | ({"ratchet_lookback": math.ceil(back)} if 0 < back < 11 else {})

    def _fee(self) -> float:
        record = self._record
        fee = self._monthly("fixedchargefirstmeter", "fixedchargeunits")
        older = record.number("fixedmonthlycharge")
        fee = fee or older
        if fee < 0:
            self._warnings["fixedchargefirstmeter"] = f"Its fixed credit of {-fee:,.6g} a month is left out."
        least = {
            "mincharge": self._monthly("mincharge", "minchargeunits"),
            "minmonthlycharge": record.number("minmonthlycharge"),
            "annualmincharge": record.number("annualmincharge") / 12,
        }
        for field, amount in least.items():
            if amount > max(fee, 0):  # or else the fee alone meets it
                is_yearly = "annual" in field or (
                    field == "mincharge" and "year" in record.text("minchargeunits")
                )
                words = f"{12 * amount:,.6g} a year" if is_yearly else f"{amount:,.6g} a month"
                self._warnings[field] = f"Its minimum charge of {words} is left out. A lower bill is too low."
        return float(f"{max(fee, 0):.9g}")

    def _monthly(self, field: str, unit_field: str) -> float:
        amount, unit = self._record.number(field), self._record.text(unit_field) or "$/month"
        span = unit.rpartition("/")[2].strip().lower()
        if amount and span not in TIMES_A_MONTH:
            raise self._record.refusal(f'"{unit}" will not do. Give $/day, $/month or $/year.', unit_field)
        return amount * TIMES_A_MONTH.get(span, 0.0)

    def _scope(self) -> None:
        """Whether these are all of the site's charges, and today's."""
        record = self._record
        if missing := {"delivery": "energy", "energy": "delivery"}.get(record.text("servicetype").lower()):
            self._warnings["servicetype"] = (
                f"It has no charges for {missing}, which is billed apart. Add them."
            )
        if not is_in_dollars(record):
            self._warnings["country"] = (
                f"It is for {record.text('country')} and names no currency, so the case's is taken."
            )
        if end := record.get("enddate"):
            day = str(next(iter(end.values())) if isinstance(end, dict) else end)
            with suppress(ValueError, OverflowError, OSError):
                day = dt.datetime.fromtimestamp(float(day), dt.UTC).isoformat()
            self._warnings["enddate"] = f"It is valid until {day[:10]}. Check that it is still yours."

    def _rest(self) -> None:
        unknown = []
        for field, value in self._record.unread.items():
            shown = (value if isinstance(value, str) else json.dumps(value))[:120]
            if _DESCRIPTIVE.fullmatch(field) or _is_nothing(value):
                continue
            if field in _LEFT_OUT:
                self._warnings[field] = _LEFT_OUT[field].format(" ".join(shown.split()))
            elif field in ("energyattrs", "demandattrs", "fixedattrs"):
                self._warnings[field] = f"Its further terms are left out: {shown}."
            else:
                unknown.append(field[:60])
        if blank := listed(dict.fromkeys(self._record.without_rate), 4):
            self._warnings["no_rate"] = f"A rate is missing, and is taken as 0, in {blank}."
        if unknown:
            self._warnings["other_fields"] = f"These fields are not used: {listed(unknown, 60)}."

    def _grid(self, kind: str, periods: int) -> Indices:
        days = (f"{kind}weekdayschedule", f"{kind}weekendschedule")
        return np.stack([self._record.schedule(field, periods, (12, 24)) for field in days], axis=1)

    def _price(self, per_kilowatt: float) -> float:
        return float(f"{per_kilowatt * self._kilowatts:.9g}")

    def _size(self, kilowatts: float) -> float:
        return float(f"{kilowatts / self._kilowatts:.9g}")


def is_in_dollars(record: Record) -> bool:
    return record.text("country").upper() in ("", "US", "USA", "UNITED STATES")


def _is_nothing(value: Any) -> bool:
    """Records hold zeros for the charges that they lack."""
    if isinstance(value, dict):
        return all(_is_nothing(inner) for key, inner in value.items() if key not in ("unit", "max"))
    return all(map(_is_nothing, value)) if isinstance(value, list) else value in (None, 0, "", "0")

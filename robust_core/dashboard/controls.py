"""The side panel, generated from the case."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core.cases import Input, inputs
from robust_core.cases.keys import follow
from robust_core.dashboard.fields import Choice, Expander, Flex, Tick, hide, mark
from robust_core.dashboard.markup import TERMS, heading, paragraph
from robust_core.dashboard.number_box import Number
from robust_core.dashboard.session import Session
from robust_core.dashboard.site.edits import spare_outages, with_spare
from robust_core.model.case import Case
from robust_core.model.findings import listed
from robust_core.presentation.wording import in_sentence

UNIT_COSTS = ("price", "capital_cost", "demand_charge", "upkeep_per_size", "upkeep_per_output", "co2_price")
DAYS = {
    None: "Automatic",
    "seasons": "4 seasons",
    "months": "12 months",
    6: "6 clustered",
    12: "12 clustered",
    24: "24 clustered",
}


MEANINGS = {
    "finance.interest": "Paid each year on capital.",
    "finance.life": "Years over which capital is repaid.",
    "finance.recovery_factor": "Capital paid each year. It follows interest and life if you change one.",
    "finance.salvage": "The share of capital that is left at the end of the equipment's life.",
}
ALPHAS = ("uncertainty.alpha", "uncertainty.price_alpha")
CARRIER_RANGES, PRICE_RANGES = "A range for each carrier", "A range for each price"


def shown_inputs(case: Case) -> dict[str, Input]:
    """By key, with the values in force where the case gives them in another way."""
    spec, found = case.spec, {entry.key: entry for entry in inputs(case.spec)}
    if spec.finance.recovery_factor is not None and math.isfinite(life := spec.finance.repayment_years):
        found["finance.interest"] = replace(found["finance.interest"], in_force=True)
        found["finance.life"] = replace(found["finance.life"], value=float(f"{life:.3g}"), in_force=True)
    for key, entry in found.items():
        match key.split("."):
            case ["uncertainty", "prices", name, "down" | "up" as side]:
                _, down, up = spec.price_ranges.get(name, ((), 0.0, 0.0))
                found[key] = replace(entry, value=up if side == "up" else down)
    return found


def changes(case: Case, key: str, value: Any) -> dict[str, Any]:
    """The values that make one shown input take this value, and leave the others as they are shown."""
    head, _, last = key.rpartition(".")
    if key == "uncertainty.price_alpha" and _all_prices_have_own_ranges(case):
        return {key: value, "uncertainty.prices": None}  # or it would do nothing
    if key.startswith("uncertainty.prices."):
        sides = {side: shown_inputs(case)[f"{head}.{side}"].value for side in ("down", "up")} | {last: value}
        return {
            f"{head}.{side}": None if value is None else sides.get(side) for side in ("alpha", "down", "up")
        }
    return {key: value}


def _all_prices_have_own_ranges(case: Case) -> bool:
    named = {
        carrier for name, own in case.spec.uncertainty.prices.items() for carrier in own.carriers or [name]
    }
    return bool(named) and named >= set(case.spec.traded_carriers)


def is_energy_price(entry: Input) -> bool:
    return entry.key.endswith(".price") and bool(entry.value or entry.given)


def is_unit_cost(entry: Input) -> bool:
    return bool(entry.value) and entry.key.rpartition(".")[2] in UNIT_COSTS


def full_name(entry: Input) -> str:
    if entry.key.startswith(("uncertainty.", "finance.")) and ".capital." not in entry.key:
        return entry.title
    return f"{entry.group} {in_sentence(entry.title)}"


def cost_reach(value: float) -> tuple[float, float, float]:
    """From nothing to about three times the value, in round steps."""
    step = 10.0 ** math.floor(math.log10(abs(value) / 10))
    far = math.ceil(3 * abs(value) / step) * step
    return (-far if value < 0 else 0.0), far, step


def _share_reach(share: float) -> tuple[float, float, float]:
    return 0.0, 0.5 if share <= 0.5 else 1.0, 0.01


class Controls(Flex):
    def __init__(self, session: Session) -> None:
        self._session = session
        self._shape: Hashable = None
        self._inputs: dict[str, Input] = {}
        self._numbers: list[tuple[str, Number]] = []
        self._folds: dict[str, Expander] = {}
        # These stay when the plant changes, so that the keyboard's focus does too.
        self._alphas = {
            key: Number(
                name,
                0.0,
                self._setter(key),
                TERMS[key.partition(".")[2]],
                unit="share",
                limits=(0, 1),
                reach=_share_reach,
            ).add_class("rc-alpha")
            for key, name in zip(ALPHAS, ("Uncertainty α", "Price range"), strict=True)
        }
        self._spare = Tick("A spare unit (N+1)", False, self._set_spare, TERMS["spare"])
        self._days = Choice(
            "Typical days",
            changed=self._setter("demand.days"),
            help="Costs are worked out on these average days. Automatic takes as many as it needs to "
            "price the year to within 1%.",
        )
        self._periods = Choice(
            "Periods a day",
            changed=self._setter("demand.periods"),
            help="Each day is averaged into this many periods. Demand may stray in each one independently.",
        )
        self._peaks = Tick(
            "Supply every reading",
            True,
            self._setter("demand.peaks"),
            "On: the plant covers the highest readings in the data. Off: only the averaged periods.",
        )
        self._by_carrier, self._prices, self._groups = Flex(), Flex(), Flex(css="rc-folds")
        self._by_price, self._own_prices = Flex(), widgets.HTML()
        super().__init__(
            self._alphas[ALPHAS[0]],
            self._by_carrier,
            self._alphas[ALPHAS[1]],
            self._own_prices,
            self._by_price,
            self._spare,
            widgets.HTML(heading("Energy prices")),
            self._prices,
            widgets.HTML(heading("Costs, efficiencies and finance")),
            self._groups,
            widgets.HTML(heading("Resolution")),
            self._days,
            self._periods,
            self._peaks,
            css="rc-stack rc-controls",
        )
        self.sync()

    def sync(self) -> None:
        case = self._session.case
        self._inputs = shown_inputs(case)
        shape = tuple((entry.key, entry.group, entry.title, entry.unit) for entry in self._inputs.values())
        if shape != self._shape:
            self._shape = shape
            self._build()
        for key, number in self._alphas.items():
            number.show(self._inputs[key].value)
        for key, number in list(self._numbers):
            self._show(number, self._inputs[key])
        own = [in_sentence(case.spec.label(name)) for name in case.spec.uncertainty.prices]
        words = f"In use for {listed(own)}: the range{'s' * bool(own[1:])} below."
        words += " This slider replaces that." * _all_prices_have_own_ranges(case)
        self._own_prices.value = paragraph(words) if own else ""
        self._spare.show(bool(spare_outages(case.spec)))
        self._sync_resolution(case)

    def _build(self) -> None:
        opened = [title for title, fold in self._folds.items() if fold.is_open]
        self._numbers, prices, owners = [], list[str](), dict[str, list[str]]()
        for key, entry in self._inputs.items():
            match key.split("."):
                case ["uncertainty", "carriers", *_]:
                    owner = CARRIER_RANGES
                case ["uncertainty", "prices" | "co2_price", *_]:
                    owner = PRICE_RANGES
                case ["uncertainty", "capital", name, _]:
                    owner = f"item {name}"
                case ["uncertainty" | "finance" as section, _]:
                    owner = section
                case [section, name, *_]:
                    owner = f"{'outage' if section == 'outages' else 'item'} {name}"
            (prices if is_energy_price(entry) else owners.setdefault(owner, [])).append(key)
        del owners["uncertainty"]
        self._folds = {
            title: Expander(title, partial(build, owners.pop(title)))
            for title, build in ((CARRIER_RANGES, self._carrier_ranges), (PRICE_RANGES, self._price_ranges))
        }
        self._by_carrier.refill([self._folds[CARRIER_RANGES]])
        self._by_price.refill([self._folds[PRICE_RANGES]])
        self._prices.refill(self._number(key, full_name(self._inputs[key])) for key in prices)
        for owner, keys in owners.items():
            self._folds[owner] = Expander(self._inputs[keys[0]].group, partial(self._group, keys))
        self._groups.refill(self._folds[owner] for owner in owners)
        for title in self._folds.keys() & opened:
            self._folds[title].toggle()

    def _price_ranges(self, keys: list[str]) -> list[Any]:
        return [self._number(key) for key in keys if not key.endswith(".alpha")]

    def _carrier_ranges(self, keys: list[str]) -> list[Any]:
        usual = [key for key in keys if key.endswith(".alpha") or self._inputs[key].value is not None]
        others = [key for key in keys if key not in usual]
        return [
            *(self._number(key, self._inputs[key].title.removeprefix("Uncertainty ")) for key in usual),
            Expander("Growth, decline or history", lambda: map(self._number, others)),
        ]

    def _group(self, keys: list[str]) -> list[Any]:
        usual = [key for key in keys if self._inputs[key].given or key.startswith("finance.")]
        others = [key for key in keys if key not in usual and self._inputs[key].in_force]
        more = [Expander("More", lambda: map(self._number, others))] if others else []
        return [*map(self._number, usual), *more]

    def _number(self, key: str, name: str = "") -> Number:
        entry, field = self._inputs[key], follow(key.split("."))[2]
        optional = field is not None and (field.default is None or ".co2_price." in key)
        follows = (
            {"carriers": "as α", "prices": ""}.get(key.split(".")[1], "not set")
            if key.startswith("uncertainty.")
            else "not set"
        )
        number = Number.of(
            entry,
            name or entry.title,
            self._setter(key),
            help=MEANINGS.get(key, entry.meaning) + " Empty it to follow the slider." * (not follows),
            blank=follows if optional else None,
            reach=cost_reach if is_unit_cost(entry) else None,
        )
        self._show(number, entry)
        self._numbers.append((key, number))
        return number

    def _show(self, number: Number, entry: Input) -> None:
        number.show(entry.value)
        mark(number, "rc-idle", not entry.in_force)
        mark(number, "rc-illustrative", entry.illustrative)

    def _sync_resolution(self, case: Case) -> None:
        source, rows = case.spec.demand, case.demand.rows
        is_series = case.demand.step_hours is not None
        days = DAYS | {
            source.days: DAYS.get(source.days, f"{source.days} clustered"),
            "all": "Every day",
        }
        self._days.offer(
            [(words, value) for value, words in days.items()], source.days if source.days_are_chosen else None
        )
        hide(self._days, not is_series)
        if case.demand.step_hours:
            usual, most = 24, max(round(24 / case.demand.step_hours), 24)
        else:
            usual = most = math.gcd(*(int(((rows.day == day) & (rows.hours > 0)).sum()) for day in rows.days))
        counts = {n for n in range(1, min(most, 96) + 1) if most % n == 0 and n != usual} | {source.periods}
        options = [(str(count), count) for count in sorted(filter(None, counts), reverse=True)]
        self._periods.offer([("24" if is_series else "As in the file", None), *options], source.periods)
        self._peaks.show(source.peaks)

    def _setter(self, key: str) -> Callable[[Any], None]:
        return lambda value: self._session.set(partial(changes, key=key, value=value))

    def _set_spare(self, wanted: bool) -> None:
        self._session.set(lambda case: with_spare(case.spec, wanted))

"""The side panel, generated from the case."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import partial
from itertools import groupby
from typing import Any

import ipywidgets as widgets

from robust_core.cases import Input, inputs
from robust_core.cases.keys import follow
from robust_core.dashboard.fields import Choice, Expander, Flex, Number, Tick, hide, mark
from robust_core.dashboard.markup import TERMS, heading
from robust_core.dashboard.session import Session
from robust_core.model.case import Case
from robust_core.presentation.wording import in_sentence

UNIT_COSTS = ("price", "capital_cost", "demand_charge", "upkeep_per_size", "upkeep_per_output", "co2_price")
DAYS = {
    "seasons": "4 seasons",
    "months": "12 months",
    6: "6 clustered",
    12: "12 clustered",
    24: "24 clustered",
}


MEANINGS = {
    "finance.interest": "Paid each year on capital. Changing it replaces a given capital recovery factor.",
    "finance.life": "Years over which capital is repaid. Changing it replaces a given recovery factor.",
    "finance.recovery_factor": "The share of capital paid each year. Empty it to use interest and life.",
    "finance.salvage": "The share of capital that is left at the end of the equipment's life.",
}


def is_unit_cost(entry: Input) -> bool:
    return bool(entry.value) and entry.key.rpartition(".")[2] in UNIT_COSTS


def full_name(entry: Input) -> str:
    if entry.key.startswith(("uncertainty.", "finance.")):
        return entry.title
    return f"{entry.group} {in_sentence(entry.title)}"


def cost_reach(value: float) -> tuple[float, float, float]:
    """From nothing to about three times the value, in round steps."""
    step = 10.0 ** math.floor(math.log10(abs(value) / 10))
    far = math.ceil(3 * abs(value) / step) * step
    return (-far if value < 0 else 0.0), far, step


class Controls(Flex):
    def __init__(self, session: Session) -> None:
        self._session = session
        self._shape: Hashable = None
        self._inputs: dict[str, Input] = {}
        self._numbers: list[tuple[str, Number]] = []
        self._folds: dict[str, Expander] = {}
        # These stay when the plant changes, so that the keyboard's focus does too.
        self._alpha = Number(
            "Uncertainty α",
            session.case.spec.uncertainty.alpha,
            self._setter("uncertainty.alpha"),
            TERMS["alpha"],
            unit="share",
            limits=(0, 1),
            reach=lambda alpha: (0.0, 0.5 if alpha <= 0.5 else 1.0, 0.01),
        ).add_class("rc-alpha")
        self._days = Choice(
            "Typical days",
            changed=self._setter("demand.days"),
            help="Costs are worked out on these average days. More days are closer to the data, and slower.",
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
        super().__init__(
            self._alpha,
            self._by_carrier,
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
        self._inputs = {entry.key: entry for entry in inputs(case.spec)}
        shape = tuple((entry.key, entry.group, entry.title, entry.unit) for entry in self._inputs.values())
        if shape != self._shape:
            self._shape = shape
            self._build()
        self._alpha.show(case.spec.uncertainty.alpha)
        for key, number in list(self._numbers):
            number.show(self._inputs[key].value)
            mark(number, "rc-idle", not self._inputs[key].in_force)
        self._sync_resolution(case)

    def _build(self) -> None:
        opened = [title for title, fold in self._folds.items() if fold.is_open]
        self._numbers, entries = [], list(self._inputs.values())
        own = [entry.key for entry in entries if entry.key.startswith("uncertainty.carriers.")]
        self._folds = {"": Expander("A range for each carrier", partial(self._carrier_ranges, own))}
        self._by_carrier.refill(self._folds.values())
        prices = [e for e in entries if e.key.endswith(".price") and (e.value or e.given)]
        self._prices.refill(self._number(entry.key, full_name(entry)) for entry in prices)
        rest = [
            entry for entry in entries if not entry.key.startswith("uncertainty.") and entry not in prices
        ]
        for owner, group in groupby(rest, lambda e: e.group == "Finance" or ".".join(e.key.split(".")[:2])):
            members = list(group)
            self._folds[str(owner)] = Expander(
                members[0].group, partial(self._group, [e.key for e in members])
            )
        self._groups.refill(list(self._folds.values())[1:])
        for title in self._folds.keys() & opened:
            self._folds[title].toggle()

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
        optional = field is not None and field.default is None
        number = Number(
            name or entry.title,
            entry.value,
            self._setter(key),
            MEANINGS.get(key, entry.meaning),
            unit=entry.unit,
            limits=entry.limits,
            exclusive=entry.exclusive,
            blank=("as α" if key.startswith("uncertainty.") else "not set") if optional else None,
            reach=cost_reach if is_unit_cost(entry) else None,
        )
        mark(number, "rc-idle", not entry.in_force)
        self._numbers.append((key, number))
        return number

    def _sync_resolution(self, case: Case) -> None:
        source, rows = case.spec.demand, case.demand.rows
        is_series = case.demand.step_hours is not None
        days = DAYS | {
            source.days: DAYS.get(source.days, f"{source.days} clustered"),
            "all": "Every day",
        }
        self._days.offer([(words, value) for value, words in days.items()], source.days)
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
        def set_value(value: Any) -> None:
            values = {key: value}
            if key == "finance.interest" and not self._inputs[key].in_force:
                # Whoever changes the interest means it to count, which a given recovery factor would prevent.
                values["finance.life"] = self._session.case.spec.finance.life
            self._session.set(values)

        return set_value

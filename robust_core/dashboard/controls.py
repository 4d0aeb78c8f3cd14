"""The side panel, generated from the case."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from robust_core.cases import Input, inputs
from robust_core.cases.changes import life_in_force
from robust_core.cases.keys import follow, tables_of
from robust_core.dashboard.edits import SPARE, Edit, all_prices_have_own_ranges, spare_outages
from robust_core.dashboard.forms.builder import Fields
from robust_core.dashboard.forms.entries import Entry, Item, Part, Prose, entry_for
from robust_core.dashboard.forms.fields import Labelled
from robust_core.dashboard.markup import TERMS, heading, paragraph
from robust_core.dashboard.session import Session
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.model.schema import Uncertainty, fields_of
from robust_core.presentation.wording import in_sentence

UNIT_COSTS = ("price", "capital_cost", "demand_charge", "upkeep_per_size", "upkeep_per_output", "co2_price")
DAYS: dict[Any, str] = {
    None: "Automatic",
    "seasons": "4 seasons",
    "months": "12 months",
    "weekdays": "Weekdays and weekends",
}
RESOLUTION = {
    "days": "Costs are worked out on these average days. Automatic takes as many as it needs to price the "
    "year to within 1%.",
    "periods": "Each day is averaged into this many periods. A demand that moves by period strays in each.",
    "peaks": "On: the plant covers the highest readings in the data. Off: only the averaged periods.",
}
PAID = [
    ("Not said: counted as cash", None),
    ("Yes: a tax, or permits", True),
    ("No: it stands for an aim", False),
]
PAID_HELP = "The plant is designed and run at this price. Only if it is paid does it enter the payback."
CARRIER_RANGES, PRICE_RANGES = "A range for each carrier", "A range for each price"


@lru_cache(maxsize=2)  # the case, and the one to which Reset returns
def shown_inputs(case: Case) -> dict[str, Input]:
    """By key, with the values in force where the case gives them in another way."""
    spec, found = case.spec, {entry.key: entry for entry in inputs(case.spec)}
    if math.isfinite(spec.finance.repayment_years):
        found["finance.life"] = replace(
            found["finance.life"], value=life_in_force(spec.finance), in_force=True
        )
    for key, entry in found.items():
        match key.split("."):
            case ["uncertainty", "prices", name, "down" | "up" as side]:
                own = spec.uncertainty.prices.get(name)
                down, up = own.shares if own else (spec.uncertainty.price_alpha,) * 2
                found[key] = replace(entry, value=up if side == "up" else down)
            case ["uncertainty", "co2_price", _] if entry.value is None:
                found[key] = replace(entry, value=spec.finance.co2_price)
    return found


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
    step = 10.0 ** math.floor(math.log10(abs(value or 1.0) / 10))
    far = math.ceil(3 * abs(value or 1.0) / step) * step
    return (-far if value < 0 else 0.0), far, step


def _share_reach(share: float) -> tuple[float, float, float]:
    return 0.0, 0.5 if share <= 0.5 else 1.0, 0.01


class LiveFields(Fields):
    """Each change is applied at once. One that the case refuses stays in its box, with the reason."""

    def __init__(self, session: Session, css: str, *, lasting: bool) -> None:
        super().__init__(self._edit, css)
        self.session, self._lasting = session, lasting

    def sync(self) -> None:
        self.case = case = self.session.case
        self.inputs, self.tables = shown_inputs(case), tables_of(case.spec)
        self.show(self.items())

    def items(self) -> Iterator[Item]:
        raise NotImplementedError

    def number(self, key: str, **own: Any) -> Entry:
        shown, field = self.inputs[key], follow(key.split("."))[2]
        optional = field is not None and (field.default is None or ".co2_price." in key)
        usual = {"name": shown.title, "value": shown.value, "blank": "not set" if optional else None}
        return entry_for(
            self.case, self.tables, key, **{"css": "rc-idle" * (not shown.in_force)} | usual | own
        )

    def _edit(self, key: str, value: Any, control: Labelled) -> None:
        def reply(error: Exception | None) -> None:
            if error:
                control.refuse(error.findings[0].text if isinstance(error, InputError) else "That failed.")
                self.session.refuse(error)

        values = {key: value}
        if value is None and key.startswith("uncertainty.prices."):  # it follows the slider again
            values = {f"{key.rpartition('.')[0]}.{side}": None for side in ("alpha", "down", "up")}
        self.session.edit(Edit(values, self._lasting, control.nudged), reply)


class Controls(LiveFields):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "rc-stack rc-controls", lasting=False)
        self.sync()

    def items(self) -> Iterator[Item]:
        spec, groups = self.case.spec, dict[str, list[str]]()
        for key, entry in self.inputs.items():
            groups.setdefault("prices" if is_energy_price(entry) else _owner(key), []).append(key)
        own = [in_sentence(spec.label(name)) for name in spec.uncertainty.prices]
        words = f"In use for {listed(own)}: the range{'s' * bool(own[1:])} below."
        words += " This slider replaces that." * all_prices_have_own_ranges(spec)
        yield self._alpha("alpha")
        yield _fold(CARRIER_RANGES, CARRIER_RANGES, self._carrier_ranges, groups.pop(CARRIER_RANGES))
        yield self._alpha("price_alpha")
        yield Prose("own ranges", paragraph(words) if own else "")
        yield _fold(PRICE_RANGES, PRICE_RANGES, self._price_ranges, groups.pop(PRICE_RANGES))
        del groups["uncertainty"]
        for name, field in fields_of(Uncertainty).items():
            if (key := f"uncertainty.{name}") not in (
                *self.inputs,
                "uncertainty.co2_price",
            ) and field.default != {}:
                yield entry_for(self.case, self.tables, key)
        if spec.devices:
            yield Entry(SPARE, "A spare unit (N+1)", "tick", TERMS["spare"], bool(spare_outages(spec)))
        yield Prose("prices", heading("Energy prices"))
        yield from (self._cost(key, name=full_name(self.inputs[key])) for key in groups.pop("prices", ()))
        yield Prose("co2", heading("CO2"))
        yield from self._co2()
        del groups["targets"]
        groups["finance"].remove("finance.co2_price")
        yield Prose("costs", heading("Costs, efficiencies and finance"))
        folds = [
            _fold(owner, self.inputs[keys[0]].group, self._group, keys) for owner, keys in groups.items()
        ]
        yield Part("groups", lambda: folds, css="rc-folds")
        yield Prose("resolution", heading("Resolution"))
        yield from self._resolution()

    def _co2(self) -> Iterator[Entry]:
        yield self.number("targets.co2_cut")
        yield self.number("targets.co2")
        yield self._cost("finance.co2_price")
        if self.case.spec.has_co2_price:
            yield entry_for(
                self.case,
                self.tables,
                "finance.co2_price_paid",
                control="choice",
                offers=PAID,
                help=PAID_HELP,
            )

    def _alpha(self, name: str) -> Entry:
        return self.number(f"uncertainty.{name}", help=TERMS[name], reach=_share_reach, css="rc-alpha")

    def _cost(self, key: str, **own: Any) -> Entry:
        return self.number(key, reach=cost_reach if is_unit_cost(self.inputs[key]) else None, **own)

    def _price_ranges(self, keys: list[str]) -> Iterator[Item]:
        yield self.number("uncertainty.price_link")
        for key in keys:
            if ".co2_price." in key:
                yield self.number(key)
            elif not key.endswith(".alpha"):
                yield self.number(
                    key, help=f"{self.inputs[key].meaning} Empty it to follow the slider.", blank=""
                )

    def _carrier_ranges(self, keys: list[str]) -> Iterator[Item]:
        usual = [key for key in keys if key.endswith(".alpha") or self._is_usual(key)]
        for key in usual:
            yield self.number(key, name=self.inputs[key].title.removeprefix("Uncertainty "), blank="as α")
        yield _fold(
            "more",
            "Growth, decline or history",
            partial(map, self.number),
            [k for k in keys if k not in usual],
        )

    def _group(self, keys: list[str]) -> Iterator[Item]:
        usual = [key for key in keys if self._is_usual(key) or key.count(".") == 1]
        yield from map(self._cost, usual)
        if others := [key for key in keys if key not in usual and self.inputs[key].in_force]:
            yield _fold("more", "More", partial(map, self._cost), others)

    def _is_usual(self, key: str) -> bool:
        """As the site was described, so that a box does not move when it is typed in."""
        return shown_inputs(self.session.now.start).get(key, self.inputs[key]).given

    def _resolution(self) -> Iterator[Entry]:
        source, rows, step = self.case.spec.demand, self.case.demand.rows, self.case.demand.step_hours

        def entry(name: str, **own: Any) -> Entry:
            return entry_for(self.case, self.tables, f"demand.{name}", help=RESOLUTION[name], **own)

        if step:
            usual, most = 24, max(round(24 / step), 24)
            days = [*DAYS, 6, 12, 24, *[source.days] * (source.days not in (*DAYS, 6, 12, 24, "all"))]
            offers = [(DAYS.get(value, f"{value} clustered"), value) for value in days]
            yield entry("days", control="choice", offers=[*offers, ("Every day", "all")])
        else:
            usual = most = math.gcd(*(int(((rows.day == day) & (rows.hours > 0)).sum()) for day in rows.days))
        counts = {n for n in range(1, min(most, 96) + 1) if most % n == 0 and n != usual} | {source.periods}
        periods = [(str(count), count) for count in sorted(filter(None, counts), reverse=True)]
        yield entry(
            "periods", control="choice", offers=[("24" if step else "As in the file", None), *periods]
        )
        yield entry("peaks")


def _fold(key: str, title: str, items: Any, keys: list[str]) -> Part:
    return Part(key, partial(items, keys), title, "rc-stack")


def _owner(key: str) -> str:
    """The part of the panel in which a number stands."""
    match key.split("."):
        case ["uncertainty", "carriers", *_]:
            return CARRIER_RANGES
        case ["uncertainty", "prices" | "co2_price", *_]:
            return PRICE_RANGES
        case ["outages" | "carriers" as section, name, *_]:
            return f"{section} {name}"
        case ["uncertainty", "capital", name, _] | [_, name, _, *_]:
            return f"item {name}"
    return key.partition(".")[0]

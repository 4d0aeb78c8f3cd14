"""The form for one device, store, purchase or sale."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets

from robust_core.cases.measures import Customary, customary
from robust_core.dashboard.fields import Expander, Flex
from robust_core.dashboard.markup import heading
from robust_core.dashboard.number_box import Number
from robust_core.dashboard.site.rows import Keys
from robust_core.dashboard.site.windows import Windows
from robust_core.model.case import Case, amount_unit
from robust_core.model.errors import InputError
from robust_core.model.schema import Device, Store, Trade, fields_of

KINDS: dict[str, Any] = {"devices": Device, "stores": Store}
_SIZE_KEYS = ["capital_cost", "fixed_cost", "unit_size", "min_new_size", "existing", "max_size"]
MAIN_KEYS = {
    Device: ["label", "output", "input", "efficiency", "upkeep_per_output", *_SIZE_KEYS],
    Store: ["label", "carrier", "hours", "charge_efficiency", "discharge_efficiency", "loss", *_SIZE_KEYS],
    Trade: ["label", "carrier", "price", "demand_charge", "capital_cost", "max_size", "co2", "price_column"],
}
BY_CARRIER = {"by_products": "Also gives", "own_use": "Also takes", "own_use_per_output": "Takes, by output"}
_ELSEWHERE = ("catalogue", "rates", "schedule", "peak_charges", "by_temperature", *BY_CARRIER)


class ItemForm(Flex):
    def __init__(
        self, case: Case, section: str, table: Mapping[str, Any], carriers_changed: Callable[[], None]
    ) -> None:
        self._case, self._table = case, dict(table)
        kind = self._kind = KINDS.get(section, Trade)
        self._units = units = self._units_of(table)
        carriers = [(case.carrier_label(name), name) for name in case.spec.carriers]
        headers = [column.header for column in case.demand.columns if not column.carrier]
        options: dict[str, list[tuple[str, Any]]] = dict.fromkeys(("carrier", "output", "input"), carriers)
        for key in ("price_column", "availability_column"):
            options[key] = [
                (header, header) for header in dict.fromkeys([*headers, *filter(None, [table.get(key)])])
            ]
        self._parts = [
            Keys(
                kind,
                MAIN_KEYS[kind],
                table,
                units,
                options,
                self._customary(table.get("output"), "efficiency"),
            )
        ]
        self._windows: dict[str, Windows] = {}
        self._flows: dict[str, dict[str, Number]] = {}
        for key in self._parts[0].fields.keys() & {"carrier", "output", "input"}:
            self._parts[0].fields[key].control.observe(lambda _: carriers_changed(), "value")

        def rest() -> list[Any]:
            keys = [key for key in fields_of(kind) if key not in (*MAIN_KEYS[kind], *_ELSEWHERE)]
            self._parts.append(Keys(kind, keys, table, units, options))
            if kind is Store:
                return [self._parts[-1]]
            self._windows["schedule"] = Windows(case, table.get("schedule", {}), "availability", "share")
            return [self._parts[-1], self._windows["schedule"]]

        if kind is Trade:
            self._windows["rates"] = Windows(
                case, table.get("rates", {}), "price", f"{units['currency']}/{units['amount']}"
            )
            middle: list[Any] = [self._windows["rates"]]
        else:
            middle = [Expander("By-products and own use", self._flow_fields)] if kind is Device else []
        title = (
            "Life, upkeep and least level"
            if kind is Store
            else "Life, availability, least size and emissions"
        )
        super().__init__(self._parts[0], *middle, Expander(title, rest))

    @property
    def units_changed(self) -> bool:
        """Whether the carriers now chosen are measured otherwise than the form's labels say."""
        return self._units_of(self.read(whole=False)) != self._units

    def read(self, *, whole: bool = True) -> dict[str, Any]:
        """The item's table. Unless it must be `whole`, what cannot be read yet is passed over."""
        table, faults = dict(self._table), list[str]()
        for part in self._parts:
            values, problems = part.read()
            table |= values
            faults += problems
        try:
            table |= {key: windows.read() for key, windows in self._windows.items()}
            for key, boxes in self._flows.items():
                table[key] = {carrier: box.value for carrier, box in boxes.items() if box.value is not None}
        except InputError as error:
            faults += error.problems
        if faults and whole:
            raise InputError(*faults)
        # An empty table is kept only where it overrides the catalogue's.
        return {
            key: value
            for key, value in table.items()
            if value is not None and (value != {} or key in self._table)
        }

    def _flow_fields(self) -> list[Any]:
        parts = []
        for key, verb in BY_CARRIER.items():
            per = self._units["amount" if key.endswith("output") else "input"]
            self._flows[key] = {
                name: Number(
                    f"{verb}: {self._case.carrier_label(name)}",
                    self._table.get(key, {}).get(name),
                    unit=f"{amount_unit(carrier.unit)}/{per}",
                    limits=(0, math.inf),
                    blank="none",
                    customary=None if key.endswith("output") else self._customary(name, key),
                )
                for name, carrier in self._case.spec.carriers.items()
            }
            meaning = fields_of(Device)[key].description or ""
            parts += [
                widgets.HTML(heading(meaning.rstrip("."))),
                Flex(*self._flows[key].values(), css="rc-sizes"),
            ]
        return parts

    def _customary(self, made: str | None, key: str) -> Customary | None:
        units = {name: carrier.unit for name, carrier in self._case.spec.carriers.items()}
        pair = units.get(made or "", ""), units.get(self._table.get("input", ""), "")
        return customary(*pair, is_efficiency=key == "efficiency")

    def _units_of(self, table: Mapping[str, Any]) -> dict[str, str]:
        units = {name: carrier.unit for name, carrier in self._case.spec.carriers.items()}
        size = units.get(table.get("output", table.get("carrier", "")), "kW")
        return {
            "currency": self._case.spec.currency,
            "size": amount_unit(size) if self._kind is Store else f"({size})" if "/" in size else size,
            "amount": amount_unit(size),
            "input": amount_unit(units.get(table.get("input", ""), size)),
        }

"""Controls for the keys of one table of the case file, generated from the schema."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_origin

from pydantic import BaseModel

from robust_core.cases.case_inputs import limits_of
from robust_core.cases.keys import choices, unit_of
from robust_core.cases.measures import Customary
from robust_core.dashboard.fields import Choice, Flex, TextBox, Tick, Ticks
from robust_core.dashboard.number_box import Number
from robust_core.model.errors import InputError
from robust_core.model.schema import fields_of

BLANKS = {
    "max_size": "no limit",
    "life": "as in Finance",
    "price_factor": "from its header",
    "unit_size": "any size",
}


class Shares(Flex):
    """A share for each of a few things; all of it where none is given."""

    def __init__(
        self, name: str, offers: list[tuple[str, Any]], shares: Mapping[str, float], help: str
    ) -> None:
        self._boxes = {
            key: Number(
                f"{name}: {words}", shares.get(key), help=help, unit="share", limits=(0, 1), blank="100"
            )
            for words, key in offers
        }
        super().__init__(*self._boxes.values(), css="rc-sizes rc-field-row")

    @property
    def value(self) -> dict[str, float]:
        return {key: share for key, box in self._boxes.items() if (share := box.value) is not None}


class Keys(Flex):
    """Reads back only what the user or the case gave, so that defaults stay defaults."""

    def __init__(
        self,
        kind: type[BaseModel],
        keys: list[str],
        values: Mapping[str, Any],
        units: Mapping[str, str],
        options: Mapping[str, list[tuple[str, Any]]] | None = None,
        efficiency: Customary | None = None,
    ) -> None:
        """`options` are what to offer for the keys that name a carrier or a column."""
        self._kind, self._given, self._efficiency = kind, set(values), efficiency
        self.fields = {key: self._field(key, values.get(key), units, options or {}) for key in keys}
        super().__init__(*self.fields.values(), css="rc-sizes")

    def read(self) -> tuple[dict[str, Any], list[str]]:
        """The keys that can be read, with None for those left empty, and the faults of the others."""
        values, faults = {}, list[str]()
        for key, control in self.fields.items():
            field = fields_of(self._kind)[key]
            try:
                value = control.value
            except InputError as error:
                faults += error.problems
                continue
            value = (
                value.strip() or None if isinstance(value, str) and isinstance(control, TextBox) else value
            )
            if value is None and field.is_required():
                faults.append(f"{control.name}: this is needed.")
            values[key] = None if (value is False or value in ([], {})) and key not in self._given else value
        return values, faults

    def _field(
        self, key: str, value: Any, units: Mapping[str, str], options: Mapping[str, list[tuple[str, Any]]]
    ) -> Any:
        field = fields_of(self._kind)[key]
        title, help, kinds = (
            field.title or key,
            (field.description or "").format(**units),
            set(choices(field.annotation)),
        )
        usual = None if field.is_required() else field.default
        if key == "label":
            return TextBox("Name", value or "")
        if get_origin(field.annotation) is tuple:
            return Ticks(title, options[key], value or (), help)
        if get_origin(field.annotation) is dict:
            return Shares(title, options[key], value or {}, help)
        if key in options:
            return Choice(
                title, [("Choose…" if field.is_required() else "None", None), *options[key]], value, help=help
            )
        if bool in kinds:
            return Tick(title, bool(value), help=help)
        if float not in kinds:
            return TextBox(title, value or "", help=help, blank=usual or "")
        unit, (limits, exclusive) = unit_of(field).format(**units), limits_of(field)
        blank = BLANKS.get(key, "") if usual is None else f"{usual * (100 if unit == 'share' else 1):g}"
        unit = unit[1:-1] if unit.startswith("(") and unit.endswith(")") else unit
        return Number(
            title,
            value,
            help=help,
            unit=unit,
            limits=limits,
            exclusive=exclusive,
            blank=blank,
            customary=self._efficiency if key == "efficiency" else None,
        )

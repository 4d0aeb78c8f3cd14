"""A tariff file's bytes to one record, whose fields are checked as they are read."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from robust_core.model.demand import Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, listed
from robust_core.model.units import plain

MAX_FILE_BYTES = 20_000_000
NO_LIMIT = 1e12  # records write a tier's missing end as 0, or as a number beyond this

_EXPECTED = "Give one record of the OpenEI Utility Rate Database, as JSON with full detail."
# The database's own export spells some fields otherwise than its API. Case never counts.
_SPELLINGS = {
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
    "coincidentsched": "coincidentrateschedule",
    **{f"{a}{b}sched": f"{a}{b}schedule" for a in ("energy", "demand") for b in ("weekday", "weekend")},
    **{f"{each}units": f"{each}unit" for each in ("flatdemand", "demandrate", "coincidentrate")},
    **{f"{each}keyvals": f"{each}attrs" for each in ("energy", "demand", "fixed")},
    **dict.fromkeys(("mindemand", "demandmin"), "peakkwcapacitymin"),
    **dict.fromkeys(("maxdemand", "demandmax"), "peakkwcapacitymax"),
    **dict.fromkeys(("minenergy", "energymin"), "peakkwhusagemin"),
    **dict.fromkeys(("maxenergy", "energymax"), "peakkwhusagemax"),
    "utilityname": "utility",
    "ratename": "name",
}
_STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")


@dataclass(frozen=True)
class Block:
    """One tier of a period."""

    price: float  # with its adjustment
    until: float
    unit: str  # of `until`, in small letters
    sell: float


class Record:
    """A field leaves `unread` once it is asked for, so that none can be passed over unseen."""

    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        found = list({json.dumps(each, sort_keys=True): each for each in self._found(data)}.values())
        if not found:
            raise self.refusal(f"It holds no tariff with prices of energy or of peaks. {_EXPECTED}")
        if len(found) > 1:
            names = listed((f'"{str(each.get("name", "no name"))[:60]}"' for each in found), 4)
            raise self.refusal(f"It holds {len(found)} tariffs: {names}. Give a file with only yours.")
        self._fields = {key: value for key, value in found[0].items() if value not in (None, "", [], {})}
        self.unread, self.without_rate = dict(self._fields), list[str]()

    def refusal(self, text: str, field: str = "") -> InputError:
        return InputError(fault(f"{field}: {text}" if field else text, file=self.file, topic="tariff"))

    def get(self, field: str) -> Any:
        self.unread.pop(field, None)
        return self._fields.get(field)

    def text(self, field: str) -> str:
        return " ".join(str(self.get(field) or "").split())[:200]

    def number(self, field: str) -> float:
        return self._number(self.get(field), field)

    def by_month(self, field: str) -> list[float]:
        values = self.get(field) or [0] * 12
        if not isinstance(values, list) or len(values) != 12:
            raise self.refusal("It must list twelve values, one for each month.", field)
        flags = field == "lookbackmonths"
        return [
            float(each) if flags and isinstance(each, bool) else self._number(each, field) for each in values
        ]

    def periods(self, field: str) -> list[list[Block]]:
        """A structure: the tiers of each period."""
        periods = self.get(field) or []
        if not isinstance(periods, list):
            raise self.refusal("It must be a list of periods, each a list of tiers.", field)
        return [self._blocks(each, field, f"{field}, period {n}") for n, each in enumerate(periods)]

    def schedule(self, field: str, periods: int, shape: tuple[int, ...]) -> Indices:
        """The period of each month, or of each month and hour. One period alone needs no schedule."""
        if (given := self.get(field)) is None:
            if periods > 1:
                raise self.refusal(f"It is missing, so the times of {periods} periods are unknown.", field)
            return np.zeros(shape, dtype=np.intp)
        table = np.zeros(0)
        with suppress(TypeError, ValueError, OverflowError):
            table = np.array(given, dtype=float)
        if table.shape != shape:
            hours = " rows of 24" * (len(shape) > 1)
            raise self.refusal(f"It must have 12{hours} numbers of periods.", field)
        if len(wrong := table[~np.isin(table, range(periods))]):
            known = f"periods 0 to {periods - 1}" if periods > 1 else "period 0"
            raise self.refusal(f"It names period {wrong[0]:g}, but there are prices only for {known}.", field)
        return table.astype(np.intp)

    def _found(self, data: bytes) -> list[dict[str, Any]]:
        if len(data) > MAX_FILE_BYTES:
            raise self.refusal(f"It is over the limit of {MAX_FILE_BYTES // 10**6} MB. {_EXPECTED}")
        try:
            text = data.decode(json.detect_encoding(data))
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
        try:
            return list(_records(json.loads(text, object_pairs_hook=self._fields_of)))
        except json.JSONDecodeError as error:
            is_json = text.lstrip().startswith(("{", "["))
            flaw = (
                f"Its JSON breaks off or is damaged at line {error.lineno}" if is_json else "It is not JSON"
            )
            raise self.refusal(f"{flaw}. {_EXPECTED}") from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise self.refusal(f"It is not a tariff. {_EXPECTED}") from None

    def _fields_of(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            key = re.sub(r"[\s_]", "", key.lower())
            key = _SPELLINGS.get(key, key)
            if value is not None and key in fields and fields[key] != value:
                raise self.refusal("It is given twice, with different values. Keep one.", key[:60])
            fields[key] = fields.get(key) if value is None else value
        return fields

    def _blocks(self, tiers: Any, field: str, place: str) -> list[Block]:
        if isinstance(tiers, dict) and len(tiers) == 1 and next(iter(tiers)).endswith("tiers"):
            (tiers,) = tiers.values()
        if not (isinstance(tiers, list) and tiers and all(isinstance(each, dict) for each in tiers)):
            raise self.refusal("It must be a list of tiers, each with its rate.", place)
        blocks = []
        for tier in tiers:
            others = {key: tier[key] for key in tier if key not in ("rate", "adj", "max", "sell", "unit")}
            if others and not tier.keys() & {"rate", "adj"}:
                raise self.refusal("A tier has no rate.", place)
            if tier.get("rate") in (None, ""):
                self.without_rate.append(place)
            self.unread |= {f"{key} in {field}": value for key, value in others.items()}
            rate, adj, until, sell = (
                self._number(tier.get(key), f"{place}, {key}") for key in ("rate", "adj", "max", "sell")
            )
            if until < 0:
                raise self.refusal("A tier ends below zero.", place)
            unit = plain(str(tier.get("unit") or "")).rstrip(".")[:30]
            blocks.append(Block(rate + adj, until if 0 < until < NO_LIMIT else math.inf, unit, sell))
        return blocks

    def _number(self, value: Any, place: str) -> float:
        if value in (None, ""):
            return 0.0
        with suppress(TypeError, ValueError, OverflowError):
            if not isinstance(value, bool) and math.isfinite(number := float(value)):
                return number
        raise self.refusal(f"{json.dumps(value)[:40]} is not a number. Write it like 1234.5.", place)


def _records(value: Any) -> Iterator[dict[str, Any]]:
    """Wherever they stand: bare, in the API's wrapper, or inside another tool's scenario."""
    if isinstance(value, dict) and any(value.get(field) for field in _STRUCTURES):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _records(inner)

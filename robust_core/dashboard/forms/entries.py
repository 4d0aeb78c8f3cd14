"""What a form holds, as plain values: an entry for any key of the schema, and the parts that group them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from robust_core.cases.case_inputs import described, limits_of
from robust_core.cases.keys import ASSET_SECTIONS, Tables, choices, follow, table_at, unit_of
from robust_core.dashboard.forms.box import Reach
from robust_core.dashboard.forms.fields import Offers
from robust_core.dashboard.forms.notation import Cycle, Figures, Notation, Series, Text, TimeOfDay, form_of
from robust_core.meters.vocabulary.calendar import MONTHS
from robust_core.model.case import Case
from robust_core.model.schema import Weekday, fields_of, in_words, table_in
from robust_core.model.schema.table import Hour, Month

# By the last step of a key, where the page needs other words than a case file does.
BLANKS = {
    **{"max_size": "no limit", "life": "as in Finance", "price_factor": "from its header"},
    **{"unit_size": "any size", "months": "all", "weekdays": "all", "from": "as 2024-01-01"},
    **{"co2_scale": "from its header"},
    **{"availability_rating": "it holds shares", "bearing": "the equator"},
    **{"to": "as 2024-12-31", "leave_out": "as 17, 120-135", "time_zone": "as Europe/Berlin"},
}
MEANINGS = {
    "months": "As Jun-Sep, or Nov-Feb, Jul.",
    "weekdays": "As Mon-Fri, or Sat, Sun.",
    "days": "The days of the demand table on which it holds. With none ticked, every day.",
    "dates": "As 2024-03-04, 2024-08-01..2024-08-14; or 12-24..01-02 for every year.",
    "demand_moves": "Hour by hour allows any pattern in the range. All year together suits growth or a "
    "wrong forecast, and is needed for peak charges, tiers, weather and targets.",
    "label": "",
    "curve": "An illustrative curve, scaled to its efficiency. Change it under By temperature.",
    "at": "Rising, as -10; 2; 7; 20.",
    "ratchet_months": "As Jun-Sep: the months whose peaks are carried on. By default, the window's.",
    "interest": "Paid each year on capital. A real rate, without inflation.",
    "recovery_factor": "Capital paid each year. It follows interest and life if you change one.",
    "salvage": "The share of capital that is left at the end of the equipment's life.",
}
OPTION_WORDS = {
    **{"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    **{"by_period": "Hour by hour, in any pattern", "all_year": "All year together, up or down"},
    **{"start": "The start of a step", "end": "The end of a step"},
}
_CYCLES: dict[Any, Cycle] = {
    Month: Cycle(tuple(MONTHS), tuple(range(1, 13))),
    Weekday: Cycle(get_args(Weekday), get_args(Weekday)),
}


@dataclass(frozen=True)
class Entry:
    key: str
    name: str
    control: Literal["box", "span", "tick", "ticks", "choice"]
    help: str = ""
    value: Any = None
    notation: Notation = Text()  # noqa: RUF009 (frozen)
    offers: Offers = ()
    blank: str | None = ""  # what an empty box means; None if it may not be empty
    needed: bool = False
    reach: Reach | None = None
    words: str = ""  # shown in place of the name, where the place says the rest
    after: str = ""  # HTML that follows the label
    css: str = ""


@dataclass(frozen=True)
class Part:
    """With a title it is folded, and its items are not made until it is opened."""

    key: str
    items: Callable[[], Iterable[Item]]
    title: str = ""
    css: str = "rc-sizes"


@dataclass(frozen=True)
class Prose:
    key: str
    html: str


@dataclass(frozen=True)
class Press:
    key: str
    words: str
    act: Callable[[], object]


Item = Entry | Part | Prose | Press


def option_words(option: Any) -> str:
    return OPTION_WORDS.get(option) or in_words(str(option))


def value_at(tables: Tables, key: str) -> Any:
    *path, last = key.split(".")
    value = table_at(tables, *path).get(last)
    return list(value) if isinstance(value, tuple) else value


def entry_for(case: Case, tables: Tables, key: str, **own: Any) -> Entry:
    """The entry for a key, with its value in `tables`: the case's, or a form's. `own` replaces its fields."""
    path = key.split(".")
    item = table_at(tables, *path[:2]) if path[0] in ASSET_SECTIONS else {}
    rated = item.get("output") or item.get("carrier")
    roles = {"size": rated, "amount": rated, "input": item.get("input") or rated, "carrier": path[-1]}
    units = {name: carrier.unit for name, carrier in case.spec.carriers.items()}
    flows = tuple((role, name or "", units.get(name or "", "kW")) for role, name in roles.items())
    entry = _from_schema(key, case.spec.currency, flows)
    value = value_at(tables, key)
    if (offers := _names_for(case, path, value)) is not None and isinstance(entry.notation, Text):
        several = follow(path)[1] == tuple[str, ...]
        first = [] if several else [("Choose…" if entry.needed else "None", None)]
        entry = replace(entry, control="ticks" if several else "choice", offers=[*first, *offers])
    elif entry.control in ("tick", "choice") and value is None and (field := follow(path)[2]):
        value = field.default if entry.control == "tick" else None
    if key in case.spec.illustrative:
        own["css"] = f"{own.get('css', '')} rc-illustrative"
        if isinstance(entry.notation, Figures):
            own["notation"] = replace(entry.notation, digits=4)
    return replace(entry, **{"value": value, **own})


@lru_cache(maxsize=4096)  # the side panel asks at every move of a slider
def _from_schema(key: str, currency: str, flows: tuple[tuple[str, str, str], ...]) -> Entry:
    path = key.split(".")
    _, kind, field = follow(path)
    assert field
    by_carrier = get_origin(field.annotation) is dict
    name, table = path[-1 - by_carrier], table_in(follow(path[: -1 - by_carrier])[1])
    assert table
    own = next(own for own, each in table.model_fields.items() if each is fields_of(table)[name])
    about = described(table, own, currency, flows if "{carrier}" in unit_of(field) else flows[:-1])
    usual = None if field.is_required() or by_carrier or field.default in ("", ()) else field.default
    title = "Name" if name == "label" else field.title or name
    entry = Entry(key, title, "box", MEANINGS.get(name, about["meaning"]), needed=field.is_required())
    kinds = [each for each in choices(kind) if each is not type(None)]

    def figures(of: Any, whole: bool) -> Figures:
        rules = FieldInfo.from_annotation(of) if get_origin(of) is Annotated else field
        return Figures(form_of(about["unit"], about["customary"]), *limits_of(rules), whole=whole)

    if kinds == [bool] and usual is not None:
        return replace(entry, control="tick")
    if kinds == [bool] or all(get_origin(each) is Literal for each in kinds):
        offers = [(option_words(word), word) for each in kinds for word in get_args(each)]
        unset = (
            "Choose…"
            if entry.needed
            else "Automatic"
            if usual is None
            else f"By default: {option_words(usual)}"
        )
        return replace(
            entry, control="choice", offers=[(unset, None), *(offers or [("Yes", True), ("No", False)])]
        )
    notation: Notation = Text("" if kinds == [str] else key)
    if kinds in ([float], [int]):
        notation = figures(kind, kinds == [int])
    elif len(kinds) == 1 and get_origin(kinds[0]) is tuple:
        element, *rest = get_args(kinds[0])
        if (element, *rest) == (Hour, Hour):
            return replace(entry, control="span", notation=TimeOfDay(), help="22 until 6 runs over midnight.")
        if element in _CYCLES:
            notation = _CYCLES[element]
        elif get_origin(element) is Literal:
            return replace(entry, control="ticks", offers=[(option_words(w), w) for w in get_args(element)])
        elif (plain := list(choices(element))) in ([float], [int]):
            notation = Series(figures(element, plain == [int]))
    blank = BLANKS.get(name, "") if usual is None else notation.written(usual)
    return replace(entry, notation=notation, blank=blank)


def _names_for(case: Case, path: list[str], value: Any) -> Offers | None:
    """What a key may name in this case, with whatever it names already. None for a key that names nothing."""
    spec, last = case.spec, path[-1]
    label: Callable[[str], str] = str
    if last in ("carrier", "output", "input", "carriers"):
        names, label = list(spec.traded_carriers if last == "carriers" else spec.carriers), case.carrier_label
    elif last in ("one_unit_of", "all_of"):
        names, label = [name for name in spec.assets if name not in spec.sales], spec.label
    elif last == "days" and path[0] != "demand":
        names = list(case.demand.rows.days) * (case.demand.step_hours is None)
    elif re.search(r"(?<!time)_column$", last):
        names = [column.header for column in case.demand.columns if not column.carrier]
    elif last == "file":
        names = list(case.source.files)
    else:
        return None
    given = [name for name in (value if isinstance(value, list) else [value]) if name and name not in names]
    return [*((label(name), name) for name in dict.fromkeys(names)), *((in_words(n), n) for n in given)]

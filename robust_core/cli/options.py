"""The options that every command shares, declared once."""

import functools
import inspect
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from robust_core.cli.terminal import tell
from robust_core.model.errors import InputError
from robust_core.model.findings import fault

if TYPE_CHECKING:
    from robust_core.model.case import Case


def option(flag: str, metavar: str | None, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning, show_default=False)


def misuse(typed: str, text: str) -> InputError:
    """A fault in the command line itself, whose place is what was typed."""
    return InputError(fault(text, key=typed))


@dataclass(frozen=True)
class CommonOptions:
    demand: Annotated[
        list[str] | None,
        option("--demand", "FILE", "A period table or time series. Or CARRIER=FILE, repeated."),
    ] = None
    column: Annotated[
        list[str] | None,
        option("--column", "CARRIER=HEADER", "A carrier's column. Several are summed."),
    ] = None
    unit: Annotated[list[str] | None, option("--unit", "CARRIER=UNIT", "If the header does not say.")] = None
    start: Annotated[str | None, option("--from", "DATE", "The first day to use, as 2024-01-31.")] = None
    end: Annotated[str | None, option("--to", "DATE", "The last day to use.")] = None
    days: Annotated[
        str | None,
        option("--days", "DAYS", "seasons, months, weekdays, all or a number. Default: automatic."),
    ] = None
    periods: Annotated[
        int | None, option("--periods", "N", "Periods a day. Default: 24, or the table's own.")
    ] = None
    no_peaks: Annotated[
        bool, option("--no-peaks", None, "Guarantee supply for the averaged periods only.")
    ] = False
    alpha: Annotated[
        float | None, option("--alpha", "A", "Each demand may be off by this share, as 0.2.")
    ] = None
    price_alpha: Annotated[
        float | None, option("--price-alpha", "A", "Each price may be off by this share, as 0.3.")
    ] = None
    tariff: Annotated[
        list[str] | None,
        option("--tariff", "FILE", "An OpenEI tariff for electricity, as JSON. Or PURCHASE=FILE."),
    ] = None
    weather: Annotated[
        str | None, option("--weather", "FILE", "EPW, a TMY of PVGIS or NSRDB, or a table of temperatures.")
    ] = None
    values: Annotated[
        list[str] | None, option("--set", "KEY=VALUE", "Override a dotted key; none removes it.")
    ] = None
    method: Annotated[
        Literal["search", "corners", "kkt", "yearly"],
        option("--method", "METHOD", "search (default; yearly for all_year), or corners or kkt."),
    ] = "search"
    gap: Annotated[
        float | None,
        option(
            "--gap",
            "G",
            "Stop when the bounds are within this share. Default: 0.001; for all_year, up to 0.01.",
        ),
    ] = None
    time_limit: Annotated[
        float | None, option("--time-limit", "SECONDS", "Then give the best design so far.")
    ] = None
    all_rows: Annotated[
        bool, option("--all-rows", None, "Also find the regret on every row of the data.")
    ] = False
    json: Annotated[bool, option("--json", None, "Print one JSON document.")] = False

    @property
    def limits(self) -> dict[str, Any]:
        """A gap that is typed asks more of a search with stores than the same gap by default."""
        return {"time_limit": self.time_limit} | ({} if self.gap is None else {"gap": self.gap})

    @property
    def solving(self) -> dict[str, Any]:
        return {"method": self.method, "all_rows": self.all_rows, **self.limits}

    def load(self, case: "str | Case", values: Mapping[str, Any] | None = None) -> "Case":
        """The case with these options applied. `values`, if given, stand in for those of --set."""
        from robust_core.cases import load_case

        whole, by_carrier = _files("--demand", "CARRIER=FILE", self.demand)
        tariff, by_purchase = _files("--tariff", "PURCHASE=FILE", self.tariff)
        if tariff is not None and by_purchase:
            raise misuse("--tariff", "It names more than one file. Give each as --tariff PURCHASE=FILE.")
        headers: dict[str, list[str]] = {}
        for carrier, header in pairs("--column", "CARRIER=HEADER", self.column):
            headers.setdefault(carrier, []).append(header)
        days = self.days and self.days.strip().lower()
        return load_case(
            case,
            demand=whole,
            columns={carrier: h[0] if len(h) == 1 else h for carrier, h in headers.items()},
            units=once_each("--unit", "CARRIER=UNIT", self.unit),
            start=self.start,
            end=self.end,
            days=int(days) if days and days.isdecimal() else days,
            periods=self.periods,
            peaks=False if self.no_peaks else None,
            alpha=self.alpha,
            price_alpha=self.price_alpha,
            tariff=by_purchase or tariff,
            weather=self.weather,
            values={
                **{f"demand.files.{carrier}": file for carrier, file in by_carrier.items()},
                **(settings("--set", self.values) if values is None else values),
            },
        )

    def load_both(self, names: list[str], own_values: list[dict[str, Any]]) -> list["Case"]:
        """A --set key for what only one side has goes to that side alone, as does a name in a list."""
        from robust_core.cases.case_file import declared_parts
        from robust_core.cases.keys import ASSET_SECTIONS

        both = settings("--set", self.values)
        parts = [declared_parts(name) for name in names]
        cases: list[Case] = []
        faults: list[str] = []
        for name, own, mine, theirs in zip(names, own_values, parts, reversed(parts), strict=True):
            absent = theirs - mine
            lacking = {item for section, item in absent if section in ASSET_SECTIONS} - {
                item for _, item in mine
            }
            absent |= {("uncertainty", "capital", item) for item in lacking}
            values = {}
            for key, value in both.items():
                path = tuple(key.split("."))
                if path[0] == "outages" and isinstance(value, list) and value:
                    value = [item for item in value if str(item) not in lacking]
                    absent |= set() if value else {path[:2]}
                values[path] = value
            kept = {
                ".".join(path): value for path, value in values.items() if not {path[:2], path[:3]} & absent
            }
            try:
                cases.append(self.load(name, kept | own))
            except InputError as error:
                faults += error.problems
        if faults:
            raise InputError(*dict.fromkeys(faults))
        return cases


def _files(flag: str, form: str, given: list[str] | None) -> tuple[str | None, dict[str, str]]:
    """The one file that is given by itself, and those that are given by name."""
    whole = [text for text in given or () if "=" not in text or os.path.exists(text)]  # noqa: PTH110 (never raises)
    if len(whole) > 1:
        beside = " A file of prices or profiles is then --demand FILE." * (flag == "--demand")
        raise misuse(flag, f"It names more than one file. Give each as {flag} {form}.{beside}")
    return whole[0] if whole else None, once_each(flag, form, [t for t in given or () if t not in whole])


def with_common_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of CommonOptions in place of the command's `common` parameter."""
    fields = inspect.signature(CommonOptions).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "common"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *fields.values())]
    # Numbers arrive as text, so that one typed as 0,3 or 30% gets its right spelling.
    flags = {name: p.annotation.__metadata__[0] for name, p in fields.items()}
    numbers = [name for name, p in fields.items() if p.annotation.__origin__ == float | None]
    parameters = [
        p.replace(annotation=Annotated[str | None, flags[p.name]]) if p.name in numbers else p
        for p in parameters
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name in numbers:
            if arguments[name] is not None:
                arguments[name] = number(f"--{name.replace('_', '-')} ", arguments[name])
        command(common=CommonOptions(**{name: arguments.pop(name) for name in fields}), **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def pairs(flag: str, form: str, texts: list[str] | None) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts or ()]
    if faults := [
        fault(f"Write it as {form}.", key=f'{flag} "{"".join(p)}"')
        for p in parts
        if not (p[0].strip() and p[1])
    ]:
        raise InputError(*faults)
    return [(name.strip(), value) for name, _, value in parts]


def once_each(flag: str, form: str, texts: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, value in pairs(flag, form, texts):
        if found.setdefault(name, value) != value:
            raise misuse(flag, f"It gives {name} twice, as {found[name]} and {value}. Keep one.")
    return found


def settings(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """As is usual for overrides, the last value of a key wins."""
    from robust_core.cases.keys import full_key, parse_value

    values: dict[str, Any] = {}
    for key, text in pairs(flag, "KEY=VALUE", texts):
        values.pop(full_key(key), None)
        values[full_key(key)] = parse_value(key, text)
    return values


def capacities(flag: str, texts: list[str] | None, case: "Case") -> dict[str, float]:
    """A size may be written as answers show it: 2500+3x1000."""
    keys = dict(zip(case.plant.items, case.plant.keys, strict=True))
    sizes = {}
    for item, text in once_each(flag, "ITEM=SIZE", texts).items():
        start, terms = f"{flag} {item}=", (re.split("[x×]", term) for term in re.split(r"(?<=[\d ])\+", text))
        numbers = [[number(start, part.strip()) for part in term] for term in terms]
        doubt_thousands(start, [term[-1] for term in numbers], case, f"{keys.get(item)}.existing")
        sizes[item] = sum(map(math.prod, numbers))
    return sizes


def doubt_thousands(start: str, values: list[Any], case: "Case", key: str) -> None:
    """Warn of each value of this key that was typed like 1.200, if it could as well be 1200."""
    from robust_core.cases.checks.plausibility import may_be_thousands
    from robust_core.cases.keys import is_doubtful

    for value in values:
        if is_doubtful(key, value) and may_be_thousands(case.spec, case.demand, key, value):
            _read_with_point(start, value)


def exchange_rate(text: str, old: str, new: str) -> float:
    from robust_core.cases.measures import rough_rate
    from robust_core.cases.numbers import Doubtful

    rate, usual = number("--rate ", text), rough_rate(old, new)
    if isinstance(rate, Doubtful) and (usual is None or usual > 30 * rate):
        _read_with_point("--rate ", rate)
    return rate


def _read_with_point(start: str, value: float) -> None:
    whole = round(1000 * value)
    tell(f"Warning: {start}{value:.3f} was read with a decimal point. For thousands, use {start}{whole}")


def number(start: str, text: str) -> float:
    """The point is the decimal mark. `start` is what was typed before the number."""
    from robust_core.cases.numbers import number_readings, read_float

    try:
        return read_float(text)
    except ValueError:
        shares = [each / 100 for each in number_readings(text[:-1])[:1] if text.endswith("%")]
        each = " or ".join(f"{start}{reading:.12g}" for reading in number_readings(text) or shares)
        raise misuse(start + text, f"This is not a number. Write it like {each or '1234.5'}.") from None

"""Opening and saving cases."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from robust_core.cases.case_text import MAX_FILE_BYTES, MB, read_case_text, write_case_text
from robust_core.cases.changes import change, clear_demand, is_file_key, named_files
from robust_core.cases.illustrative import mark
from robust_core.cases.keys import SECTIONS, Tables, full_key, plain, table_at, tables_of
from robust_core.cases.shipped import BUILTIN, BUILTIN_FOLDER, EXAMPLE_FOLDER
from robust_core.cases.source import CaseSource
from robust_core.cases.tariffs.purchase import blamed_on, is_replaced, put_tariff
from robust_core.meters import MAX_FILE_BYTES as MAX_DEMAND_BYTES
from robust_core.meters import frame_to_bytes
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, nearest

DemandData: TypeAlias = str | Path | pd.DataFrame | pd.Series


def load_case(
    case: str | Path | Case = "cogeneration",
    *,
    demand: DemandData | Mapping[str, DemandData] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    units: Mapping[str, str] | None = None,
    start: dt.date | str | None = None,
    end: dt.date | str | None = None,
    days: str | int | None = None,
    periods: int | None = None,
    peaks: bool | None = None,
    alpha: float | None = None,
    price_alpha: float | None = None,
    tariff: str | Path | Mapping[str, str | Path] | None = None,
    weather: DemandData | None = None,
    values: Mapping[str, Any] | None = None,
) -> Case:
    """Read and check a TOML case file, a built-in case or a Case. Each option overrides the file.

    demand: a file or a DataFrame, or one for each carrier. It replaces the case's, columns and units too.
    columns, units: by carrier, where the header does not say.
    start, end: the first and last day of a time series to use.
    days: "seasons", "months", "all" or a number of typical days. periods: how many a day.
    peaks: whether supply is guaranteed for every row, and not only for the averaged periods.
    alpha: every demand may lie within ± this share of its value.
    price_alpha: the price of each traded carrier that no range names may lie within ± this share.
    tariff: a record of the OpenEI Utility Rate Database, for the purchase of electricity; or one by purchase.
    weather: an EPW file, a TMY file of PVGIS or NSRDB, or a file or DataFrame of temperatures.
    values: any keys of the case file, dotted, as {"devices.gas_turbine.capital_cost": 200_000}.

    Raises InputError with every fault found.
    """
    path, name, tables, files = _open(case)
    given: dict[str, Any] = {"demand.files" if isinstance(demand, Mapping) else "demand.file": demand}
    each = demand.values() if isinstance(demand, Mapping) else [demand]
    if not all(isinstance(file, DemandData | os.PathLike | None) for file in each):
        text = "It must be a file's path or a DataFrame, or map each carrier to one."
        raise InputError(fault(text, key="demand"))
    if not isinstance(weather, DemandData | os.PathLike | None):
        raise InputError(fault("It must be a file's path or a DataFrame.", key="weather"))
    given["weather.file"] = weather
    for option, by_carrier in (("columns", columns), ("units", units)):
        if by_carrier is not None and not isinstance(by_carrier, Mapping):
            text = f'It must map carriers to their {option}, as {{"electricity": ...}}.'
            raise InputError(fault(text, key=option))
        given |= {f"demand.{option}.{carrier}": value for carrier, value in (by_carrier or {}).items()}
    given |= {"demand.from": start, "demand.to": end, "demand.days": days, "demand.periods": periods}
    given |= {"demand.peaks": peaks, "alpha": alpha, "price_alpha": price_alpha}
    given = {key: value for key, value in given.items() if value is not None}
    if values is not None and not isinstance(values, Mapping):
        text = 'It must map dotted keys to their values, as {"finance.interest": 0.05}.'
        raise InputError(fault(text, key="values"))
    settings, sources = _name_files({**given, **(values or {})}, tables, None if files else path.parent)
    # A tariff is read in the case's final units, and its own keys can be overridden in turn.
    later = {key: settings.pop(key) for key in list(settings) if tariff and is_replaced(key)}
    changed, faults = change(tables, settings)
    if faults and tariff:
        raise InputError(*faults)
    tariffs = {put_tariff(tables, *each): each[1] for each in _tariff_files(tariff)}
    if tariffs:
        overridden, faults = change(tables, later)
        changed |= overridden
    unread = {}
    for file in named_files(tables).values():
        if file in sources or file not in files:
            files.pop(file, None)
            source = sources.get(file, path.parent / _expanded(file.replace("\\", "/")))
            try:
                files[file] = _read_file(source) if isinstance(source, Path) else source
            except UnreadableError as error:
                unread[file] = str(error)
    with blamed_on(tariffs):
        return CaseSource(name, files, changed).build(tables, faults, unread)


def case_from_bytes(data: bytes, name: str = "case.toml", files: Mapping[str, bytes] | None = None) -> Case:
    """A case from a file's content. No disk is read: its demand must be embedded, or be among `files`."""
    tables, held = read_case_text(data, name)
    _, faults = change(tables, {})
    unread = {}
    for file in named_files(tables).values():
        # A browser gives a file's name without its folder.
        supplied = [key for key in (file, file.replace("\\", "/").rpartition("/")[2]) if key in (files or {})]
        if files and supplied:
            held.setdefault(file, bytes(files[supplied[0]]))
        unread[file] = "is not embedded in the case. Supply that file too, or use a case saved with its data."
    return CaseSource(name, held).build(tables, faults, unread)


def case_to_bytes(case: Case) -> bytes:
    """One TOML file that holds the case, with its demand and weather files."""
    return write_case_text(tables_of(case.spec), case.source.files)


def save_case(case: Case, path: str | Path) -> None:
    """Write the case and its demand files as one TOML file, which `load_case` opens to the same case."""
    if not isinstance(case, Case):
        raise InputError(
            f"save_case takes a case, not a {type(case).__name__}. A design holds its own as .case."
        )
    target = _expanded(path)
    draft = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        try:
            draft.write_bytes(case_to_bytes(case))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(fault(f"{error.strerror}. Choose another place.", file=str(path))) from None


def with_demand(case: Case, files: Mapping[str, bytes], source: Mapping[str, Any] | None = None) -> Case:
    """The same plant with other demand files. `source` holds keys of [demand]; one file needs none.

    Of the old [demand], only days, periods and peaks are kept.
    """
    tables = tables_of(case.spec)
    clear_demand(tables)
    settings = {f"demand.{key}": value for key, value in (source or {}).items()}
    if len(files) == 1 and not (settings.get("demand.file") or settings.get("demand.files")):
        settings["demand.file"] = next(iter(files))
    changed, faults = change(tables, settings)
    held = {name: data for name, data in case.source.files.items() if name == case.spec.weather.file}
    held |= {name: bytes(data) for name, data in files.items()}
    return CaseSource(case.source.name, held, changed).build(tables, faults)


def with_weather(
    case: Case, data: bytes, name: str = "weather.epw", values: Mapping[str, Any] | None = None
) -> Case:
    """The case with this weather file, and any dotted keys that must be set with it."""
    tables = tables_of(case.spec)
    if name in (file for key, file in named_files(tables).items() if key != "weather.file"):
        name = f"weather in {name}"
    changed, faults = change(tables, {"weather.file": name, **(values or {})})
    return CaseSource(case.source.name, {**case.source.files, name: bytes(data)}, changed).build(
        tables, faults
    )


def with_tariff(case: Case, data: bytes, name: str = "tariff.json", purchase: str | None = None) -> Case:
    """The case with a tariff file's prices, windows, charges and fee, by default for its electricity."""
    tables = tables_of(case.spec)
    with blamed_on({(purchase := put_tariff(tables, data, name, purchase)): name}):
        own = tables["purchases"][purchase]
        return case.with_values({f"purchases.{purchase}": own})


def _tariff_files(tariff: Any) -> Iterator[tuple[bytes, str, str | None]]:
    """Each one's content, its name and its purchase."""
    by_purchase = tariff if isinstance(tariff, Mapping) else {} if tariff is None else {None: tariff}
    for purchase, file in by_purchase.items():
        if not isinstance(file, str | os.PathLike):
            raise InputError(fault("It must be a file's path, or map each purchase to one.", key="tariff"))
        try:
            yield _read_file(_expanded(file)), Path(file).name, purchase
        except UnreadableError as error:
            raise InputError(fault(f"This tariff file {error}", file=str(file))) from None


def attach_files(case: Case, *paths: str | Path) -> Case:
    """The case holding further files, so that a sweep can vary demand.file or weather.file over them."""
    files, faults = dict(case.source.files), []
    for path in paths:
        try:
            files[str(path)] = _read_file(_expanded(path))
        except UnreadableError as error:
            faults.append(fault(f"This file {error}", file=str(path)))
    if faults:
        raise InputError(*faults)
    source = case.source if isinstance(case.source, CaseSource) else CaseSource(case.source.name, {})
    return replace(case, source=replace(source, files=files))


def declared_parts(case: str | Path) -> set[tuple[str, ...]]:
    """The (section, name) of each carrier, item, store and outage in a case file, before any check."""
    _, _, tables, _ = _open(case)
    return {(part, name) for part in SECTIONS for name in table_at(tables, part)}


def _name_files(
    values: Mapping[str, Any], tables: Tables, folder: Path | None
) -> tuple[dict[str, Any], dict[str, Path | bytes]]:
    """The values with a name in place of each demand file's path, and each name's path or content.

    A name has no folder, so that a saved case or a report does not show where the user keeps things.
    Naming a file that the case already reads from its `folder` changes nothing.
    """
    settings: dict[str, Any] = {}
    for key, value in values.items():
        if full_key(str(key)) == "demand.files" and isinstance(value, Mapping):
            settings |= {f"demand.files.{carrier}": file for carrier, file in value.items()}
        else:
            settings[full_key(str(key))] = value
    new = {
        k: _expanded(v) for k, v in settings.items() if is_file_key(k) and isinstance(v, str | os.PathLike)
    }
    frames = {k: v for k, v in settings.items() if is_file_key(k) and isinstance(v, pd.DataFrame | pd.Series)}
    old = named_files(tables)
    for section in ("demand", "weather") if folder else ():
        own = [key for key in (*new, *frames) if key.startswith(section)]
        if folder and all(
            key in old and key in new and _same_file(folder / old[key], new[key]) for key in own
        ):
            for key in own:
                del settings[key], new[key]

    rest = plain(tables)
    change(rest, dict.fromkeys(new, ""))
    taken = set(named_files(rest).values())
    paths: dict[str, Path | bytes] = {}
    for key, frame in frames.items():
        settings[key] = " of ".join(
            ["DataFrame", *(["weather"] if key == "weather.file" else key.split(".")[2:])]
        )
        paths[settings[key]] = frame_to_bytes(frame)
    for key, path in new.items():
        name, count = path.name or str(path), 1
        while name in taken or paths.get(name, path) != path:
            count += 1
            name = f"{path.stem} ({count}){path.suffix}"
        settings[key], paths[name] = name, path
    return settings, paths


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False


class UnreadableError(InputError):
    """Its text continues a sentence that begins with the file's name."""


def _read_file(path: Path, limit: int = MAX_DEMAND_BYTES) -> bytes:
    try:
        with path.open("rb") as stream:
            small = os.fstat(stream.fileno()).st_size <= limit
            data = stream.read(limit + 1) if small else b""
    except FileNotFoundError:
        guess = nearest(path.name, [other.name for other in path.parent.glob("*")])
        remedy = f'Did you mean "{guess}"?' if guess else "Check the name and the folder."
        raise UnreadableError(f"was not found in {path.absolute().parent}. {remedy}") from None
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        raise UnreadableError(f"cannot be read: {why}. Name a file that you can open.") from None
    if not small or len(data) > limit:
        raise UnreadableError(f"is over the limit of {limit // MB} MB. Remove unused columns or years.")
    return data


def _open(case: str | Path | Case) -> tuple[Path, str, Tables, dict[str, bytes]]:
    """A case file's path, its name in messages, its tables and the files that it embeds."""
    if isinstance(case, Case):
        return Path(), case.source.name, tables_of(case.spec), dict(case.source.files)
    path = _case_path(case)
    name = str(case) if path.parent == BUILTIN_FOLDER else str(path)
    try:
        tables, files = read_case_text(_read_file(path, MAX_FILE_BYTES), name)
    except UnreadableError as error:
        guess = nearest(str(case), BUILTIN)
        hint = f"Did you mean {guess}?" if guess else f"The built-in cases are {', '.join(BUILTIN)}."
        raise InputError(fault(f"This case file {error} {hint}", file=str(case))) from None
    if path.parent.parent == EXAMPLE_FOLDER:
        mark(tables, tables)
    return path, name, tables, files


def _case_path(case: str | Path) -> Path:
    if not isinstance(case, str | os.PathLike):
        raise InputError(fault("It must be a path, a built-in name or a Case.", key="case"))
    if str(case) in BUILTIN:
        return BUILTIN_FOLDER / f"{case}.toml"
    path = _expanded(case)
    return path / "case.toml" if os.path.isdir(path) else path  # noqa: PTH112 (this form never raises)


def _expanded(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (this form never raises)

"""The commands `sweep` and `co2-curve`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import typer

from robust_core.cases import attach_files
from robust_core.cases.changes import is_file_key
from robust_core.cases.keys import kinds_of, parse_value
from robust_core.cli.options import CommonOptions, doubt_thousands, misuse, number, once_each, settings
from robust_core.cli.terminal import WatchedTask, show, tell, typed
from robust_core.cli.wording import worded
from robust_core.model.case import Case
from robust_core.model.results import Sweep, SweepPoint
from robust_core.presentation.display import sweep_blocks
from robust_core.studies.co2.curve import co2_curve
from robust_core.studies.sweep.executors import dask_executor
from robust_core.studies.sweep.study import MAX_POINTS, sweep


def run_sweep(common: CommonOptions, name: str, texts: list[str], **where: Any) -> None:
    vary = {key: axis(key, text) for key, text in once_each("--vary", "KEY=FROM:TO:COUNT", texts).items()}
    sites = {key: files for key, files in vary.items() if is_file_key(key)}
    first_site = {key: files[0] for key, files in sites.items()}
    case = common.load(name, settings("--set", common.values) | first_site)
    case = attach_files(case, *(str(file) for files in sites.values() for file in files))
    for key, values in vary.items():
        doubt_thousands(f"--vary {key}=", values, case, key)
    _run(common, case, partial(sweep, case, vary), math.prod(map(len, vary.values())), **where)


def run_co2_curve(common: CommonOptions, name: str, points: int, **where: Any) -> None:
    case = common.load(name)
    _run(common, case, partial(co2_curve, case, points), points, **where)


def _run(
    common: CommonOptions,
    case: Case,
    study: Callable[..., Sweep],
    total: int,
    *,
    checkpoint: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    work = WatchedTask(case.spec.currency)
    work.state = f"0 of {total:,} points"
    done = failed = 0

    def count(point: SweepPoint) -> None:
        nonlocal done, failed
        done, failed = done + 1, failed + (point.design is None)
        work.state = f"{done:,} of {total:,} points" + (f", {failed:,} with no design" if failed else "")

    options = {**common.solving, "workers": workers, "checkpoint": checkpoint}
    with dask_executor(scheduler) if scheduler else nullcontext() as executor:
        result = work.run(lambda: study(executor=executor, on_point=count, cancel=work.cancel, **options))
    notes = _notes(result, total if work.cancel.is_set() else len(result.points), checkpoint)
    show(
        sweep_blocks(result, lambda fault: worded(fault, typed)),
        notes,
        result.to_dict() if common.json else None,
    )
    if failed and failed == done:
        topics = {finding.topic for point in result.points for finding in point.findings}
        raise typer.Exit(3 if topics == {"cannot_supply"} else 2 if topics == {"over_limit"} else 1)


def axis(key: str, text: str) -> list[Any]:
    """The values of FROM:TO:COUNT, both ends included, or of a list with commas."""
    place = f"--vary {key}={text}"
    if ":" not in text or is_file_key(key):
        if not all(part.strip() for part in text.split(",")):
            raise misuse(place, "A value is missing. Write FROM:TO:COUNT, or a list as A,B,C.")
        if float in kinds_of(key) and re.search(r",0\d\d\b|(?:^|,)[1-9]\d?,\d{3}(?:,|$)", text):
            tell(f"Warning: {place} was read as a list. Write thousands with no comma.")
        return [parse_value(key, part) for part in text.split(",")]
    try:
        first, last, points = text.split(":")
        low, high, count = number(f"--vary {key}=", first), number(f"--vary {key}=", last), int(points)
    except ValueError:
        raise misuse(place, "Write FROM:TO:COUNT, as 0:0.4:5. COUNT is the number of points.") from None
    if not math.isfinite(high - low):
        raise misuse(place, "FROM and TO must be finite numbers.")
    if not (1 if low == high else 2) <= count <= MAX_POINTS:
        raise misuse(place, f"COUNT must be from 2 to {MAX_POINTS:,}. Or list values, as A,B,C.")
    digits = 13 - math.floor(math.log10(max(abs(low), abs(high)) or 1))  # 0.3, not 0.30000000000000004
    inner = [round(low + (high - low) * step / (count - 1), digits) + 0.0 for step in range(1, count - 1)]
    values = [low, *inner, high][:count]
    if int not in kinds_of(key):
        return values
    if odd := [value for value in values if not value.is_integer()]:
        raise misuse(place, f"{odd[0]:g} is not a whole number. Change COUNT, or list A,B,C.")
    return [int(value) for value in values]


def _notes(result: Sweep, total: int, checkpoint: Path | None) -> list[str]:
    found = [note for point in result.points if point.design for note in point.findings]
    # Notes of one topic differ from point to point only in their figures.
    notes: list[str] = [*{(note.topic or note, note.place): note for note in found}.values()]
    if failed := sum(point.design is None for point in result.points):
        notes.append(f"{failed:,} of {total:,} points have no design.")
    if len(result.points) < total:
        advice = "Run the same command to go on." if checkpoint else "With --checkpoint a sweep can resume."
        notes.append(f"Stopped after {len(result.points):,} of {total:,} points. {advice}")
    return notes

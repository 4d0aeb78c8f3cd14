"""Small pieces of messages."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.findings import figure as figure
from robust_core.model.schema import DemandSource

_NOT_READING = {"file", "days", "periods", "peaks"}


def setting(key: str, value: object = None, when: str = "", ask: str = "") -> Setting:
    return Setting(f"demand.{key}", value, when, ask)


def file_beside(source: DemandSource, file_of: Mapping[str, str], when: str) -> Setting:
    """The remedy, but for its value, that adds a file of prices or profiles to these files of demand.

    Naming a new file drops the settings of the old ones, so they are given again.
    """
    kept = source.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude=_NOT_READING)
    also = []
    for key, value in (kept | {"files": dict(file_of)}).items():
        each = value.items() if isinstance(value, dict) else [("", value)]
        also += [setting(f"{key}.{name}".rstrip("."), own) for name, own in each]
    return Setting("demand.file", when=when, also=tuple(also))


def refusal(text: str, *remedies: Setting, **place: Any) -> InputError:
    return InputError(fault(text, *remedies, **place))


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(minutes: float) -> str:
    if minutes >= 2880:
        return f"{minutes / 1440:,.1f}".removesuffix(".0") + " days"
    return f"{minutes / 60:.4g} h" if minutes >= 60 else f"{minutes:g} min"


def likewise(count: int) -> str:
    """What follows the first of `count` equal faults."""
    return f" The same goes for {counted(count - 1, 'more row')}." if count > 1 else ""


class Faults:
    """Gathers the faults of independent steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    def add(self, problem: str) -> None:
        self.problems.append(problem)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def raise_any(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))

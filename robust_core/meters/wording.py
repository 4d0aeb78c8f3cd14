"""Small pieces of messages."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault


def setting(key: str, value: object = None, when: str = "", ask: str = "") -> Setting:
    return Setting(f"demand.{key}", value, when, ask)


def refusal(text: str, *remedies: Setting, **place: Any) -> InputError:
    return InputError(fault(text, *remedies, **place))


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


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

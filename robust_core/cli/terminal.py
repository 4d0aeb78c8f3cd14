"""Printing, the progress display, and Ctrl-C."""

from __future__ import annotations

import json
import math
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from robust_core.cli.wording import worded
from robust_core.model.findings import Finding, note

if TYPE_CHECKING:
    from robust_core.model.results import Progress
    from robust_core.presentation.display import Passage

Result = TypeVar("Result")

INTERRUPTED = 130
QUIET_SECONDS = 1.0  # quicker work shows no progress
_LOG_SECONDS = 5.0  # between progress lines in a log
typed: list[str] = []  # the command line
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def safe(text: str) -> str:
    """Users' text cannot send commands to the terminal."""
    return _CONTROL.sub("?", text)


def tell(text: str) -> None:
    print(safe(text), file=sys.stderr, flush=True)


def show(blocks: Sequence[Passage], notes: Sequence[str], document: Mapping[str, Any] | None) -> None:
    """Print a result: as JSON where a document is given, and otherwise in words and tables."""
    lines = "\n".join(worded(each if isinstance(each, Finding) else note(each), typed) for each in notes)
    if document is None:
        from robust_core.presentation.display import as_text

        print(safe(as_text([*blocks, lines] if lines else list(blocks))), flush=True)
        return
    if lines:
        tell(lines)
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


class WatchedTask:
    """Long work in a thread, so that this one can show progress and hear Ctrl-C during a solver's call."""

    def __init__(self, currency: str) -> None:
        self.cancel = threading.Event()
        self.state = "Solving"
        self._currency = currency

    def progress(self, progress: Progress) -> None:
        from robust_core.presentation.wording import quantity

        lower = quantity(progress.lower, self._currency)
        regret = f"at least {lower}"
        if math.isfinite(progress.upper):
            regret = f"between {lower} and {quantity(progress.upper, self._currency)}"
        self.state = f"Round {progress.round}: maximum regret {regret} a year"

    def run(self, task: Callable[[], Result]) -> Result:
        outcome: Future[Result] = Future()
        done = threading.Event()

        def attempt() -> None:
            try:
                outcome.set_result(task())
            except BaseException as error:
                outcome.set_exception(error)
            done.set()

        start = time.monotonic()
        threading.Thread(target=attempt, daemon=True).start()
        with _display() as update:
            while not done.is_set():
                try:
                    if not done.wait(0.1) and (seconds := time.monotonic() - start) > QUIET_SECONDS:
                        update(safe(f"{self.state} ({seconds:.0f} s)"))
                except KeyboardInterrupt:
                    if self.cancel.is_set():
                        break
                    self.cancel.set()
                    tell("Stopping with what has been found so far. Press Ctrl-C again to leave at once.")
        if not done.is_set():
            os._exit(INTERRUPTED)  # an orderly exit would wait for the solver
        return outcome.result()


@contextmanager
def _display() -> Iterator[Callable[[str], None]]:
    if not sys.stderr.isatty():
        due = 0.0

        def log(text: str) -> None:
            nonlocal due
            if time.monotonic() >= due:
                tell(text)
                due = time.monotonic() + _LOG_SECONDS

        yield log
        return

    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("line")
    with Live(
        console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    ) as live:

        def spin(text: str) -> None:
            spinner.update(text=Text(text))
            live.update(spinner, refresh=True)

        yield spin

"""Printing, the progress display, and Ctrl-C."""

from __future__ import annotations

import json
import math
import os
import re
import shutil
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from robust_core.cli.wording import worded

if TYPE_CHECKING:
    from robust_core.model.bounds import Options
    from robust_core.model.results import Method, Progress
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
    from robust_core.presentation.wording import warnings_first

    lines = "\n".join(worded(each, typed) for each in warnings_first(notes))
    if document is None:
        from robust_core.presentation.display import as_text

        print(safe(as_text([*blocks, lines], worded=partial(worded, typed=typed))), flush=True)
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

    def options(self, method: Method, gap: float | None = None, time_limit: float | None = None) -> Options:
        """Their clock starts now, and covers all that the command goes on to do."""
        from robust_core.studies import someone_waits
        from robust_core.studies.options import options_of

        someone_waits.set()
        return options_of(method, gap, time_limit, self.progress, self.cancel)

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
        due = QUIET_SECONDS
        while not done.is_set():
            try:
                if not done.wait(0.1) and (seconds := time.monotonic() - start) > due:
                    due = seconds + _status(f"{self.state} ({seconds:.0f} s)")
            except KeyboardInterrupt:
                if self.cancel.is_set():
                    os._exit(INTERRUPTED)  # an orderly exit would wait for the solver
                self.cancel.set()
                _status("")
                tell("Stopping with what has been found so far. Press Ctrl-C again to leave at once.")
        _status("")
        return outcome.result()


def _status(text: str) -> float:
    """Rewrite the terminal's last line, or add to a log. Returns the seconds until the next is due."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{safe(text):{width}.{width}}\r", end="", file=sys.stderr, flush=True)
    elif text:
        tell(text)
    return 0.0 if sys.stderr.isatty() else _LOG_SECONDS

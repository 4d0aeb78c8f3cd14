"""A long call of a kernel, shared with a second core. Its result does not depend on there being one."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from time import perf_counter
from typing import TypeVar

Result = TypeVar("Result")
WORTH_SHARING = 400.0  # microseconds, roughly. A shorter call gains less than it takes to wake a core.
REST = 20.0  # times what a busy core has lost us, before it is asked again
CREDIT = 0.2  # seconds of such rest that earlier gains can pay for
_ask_at = 0.0


def in_halves(work: Callable[[slice], Result], middle: int, microseconds: float) -> list[Result]:
    """Do the work on the whole of some arrays or, if that seems long, on each side of their `middle`."""
    global _ask_at
    if microseconds < WORTH_SHARING:
        return [work(slice(None))]
    first, second, start, other = slice(0, middle), slice(middle, None), perf_counter(), None
    if start >= _ask_at:
        with suppress(RuntimeError):  # Python is shutting down, or has no threads
            other = _second_thread(os.getpid()).submit(work, second)
    own, halfway = work(first), perf_counter()
    if other is None or other.cancel():
        return [own, work(second)]
    results, end = [own, other.result()], perf_counter()
    lost = (end - halfway) - (halfway - start) / 2  # each core slows the other, so half is the gain
    _ask_at = max(_ask_at, end - CREDIT) + REST * lost
    return results


@cache
def _second_thread(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork leaves threads behind."""
    return ThreadPoolExecutor(1, f"search-{process}")

"""The whole command, beside importing the two libraries that it cannot do without."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

RUNS = 11


def _seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
    return time.perf_counter() - start


def rows() -> Iterator[tuple[str, ...]]:
    command, peer = ("-m", "robust_core", "design"), "import cvxpy, pandas"
    _seconds(*command)  # compiles the search, if need be
    pairs = [(_seconds(*command), _seconds("-c", peer)) for _ in range(RUNS)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    yield (
        "`robust-core design`",
        f"{ours:.2f} s",
        f"`{peer}`: {theirs:.2f} s",
        f"{ours / theirs:.2f} times as long",
    )

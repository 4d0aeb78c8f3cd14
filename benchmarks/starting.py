"""The whole command, beside importing the two libraries that it cannot do without."""

from __future__ import annotations

import compileall
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

RUNS = 15
PACKAGE = Path(__file__).parents[1] / "robust_core"
COMMAND, PEER = ("-m", "robust_core", "design"), "import cvxpy, pandas"


def _seconds(folder: str, *arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-B", *arguments], capture_output=True, check=True, cwd=folder)
    return time.perf_counter() - start


def _row(folder: str, state: str) -> tuple[str, ...]:
    _seconds(folder, *COMMAND)  # compiles the search, if need be
    pairs = [(_seconds(folder, *COMMAND), _seconds(folder, "-c", PEER)) for _ in range(RUNS)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    work, ratio = f"`robust-core design`, {state}", median(a / b for a, b in pairs)
    return work, f"{ours:.2f} s", f"`{PEER}`: {theirs:.2f} s", f"{ratio:.2f} times as long"


def rows() -> Iterator[tuple[str, ...]]:
    """On a copy of the package. A checkout has no bytecode where PYTHONDONTWRITEBYTECODE is set."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, PACKAGE.name), ignore=shutil.ignore_patterns("*.pyc"))
        yield _row(folder, "with no bytecode of its own")
        compileall.compile_dir(copy, quiet=1)
        yield _row(folder, "as installed")

import compileall
import gc
import os
from pathlib import Path

import pytest


def pytest_configure(config):
    """The tests start many processes, on cores that are busy already."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(__file__).parents[1] / "robust_core", quiet=2)


@pytest.fixture(scope="session", autouse=True)
def compiled_search():
    """Or the first commands on a new machine would be answered by kkt."""
    import robust_core.solvers.search  # noqa: F401

    gc.freeze()  # nothing that was imported is garbage

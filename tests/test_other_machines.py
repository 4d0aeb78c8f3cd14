"""Sharing HiGHS with a host program, and a damaged cache of compiled code."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import highspy
import pytest

from robust_core import design, load_case

KERNEL = """
from __future__ import annotations
from robust_core.solvers.search.compiled import kernel

@kernel
def twice(number: float) -> float:
    return 2 * number

@kernel
def four_times(number: int) -> float:
    return twice(twice(number))
"""


def host_solve(threads):
    x = cp.Variable()
    return cp.Problem(cp.Minimize(x), [x >= 3]).solve(cp.HIGHS, threads=threads)


def test_highs_gets_one_thread_and_a_host_program_keeps_its_own(monkeypatch):
    case, asked, run = load_case("conventional", periods=1), [], highspy.Highs.run

    def noting(highs):
        if highs.getNumCol():
            asked.append(highs.getOptions().threads)
        return run(highs)

    def threads_of_a_design():
        asked.clear()
        assert design(case, method="kkt").status == design(case).status == "optimal"
        return set(asked)

    def in_turn():
        assert threads_of_a_design() == {1}
        assert host_solve(3) == 3
        assert threads_of_a_design() == {0}
        assert host_solve(3) == 3
        highspy.Highs.resetGlobalScheduler(True)

    monkeypatch.setattr(highspy.Highs, "run", noting)
    with ThreadPoolExecutor(1) as fresh_thread:
        fresh_thread.submit(in_turn).result()


@pytest.mark.parametrize(
    ("ending", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data[:100] + bytes(400) + data[500:]),  # still a pickle, of broken machine code
        ("crc", lambda data: b"\xff"),
    ],
)
def test_a_damaged_cache_is_compiled_again(ending, damage, tmp_path, monkeypatch):
    (tmp_path / "doubling.py").write_text(KERNEL)
    monkeypatch.setattr("robust_core.solvers.search.compiled._KERNELS", [])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def came_from_the_cache():
        module = importlib.import_module("doubling")
        assert (module.four_times(2), module.twice(21), len(module.twice.signatures)) == (8, 42, 1)
        del sys.modules["doubling"]
        return bool(module.four_times.stats.cache_hits)

    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
    (file,) = tmp_path.rglob(f"*four_times*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]

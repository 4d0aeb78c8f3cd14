"""The cache of compiled code, with two tiny kernels in place of the search's."""

import importlib
import subprocess
import sys

import numba
import pytest

from robust_core.solvers import compiling
from robust_core.solvers.search.kernels import jit

KERNELS = {
    "doubling": "@kernel\ndef twice(number: float) -> float:\n    return 2 * number",
    "quadrupling": "from doubling import twice\n@kernel\ndef four_times(number: int) -> float:\n"
    "    return twice(twice(number))",
}
HEAD = "from __future__ import annotations\nfrom robust_core.solvers.search.kernels.jit import kernel\n"
# It writes a file in place of compiled code, says so, and goes on when it is told to.
COMPILER = """
import sys
from pathlib import Path
from robust_core.solvers import compiling
compiling.KERNELS, compiling._patience = Path({kernels!r}), 0.0
with compiling.cache_in_use():
    (compiling.in_use.folder / "kernels").mkdir()
    (compiling.in_use.folder / "kernels" / "made.nbc").write_text("code")
    compiling.in_use.changed = True
    print("half way", flush=True)
    sys.stdin.read()
assert "numba" not in sys.modules
"""


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    (folder := tmp_path / "kernels").mkdir()
    for name, text in KERNELS.items():
        (folder / f"{name}.py").write_text(HEAD + text)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiling, "KERNELS", folder)
    monkeypatch.setattr(compiling, "_loaded", False)
    monkeypatch.setattr(compiling, "IN_BACKGROUND", COMPILER.format(kernels=str(folder)))
    yield folder
    monkeypatch.undo()
    numba.config.reload_config()


def came_from_the_cache(answer=8):
    foreseen = compiling.is_compiled()
    with compiling.cache_in_use():
        four_times = importlib.import_module("quadrupling").four_times
    compiling._loaded = False
    del sys.modules["doubling"], sys.modules["quadrupling"]
    assert four_times(2) == answer
    assert foreseen == bool(four_times.stats.cache_hits)
    return foreseen


def test_a_damaged_cache_is_compiled_again(kernels):
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
    for name, damage in [
        ("*four_times*.nbi", lambda data: b""),
        ("*four_times*.nbc", lambda data: data[: len(data) // 2]),
        ("*four_times*.nbc", lambda data: data[:100] + bytes(400) + data[500:]),  # still a pickle
        ("seal", lambda data: b"\xff"),
    ]:
        (file,) = (kernels.parent / "cache").rglob(name)
        file.write_bytes(damage(file.read_bytes()))
        assert [came_from_the_cache(), came_from_the_cache()] == [False, True]


def test_a_change_in_a_kernel_reaches_those_that_call_it(kernels):
    came_from_the_cache()
    (kernels / "doubling.py").write_text(HEAD + KERNELS["doubling"].replace("2 *", "10 *"))
    assert not came_from_the_cache(answer=200)
    assert len(list((kernels.parent / "cache").iterdir())) == 1


def test_the_first_place_that_can_be_written_is_used_and_none_is_needed(kernels, monkeypatch):
    closed = kernels / "doubling.py"  # no folder can be made in a file
    monkeypatch.setattr(compiling, "_places", lambda: [closed, kernels.parent / "own"])
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
    monkeypatch.setattr(compiling, "_places", lambda: [closed])
    assert not came_from_the_cache()


def test_one_process_compiles_at_a_time_and_its_death_does_no_harm(kernels, monkeypatch):
    started, start = [], compiling._start_compiler
    monkeypatch.setattr(compiling, "_start_compiler", lambda: started.append(start()) or started[-1])
    command = [sys.executable, "-c", compiling.IN_BACKGROUND]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline().strip() == b"half way"
        compiling.compile_in_background()
        assert not started
        second = subprocess.run(command, input=b"", capture_output=True, check=True)
        assert second.stdout == second.stderr == b""
        first.kill()
    assert not compiling.is_compiled()
    compiling.compile_in_background()
    assert started[0].wait() == 0
    assert compiling.is_compiled()
    compiling.compile_in_background()
    assert len(started) == 1


@pytest.mark.parametrize("option", ["_nrt", "_gone_from_this_release"])
def test_a_newer_numba_gets_the_private_option_only_if_it_knows_it(option, monkeypatch):
    monkeypatch.setattr(jit, "LAST_TRIED", (0, 0))
    monkeypatch.setattr(jit, "UNCOUNTED", {option: False})
    monkeypatch.setattr(jit, "_without_reference_counts", jit._without_reference_counts.__wrapped__)
    twice = jit.inner(lambda number: 2 * number)
    assert numba.njit(lambda number: twice(number))(21) == 42
    assert (option in twice.targetoptions) == (option == "_nrt")

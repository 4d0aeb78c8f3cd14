"""The search's compiled code on disk: where it is, whether it is whole, and making it ahead of need.

Numba's cache notices neither a change in a kernel that another calls, nor damage, which kills the process.
So each edition of the kernels has a folder of its own. One process at a time fills it, and then seals it with
a checksum. A folder that does not match its seal is emptied and filled again. Nothing here imports Numba.
"""

from __future__ import annotations

import os
import shutil
import sqlite3
import subprocess
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from threading import Thread

KERNELS = Path(__file__).parent / "search" / "kernels"
SEAL, LOCK = "seal", "lock"
PATIENCE = 180.0  # seconds to wait for another process that is compiling, before doing without the cache
IN_BACKGROUND = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as own; own.compile_if_first()"


@dataclass
class Cache:
    folder: Path
    changed: bool = False
    failed: bool = False


in_use: Cache | None = None  # while the kernels are imported
_loaded = False
_patience = PATIENCE
_background: Thread | None = None  # it waits for the process that this one started


def is_compiled() -> bool:
    """Whether importing the search would be quick."""
    return _loaded or ((folder := _folder()) is not None and _is_sealed(folder))


def compile_in_background() -> None:
    """Have a detached process fill the cache, unless it is full, is being filled or has no place."""
    global _background
    if (_background and _background.is_alive()) or is_compiled() or not (folder := _folder()):
        return
    with _locked(folder, patience=0.0) as free:
        pass
    with suppress(OSError):
        if free:
            _background = Thread(target=_start_compiler().wait, daemon=True)
            _background.start()


def _start_compiler() -> subprocess.Popen[bytes]:
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    return subprocess.Popen(
        [sys.executable, "-P", "-c", IN_BACKGROUND, *sys.path],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=flags,
    )


def compile_if_first() -> None:
    """The background process. Of several started at once, all but one end at the lock."""
    global _patience
    if sys.platform != "win32":
        os.nice(10)
    _patience = 0.0
    __import__("robust_core.solvers.search.kernels")


@contextmanager
def cache_in_use() -> Iterator[None]:
    """Kernels that are defined within this come from the cache, or else go into it."""
    global _loaded
    folder = _folder()
    if folder and _is_sealed(folder):
        with _using(folder):
            yield
    else:
        if sys.stderr is not None and sys.stderr.isatty():
            print("Compiling the solver. This happens once, and takes about a minute.", file=sys.stderr)
        with _locked(folder, _patience) as mine:
            if not (mine or _patience):
                raise SystemExit
            if folder and mine and not _is_sealed(folder):
                _clear(folder)
            with _using(folder if mine else None):
                yield
    _loaded = True


@contextmanager
def _using(folder: Path | None) -> Iterator[None]:
    global in_use
    in_use = cache = Cache(folder) if folder else None
    try:
        yield
    finally:
        in_use = None
    if cache and cache.changed and not cache.failed:
        with suppress(OSError):
            draft = cache.folder / f"{SEAL}-{os.getpid()}"
            draft.write_text(_contents(cache.folder))
            draft.replace(cache.folder / SEAL)


def _folder() -> Path | None:
    """In the first place that can be written to, as Numba demands even of a cache that is full."""
    try:
        name = _name()
    except (ImportError, OSError):  # there is no Numba, or no source
        return None
    for place in _places():
        with suppress(OSError):
            (place / name).mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=place / name).close()
            return place / name
    return None


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield Path(__file__).parent / "__pycache__"
    users = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with suppress(RuntimeError):  # there is no home
        home = Path(users or Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache"))
        yield home / "robust-core"


def _name() -> str:
    """The installation and the processor, then the edition of the kernels."""
    from llvmlite import binding

    processor = [
        binding.get_host_cpu_name(),
        *(os.environ.get(f"NUMBA_CPU_{x}") for x in ("NAME", "FEATURES")),
    ]
    with suppress(RuntimeError):  # LLVM cannot tell them on every system
        processor.append(binding.get_host_cpu_features().flatten())
    installation = repr([str(KERNELS), sys.implementation.cache_tag, version("numba"), processor])
    edition = _checksum(path.read_bytes() for path in sorted(KERNELS.glob("*.py")))
    return f"search-{_checksum([installation.encode()])}-{edition}"


def _checksum(parts: Iterable[bytes]) -> str:
    return f"{zlib.crc32(b''.join(parts)):08x}"


def _contents(folder: Path) -> str:
    return _checksum(path.read_bytes() for path in sorted(folder.glob("*/*.nb[ic]")))


def _is_sealed(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / SEAL).read_bytes() == _contents(folder).encode()
    return False


def _clear(folder: Path) -> None:
    """Delete what is in it, and the folders of this installation's other editions."""
    others = set(folder.parent.glob(f"{folder.name.rpartition('-')[0]}-*")) - {folder}
    for path in (*others, *folder.glob("*/")):
        shutil.rmtree(path, ignore_errors=True)


@contextmanager
def _locked(folder: Path | None, patience: float) -> Iterator[bool]:
    """Whether this process got the folder's lock. SQLite's works on every system, and dies with its owner."""
    end, mine = time.monotonic() + patience, False
    with ExitStack() as held:
        while folder and not mine:
            try:
                lock = held.enter_context(closing(sqlite3.connect(folder / LOCK, timeout=0.2)))
                lock.execute("BEGIN IMMEDIATE")
                mine = True
            except sqlite3.Error as error:
                held.close()
                mine = error.sqlite_errorcode != sqlite3.SQLITE_BUSY  # where nothing can be locked, go ahead
                if time.monotonic() > end:
                    break
        yield mine

"""The search's inner loops are plain Python that Numba compiles on first import and caches on disk."""

from __future__ import annotations

import inspect
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from robust_core.model.demand import Array, Indices

Vector: TypeAlias = Array
Matrix: TypeAlias = Array
Stack: TypeAlias = Array  # of matrices
IndexMatrix: TypeAlias = Indices
Flags: TypeAlias = NDArray[np.bool_]
FlagMatrix: TypeAlias = Flags

Record = TypeVar("Record", bound=type)
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
# Numba's cache notices a change in a kernel's own file, but not in the kernels that it calls.
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_EDITION = zlib.crc32(b"".join(source for source in _SOURCES if b"@kernel" in source))
_TYPES: dict[str, Any] = {
    "Vector": numba.float64[::1],
    "Matrix": numba.float64[:, ::1],
    "Stack": numba.float64[:, :, ::1],
    "Indices": numba.intp[::1],
    "IndexMatrix": numba.intp[:, ::1],
    "Flags": numba.boolean[::1],
    "FlagMatrix": numba.boolean[:, ::1],
    "float": numba.float64,
    "int": numba.intp,
}


class _Notice(event.Listener):
    """Tells someone at a terminal why the first run is slow."""

    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told and sys.stderr is not None and sys.stderr.isatty():
            print("Compiling the solver. This happens once, and takes about 20 s.", file=sys.stderr)
        self.told = True

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _Notice()


def record(fields: Record) -> Record:
    """Let kernels take this named tuple of arrays."""
    types = [_TYPES[kind.__forward_arg__] for kind in fields.__annotations__.values()]
    _TYPES[fields.__name__] = numba.types.NamedTuple(types, fields)
    return fields


def kernel(function: Function) -> Function:
    """Compile for the annotated types, now, so that no solve's clock pays for it."""
    signature = tuple(_TYPES[kind] for name, kind in function.__annotations__.items() if name != "return")
    function.__qualname__ += f"_{_EDITION}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
        name = f"{Path(inspect.getfile(function)).stem}.{function.__qualname__}"
        with _sealed(Path(compiled.stats.cache_path), name), event.install_listener("numba:compile", _NOTICE):
            compiled.compile(signature)
        compiled.disable_compile()
    except (RuntimeError, OSError):  # there is nowhere to keep the cache
        compiled = numba.njit(signature, **_OPTIONS)(function)
    return cast(Function, compiled)


@contextmanager
def _sealed(folder: Path, name: str) -> Iterator[None]:
    """Delete a kernel's cache unless it is as it was left. Loading damaged machine code kills the process."""
    seal, pattern = folder / f"{name}.crc", f"{name}-*.nb[ic]"

    def checksum() -> bytes:
        return b"%d" % zlib.crc32(b"".join(path.read_bytes() for path in sorted(folder.glob(pattern))))

    left = seal.read_bytes() if seal.exists() else b""
    if checksum() != left:
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
    yield
    if (now := checksum()) != left:
        seal.write_bytes(now)

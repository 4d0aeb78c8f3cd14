"""The decorators that have Numba compile plain Python, and the types that they read from its annotations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from robust_core.solvers import compiling

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = Vector
Stack: TypeAlias = Vector  # of matrices
Singles: TypeAlias = NDArray[np.float32]
SingleMatrix: TypeAlias = Singles
Numbers: TypeAlias = Vector | Singles
Indices: TypeAlias = NDArray[np.intp]
IndexMatrix: TypeAlias = Indices
Flags: TypeAlias = NDArray[np.bool_]
FlagMatrix: TypeAlias = Flags

Record = TypeVar("Record", bound=type)
Function = TypeVar("Function", bound=Callable[..., Any])

LAST_TRIED = (0, 68)
UNCOUNTED: dict[str, Any] = {"_nrt": False}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_TYPES: dict[str, Any] = {
    "Vector": numba.float64[::1],
    "Matrix": numba.float64[:, ::1],
    "Stack": numba.float64[:, :, ::1],
    "Singles": numba.float32[::1],
    "SingleMatrix": numba.float32[:, ::1],
    "Indices": numba.intp[::1],
    "IndexMatrix": numba.intp[:, ::1],
    "Flags": numba.boolean[::1],
    "FlagMatrix": numba.boolean[:, ::1],
    "float": numba.float64,
    "int": numba.intp,
}


def record(fields: Record) -> Record:
    """Let kernels take this named tuple of arrays."""
    types = [_TYPES[kind.__forward_arg__] for kind in fields.__annotations__.values()]
    _TYPES[fields.__name__] = numba.types.NamedTuple(types, fields)
    return fields


@cache
def _without_reference_counts() -> dict[str, Any]:
    """Numba's one private option that is used here: without it, a cut takes 2.6 times as long.

    A release that was not tried gets it only if a trial shows that it is still understood.
    """
    if numba.version_info.short > LAST_TRIED:
        try:
            numba.njit((), **UNCOUNTED)(lambda: 0)
        except Exception:
            return {}
    return UNCOUNTED


def inner(function: Function) -> Function:
    """A part of kernels, compiled into them. It allocates nothing, so it need not count references."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    options |= _without_reference_counts()
    return cast(Function, numba.njit(**options)(function))


def subroutine(function: Function) -> Function:
    """A part of kernels that may allocate. Only they call it, so it is cached within them."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile for the annotated types now, or load from the cache.

    Most loops here go round a few times, so the compiler's vector loops would cost more than they gain.
    """
    with _configured(LOOP_VECTORIZE=0):
        return long_kernel(function)


def long_kernel(function: Function) -> Function:
    """The same, for one whose loops are long."""
    signature = tuple(_TYPES[kind] for name, kind in function.__annotations__.items() if name != "return")
    if kept := compiling.in_use:
        try:
            with _configured(CACHE_DIR=str(kept.folder)):
                compiled = numba.njit(signature, cache=True, **_OPTIONS)(function)
            kept.changed |= bool(compiled.stats.cache_misses)
            return cast(Function, compiled)
        except (RuntimeError, OSError):  # as on a full disk
            kept.failed = True
    return cast(Function, numba.njit(signature, **_OPTIONS)(function))


@contextmanager
def _configured(**settings: object) -> Iterator[None]:
    """A host program's own settings of Numba come back afterwards."""
    numba.config.reload_config()  # or else a change in the environment would undo these
    usual = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(usual)

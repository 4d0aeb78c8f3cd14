"""The search's inner loops are plain Python that Numba compiles on first import and caches on disk."""

from __future__ import annotations

import inspect
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import compiler, compiler_machinery, event, lowering, typed_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from robust_core.model.demand import Array, Indices

Vector: TypeAlias = Array
Matrix: TypeAlias = Array
Stack: TypeAlias = Array  # of matrices
Singles: TypeAlias = NDArray[np.float32]
SingleMatrix: TypeAlias = Singles
Numbers: TypeAlias = Array | Singles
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
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
_EDITION = zlib.crc32(b"".join(source for source in _SOURCES if b"@kernel" in source or b"@inner" in source))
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


class _Notice(event.Listener):
    """Tells someone at a terminal why the first run is slow."""

    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told and sys.stderr is not None and sys.stderr.isatty():
            print("Compiling the solver. This happens once, and takes about a minute.", file=sys.stderr)
        self.told = True

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _Notice()
_KERNELS: list[_CachedKernel] = []
# Waiting for a call takes private names of Numba's. Releases that were not tried load every kernel at once.
_TRIED = (0, 63) <= numba.version_info.short <= (0, 68)


class _Compact(lowering.Lower):
    """Loops here go round a few times, so unrolling them costs more than it gains."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _CompactPass(typed_passes.NativeLowering):
    _name, lowering_class = "compact_lowering", _Compact


class _CompactCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_CompactPass if each is typed_passes.NativeLowering else each, text)
            for each, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


if _TRIED:
    _OPTIONS["pipeline_class"] = _CompactCompiler


def record(fields: Record) -> Record:
    """Let kernels take this named tuple of arrays."""
    types = [_TYPES[kind.__forward_arg__] for kind in fields.__annotations__.values()]
    _TYPES[fields.__name__] = numba.types.NamedTuple(types, fields)
    return fields


def inner(function: Function) -> Function:
    """A part of kernels, compiled into them. It allocates nothing, so it need not count references."""
    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile for the annotated types, now, so that no solve's clock pays for it.

    One that is already in the cache waits for its first call, since a run may never need it.
    """
    signature = tuple(_TYPES[kind] for name, kind in function.__annotations__.items() if name != "return")
    function.__qualname__ += f"_{_EDITION}"
    try:
        return cast(Function, _CachedKernel(function, signature).compiled)
    except (RuntimeError, OSError):  # there is nowhere to keep the cache
        return cast(Function, numba.njit(signature, **_OPTIONS)(function))


class _CachedKernel:
    """Its files are used only if they are as they were left. Damaged machine code kills the process."""

    def __init__(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        self.compiled, self._signature = numba.njit(cache=True, **_OPTIONS)(function), signature
        name = f"{Path(inspect.getfile(function)).stem}.{function.__qualname__}"
        self._seal = Path(self.compiled.stats.cache_path, f"{name}.crc")
        self._earlier, self._loaded = tuple(_KERNELS), False
        if self._is_cached():
            self.compiled._compile_for_args = lambda *_: self._load()
            self.compiled._cache.load_overload = self._read
        else:
            self._load()
        _KERNELS.append(self)

    def _load(self) -> Any:
        with global_compiler_lock, event.install_listener("numba:compile", _NOTICE):
            if not self._loaded:
                for earlier in () if self._is_cached() else self._earlier:
                    earlier._load()  # it may call them, and they must keep their own types
                self.compiled.compile(self._signature)
                self.compiled.disable_compile()
                self._loaded = True
                if self.compiled.stats.cache_misses:
                    with suppress(OSError):
                        self._seal.write_bytes(self._checksum())
        return self.compiled

    def _is_cached(self) -> bool:
        """Deletes what fails the check."""
        if not self._seal.exists() or self._seal.read_bytes() != self._checksum():
            for path in self._files():
                path.unlink(missing_ok=True)
        if not _TRIED:
            return False
        cache, codegen = self.compiled._cache, self.compiled.targetctx.codegen()
        return cache._index_key(self._signature, codegen) in cache._cache_file._load_index()

    def _read(self, signature: Any, context: Any) -> Any:
        """Numba would first load all that it could compile. Cached code needs only the runtime."""
        rtsys.initialize(context)
        return self.compiled._cache._load_overload(signature, context)

    def _files(self) -> list[Path]:
        start = f"{self._seal.stem}-"  # a glob takes longer to set up than this to run
        files = (path for path in self._seal.parent.iterdir() if path.name.startswith(start))
        return sorted(path for path in files if path.suffix in (".nbi", ".nbc"))

    def _checksum(self) -> bytes:
        return b"%d" % zlib.crc32(b"".join(path.read_bytes() for path in self._files()))

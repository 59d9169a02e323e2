"""How the kernel's functions are compiled."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding as llvm

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call.

    NumPy's error model drops the test before each division, which would block vector code. There
    is no fast-math, so a case gives the same bits in whichever lane and chunk it runs.
    """
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def inlined(function: _Function) -> _Function:
    """Compile a function into its one caller, which shortens the compilation."""
    return numba.njit(inline="always")(function)


class Entry:
    """A function that Python calls, compiled once and cached on disk where that can be written."""

    def __init__(self, function: Callable[..., None], source_digest: str) -> None:
        self._stamp: Path | None = None
        try:
            self._function = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
        except RuntimeError:  # Numba found no folder to write to.
            self._function = numba.njit(nogil=True, error_model="numpy")(function)
            return
        # Numba cannot say whether its cache will serve, so we leave a mark of what it depends on.
        processor = (
            numba.config.CPU_NAME or llvm.get_host_cpu_name(),
            numba.config.CPU_FEATURES,
            numba.config.ENABLE_AVX,
            llvm.get_host_cpu_features().flatten(),
        )
        changed = Path(inspect.getfile(function)).stat().st_mtime
        key = repr((source_digest, changed, numba.__version__, sys.version, processor))
        name = f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.compiled"
        self._stamp = Path(self._function.stats.cache_path, name)

    def __call__(self, *arguments: Any) -> None:
        is_first = not self._function.signatures
        self._function(*arguments)
        if is_first and self._stamp:
            with suppress(OSError):
                self._stamp.touch()

    def is_compiled(self) -> bool:
        """Whether it can start at once, from memory or from a cache made for this processor."""
        if self._function.signatures or self._stamp is None:
            return bool(self._function.signatures)
        return self._stamp.exists() and any(self._stamp.parent.glob("*.nbi"))

"""How the kernel's functions are compiled."""

import gc
import hashlib
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding as llvm

from .._description.cells.parts import diffusion

_Function = TypeVar("_Function", bound=Callable[..., Any])
# NumPy's error model drops the test before each division, which would block vector code. There is
# no fast-math, so a case gives the same bits in whichever lane and chunk it runs. Nothing compiled
# allocates, so counting the references to its arrays would be all cost.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def compiled(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """Compile a function into its one caller, which shortens the compilation."""
    return numba.njit(inline="always")(function)


def source_digest() -> str:
    """Sum up the source of the kernels, and of the constants that they take from elsewhere."""
    folder = Path(__file__).parent
    files = [*sorted(folder.rglob("*.py")), Path(inspect.getfile(diffusion))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


@contextmanager
def _without_collections() -> Iterator[None]:
    """Pause the garbage collector, which would take an eighth of a compilation's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Entry:
    """A function that Python calls, compiled once and cached on disk where that can be written."""

    def __init__(
        self, function: Callable[..., Any], source_digest: str, what: str = "", seconds: int = 0
    ) -> None:
        #: Roughly how long [s] the compilation takes.
        self.seconds, self._what, self._lock = seconds, what, threading.Lock()
        self._stamp: Path | None = None
        try:
            self._function = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        except RuntimeError:  # Numba found no folder to write to.
            self._function = numba.njit(nogil=True, **_OPTIONS)(function)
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

    def __call__(self, *arguments: Any) -> Any:
        if self._function.signatures:
            return self._function(*arguments)
        with self._lock:
            if self._what and not self.is_compiled():
                once = "once" if self._stamp else "with nowhere to keep it"
                print(
                    f"Compiling {self._what}, {once}; that takes about {self.seconds} s.",
                    file=sys.stderr,
                )
            with _without_collections():
                self._function.compile(tuple(map(numba.typeof, arguments)))
            if self._stamp:
                with suppress(OSError):
                    self._stamp.touch()
        return self._function(*arguments)

    def is_compiled(self) -> bool:
        """Whether it can start at once, from memory or from a cache made for this processor."""
        if self._function.signatures or self._stamp is None:
            return bool(self._function.signatures)
        return self._stamp.exists() and any(self._stamp.parent.glob("*.nbi"))

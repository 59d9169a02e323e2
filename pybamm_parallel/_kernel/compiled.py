"""How Numba compiles the hand-written part of the kernel."""

import gc
import hashlib
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
from llvmlite import binding as llvm
from numba.core.codegen import get_host_cpu_features

from .._description.names import variables

_Function = TypeVar("_Function", bound=Callable[..., Any])
# NumPy's error model drops the test before each division, which would block vector code. There is
# no fast-math, so a case gives the same bits in whichever lane and chunk it runs. Nothing compiled
# allocates, so counting the references to its arrays would be all cost.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
#: Roughly how long [s] the compilation takes.
SECONDS = 15


def compiled(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """Compile a function into its caller, which spares passing it many arrays."""
    return numba.njit(inline="always")(function)


@cache
def processor() -> tuple[str, str]:
    """Name the processor that Numba compiles for, and its features."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return (
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def without_collections() -> Iterator[None]:
    """Pause the garbage collector, which would take an eighth of a compilation's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Entry:
    """A function that Python calls, always with the same types. It is compiled once, and cached.

    One function may have an entry for each ``purpose``, with other types.

    Numba's cache watches only the function's own file, and trusts whatever it finds. So a mark
    beside the cache sums up its files and all that they were made from.
    """

    def __init__(
        self, given: Callable[..., Any], purpose: str = "", seconds: int = SECONDS
    ) -> None:
        function = FunctionType(given.__code__, given.__globals__, given.__name__)
        self._what, self.seconds = f"kernel {purpose}".strip(), seconds
        # Numba names its files after this, so machines that share a folder keep their own.
        mark = _digest(repr((processor(), sys.version, purpose)).encode())
        self._name = f"{function.__name__}_{mark[:12]}"
        function.__qualname__ = self._name
        self._source, self._lock = function, threading.Lock()
        self._call: Callable[..., Any] | None = None
        #: Where compiled code is kept, or None if no folder can be written to.
        self.cache: Path | None = None
        with suppress(RuntimeError):
            self._cached = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
            self.cache = Path(self._cached.stats.cache_path)

    def __call__(self, *arguments: Any) -> Any:
        if self._call is None:
            with self._lock, without_collections():
                self._call = self._call or self._compile(tuple(map(numba.typeof, arguments)))
        return self._call(*arguments)

    def is_compiled(self) -> bool:
        """Whether it can start at once, from memory or from a sound cache."""
        with suppress(OSError):
            if self.cache and not self._call:
                return (self.cache / self._name).read_bytes() == self._mark(self.cache)
        return bool(self._call)

    def _compile(self, types: tuple[Any, ...]) -> Callable[..., Any]:
        if self.is_compiled():
            return self._cached.compile(types)
        once = "once" if self.cache else "with nowhere to keep it"
        print(
            f"Compiling the {self._what}, {once}; that takes about {self.seconds} s.",
            file=sys.stderr,
        )
        with suppress(OSError):  # The disk is full, or the folder is locked.
            if self.cache:
                for path in self._files(self.cache):
                    path.unlink(missing_ok=True)
                call = self._cached.compile(types)
                (self.cache / self._name).write_bytes(self._mark(self.cache))
                return call
        return numba.njit(nogil=True, **_OPTIONS)(self._source).compile(types)

    def _files(self, folder: Path) -> list[Path]:
        return sorted(folder.glob(f"*{self._name}-*.nb[ic]"))

    def _mark(self, folder: Path) -> bytes:
        files = [*sorted(Path(__file__).parent.rglob("*.py")), *self._files(folder)]
        files.append(Path(inspect.getfile(variables)))  # The kernel holds some of its constants.
        changed = Path(inspect.getfile(self._source)).stat().st_mtime
        made_from = repr((changed, numba.__version__)).encode()
        return _digest(made_from + b"".join(path.read_bytes() for path in files)).encode()

"""How the kernel's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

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

"""Choose between the two engines."""

import sys
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import pybamm

from .._description.cells.cell import parts_of
from .._description.cells.parts.diffusion import MODES
from .._description.cells.pybamm_cell import PyBaMMCell
from .._description.checks import UnsupportedError, one_of
from .._description.packs.pack import Pack
from .._description.runs.experiments import count_corners
from . import kernel
from .batch import Engine
from .pybamm.engine import PyBaMMEngine

ENGINES = ("auto", "kernel", "pybamm")

# Rough costs in seconds. Only their ratios matter, and those vary little between machines.
_LOAD_KERNEL = 0.5
_BUILD_STEP = 0.07
_SOLVE_STEP, _SOLVE_CELL_STEP = 0.015, 5e-4
_SOLVE_CORNER, _SOLVE_CELL_CORNER = 1e-3, 2e-5
# A PyBaMMCell costs about as much as a circuit cell with so many states for each of its equations.
_STATES_AN_EQUATION = 12
#: A single run that takes PyBaMM less than this [s] stays there, and so keeps its last digits.
SMALL_RUN = 2.0
# A run that takes this long is slow enough to say why.
_SLOW = 30.0

_Kernel = TypeVar("_Kernel")


def _count_states(cell: Any) -> int:
    if isinstance(cell, PyBaMMCell):
        return _STATES_AN_EQUATION * len(cell.model.rhs)
    return 1 + len(parts_of(cell)) + len(MODES) * bool(cell.diffusion_time)


def pybamm_seconds(pack: Pack, n_steps: int, n_corners: int) -> float:
    """Guess how long PyBaMM's solver takes [s]."""
    cells = pack.all_cells
    some = cells[:: -(-len(cells) // 7)]
    n_states = sum(map(_count_states, some)) / len(some)
    # After each corner of a profile the solver starts anew, and resolves every state's answer.
    per_corner = _SOLVE_CORNER + _SOLVE_CELL_CORNER * len(cells) * (1 + n_states) / 2
    # A circuit's few states each shorten the solver's steps. The many of a mesh cost far less each.
    weight = max(min(n_states, 6), n_states / 20)
    per_step = _SOLVE_STEP + _SOLVE_CELL_STEP * len(cells) * weight
    return n_steps * per_step + n_corners * max(
        per_corner, _SOLVE_CORNER * min(1 + n_states, 8) / 2
    )


def seconds_for(group: Pack, experiment: pybamm.Experiment) -> float:
    """Guess how long PyBaMM's solver takes for one run [s]."""
    return pybamm_seconds(group, len(experiment.steps), sum(map(count_corners, experiment.steps)))


def _numba_is_off() -> bool:
    import numba

    return bool(numba.config.DISABLE_JIT)


def require_kernel(what: str) -> None:
    """Raise an error if work that only the kernel can do cannot have it."""
    if _numba_is_off():
        raise ValueError(f"{what} needs the compiled kernel; unset NUMBA_DISABLE_JIT.")


def kernel_or_none(
    make: Callable[[], _Kernel], engine: str, seconds: float, least: float = 0.0
) -> _Kernel | None:
    """Make the kernel's engine if that was asked for, or if it beats PyBaMM's ``seconds``."""
    if one_of("engine", engine, ENGINES) == "pybamm":
        return None
    if engine == "auto" and seconds < max(least, _LOAD_KERNEL * ("numba" not in sys.modules)):
        return None
    if _numba_is_off():
        if engine == "kernel" or seconds > _SLOW:
            pybamm.logger.warning(
                "This runs on the slower PyBaMM engine: NUMBA_DISABLE_JIT is set."
            )
        return None
    try:
        made = make()
    except UnsupportedError as error:
        if engine == "kernel":
            raise ValueError(f"The kernel does not cover {error}; use engine='pybamm'.") from None
        if seconds > _SLOW:
            pybamm.logger.warning(
                f"This runs on the slower PyBaMM engine: the kernel does not cover {error}."
            )
        return None
    return made if engine == "kernel" or seconds > made.shared.seconds_to_compile() else None  # type: ignore[attr-defined]


def choose_engine(
    group: Pack,
    experiment: pybamm.Experiment,
    n_runs: int,
    engine: str,
    columns: Collection[str] = (),
) -> str:
    """Name the engine for this many runs of an experiment: the one asked for, or the faster."""
    seconds = _BUILD_STEP * len(experiment.unique_steps) + n_runs * seconds_for(group, experiment)
    chosen = kernel_or_none(
        lambda: kernel.KernelEngine(group, experiment, columns), engine, seconds
    )
    return "kernel" if chosen else "pybamm"


def make_engine(
    name: str, group: Pack, experiment: pybamm.Experiment, columns: Collection[str] = ()
) -> Engine:
    """Make an engine by name. ``columns`` names what will differ from case to case."""
    if name == "kernel" and not _numba_is_off():
        return kernel.KernelEngine(group, experiment, columns)
    return PyBaMMEngine(group, experiment)

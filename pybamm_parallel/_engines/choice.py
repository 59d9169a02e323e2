"""Choose between the two engines."""

import sys
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import pybamm

from .._description.cells.cell import parts_of
from .._description.cells.parts.diffusion import MODES
from .._description.checks import UnsupportedError, one_of
from .._description.packs.pack import Pack
from .._description.runs.experiments import count_corners
from .batch import Engine
from .kernel_engine import KernelEngine
from .pack_engine import PackEngine
from .pybamm_engine import PyBaMMEngine

ENGINES = ("auto", "kernel", "pybamm")

# Rough costs in seconds. Only their ratios matter, and those vary little between machines.
_LOAD_KERNEL = 0.5
_BUILD_STEP = 0.07
_SOLVE_STEP, _SOLVE_CELL_STEP = 0.015, 1e-4
_SOLVE_CORNER, _SOLVE_CELL_CORNER = 1e-3, 2e-5
#: A single run that takes PyBaMM less than this [s] stays there, and so keeps its last digits.
SMALL_RUN = 2.0
# A run that takes this long is slow enough to say why.
_SLOW = 30.0

_Kernel = TypeVar("_Kernel")


def pybamm_seconds(pack: Pack, n_steps: int, n_corners: int) -> float:
    """Guess how long PyBaMM's solver takes [s]."""
    n_cells, first = len(pack.all_cells), pack.all_cells[0]
    n_states = 1 + len(parts_of(first)) + len(MODES) * bool(getattr(first, "diffusion_time", None))
    # After each corner of a profile the solver starts anew, and resolves every state's answer.
    per_corner = (_SOLVE_CORNER + _SOLVE_CELL_CORNER * n_cells) * (1 + n_states) / 2
    return n_steps * (_SOLVE_STEP + _SOLVE_CELL_STEP * n_cells) + n_corners * per_corner


def seconds_for(group: Pack, experiment: pybamm.Experiment) -> float:
    """Guess how long PyBaMM's solver takes for one run [s]."""
    return pybamm_seconds(group, len(experiment.steps), sum(map(count_corners, experiment.steps)))


def kernel_or_none(
    make: Callable[[], _Kernel], engine: str, seconds: float, least: float = 0.0
) -> _Kernel | None:
    """Make the kernel's engine if that was asked for, or if it beats PyBaMM's ``seconds``."""
    if one_of("engine", engine, ENGINES) == "pybamm" or (engine == "auto" and seconds < least):
        return None
    try:
        kernel = make()
    except UnsupportedError as error:
        if engine == "kernel":
            raise ValueError(f"The kernel does not cover {error}; use engine='pybamm'.") from None
        if seconds > _SLOW:
            pybamm.logger.warning(
                f"This runs on the slower PyBaMM engine: the kernel does not cover {error}."
            )
        return None
    if engine == "kernel":
        return kernel
    if seconds < _LOAD_KERNEL and "numba" not in sys.modules:
        return None
    if isinstance(kernel, KernelEngine):
        from .._kernel.run import run_cases as entry
    else:
        from .._kernel.packs.run import run_step as entry
    return kernel if entry.is_compiled() or seconds > 2 * entry.seconds else None


def _kernel_engine(group: Pack, experiment: pybamm.Experiment) -> Engine:
    try:
        return KernelEngine(group, experiment)
    except UnsupportedError:
        return PackEngine(group, experiment)


def choose_engine(group: Pack, experiment: pybamm.Experiment, n_runs: int, engine: str) -> str:
    """Name the engine for this many runs of an experiment: the one asked for, or the faster."""
    seconds = _BUILD_STEP * len(experiment.unique_steps) + n_runs * seconds_for(group, experiment)
    return (
        "kernel"
        if kernel_or_none(partial(_kernel_engine, group, experiment), engine, seconds)
        else "pybamm"
    )


def make_engine(name: str, group: Pack, experiment: pybamm.Experiment) -> Engine:
    """Make an engine by name."""
    return (
        _kernel_engine(group, experiment) if name == "kernel" else PyBaMMEngine(group, experiment)
    )

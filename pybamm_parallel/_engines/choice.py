"""Choose between the two engines."""

import sys
from collections.abc import Callable

import pybamm

from .._description.checks import UnsupportedError, one_of
from .._description.packs.pack import Pack
from .batch import Engine
from .kernel_engine import KernelEngine
from .pybamm_engine import PyBaMMEngine

ENGINES: dict[str, Callable[[Pack, pybamm.Experiment], Engine]] = {
    "kernel": KernelEngine,
    "pybamm": PyBaMMEngine,
}

# Rough costs in seconds. Only their ratios matter, and those vary little between machines.
_COMPILE_KERNEL = 17.0
_LOAD_KERNEL = 0.5
_BUILD_STEP = 0.07
_SOLVE_STEP = 0.015
_SOLVE_CELL_STEP = 3e-4


def choose_engine(group: Pack, experiment: pybamm.Experiment, n_runs: int, engine: str) -> str:
    """Name the engine for this many runs of an experiment: the one asked for, or the faster."""
    if one_of("engine", engine, ("auto", *ENGINES)) == "pybamm":
        return engine
    try:
        KernelEngine(group, experiment)
    except UnsupportedError as error:
        if engine == "auto":
            return "pybamm"
        raise ValueError(f"The kernel does not cover {error}; use engine='pybamm'.") from None
    if engine == "kernel":
        return engine
    with_pybamm = _BUILD_STEP * len(experiment.unique_steps) + n_runs * len(experiment.steps) * (
        _SOLVE_STEP + _SOLVE_CELL_STEP * len(group.all_cells)
    )
    if with_pybamm < _LOAD_KERNEL and "numba" not in sys.modules:
        return "pybamm"
    from .._kernel.run import run_cases

    return "kernel" if run_cases.is_compiled() or with_pybamm > _COMPILE_KERNEL else "pybamm"


def make_engine(name: str, group: Pack, experiment: pybamm.Experiment) -> Engine:
    """Make an engine by name."""
    return ENGINES[name](group, experiment)

"""What a BMS changes in an experiment's steps."""

import copy
from enum import IntEnum, auto
from typing import Any

import pybamm

from ..constants import HOUR
from ..packs.pack import Pack
from .cell_steps import OutOfReach
from .experiments import cycles_of

# PyBaMM gives a C-rate twice the time that it needs, which a BMS may well exceed.
_LEAST_DEFAULT_DURATION = 24 * HOUR


class Hold(IntEnum):
    """Why a BMS holds the current back. Each reason on discharge has its twin on charge next."""

    LOW_VOLTAGE = 0
    HIGH_VOLTAGE = auto()
    DISCHARGE_LIMIT = auto()
    CHARGE_LIMIT = auto()
    DERATED_DISCHARGE = auto()
    DERATED_CHARGE = auto()


def cycles_for(pack: Pack, experiment: pybamm.Experiment) -> list[list[pybamm.step.BaseStep]]:
    """List each cycle's steps. One with no duration also ends if a BMS keeps it from its limit."""
    cycles = cycles_of(experiment)
    # Copies of one step must go on sharing their list of limits.
    limits: dict[int, tuple[Any, list[Any]]] = {}

    def managed(given: pybamm.step.BaseStep) -> pybamm.step.BaseStep:
        if not given.uses_default_duration:
            return given
        step, own = copy.copy(given), given.termination
        step.termination = limits.setdefault(id(own), (own, [OutOfReach(), *own]))[1]
        step.duration = max(step.duration, _LEAST_DEFAULT_DURATION)
        return step

    return [list(map(managed, cycle)) for cycle in cycles] if pack.bms else cycles

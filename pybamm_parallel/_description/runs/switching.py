"""When a pack's contacts and leaks change, and whether current can still pass."""

from typing import Any

import numpy as np
import pybamm

from ..checks import Array, is_number
from ..curves.schedule import Schedule, ohms_after
from ..packs.graph import USUAL_RESISTANCE
from ..packs.pack import Pack, graph_of
from .ending import Ending, failure
from .experiments import CONTROLS, name_of

_FIELDS = ("contact_resistance", "leak_resistance")


def change_times(pack: Pack) -> list[float]:
    """List the times [s] after the start at which some resistance follows its schedule."""
    values = (getattr(cell, x, None) for cell in pack.all_cells for x in _FIELDS)
    schedules = {value for value in values if isinstance(value, Schedule)}
    return sorted({time for each in schedules for time, _ in each.changes if time})


def open_contacts(pack: Pack, time: float) -> Array:
    """Mark the cells whose contact is open just after a time [s]."""
    return np.isinf([ohms_after(cell.contact_resistance, time) for cell in pack.all_cells])


def needs_a_path(step: pybamm.step.BaseStep) -> bool:
    """Whether a step cannot be met without a current."""
    is_rest = is_number(step.value) and step.value == 0
    return not (is_rest or CONTROLS.get(type(step)) in ("voltage", "resistance"))


def open_circuit(pack: Pack, is_open: Array, step: pybamm.step.BaseStep) -> Ending | None:
    """End a step that needs a current, if no path joins the terminals past the open cells."""
    if not (needs_a_path(step) and is_open.any()) or graph_of(pack).is_closed(is_open):
        return None
    numbers = (np.flatnonzero(is_open) + 1).tolist()
    listed = ", ".join(map(str, numbers[:8])) + " and more" * (len(numbers) > 8)
    return failure(
        f"every path between the terminals is open, at cell{'s' * (len(numbers) > 1)} {listed}, in "
        f"'{name_of(step)}'",
        "keep one branch closed, or rest while they are open",
    )


def first_stranded(pack: Pack) -> tuple[float, int] | None:
    """Find the first time [s] at which other cells' open contacts cut a cell off, and that cell."""
    for time in (0.0, *change_times(pack)):
        if (is_open := open_contacts(pack, time)).any() and graph_of(pack).is_closed(is_open):
            ohms, no_emfs = np.where(is_open, 1e9, USUAL_RESISTANCE), np.zeros((len(is_open), 1))
            shares = graph_of(pack).solve(ohms, no_emfs, np.ones(1))[0][:, 0]
            for index in np.flatnonzero((abs(shares) < 1e-8) & ~is_open):
                return time, int(index)
    return None


def has_schedule(cell: Any) -> bool:
    """Whether a cell's contact or leak follows a schedule."""
    return any(isinstance(getattr(cell, name, None), Schedule) for name in _FIELDS)


def has_contact_schedule(cell: Any) -> bool:
    """Whether a cell's contact changes after the start, or is open from it."""
    return isinstance(cell.contact_resistance, Schedule)

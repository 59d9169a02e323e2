"""When a pack's contacts, leaks and switches change, and whether current can still pass."""

from dataclasses import replace
from typing import Any

import numpy as np
import pybamm

from ..checks import Array, is_number
from ..curves.schedule import Schedule, ohms_after
from ..packs.equipment import strings_of
from ..packs.pack import Pack, graph_of, tree_of, wiring_of
from ..packs.switches import in_open_strings, switch_resistances, switches_in
from ..packs.topology.graph import OPEN_RESISTANCE, USUAL_RESISTANCE
from .ending import Ending, failure
from .experiments import CONTROLS, name_of

_FIELDS = ("contact_resistance", "leak_resistance")


def change_times(pack: Pack) -> list[float]:
    """List the times [s] after the start at which some resistance follows its schedule."""
    values = [getattr(cell, x, None) for cell in pack.all_cells for x in _FIELDS]
    schedules = {x for x in (*values, *switch_resistances(pack)) if isinstance(x, Schedule)}
    return sorted({time for each in schedules for time, _ in each.changes if time})


def open_ports(pack: Pack, time: float) -> Array:
    """Mark the cells, and then the switches, that a schedule has open just after a time [s]."""
    given = [*(cell.contact_resistance for cell in pack.all_cells), *switch_resistances(pack)]
    return np.isinf([ohms_after(each, time) for each in given])


def cut_off_for_a_while(pack: Pack, time: float) -> Array:
    """Mark the cells that a schedule has cut off just after a time [s], but not in the end."""

    def cut_off(when: float) -> Array:
        return (
            open_contacts(pack, when) if tree_of(pack) else stranded(pack, open_ports(pack, when))
        )

    return cut_off(time) & ~cut_off(max([0.0, *change_times(pack)]))


def open_contacts(pack: Pack, time: float, has_blown: Any = False) -> Array:
    """Mark the cells whose contact or whose string is open then, by a schedule or by a fuse."""
    is_open = open_ports(pack, time) | has_blown
    return is_open[: len(pack.all_cells)] | in_open_strings(pack, is_open)


def needs_a_path(step: pybamm.step.BaseStep) -> bool:
    """Whether a step cannot be met without a current."""
    is_rest = is_number(step.value) and step.value == 0
    return not (is_rest or CONTROLS.get(type(step)) in ("voltage", "resistance"))


def open_circuit(pack: Pack, is_open: Array, step: pybamm.step.BaseStep) -> Ending | None:
    """End a step that needs a current, if no path joins the terminals past the open ports."""
    if not (needs_a_path(step) and is_open.any()) or graph_of(pack).is_closed(is_open):
        return None
    of_cells, of_switches = map(np.flatnonzero, np.split(is_open, [len(pack.all_cells)]))
    of_cells = of_cells[~in_open_strings(pack, is_open)[of_cells]]
    switches, strings = switches_in(wiring_of(pack)), strings_of(pack)
    places = {"cell": (of_cells + 1).tolist()}
    for each in (switches[index] for index in of_switches):
        places.setdefault(each.owner.lower(), []).append(each.number)
    listed = " and ".join(_listed(noun, numbers) for noun, numbers in places.items() if numbers)
    holders = [pack.all_cells[k] for k in of_cells] + [
        strings[k - 1] for k in places.get("string", ())
    ]
    if any(each.fuse and not _is_scheduled_to_open(each) for each in holders):
        return failure(
            f"every path between the terminals is open, at the fuses of {listed}, in "
            f"'{name_of(step)}'",
            "ask for less current, or give the fuses a higher rating",
        )
    return failure(
        f"every path between the terminals is open, at {listed}, in '{name_of(step)}'",
        "keep one branch closed, or rest while they are open",
    )


def _is_scheduled_to_open(holder: Any) -> bool:
    own = getattr(holder, "lead_resistance" if isinstance(holder, Pack) else "contact_resistance")
    return isinstance(own, Schedule) and any(np.isinf(ohms) for _, ohms in own.changes)


def _listed(noun: str, numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:8])) + " and more" * (len(numbers) > 8)
    return f"{noun}{'s' * (len(numbers) > 1)} {shown}"


def stranded(pack: Pack, is_open: Array) -> Array:
    """Mark the cells that the load does not reach, given which cells and then switches are open."""
    graph = graph_of(pack)
    if not (is_open.any() and graph.is_closed(is_open)):
        return np.full(len(graph.cells), is_open.any())
    of_cells, of_switches = np.split(is_open, [len(graph.cells)])
    wires = graph.ohms.copy()
    wires[list(graph.switched)] = np.where(of_switches, OPEN_RESISTANCE, 1e-3)
    ohms = np.where(of_cells, OPEN_RESISTANCE, USUAL_RESISTANCE)
    return (
        abs(replace(graph, ohms=wires).solve(ohms, 0 * ohms[:, None], np.ones(1))[0][:, 0]) < 1e-8
    )


def first_stranded(pack: Pack) -> tuple[float, int] | None:
    """Find the first time [s] at which other open contacts cut a cell off, and that cell."""
    for time in (0.0, *change_times(pack)):
        if (is_open := open_ports(pack, time)).any() and graph_of(pack).is_closed(is_open):
            for index in np.flatnonzero(stranded(pack, is_open) & ~open_contacts(pack, time)):
                return time, int(index)
    return None


def can_switch(pack: Pack) -> bool:
    """Whether any of a pack's resistances follows a schedule, or can open."""
    scheduled = (getattr(cell, name, None) for cell in pack.all_cells for name in _FIELDS)
    has_schedules = any(isinstance(each, Schedule) for each in scheduled)
    return has_schedules or has_fuses(pack) or bool(switch_resistances(pack))


def has_fuses(pack: Pack) -> bool:
    """Whether any cell or string has one."""
    return any(each.fuse for each in (*pack.all_cells, *strings_of(pack)))


def can_open(pack: Pack) -> bool:
    """Whether any cell's contact or string has a fuse or follows a schedule."""
    own = (x.fuse or isinstance(x.contact_resistance, Schedule) for x in pack.all_cells)
    return any(own) or any(each._has_switch for each in strings_of(pack))

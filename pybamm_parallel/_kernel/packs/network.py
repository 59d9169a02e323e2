"""Kirchhoff's laws for sources behind resistances, in any nest of groups and strings.

A cell is a source behind a resistance, and so is a group or a string of such things. ``reduce``
works that out from the inside, and ``distribute`` hands a load back in.
"""

import math

import numpy as np

from ..compiled import compiled, inlined
from . import layout as at
from .layout import Batch, Floats, Integers, Shape, Wiring, Work


@compiled
def reduce(wiring: Wiring, shape: Shape, joints: Floats, node: Floats) -> None:
    """From the cells' EMF and BRANCH, find those of every group and string."""
    starts, members, width = wiring.starts, wiring.members, np.uint64(shape.width)
    for branch in range(len(wiring.is_series)):
        own = np.uint64(shape.n_cells + branch) * width
        first, stop = starts[branch], starts[branch + 1]
        if wiring.is_series[branch]:
            _reduce_string(members, first, stop, own, width, joints, node)
        else:
            _reduce_group(members, first, stop, own, width, joints, node)


@inlined
def _reduce_string(
    members: Integers,
    first: int,
    stop: int,
    own: np.uint64,
    width: np.uint64,
    joints: Floats,
    node: Floats,
) -> None:
    for c in range(width):
        emf, ohms = 0.0, joints[at.LEAD, own + c]
        for member in range(first, stop):
            k = np.uint64(members[member]) * width + c
            emf += node[at.EMF, k]
            ohms += node[at.BRANCH, k] + joints[at.LINK, k]
        node[at.EMF, own + c], node[at.BRANCH, own + c] = emf, ohms


@inlined
def _reduce_group(
    members: Integers,
    first: int,
    stop: int,
    own: np.uint64,
    width: np.uint64,
    joints: Floats,
    node: Floats,
) -> None:
    """Fold the ladder up from its far end. Opposite terminals lift each link by the load's drop.

    No step subtracts resistances, so an open contact costs no accuracy.
    """
    for c in range(width):
        opposite, k = joints[at.OPPOSITE, own + c], np.uint64(members[stop - 1]) * width + c
        emf, ohms, lift = node[at.EMF, k], node[at.BRANCH, k], 0.0
        node[at.IDLE_FLOW, k], node[at.OF_LOAD, k], node[at.OF_RAIL, k] = 0.0, 0.0, 1.0
        for member in range(stop - 2, first - 1, -1):
            link, k = joints[at.LINK, k], np.uint64(members[member]) * width + c
            ohms, lift = ohms + 2 * link, lift + opposite * link
            own_emf, own_ohms = node[at.EMF, k], node[at.BRANCH, k]
            conductance = 1 / (own_ohms + ohms)
            node[at.IDLE_FLOW, k] = (own_emf - emf) * conductance
            node[at.OF_LOAD, k], node[at.OF_RAIL, k] = -lift * conductance, ohms * conductance
            near = own_ohms * conductance
            emf, ohms, lift = own_emf + near * (emf - own_emf), near * ohms, near * lift
        # Follow the other rail to an opposite terminal. This one carries idle + share * load.
        idle, share, ohms = 0.0, 1.0, ohms - lift
        for member in range(first, stop - 1 if opposite else first):
            k = np.uint64(members[member]) * width + c
            idle -= node[at.IDLE_FLOW, k] + node[at.OF_RAIL, k] * idle
            share -= node[at.OF_LOAD, k] + node[at.OF_RAIL, k] * share
            link = joints[at.LINK, np.uint64(members[member + 1]) * width + c]
            emf, ohms = emf + link * idle, ohms + link * (1 - share)
        node[at.EMF, own + c], node[at.BRANCH, own + c] = emf, ohms + joints[at.LEAD, own + c]


@compiled
def distribute(wiring: Wiring, shape: Shape, node: Floats) -> None:
    """From the last node's NODE_FLOW, which is the load, find that of every other."""
    starts, members, width = wiring.starts, wiring.members, np.uint64(shape.width)
    for branch in range(len(wiring.is_series) - 1, -1, -1):
        own, is_series = np.uint64(shape.n_cells + branch) * width, wiring.is_series[branch]
        for c in range(width):
            flow = rail = load = node[at.NODE_FLOW, own + c]
            for member in range(starts[branch], starts[branch + 1]):
                k = np.uint64(members[member]) * width + c
                if not is_series:
                    flow = node[at.IDLE_FLOW, k] + node[at.OF_LOAD, k] * load
                    flow += node[at.OF_RAIL, k] * rail
                    rail -= flow
                node[at.NODE_FLOW, k] = flow


@compiled
def meet_control(
    wiring: Wiring, shape: Shape, control: int, batch: Batch, work: Work, is_change: bool
) -> None:
    """Find the load that the step asks for, and hand it out.

    With ``is_change`` the sources are small changes, and so is the load that keeps the control met.
    """
    node, lane = work.node, work.lane
    root = node.shape[1] - shape.width
    if control >= at.HIGHEST_CELL:
        _hold_a_cell(wiring, shape, control, batch.fixed, work, is_change)
    for c in range(shape.width):
        emf, ohms = node[at.EMF, root + c], node[at.BRANCH, root + c]
        target, load = 0.0 if is_change else lane[at.TARGET, c], node[at.NODE_FLOW, root + c]
        if control == at.CURRENT:
            load = target
        elif control == at.VOLTAGE:
            load = (emf - target) / ohms
        elif control == at.RESISTANCE:
            load = emf / (ohms + lane[at.TARGET, c])
        elif control == at.POWER and is_change:
            amps, volts = batch.lanes[at.LOAD, c], batch.lanes[at.TERMINALS, c]
            load = -amps * emf / max(volts - amps * ohms, 0.1 * volts)
        elif control == at.POWER:
            lane[at.HEADROOM, c] = 1 - 4 * ohms * target / emf**2
            load = 2 * target / (emf * (1 + math.sqrt(max(lane[at.HEADROOM, c], 0.0))))
        node[at.NODE_FLOW, root + c] = load
        if not is_change:
            lane[at.NEW_LOAD, c], lane[at.NEW_TERMINALS, c] = load, emf - ohms * load
    distribute(wiring, shape, node)


@inlined
def _hold_a_cell(
    wiring: Wiring, shape: Shape, control: int, fixed: Floats, work: Work, is_change: bool
) -> None:
    """Each cell's voltage is a straight line in the load, so two trial loads find every one."""
    node, cell, lane, width = work.node, work.cell, work.lane, shape.width
    root, sign = node.shape[1] - width, 1.0 if control == at.HIGHEST_CELL else -1.0
    for trial in range(2):
        for c in range(width):
            node[at.NODE_FLOW, root + c] = trial
        distribute(wiring, shape, node)
        for s in range(cell.shape[1] * (1 - trial)):
            cell[at.SCRATCH, s] = node[at.NODE_FLOW, s]
    for c in range(width):
        best = -math.inf
        for s in range(c, cell.shape[1], width):
            if fixed[at.CONTACT, s] >= at.OPEN or (is_change and s != lane[at.HELD, c]):
                continue
            ohms = node[at.BRANCH, s] - fixed[at.CONTACT, s]
            idle = node[at.EMF, s] - ohms * cell[at.SCRATCH, s]
            target = 0.0 if is_change else lane[at.TARGET, c]
            load = sign * (idle - target) / (ohms * (node[at.NODE_FLOW, s] - cell[at.SCRATCH, s]))
            if load > best:
                best, lane[at.HELD, c] = load, s
        node[at.NODE_FLOW, root + c] = sign * best if best > -math.inf else 0.0

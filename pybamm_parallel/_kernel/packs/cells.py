"""The laws of a cell, as twins of the model's submodels. A property test holds them together."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._description.cells.parts.diffusion import MODES
from ..._description.constants import ROOM_TEMPERATURE
from ..compiled import compiled, inlined
from ..records import BUCKETS
from . import layout as at
from .layout import Batch, Floats, Shape, Tables, Wiring, Work
from .network import meet_control, reduce

_WEIGHTS, _TIMES = np.array(MODES).T.copy()
_ONE = np.uint64(1)


@compiled
def _look_up(
    buckets: NDArray[np.uint32], pieces: NDArray[np.void], table: int, x: float
) -> tuple[float, float]:
    """Return a table's value and its slope."""
    place = min(x * BUCKETS, BUCKETS - 1.0) if x > 0 else 0.0
    index = np.uint64(buckets[np.uint64(table), np.uint32(place)])
    while x > pieces[index].end:
        index += _ONE
    piece = pieces[index]
    x, powers = x - piece.start, piece.powers
    value = ((powers[0] * x + powers[1]) * x + powers[2]) * x + powers[3]
    return value, (3 * powers[0] * x + 2 * powers[1]) * x + powers[2]


@compiled
def _find_properties(tables: Tables, shape: Shape, batch: Batch, work: Work) -> None:
    """Evaluate the temperatures, every function, and the OCV at the surface."""
    states, cell, properties = work.trial, work.cell, work.properties
    slots, buckets, pieces = cell.shape[1], tables.buckets, tables.pieces
    if shape.heat_row >= 0:
        copy_row(cell, at.KELVIN, states, shape.heat_row)
    else:
        for c in range(shape.width):
            for s in range(c, slots, shape.width):
                cell[at.KELVIN, s] = batch.fixed[at.SURROUNDINGS, s] + work.lane[at.WARMTH, c]
    for s in range(slots * (len(tables.varying) > 0)):
        cell[at.SCRATCH, s] = (cell[at.KELVIN, s] - at.COLDEST) * (1 / (at.HOTTEST - at.COLDEST))
    for place in range(len(tables.varying)):
        row, uses = tables.varying[place], batch.uses[1 + place]
        first, terms, starts = np.uint64(0), tables.terms, tables.term_starts
        # Neighbouring slots mostly share a function, so its tables are found once for the run.
        while first < slots:
            function, stop = uses[first], first + _ONE
            while stop < slots and uses[stop] == function:
                stop += _ONE
            for term in range(starts[function], starts[function + 1] * (function >= 0)):
                by_soc, by_kelvin, is_first = (
                    terms[term, 0],
                    terms[term, 1],
                    term == starts[function],
                )
                for s in range(first, stop):
                    value = (
                        batch.scales[row, s] * _look_up(buckets, pieces, by_soc, states[0, s])[0]
                    )
                    if by_kelvin >= 0:
                        value *= _look_up(buckets, pieces, by_kelvin, cell[at.SCRATCH, s])[0]
                    properties[row, s] = value if is_first else properties[row, s] + value
            first = stop
    copy_row(cell, at.SURFACE, states, at.SOC)
    for row in range(shape.first_mode, shape.first_mode + shape.n_modes):
        for s in range(slots):
            cell[at.SURFACE, s] -= states[row, s]
    for s in range(slots):
        cell[at.OCV, s], cell[at.SLOPE, s] = _look_up(
            buckets, pieces, batch.uses[0, s], cell[at.SURFACE, s]
        )


@compiled
def copy_row(to: Floats, row: int, source: Floats, source_row: int) -> None:
    """Copy a row, which a slice's assignment would take seconds to compile."""
    for s in range(min(to.shape[1], source.shape[1])):
        to[row, s] = source[source_row, s]


@compiled
def _offer_sources(shape: Shape, fixed: Floats, work: Work) -> None:
    """Make each cell a source behind a resistance, its leak and its contact included."""
    states, cell, properties, node = work.trial, work.cell, work.properties, work.node
    slots = cell.shape[1]
    copy_row(node, at.EMF, cell, at.OCV)
    copy_row(cell, at.OHMS, properties, at.SERIES)
    for row in range(shape.first_pair, shape.first_pair + shape.n_pairs):
        for s in range(slots):
            node[at.EMF, s] -= states[row, s]
    for s in range(slots * (shape.branch_row >= 0)):
        node[at.EMF, s] += properties[at.HALF_GAP, s] * states[shape.branch_row, s]
    for s in range(slots * shape.has_entropy):
        node[at.EMF, s] += properties[at.ENTROPIC, s] * (cell[at.KELVIN, s] - ROOM_TEMPERATURE)
    for s in range(slots * shape.has_leak):
        kept = 1 / (1 + cell[at.OHMS, s] / properties[at.LEAK, s])
        node[at.EMF, s], cell[at.OHMS, s] = kept * node[at.EMF, s], kept * cell[at.OHMS, s]
    for s in range(slots):
        node[at.BRANCH, s] = cell[at.OHMS, s] + fixed[at.CONTACT, s]


@compiled
def _find_rates(shape: Shape, fixed: Floats, work: Work) -> None:
    states, cell, properties, rates = work.trial, work.cell, work.properties, work.rates
    slots, node = cell.shape[1], work.node
    for s in range(slots):
        cell[at.NEW_FLOW, s] = node[at.NODE_FLOW, s] * (fixed[at.CONTACT, s] < at.OPEN)
    for s in range(slots):
        cell[at.NEW_VOLTS, s] = node[at.EMF, s] - cell[at.OHMS, s] * cell[at.NEW_FLOW, s]
    copy_row(cell, at.INNER, cell, at.NEW_FLOW)
    for s in range(slots * shape.has_leak):
        cell[at.INNER, s] += cell[at.NEW_VOLTS, s] / properties[at.LEAK, s]
    for s in range(slots):
        rates[0, s] = -cell[at.INNER, s] * fixed[at.PER_CHARGE, s]
    for s in range(slots):
        cell[at.HEAT, s] = cell[at.INNER, s] ** 2 * properties[at.SERIES, s]
    for pair in range(shape.n_pairs):
        row, ohms = shape.first_pair + pair, at.FIRST_PAIR + 2 * pair
        for s in range(slots):
            cell[at.SCRATCH, s] = states[row, s] / properties[ohms, s]
        for s in range(slots):
            rates[row, s] = (cell[at.INNER, s] - cell[at.SCRATCH, s]) / properties[ohms + 1, s]
        for s in range(slots):
            cell[at.HEAT, s] += states[row, s] * cell[at.SCRATCH, s]
    for s in range(slots * (shape.n_modes > 0)):
        cell[at.SCRATCH, s] = 1 / properties[at.DIFFUSION_TIME, s]
    for mode in range(shape.n_modes):
        row, weight, pace = shape.first_mode + mode, _WEIGHTS[mode], 1 / _TIMES[mode]
        for s in range(slots):
            drain = -weight * fixed[at.DIFFUSES, s] * rates[0, s]
            rates[row, s] = pace * (drain - states[row, s] * cell[at.SCRATCH, s])
    row = shape.branch_row
    for s in range(slots * (row >= 0)):
        rates[row, s] = fixed[at.BRANCH_RATE, s] * (rates[0, s] - abs(rates[0, s]) * states[row, s])


@compiled
def _warm(tables: Tables, shape: Shape, batch: Batch, work: Work) -> None:
    """Add the heat of the other parts to that of the resistances, and find dT/dt."""
    states, cell, properties, rates = work.trial, work.cell, work.properties, work.rates
    buckets, pieces, fixed = tables.buckets, tables.pieces, batch.fixed
    slots, row, width = cell.shape[1], shape.heat_row, shape.width
    for s in range(slots * (shape.n_modes > 0)):
        bulk = _look_up(buckets, pieces, batch.uses[0, s], states[0, s])[0]
        cell[at.HEAT, s] += cell[at.INNER, s] * (bulk - cell[at.OCV, s])
    for s in range(slots * (shape.branch_row >= 0)):
        cell[at.HEAT, s] -= (
            cell[at.INNER, s] * properties[at.HALF_GAP, s] * states[shape.branch_row, s]
        )
    for s in range(slots * shape.has_entropy):
        cell[at.HEAT, s] -= cell[at.INNER, s] * states[row, s] * properties[at.ENTROPIC, s]
    for s in range(slots * shape.has_leak):
        cell[at.HEAT, s] += cell[at.NEW_VOLTS, s] * (cell[at.INNER, s] - cell[at.NEW_FLOW, s])
    for s in range(slots):
        cell[at.HEAT, s] -= fixed[at.COOLING, s] * (states[row, s] - fixed[at.SURROUNDINGS, s])
    for s in range(width, slots * shape.conducts):
        passed = fixed[at.CONDUCTANCE, s] * (states[row, s - width] - states[row, s])
        cell[at.HEAT, s] += passed
        cell[at.HEAT, s - width] -= passed
    for s in range(slots):
        rates[row, s] = cell[at.HEAT, s] * fixed[at.PER_HEAT, s]


@inlined
def evaluate(
    wiring: Wiring, tables: Tables, shape: Shape, control: int, batch: Batch, work: Work
) -> None:
    """Solve the circuit at the ``trial`` states and the lanes' TARGET, and find the ``rates``."""
    _find_properties(tables, shape, batch, work)
    _offer_sources(shape, batch.fixed, work)
    reduce(wiring, shape, batch.joints, work.node)
    # Not the literal False, for which numba would compile a copy.
    meet_control(wiring, shape, control, batch, work, control < 0)
    _find_rates(shape, batch.fixed, work)
    if shape.heat_row >= 0:
        _warm(tables, shape, batch, work)


@compiled
def keep_row(to: Floats, row: int, source: Floats, source_row: int, cell: Floats) -> None:
    """Copy a row in the ACCEPTED slots."""
    for s in range(cell.shape[1]):
        new, old = source[source_row, s], to[row, s]
        to[row, s] = new if cell[at.ACCEPTED, s] else old


@compiled
def linearise(shape: Shape, fixed: Floats, work: Work) -> None:
    """In the ACCEPTED slots, keep the rates last evaluated and the stiff part of their Jacobian."""
    states, cell, properties, slots = work.trial, work.cell, work.properties, work.cell.shape[1]
    gains, decays, weights = work.increments[0], work.increments[1], work.increments[2]
    for s in range(slots):
        gains[0, s], decays[0, s] = -fixed[at.PER_CHARGE, s], 0.0
    for s in range(slots):
        weights[0, s] = max(cell[at.SLOPE, s], 0.0)
    for pair in range(shape.n_pairs):
        row, ohms = shape.first_pair + pair, at.FIRST_PAIR + 2 * pair
        for s in range(slots):
            gains[row, s], weights[row, s] = 1 / properties[ohms + 1, s], -1.0
        for s in range(slots):
            decays[row, s] = gains[row, s] / properties[ohms, s]
    for mode in range(shape.n_modes):
        for s in range(slots):
            row, pace = shape.first_mode + mode, fixed[at.DIFFUSES, s] / _TIMES[mode]
            gains[row, s], weights[row, s] = -pace * _WEIGHTS[mode] * gains[0, s], -weights[0, s]
            decays[row, s] = pace / properties[at.DIFFUSION_TIME, s]
    row = shape.branch_row
    for s in range(slots * (row >= 0)):
        pace, inner = fixed[at.BRANCH_RATE, s] * fixed[at.PER_CHARGE, s], cell[at.INNER, s]
        gains[row, s] = -pace * (1 + math.copysign(1.0, inner) * states[row, s])
        decays[row, s], weights[row, s] = pace * abs(inner), properties[at.HALF_GAP, s]
    row = shape.heat_row
    for s in range(slots * (row >= 0)):
        gains[row, s], decays[row, s], weights[row, s] = 0.0, fixed[at.HEAT_DECAY, s], 0.0
    for s in range(slots):
        cell[at.SCRATCH, s] = cell[at.HEAT, s] = 0.0
    for row in range(len(gains)):
        for s in range(slots):
            cell[at.SCRATCH, s] = max(cell[at.SCRATCH, s], decays[row, s])
        for s in range(slots):
            cell[at.HEAT, s] += abs(gains[row, s] * weights[row, s])
        keep_row(work.gains, row, gains, row, cell)
        keep_row(work.decays, row, decays, row, cell)
        keep_row(work.weights, row, weights, row, cell)
        keep_row(work.first_rates, row, work.rates, row, cell)
    for s in range(slots):
        cell[at.SCRATCH, s] += cell[at.HEAT, s] / properties[at.SERIES, s]
    keep_row(cell, at.STIFFNESS, cell, at.SCRATCH, cell)
    keep_row(cell, at.FIRST_OHMS, properties, at.SERIES, cell)
    keep_row(cell, at.FIRST_LEAK, properties, at.LEAK, cell)
    for s in range(slots):
        cell[at.ACCEPTED, s] = 0.0

"""One step of Rodas4 (Hairer and Wanner, Solving Ordinary Differential Equations II).

The method is L-stable, so a cell with a tiny time constant costs no short steps. Each of its stages
solves the same ladder as Kirchhoff's laws do, with each cell's resistance raised by gamma h U' / Q.
"""

import math
from collections.abc import Sequence

import numpy as np

from .compiled import compiled, inlined
from .ladder import distribute, factorise, find_source
from .records import (
    BUCKETS,
    CURRENT,
    POWER,
    RESISTANCE,
    STAGES,
    VOLTAGE,
    Buckets,
    Cell,
    CellCurve,
    Pieces,
    Port,
)

GAMMA = 0.25
# Row i weighs the earlier stages' increments: into stage i's state, and into what it carries over.
_INTO_STATE = np.array(
    [
        [0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1],
    ]
)
_INTO_CARRY = GAMMA * np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616, 0],
        [
            8.083246795921522,
            -7.981132988064893,
            -31.52159432874371,
            16.31930543123136,
            -6.058818238834054,
        ],
    ]
)

# The error allowed in one step: in SoC, and in current as amps plus a fraction of the cell's own.
SOC_TOLERANCE = 4e-6
CURRENT_TOLERANCE = 5e-6
RELATIVE_TOLERANCE = 1.5e-4
_LOAD_TOLERANCE = 2e-6
# A current can peak at a corner of the curve, so a step across one may bend it only this much [A].
CORNER_TOLERANCE = 1e-3
# A longer stride in SoC could pass over a feature of the curve unseen.
MAX_STRIDE = 0.1


@compiled
def look_up(cell: Cell, buckets: Buckets, pieces: Pieces, width: int) -> None:
    """Evaluate the OCV and its slope at ``soc + change``."""
    for c in range(width):
        soc = cell.soc[c] + cell.change[c]
        place = min(soc * BUCKETS, BUCKETS - 1.0) if soc > 0 else 0.0
        index = np.uint64(buckets[np.uint32(place)])
        while soc > pieces[index].end:
            index += np.uint64(1)
        piece = pieces[index]
        x, powers = soc - piece.start, piece.powers
        cell.ocv[c] = ((powers[0] * x + powers[1]) * x + powers[2]) * x + powers[3]
        cell.stage_slope[c] = (3 * powers[0] * x + 2 * powers[1]) * x + powers[2]


@compiled
def _begin_stage(
    cells: Sequence[Cell],
    curves: Sequence[CellCurve],
    buckets: Buckets,
    pieces: Pieces,
    stage: int,
    width: int,
) -> None:
    for k in range(len(curves)):
        cell = cells[k]
        for c in range(width):
            cell.change[c] = cell.carry[c] = 0.0
        for j in range(stage):
            into_state, into_carry = _INTO_STATE[stage, j], _INTO_CARRY[stage, j]
            for c in range(width):
                cell.change[c] += into_state * cell.increments[j, c]
                cell.carry[c] += into_carry * cell.increments[j, c]
        look_up(cell, buckets[curves[k].row], pieces, width)


@compiled
def _meet_power(port: Port, stage: int, width: int) -> None:
    """Meet V I = P. It is linearised at the step's start, like every other equation."""
    for c in range(width):
        port.voltage_change[c] = port.current_change[c] = 0.0
    for j in range(stage):
        for c in range(width):
            port.voltage_change[c] += _INTO_STATE[stage, j] * port.voltage_increments[j, c]
            port.current_change[c] += _INTO_STATE[stage, j] * port.current_increments[j, c]
    for c in range(width):
        source, impedance, power = port.source[c], port.impedance[c], port.setting[c]
        if port.step[c] == 0:
            port.ohmic[c] = impedance
            port.load[c] = 2 * power / (source + math.sqrt(source**2 - 4 * impedance * power))
            continue
        voltage, current = port.voltage[c], port.current[c]
        target = power + voltage * current - port.voltage_change[c] * port.current_change[c]
        load = port.load[c] = (target - current * source) / (voltage - current * impedance)
        terminal = source - impedance * load
        port.voltage_increments[stage, c] = terminal - voltage - port.voltage_change[c]
        port.current_increments[stage, c] = load - current - port.current_change[c]


@compiled
def _meet_control(port: Port, control: int, stage: int, width: int) -> None:
    if control == POWER:
        _meet_power(port, stage, width)
    for c in range(width):
        if control == CURRENT:
            port.load[c] = port.setting[c]
        elif control == VOLTAGE:
            port.load[c] = (port.source[c] - port.setting[c]) / port.impedance[c]
        elif control == RESISTANCE:
            port.load[c] = port.source[c] / (port.impedance[c] + port.setting[c])
        port.terminal[c] = port.source[c] - port.impedance[c] * port.load[c]


@inlined
def attempt(
    cells: Sequence[Cell],
    port: Port,
    curves: Sequence[CellCurve],
    buckets: Buckets,
    pieces: Pieces,
    control: int,
    stages: int,
    width: int,
) -> None:
    """Try each lane's ``step``: set ``change``, ``flow``, ``load``, ``terminal`` and ``error``.

    One stage of a step of zero solves the circuit as it stands.
    """
    for stage in range(stages):
        _begin_stage(cells, curves, buckets, pieces, stage, width)
        if stage == 0:
            for k in range(len(curves)):
                cell = cells[k]
                for c in range(width):
                    cell.slope[c] = cell.stage_slope[c]
                    stiffness = GAMMA * port.step[c] * cell.slope[c] * cell.soc_rate[c]
                    cell.branch[c] = cell.resistance[c] + stiffness
            factorise(cells, port, width)
        for k in range(len(curves)):
            cell = cells[k]
            for c in range(width):
                cell.emf[c] = cell.ocv[c] + cell.slope[c] * cell.carry[c]
        find_source(cells, port, width)
        _meet_control(port, control, stage, width)
        distribute(cells, port, width)
        for k in range(len(curves)):
            cell = cells[k]
            for c in range(width):
                drained = GAMMA * port.step[c] * cell.flow[c] * cell.soc_rate[c]  # dz/dt = -I / Q
                cell.increments[stage, c] = cell.carry[c] - drained
    if stages == STAGES:
        _finish(cells, port, curves, width)
        if control == POWER:
            _judge_power(port, width)


@compiled
def headroom(port: Port, c: int) -> float:
    """Find dP/dI [V], which falls to zero at the maximum power."""
    return port.terminal[c] - port.ohmic[c] * port.load[c]


@compiled
def _judge_power(port: Port, width: int) -> None:
    """Count the error in the load too, which grows without bound toward the maximum power."""
    for c in range(width):
        room = headroom(port, c)
        missed = abs(port.terminal[c] * port.load[c] - port.setting[c]) / room
        error = (missed + abs(port.current_increments[STAGES - 1, c])) / (
            CURRENT_TOLERANCE + _LOAD_TOLERANCE * abs(port.load[c])
        )
        if not room > 0:
            port.error[c] = math.inf
        elif error > port.error[c]:
            port.error[c] = error


@compiled
def _finish(cells: Sequence[Cell], port: Port, curves: Sequence[CellCurve], width: int) -> None:
    """Add the last increment, which is also the estimate of the error."""
    for c in range(width):
        port.error[c] = 0.0
    for k in range(len(curves)):
        cell, caution, corners = cells[k], curves[k].caution, curves[k].corners
        for c in range(width):
            last = cell.increments[STAGES - 1, c]
            cell.change[c] += last
            allowed = (
                CURRENT_TOLERANCE + RELATIVE_TOLERANCE * abs(cell.flow[c])
            ) * cell.resistance[c]
            weight = 1 / SOC_TOLERANCE + max(cell.slope[c], cell.stage_slope[c]) / allowed
            error = caution * abs(last) * weight + (cell.change[c] / MAX_STRIDE) ** 4
            bend = corners * (cell.stage_slope[c] - cell.slope[c]) * cell.change[c]
            error += (bend / (CORNER_TOLERANCE * cell.resistance[c])) ** 4
            # Written so that a NaN is kept.
            port.error[c] = port.error[c] if error <= port.error[c] else error

"""What a pack may have besides its cells and their wiring, and its part in an attempt.

A bare pack has None for its equipment. Numba then drops each branch that needs some, so that such a
pack neither waits for those to compile nor pays for them in a step.
"""

from typing import NamedTuple

from ..._description.constants import HOUR
from ..compiled import compiled
from ..records import Floats, Indices
from ..wiring import heat
from ..wiring.heat import HeatPaths
from ..wiring.network import Network, find_rail_currents
from . import state as at
from .clipping import find_asked, judge_clipping, mark_cut_off
from .columns import clear_signals, read_signals
from .drains import Drains, add_drains, begin_drains, hold_drains_still, judge_drains
from .loading import find_clipped_currents, find_currents
from .methods import Stage
from .state import Cases, Lanes
from .withheld import add_withheld


class Equipment(NamedTuple):
    """The paths and the drains may be empty."""

    paths: HeatPaths
    drains: Drains
    clips_the_load: bool


@compiled
def begin_attempt(
    equipment: Equipment | None,
    lanes: Lanes,
    ports: Floats,
    cases: Cases,
    n_columns: int,
    width: int,
) -> None:
    """Go on from the attempt before. A FRESH one forgets that, since it may be another case's."""
    if equipment is None:
        return
    if lanes.phase == at.FRESH:
        clear_signals(lanes.varying_signals, n_columns)
        clear_signals(lanes.steady_signals, n_columns)
    begin_drains(equipment.drains, cases.drains, lanes, ports, width)
    currents = equipment.paths.rail_currents
    for c in range(width):
        for k in range(c, currents.shape[1], width):
            if lanes.phase == at.FRESH:
                currents[heat.START, k] = currents[heat.LATEST, k] = 0.0
            elif lanes.told[at.IS_ACCEPTED, c]:
                currents[heat.START, k] = currents[heat.LATEST, k]


@compiled
def add_heat(
    equipment: Equipment | None,
    lanes: Lanes,
    ports: Floats,
    stage: Stage,
    number: int,
    n_columns: int,
    width: int,
) -> None:
    """Read the cells' signals in the stage of this number, and add the heat that hangs on them."""
    if equipment is None:
        return
    paths = equipment.paths
    read_signals(lanes, width, n_columns)
    if len(paths.stops):
        heat.stream(paths.starts, paths.stops, ports, lanes.signals, lanes.outlet, width)
    if len(paths.rails):
        heat.warm_by_rails(paths, ports, lanes.signals, stage.of_earlier, number, width)


@compiled
def solve_stage(
    equipment: Equipment | None,
    control: int,
    lanes: Lanes,
    network: Network,
    stage: Stage,
    number: int,
    n_slots: int,
) -> None:
    """Find the load and every current. ``n_slots`` counts those of the cells."""
    if equipment is None:
        find_currents(control, lanes, network, stage, number, n_slots)
        return
    drains, clips = equipment.drains, equipment.clips_the_load
    if clips and lanes.phase == at.SETTLING:
        mark_cut_off(network, n_slots)
    find_clipped_currents(control, lanes, network, drains, stage, number, n_slots, clips)
    add_drains(drains, lanes, network.ports, network.width, stage.weight)
    if len(equipment.paths.rails):
        find_rail_currents(network)
        heat.note_rail_currents(equipment.paths, network.ports, number, network.width)


@compiled
def end_attempt(
    equipment: Equipment | None,
    control: int,
    lanes: Lanes,
    network: Network,
    n_columns: int,
    n_slots: int,
) -> None:
    """Find what the equipment does at the attempt's end, and add its errors to the cells'."""
    if equipment is None:
        return
    ports, paths, width = network.ports, equipment.paths, network.width
    read_signals(lanes, width, n_columns)
    if len(paths.stops):
        heat.stream(paths.starts, paths.stops, ports, lanes.signals, lanes.outlet, width)
    judge_drains(equipment.drains, lanes, ports, width)
    if equipment.clips_the_load and lanes.phase != at.FRESH:
        if control not in (at.CURRENT, at.POWER):
            hold_drains_still(equipment.drains, ports, width)
        find_asked(control, lanes, network, n_slots)
        judge_clipping(lanes, ports, width)


@compiled
def record_attempt(
    equipment: Equipment | None,
    control: int,
    lanes: Lanes,
    ports: Floats,
    cases: Cases,
    places: Indices,
    n_slots: int,
    width: int,
) -> None:
    """Add the attempt to the equipment's totals, in the lanes that have recorded it."""
    if equipment is None:
        return
    for c in range(width):
        if lanes.told[at.IS_RECORDED, c]:
            case = cases.totals[lanes.first_case + c]
            case.drained += lanes.told[at.STEP, c] * lanes.mean_drained[c] / HOUR
            case.outlet = lanes.outlet[c]
            if equipment.clips_the_load:
                add_withheld(control, case, lanes, ports, cases.withheld, places, n_slots, width, c)

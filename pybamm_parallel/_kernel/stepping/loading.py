"""Find the load and every current of one stage."""

from ..compiled import inlined
from ..wiring import nest
from ..wiring import ports as port
from ..wiring.network import Network, distribute, distribute_twice
from . import state as at
from .clipping import clip_to_edges, clip_to_limits
from .drains import Drains, solve_drains
from .methods import Stage
from .state import Lanes
from .terminals import apply_load, ask, hold_a_cell

_MOST_TURNS = 8


@inlined
def find_currents(
    control: int, lanes: Lanes, network: Network, stage: Stage, number: int, n_slots: int
) -> None:
    """Meet the step. ``n_slots`` counts those of the cells."""
    ports, width = network.ports, network.width
    if control >= at.HIGHEST_CELL:
        distribute_twice(network)
        hold_a_cell(control, lanes, ports, n_slots, int(width))
    ask(control, lanes, ports, network.terminals * width, width, stage, number)
    apply_load(lanes, ports, network.terminals * width, width)
    distribute(network)


@inlined
def find_clipped_currents(
    control: int,
    lanes: Lanes,
    network: Network,
    drains: Drains,
    stage: Stage,
    number: int,
    n_slots: int,
    clips: bool,
) -> None:
    """Meet the step as far as is allowed. Any drains and the load take turns, until they agree."""
    ports, width, outer = network.ports, network.width, network.layers[drains.first_layer :]
    terminals, has_drains = network.terminals * width, len(drains.nodes) > 0
    for c in range(width):
        lanes.guessed_load[c], lanes.is_by_a_cell[c] = (
            lanes.new_load[c],
            lanes.new_bound[c] >= at.LOWER_EDGE,
        )
    # Turn 0 only guesses the load, which is the last one if a cell's voltage decided that.
    for turn in range(0 if has_drains else 1, _MOST_TURNS):
        if has_drains and turn:
            if solve_drains(drains, lanes, ports, width, turn == 1):
                nest.factorise(outer, network.members, ports, width)
                nest.gather(outer, network.members, ports, width)
            elif turn > 1:
                break
        if control >= at.HIGHEST_CELL and turn:
            distribute_twice(network)
            hold_a_cell(control, lanes, ports, n_slots, int(width))
        ask(control, lanes, ports, terminals, width, stage, number)
        if clips:
            clip_to_limits(control, lanes, ports, terminals, width)
        if not turn:
            for c in range(width):
                lanes.guessed_load[c] = (
                    lanes.guessed_load if lanes.is_by_a_cell[c] else lanes.new_load
                )[c]
                ports[port.CURRENT, terminals + c] = lanes.guessed_load[c]
            nest.distribute(outer, network.members, ports, width)
            continue
        for is_again in (False, True):
            apply_load(lanes, ports, terminals, width)
            distribute(network)
            if is_again or not (clips and clip_to_edges(lanes, network, n_slots)):
                break
        is_as_guessed = (
            turn == 1
            and width == 1
            and len(outer) == 1
            and lanes.new_load[0] == lanes.guessed_load[0]
        )
        if is_as_guessed or not has_drains:
            break

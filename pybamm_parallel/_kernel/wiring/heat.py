"""The heat that reaches each cell: along links, from a stream, and from the wiring's rails."""

from typing import NamedTuple

from ..compiled import compiled
from ..records import Floats, Indices
from . import ports as at
from . import signals as signal

#: The rows of ``rail_currents``: at the step's start, as last found, and where a stage begins. The
#: increment of each stage follows.
START, LATEST, TRIAL, FIRST_INCREMENT = range(4)


class HeatPaths(NamedTuple):
    """The streams and the rails, either of which may be empty."""

    #: Stream k passes the cells' nodes ``stops[starts[k] : starts[k + 1]]``.
    starts: Indices
    stops: Indices
    #: A row for each rail: its node, and the rows of the ports with its ohms and its current.
    rails: Indices
    #: A row of a rail and a cell's node, for each of the ``shares`` of a rail's heat.
    warmed: Indices
    shares: Floats
    #: [A], with rail k of case c at entry ``k * width + c``.
    rail_currents: Floats


@compiled
def conduct(links: Indices, ports: Floats, n_cell_nodes: int, width: int) -> None:
    """Begin a stage's heat with that of the links."""
    for slot in range(n_cell_nodes * width):
        ports[at.HEAT, slot] = ports[at.HEAT_CONDUCTANCE, slot] = 0.0
    for c in range(width):
        for k in range(len(links)):
            conductance = ports[at.LINK, links[k, 0] * width + c]
            one, other = links[k, 1] * width + c, links[k, 2] * width + c
            watts = conductance * (ports[at.TEMPERATURE, one] - ports[at.TEMPERATURE, other])
            ports[at.HEAT, one] -= watts
            ports[at.HEAT, other] += watts
            ports[at.HEAT_CONDUCTANCE, one] += conductance
            ports[at.HEAT_CONDUCTANCE, other] += conductance


@compiled
def stream(
    starts: Indices, stops: Indices, ports: Floats, signals: Floats, outlets: Floats, width: int
) -> None:
    """Add the heat of the streams, and note how warm they are at each cell and once mixed."""
    for c in range(width):
        uptake, outlets[c] = signals[signal.UPTAKE, c], 0.0
        conductance = -signals[signal.LESS_FLOW, c] * uptake
        for path in range(len(starts) - 1):
            kelvin = signals[signal.INLET, c]
            for k in range(starts[path], starts[path + 1]):
                slot = stops[k] * width + c
                own, ports[at.STREAM, slot] = ports[at.TEMPERATURE, slot], kelvin
                ports[at.HEAT, slot] -= conductance * (own - kelvin)
                # The cell doubles this, as it must for a link, whose other end moves too.
                ports[at.HEAT_CONDUCTANCE, slot] += conductance / 2
                kelvin = (1 - uptake) * kelvin + uptake * own
            outlets[c] += kelvin / (len(starts) - 1)


@compiled
def warm_by_rails(
    paths: HeatPaths, ports: Floats, signals: Floats, of_earlier: Floats, number: int, width: int
) -> None:
    """Add the rails' heat, at the currents with which the stage of this number begins."""
    currents, rails, warmed = paths.rail_currents, paths.rails, paths.warmed
    for k in range(currents.shape[1]):
        currents[TRIAL, k] = currents[START, k]
    for earlier in range(number):
        for k in range(currents.shape[1]):
            currents[TRIAL, k] += of_earlier[earlier] * currents[FIRST_INCREMENT + earlier, k]
    for c in range(width):
        for k in range(len(warmed)):
            rail = warmed[k, 0]
            amps, ohms = (
                currents[TRIAL, rail * width + c],
                ports[rails[rail, 1], rails[rail, 0] * width + c],
            )
            watts = signals[signal.HEAT_SHARE, c] * paths.shares[k] * ohms * amps * amps
            ports[at.HEAT, warmed[k, 1] * width + c] += watts


@compiled
def note_rail_currents(paths: HeatPaths, ports: Floats, number: int, width: int) -> None:
    """Keep the currents that the stage of this number has found."""
    currents, rails = paths.rail_currents, paths.rails
    for rail in range(len(rails)):
        for c in range(width):
            k, amps = rail * width + c, ports[rails[rail, 2], rails[rail, 0] * width + c]
            currents[LATEST, k], currents[FIRST_INCREMENT + number, k] = (
                amps,
                amps - currents[TRIAL, k],
            )


@compiled
def raise_sources(fillers: Indices, ports: Floats, n_slots: int) -> None:
    """Let the cells' voltages answer the heat."""
    for k in range(len(fillers)):
        for row in (at.HEAT, at.HEAT_CONDUCTANCE):
            ports[row, fillers[k, 0]] = ports[row, fillers[k, 1]]
    for slot in range(n_slots):
        volts = ports[at.VOLTS_PER_WATT, slot] * ports[at.HEAT, slot]
        ports[at.SOURCE, slot] += volts
        ports[at.INNER_SOURCE, slot] += volts

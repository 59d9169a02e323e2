"""Move a stage's load toward zero, as far as the cells' signals need.

Every stage is clipped exactly. Where another bound takes over, the load has a corner, and the
stepper lands near that.
"""

import math

from ..._description.constants import HOUR
from ..._description.names import variables as names
from ..compiled import compiled
from ..records import Floats
from ..wiring import ports as port
from ..wiring import signals as signal
from ..wiring.network import Network, distribute, distribute_twice, gather
from . import state as at
from .state import Lanes

# A corner may be missed by this much of the pack's capacity.
_SOC_TOLERANCE = 2e-7
# A corner this early in a step lies before every stage.
_EARLY = 0.25
# The load may be so many amps, and this share of itself, from a limit that moves.
_LEAST_AMPS, _RELATIVE = 2e-4, 2e-5
_LEAST_SHARE, _LEAST_C_RATE = names.LEAST_SHARE, names.LEAST_C_RATE
_NEARLY_THE_BLEED, _LEAST_SHORTFALL = names.NEARLY_THE_BLEED, names.LEAST_SHORTFALL


@compiled
def _limit(lanes: Lanes, row: int, c: int) -> float:
    amps = lanes.signals[row, c]
    return amps * min(lanes.signals[signal.DERATING, c], 1.0) if amps < math.inf else amps


@compiled
def _edge(lanes: Lanes, is_discharge: bool, c: int) -> float:
    """Return the voltage that no cell may pass."""
    return (
        -lanes.signals[signal.LESS_LOWER_EDGE, c]
        if is_discharge
        else lanes.signals[signal.UPPER_EDGE, c]
    )


@compiled
def mark_cut_off(network: Network, n_slots: int) -> None:
    """Mark the cells that the load does not reach."""
    ports = network.ports
    distribute_twice(network)
    for slot in range(n_slots):
        share = ports[port.CURRENT, slot] - ports[port.IDLE_CURRENT, slot]
        ports[port.IS_CUT_OFF, slot] = (
            1.0 if share < _LEAST_SHARE or ports[port.IS_OPEN, slot] else 0.0
        )


@compiled
def clip_to_limits(control: int, lanes: Lanes, ports: Floats, own: int, width: int) -> None:
    """Keep each new load within the limits on the current."""
    for c in range(width):
        asked = lanes.new_load[c]
        if control == at.POWER:
            source, ohms = ports[port.SOURCE, own + c], ports[port.RESISTANCE, own + c]
            room = source * source - 4 * ohms * lanes.stage_target[c]
            if room > 0:
                asked = 2 * lanes.stage_target[c] / (source + math.sqrt(room))
            else:  # No current gives that power, so it asks for all that there is.
                asked = lanes.new_load[c] = source / ohms
        most, least = (
            _limit(lanes, signal.DISCHARGE_LIMIT, c),
            -_limit(lanes, signal.CHARGE_LIMIT, c),
        )
        lanes.new_bound[c] = at.AS_ASKED
        if asked > most:
            lanes.new_load[c], lanes.new_bound[c] = most, at.MOST_DISCHARGE
        elif asked < least:
            lanes.new_load[c], lanes.new_bound[c] = least, at.MOST_CHARGE


@compiled
def _is_past_an_edge(lanes: Lanes, ports: Floats, n_slots: int, width: int, c: int) -> bool:
    load, count = lanes.new_load[c], 0
    edge = _edge(lanes, load > 0, c)
    for k in range(n_slots // width):
        slot = k * width + c
        drop = ports[port.INNER_RESISTANCE, slot] * ports[port.CURRENT, slot]
        is_past = load * (ports[port.INNER_SOURCE, slot] - drop - edge) < 0
        count += is_past & (ports[port.IS_CUT_OFF, slot] == 0)
    return count > 0


@compiled
def clip_to_edges(lanes: Lanes, network: Network, n_slots: int) -> bool:
    """Lower each new load that takes a cell past an edge. Return whether any was.

    The cells have their currents at that load, and are left with those at none.
    """
    ports, width, any_past = network.ports, int(network.width), False
    for c in range(width):
        any_past = any_past or _is_past_an_edge(lanes, ports, n_slots, width, c)
    if not any_past:
        return False
    for slot in range(n_slots):
        ports[port.LOADED_CURRENT, slot] = ports[port.CURRENT, slot]
    for c in range(width):
        ports[port.CURRENT, int(network.terminals) * width + c] = 0.0
    distribute(network)
    for c in range(width):
        load, least = lanes.new_load[c], 1.0
        edge = _edge(lanes, load > 0, c)
        for slot in range(c, n_slots, width):
            source, ohms = ports[port.INNER_SOURCE, slot], ports[port.INNER_RESISTANCE, slot]
            loaded = source - ohms * ports[port.LOADED_CURRENT, slot]
            if load * (loaded - edge) < 0 and not ports[port.IS_CUT_OFF, slot]:
                idle = source - ohms * ports[port.CURRENT, slot]
                # Of cells that tie, the first is to blame.
                if (idle - edge) / (idle - loaded) < least - 1e-12:
                    least, lanes.new_at_edge[c] = (idle - edge) / (idle - loaded), slot
                    lanes.new_volts_per_amp[c] = (idle - loaded) / load
        if least < 1:
            lanes.new_load[c] = load * max(least, 0.0)
            lanes.new_bound[c] = (at.LOWER_EDGE if least > 0 else at.NO_DISCHARGE) + (load < 0)
    return True


@compiled
def find_asked(control: int, lanes: Lanes, network: Network, n_slots: int) -> None:
    """Find the current that is asked for at the attempt's end. This may overwrite the wiring."""
    ports, width, is_clipped = network.ports, int(network.width), False
    for c in range(width):
        lanes.new_asked[c] = lanes.new_load[c]
        is_clipped = is_clipped or lanes.new_bound[c] != at.AS_ASKED
    if is_clipped and control not in (at.CURRENT, at.POWER):
        for slot in range(network.n_cell_nodes * width):
            ports[port.RESISTANCE, slot] = ports[port.OHMS, slot]
        gather(network, is_clipped)
        if control >= at.HIGHEST_CELL:
            distribute_twice(network)
    for c in range(width):
        if lanes.new_bound[c] == at.AS_ASKED:
            continue
        target, load, volts = lanes.stage_target[c], lanes.new_load[c], lanes.new_voltage[c]
        ohms = ports[port.RESISTANCE, int(network.terminals) * width + c]
        if control == at.CURRENT:
            lanes.new_asked[c] = target
        elif control == at.POWER:
            lanes.new_asked[c] = target / volts
        elif control == at.VOLTAGE:
            lanes.new_asked[c] += (volts - target) / ohms
        elif control == at.RESISTANCE:
            lanes.new_asked[c] = (volts + ohms * load) / (ohms + target)
        else:
            sign, least = -1.0 if control == at.HIGHEST_CELL else 1.0, math.inf
            for slot in range(c, n_slots, width):
                if not ports[port.IS_CUT_OFF, slot]:
                    share = ports[port.CURRENT, slot] - ports[port.IDLE_CURRENT, slot]
                    gap = sign * (ports[port.VOLTAGE, slot] - target)
                    least = min(least, gap / (ports[port.INNER_OHMS, slot] * share))
            lanes.new_asked[c] += sign * least


@compiled
def _gap_to(
    bound: int, asked: float, most: float, least: float, load: float, to_edge: float
) -> float:
    """Say how far a load is [A] from where a bound would put it."""
    if bound in (at.LOWER_EDGE, at.UPPER_EDGE):
        return abs(to_edge)
    if bound == at.AS_ASKED:
        return abs(asked - load)
    return abs(
        load - (most if bound == at.MOST_DISCHARGE else least if bound == at.MOST_CHARGE else 0)
    )


@compiled
def judge_clipping(lanes: Lanes, ports: Floats, width: int) -> None:
    """Add to each lane's error, and find its ``takeover``, its ``corner_ahead`` and its reach."""
    for c in range(width):
        old, new, load, h = (
            lanes.bound_by[c],
            lanes.new_bound[c],
            lanes.new_load[c],
            lanes.told[at.STEP, c],
        )
        most = lanes.new_most[c] = _limit(lanes, signal.DISCHARGE_LIMIT, c)
        least = lanes.new_least[c] = -_limit(lanes, signal.CHARGE_LIMIT, c)
        missed = max(load - most, least - load, 0.0)
        if new in (at.MOST_DISCHARGE, at.MOST_CHARGE):
            missed = _gap_to(new, load, most, least, load, 0.0)
        lanes.most[at.ERROR, c] += (
            lanes.strictness * missed / (_LEAST_AMPS + _RELATIVE * abs(load))
        ) ** 2
        floor = max(_LEAST_C_RATE * lanes.one_c[c], _NEARLY_THE_BLEED * lanes.most_drained[c])
        is_free = _LEAST_SHORTFALL - abs(lanes.new_asked[c] - load)
        lanes.least[at.REACH, c] = lanes.most[at.REACH, c] = max(abs(load) - floor, is_free)
        lanes.takeover[c], lanes.corner_ahead[c] = 0.0, math.inf
        is_at_an_edge = new in (at.LOWER_EDGE, at.UPPER_EDGE)
        if h == 0 or (
            old == new and (lanes.at_edge[c] == lanes.new_at_edge[c] or not is_at_an_edge)
        ):
            continue
        volts = ports[port.EARLIER_VOLTAGE, lanes.new_at_edge[c]] - _edge(
            lanes, new == at.LOWER_EDGE, c
        )
        before = _gap_to(
            new,
            lanes.asked[c],
            lanes.most_load[c],
            lanes.least_load[c],
            lanes.load[c],
            volts / lanes.new_volts_per_amp[c],
        )
        volts = ports[port.VOLTAGE, lanes.at_edge[c]] - _edge(lanes, old == at.LOWER_EDGE, c)
        after = _gap_to(old, lanes.new_asked[c], most, least, load, volts / lanes.volts_per_amp[c])
        share = lanes.takeover[c] = before / (before + after) if before > 0 else 0.0
        missed = h * min(share * before if share < _EARLY else math.inf, after) / 2
        if lanes.strictness * missed > HOUR * lanes.one_c[c] * _SOC_TOLERANCE:
            lanes.corner_ahead[c] = h * share

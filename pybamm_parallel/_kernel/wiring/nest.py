"""Groups and strings within one another.

A group or a string of sources behind resistances is such a source too. Alike ones form a layer,
and are solved side by side with vector instructions. No step divides by a link's resistance or
subtracts two resistances, so neither zero ohms nor an open contact costs any accuracy.
"""

from collections.abc import Sequence

from ..compiled import compiled
from ..records import Flag, Floats, Index, Indices, dtype_of
from . import ports as at


class Layer:
    """``count`` alike groups or strings, which are the nodes from ``first`` on.

    Each entry of its part of ``members`` is the first of ``count`` nodes, one for each of them.
    """

    is_series: Flag
    has_drains: Flag
    first: Index
    count: Index
    first_member: Index
    stop_member: Index


LAYER = dtype_of(Layer)


@compiled
def factorise(layers: Sequence[Layer], members: Indices, ports: Floats, width: int) -> None:
    """Find each group's and string's resistance. ``layers`` lists the inner ones first."""
    for layer in layers:
        own, count = layer.first * width, layer.count * width
        for k in range(count):
            ports[at.RESISTANCE, own + k] = ports[at.LEAD, own + k]
        if layer.is_series:
            for index in range(layer.first_member, layer.stop_member):
                member = members[index] * width
                for k in range(count):
                    ohms = ports[at.RESISTANCE, member + k] * ports[at.PASSED, member + k]
                    ports[at.RESISTANCE, own + k] += ohms + ports[at.LINK, member + k]
        else:
            _factorise_groups(layer, members, ports, width)


@compiled
def _factorise_groups(layer: Layer, members: Indices, ports: Floats, width: int) -> None:
    own, count = layer.first * width, layer.count * width
    beyond = members[layer.stop_member - 1] * width
    for k in range(count):
        ports[at.RESISTANCE_BEYOND, own + k] = ports[at.RESISTANCE, beyond + k]
        ports[at.OF_RAIL, beyond + k] = 1.0
    for k in range(count):
        ports[at.LIFT, own + k], ports[at.RAIL, own + k] = 0.0, 1.0
    for index in range(int(layer.stop_member) - 2, int(layer.first_member) - 1, -1):
        member = members[index] * width
        for k in range(count):
            link, own_ohms = ports[at.LINK, beyond + k], ports[at.RESISTANCE, member + k]
            ohms = ports[at.RESISTANCE_BEYOND, own + k] + 2 * link
            lift = ports[at.LIFT, own + k] + ports[at.OPPOSITE, own + k] * link
            conductance = 1 / (own_ohms + ohms)
            ports[at.CONDUCTANCE, member + k] = conductance
            ports[at.OF_RAIL, member + k] = ohms * conductance
            ports[at.OF_LOAD, member + k] = -lift * conductance
            ports[at.RESISTANCE_BEYOND, own + k] = own_ohms * conductance * ohms
            ports[at.LIFT, own + k] = own_ohms * conductance * lift
        beyond = member
    # The group's resistance is the power that a load of one amp dissipates in it.
    for index in range(layer.first_member, layer.stop_member):
        member = members[index] * width
        for k in range(count):
            rail, link = ports[at.RAIL, own + k], ports[at.LINK, member + k]
            other_rail = rail - ports[at.OPPOSITE, own + k]
            share = ports[at.OF_LOAD, member + k] + ports[at.OF_RAIL, member + k] * rail
            ports[at.RESISTANCE, own + k] += (
                link * (rail * rail + other_rail * other_rail)
                + ports[at.RESISTANCE, member + k] * share * share
            )
            ports[at.SHARE, member + k], ports[at.RAIL, own + k] = share, rail - share


@compiled
def gather(layers: Sequence[Layer], members: Indices, ports: Floats, width: int) -> None:
    """Find each group's and string's source. By reciprocity, a member's counts by its share."""
    for layer in layers:
        own, count = layer.first * width, layer.count * width
        for k in range(count):
            ports[at.SOURCE, own + k] = ports[at.SOURCE_BEYOND, own + k] = 0.0
        for index in range(int(layer.stop_member) - 1, int(layer.first_member) - 1, -1):
            member = members[index] * width
            if layer.has_drains:
                for k in range(count):
                    drop = ports[at.RESISTANCE, member + k] * ports[at.DRAINED, member + k]
                    ports[at.SOURCE, own + k] += ports[at.SOURCE, member + k] - drop
                continue
            if layer.is_series:
                for k in range(count):
                    ports[at.SOURCE, own + k] += ports[at.SOURCE, member + k]
                continue
            for k in range(count):
                source, beyond = ports[at.SOURCE, member + k], ports[at.SOURCE_BEYOND, own + k]
                drive = source - beyond
                ports[at.LOOP_CURRENT, member + k] = drive * ports[at.CONDUCTANCE, member + k]
                ports[at.SOURCE_BEYOND, own + k] = beyond + drive * ports[at.OF_RAIL, member + k]
                ports[at.SOURCE, own + k] += source * ports[at.SHARE, member + k]


@compiled
def distribute(layers: Sequence[Layer], members: Indices, ports: Floats, width: int) -> None:
    """From the outermost node's current, find that of every other."""
    for place in range(len(layers) - 1, -1, -1):
        layer = layers[place]
        own, count = layer.first * width, layer.count * width
        for k in range(count):
            ports[at.RAIL, own + k] = 0.0
        for index in range(layer.first_member, layer.stop_member):
            member = members[index] * width
            if layer.has_drains:
                for k in range(count):
                    passed = ports[at.PASSED, member + k] * ports[at.CURRENT, own + k]
                    ports[at.CURRENT, member + k] = passed + ports[at.DRAINED, member + k]
                continue
            if layer.is_series:
                for k in range(count):
                    ports[at.CURRENT, member + k] = ports[at.CURRENT, own + k]
                continue
            for k in range(count):
                rail, load = ports[at.RAIL, own + k], ports[at.CURRENT, own + k]
                idle = ports[at.LOOP_CURRENT, member + k] + ports[at.OF_RAIL, member + k] * rail
                ports[at.CURRENT, member + k] = idle + ports[at.SHARE, member + k] * load
                ports[at.RAIL, own + k] = rail - idle


@compiled
def find_rail_currents(
    layers: Sequence[Layer], members: Indices, ports: Floats, width: int
) -> None:
    """Find the currents in the links that lead to each member."""
    for layer in layers:
        own, count = layer.first * width, layer.count * width
        for k in range(count):
            ports[at.RAIL, own + k] = ports[at.CURRENT, own + k]
        for index in range(layer.first_member, layer.stop_member):
            member = members[index] * width
            for k in range(count):
                rail = ports[at.RAIL_CURRENT, member + k] = ports[at.RAIL, own + k]
                turned = ports[at.OPPOSITE, own + k] * ports[at.CURRENT, own + k]
                ports[at.RETURN_CURRENT, member + k] = rail - turned
                if not layer.is_series:
                    ports[at.RAIL, own + k] = rail - ports[at.CURRENT, member + k]

"""Read the netlists of liionpack."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import pandas as pd

_COLUMNS = ["desc", "node1", "node2", "value"]


def liionpack_rows(
    netlist: pd.DataFrame, cells: Any
) -> tuple[list[Any], list[Any], tuple[Any, Any]]:
    """Return a ``Netlist``'s cells, resistors and terminals."""
    if not isinstance(netlist, pd.DataFrame) or not set(_COLUMNS) <= set(netlist):
        raise ValueError(f"netlist must be liionpack's DataFrame, with the columns {_COLUMNS}.")
    elements: dict[str, list[Any]] = {"V": [], "I": [], "R": []}
    for name, first, second, value in zip(*(netlist[x].tolist() for x in _COLUMNS), strict=True):
        if (kind := str(name)[:1].upper()) not in elements:
            raise ValueError(
                f"The netlist holds {name!r}; keep only resistors and sources, R, V and I."
            )
        elements[kind].append((str(name), first, second, value))
    sources, loads, resistors = elements.values()
    if len(loads) != 1:
        raise ValueError(
            f"The netlist has {len(loads)} current sources; give one, at the terminals."
        )
    given = list(cells) if isinstance(cells, Iterable) else [cells] * len(sources)
    if len(given) != len(sources):
        raise ValueError(
            f"The netlist has {len(sources)} voltage sources, but there are {len(given)} cells; "
            "give one cell, or one for each."
        )
    uses = Counter(node for row in (*sources, *loads, *resistors) for node in row[1:3])
    # An internal resistance shares a node with its source, and with nothing else.
    internal = {
        near: (row, far)
        for row in resistors
        for near, far in (row[1:3], row[2:0:-1])
        if row[0].startswith("Ri") and uses[near] == 2
    }
    rows, absorbed = [], set()
    for cell, (_, *ends, _) in zip(given, sources, strict=True):
        for side in [side for side in (0, 1) if ends[side] in internal][:1]:
            row, ends[side] = internal[ends[side]]
            absorbed.add(row)
        rows.append((cell, *ends))
    wires = [(row[3], row[1], row[2]) for row in resistors if row not in absorbed]
    # As in SPICE, the load's current leaves the pack at its first node.
    return rows, wires, (loads[0][1], loads[0][2])

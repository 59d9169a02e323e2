"""The names of the variables, and how each follows from a few that every solver provides."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from .parameters import split_numbered

SOCS = "Cell SoCs"
CURRENTS = "Cell currents [A]"
CAPACITIES = "Cell capacities [A.h]"
OCVS = "Cell open-circuit voltages [V]"
VOLTAGES = "Cell voltages [V]"
RESISTANCES = "Cell resistances [Ohm]"
TEMPERATURES = "Cell temperatures [K]"
HEAT = "Cell heat generation [W]"
HEAT_LOSS = "Cell heat loss [W]"
C_RATES = "Cell C-rates"
REBALANCING = "Rebalancing current imbalance [A]"
OHMIC = "Ohmic current imbalance [A]"

#: "Cell k <key>" is entry k of the vector.
VECTOR_OF = {
    "SoC": SOCS,
    "current [A]": CURRENTS,
    "C-rate": C_RATES,
    "open-circuit voltage [V]": OCVS,
    "voltage [V]": VOLTAGES,
    "capacity [A.h]": CAPACITIES,
    "resistance [Ohm]": RESISTANCES,
    "temperature [K]": TEMPERATURES,
    "heat generation [W]": HEAT,
    "heat loss [W]": HEAT_LOSS,
}
_RC_OVERPOTENTIAL = re.compile(r"RC (\d+) overpotential \[V\]")

SPREADS = {"SoC spread": SOCS, "Current spread [A]": CURRENTS}
IMBALANCES = {"SoC imbalance": SOCS, "Current imbalance [A]": CURRENTS}


def rc_overpotentials(pair: int | str) -> str:
    """Name the vector of the voltages across each cell's RC pair number ``pair``."""
    return f"Cell RC {pair} overpotentials [V]"


def locate(name: str) -> tuple[str, int] | None:
    """Find the vector that holds "Cell k ...", and the index in it."""
    parts = split_numbered(name)
    if parts is None or parts[0] != "Cell" or parts[1] < 1:
        return None
    pair = _RC_OVERPOTENTIAL.fullmatch(parts[2])
    vector = rc_overpotentials(pair[1]) if pair else VECTOR_OF.get(parts[2])
    return (vector, parts[1] - 1) if vector else None


_DERIVED: dict[str, Callable[[Mapping[str, Any]], Any]] = {
    "Time [min]": lambda known: known["Time [s]"] / 60,
    "Time [h]": lambda known: known["Time [s]"] / 3600,
    "Power [W]": lambda known: known["Voltage [V]"] * known["Current [A]"],
    "Battery voltage [V]": lambda known: known["Voltage [V]"],
    C_RATES: lambda known: known[CURRENTS] / known[CAPACITIES],
}


def derive(name: str, known: Mapping[str, Any]) -> Any:
    """Compute a variable from arrays whose first axis, if any, is the cell's. None if unknown."""
    if name in known:
        return known[name]
    if name in _DERIVED:
        return _DERIVED[name](known)
    if name in SPREADS:
        return known[SPREADS[name]].max(axis=0) - known[SPREADS[name]].min(axis=0)
    if name in IMBALANCES and len(known[SOCS]) == 2:
        return known[IMBALANCES[name]][0] - known[IMBALANCES[name]][1]
    vector, index = locate(name) or ("", 0)
    values = derive(vector, known) if vector else None
    return values[index] if values is not None and index < len(values) else None


def standard_names(n_cells: int, per_cell: tuple[str, ...] = ("SoC", "current [A]")) -> list[str]:
    """List the scalar variables that describe a group's state."""
    cells = [f"Cell {k} {name}" for name in per_cell for k in range(1, n_cells + 1)]
    return ["Current [A]", "Voltage [V]", *cells, *SPREADS, *(IMBALANCES if n_cells == 2 else ())]

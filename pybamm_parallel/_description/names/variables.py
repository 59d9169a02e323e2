"""The names of the variables, and how each follows from a few that every solver provides."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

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
#: What the coolant, the heat links and the wiring bring each cell.
HEAT_GAINS = "Cell heat gains [W]"
#: Only in the model of one cell, for which the kernel works it out.
HEAT_FROM_OTHERS = "Heat from the other cells [W]"
#: What the cell's own laws see: the branch's current and the leak's.
INNER_CURRENTS = "Cell internal currents [A]"
LEAK_CURRENTS = "Cell leak currents [A]"
SURFACE_SOCS = "Cell surface SoCs"
HYSTERESIS_STATES = "Cell hysteresis states"
#: Only where a contact follows a schedule or has a fuse.
CONTACT_DROPS = "Cell contact overpotentials [V]"
CONTACT_RESISTANCES = "Cell contact resistances [Ohm]"
CLOSED_CONTACTS = "Resistances of the contacts while closed [Ohm]"
C_RATES = "Cell C-rates"
NOMINAL_CAPACITIES = "Cell nominal capacities [A.h]"
#: In a group with electrochemical cells, whose SoCs also move as they lose lithium.
COUNTED_SOCS = "Counted SoCs"
COUNTED_CHARGES = "Counted charges [A.h]"
#: The model's own states and unknowns, which the kernel fills in too.
LUMPED_STATE, BRANCH_STATE, LEAK_STATE = (
    "Lumped temperatures [K]",
    "Hysteresis states",
    "Leak currents [A]",
)
PAIR_STATE, MODE_STATE = "Cell RC {} overpotentials [V]", "Diffusion mode {}"
TRANSFER_STATE = "Cell charge transfer overpotentials [V]"
GAP_STATE = "Voltages across open contacts [V]"
RAIL_CURRENTS = "Rail currents [A]"
WIRING_UNKNOWNS = "Unknowns of the wiring"
LOWEST_VOLTAGE, HIGHEST_VOLTAGE = "Minimum cell voltage [V]", "Maximum cell voltage [V]"
#: Only where something can open: 1 for each cell whose contact or whose string is open, and the
#: same for its own contact alone.
OPEN_CONTACTS, OPEN_GAPS = "Open contacts", "Contacts that are open themselves"
CAPACITY_VARIABLE, PACK_SOC = "Capacity [A.h]", "SoC"
#: What has passed the terminals, net.
DISCHARGED, ENERGY = "Discharge capacity [A.h]", "Discharge energy [W.h]"
#: Of a run, these are those of its deepest discharge.
ENERGY_BOTH_WAYS = "Throughput energy [W.h]"
USABLE, USABLE_ENERGY = "Usable capacity [A.h]", "Usable energy [W.h]"
REBALANCING = "Rebalancing current imbalance [A]"
OHMIC = "Ohmic current imbalance [A]"

#: A fuse opens when its heat reaches 1. Its opening time is -1 until then.
FUSE_HEATS, FUSE_TIMES = "Cell fuse heats", "Cell fuse opening times [s]"
OPEN_FUSES = "Open fuses"
#: The domains of the wires that can open, and of the parts of strings that can be bled.
SWITCHES, PARTS = "switches", "balanced parts"
SWITCH_CURRENTS = "Currents offered to the switches [A]"
BLEEDS, BALANCING = "Part bleed currents [A]", "Balancing energy [W.h]"

#: What the equipment reads of cells of any kind.
SENSED_SOCS, SENSED_TEMPERATURES = "Sensed SoCs", "Sensed temperatures [K]"
SENSED_OHMS, OHMIC_RESISTANCE = "Sensed resistances [Ohm]", "Resistance to a jump [Ohm]"

#: With a BMS.
GIVEN_CURRENT, ASKED_CURRENT = "Given current [A]", "Asked current [A]"
ASKED_POWER = "Asked power [W]"
UNSERVED, CURTAILED = "Unserved energy [W.h]", "Curtailed energy [W.h]"
DISCHARGE_LIMITS, CHARGE_LIMITS = "Cell discharge limits [A]", "Cell charge limits [A]"
ALLOWED_DISCHARGE, ALLOWED_CHARGE = "Allowed discharge current [A]", "Allowed charge current [A]"
DERATINGS, DERATING = "Cell derating factors", "Derating factor"
LOWER_EDGE, UPPER_EDGE = "Lowest allowed cell voltage [V]", "Highest allowed cell voltage [V]"
#: How one more amp at the terminals lowers each cell's voltage, and that at the terminals. A cell
#: that would take less than the least share of it is cut off. An open contact has so many ohms.
VOLTS_PER_AMP, PACK_RESISTANCE = "Voltage drops per amp [Ohm]", "Resistance of the pack [Ohm]"
CUT_OFF, LEAST_SHARE, OPEN_OHMS = "Cut-off cells", 1e-5, 1e7
#: This falls to zero when the BMS has clipped the current to the least C-rate, or to nearly the
#: bleed, which it only tends to. A current that is short by less than the least [A] is not clipped.
REACH = "Margin to a step that is out of reach [A]"
LEAST_C_RATE, NEARLY_THE_BLEED, LEAST_SHORTFALL = 0.01, 1.02, 1e-6

#: With a coolant. A cell's is the temperature at which the coolant reaches it.
COOLANT_TEMPERATURES = "Cell coolant temperatures [K]"
COOLANT_HEATS, COOLANT_HEAT = "Cell coolant heat flows [W]", "Coolant heat flow [W]"
INLET, OUTLET = "Coolant inlet temperature [K]", "Coolant outlet temperature [K]"
COOLANT_FLOW, PATH_FLOW = "Coolant flow [W.K-1]", "Coolant flow on each path [W.K-1]"
UPTAKE, HEAT_SHARE = "Coolant effectiveness", "Wiring heat share"

# "Cell k current [A]" is entry k of "Cell currents [A]", and so on. These do not simply add an s.
_IRREGULAR_VECTORS = {
    "capacity [A.h]": CAPACITIES,
    CAPACITY_VARIABLE: CAPACITIES,
    "nominal capacity [A.h]": NOMINAL_CAPACITIES,
    "heat generation [W]": HEAT,
    "heat loss [W]": HEAT_LOSS,
}
_WORDS_AND_UNIT = re.compile(r"(.*?)( \[.*\])?")

OF_THE_SWITCHES = "Switches'"
SPREADS = {"SoC spread": SOCS, "Current spread [A]": CURRENTS}
IMBALANCES = {"SoC imbalance": SOCS, "Current imbalance [A]": CURRENTS}


def of_switches(name: str) -> str:
    """Name the switches' variable that answers to one of the cells'."""
    words = name.removeprefix("Cell ")
    return f"{OF_THE_SWITCHES} {words[0].lower()}{words[1:]}"


@lru_cache(maxsize=256)
def vector_of(own_name: str) -> str:
    """Name the vector of which "Cell k <own_name>" is an entry."""
    regular = _WORDS_AND_UNIT.fullmatch(own_name).expand(r"Cell \1s\2")  # type: ignore[union-attr]
    return _IRREGULAR_VECTORS.get(own_name, regular)


def own_name_in(vector: str) -> str | None:
    """Undo ``vector_of``. None if this is no vector over the cells."""
    regular = re.sub(r"^Cell (.*)s(?=$| \[)", r"\1", vector)
    return next((own for own in (*_IRREGULAR_VECTORS, regular) if vector_of(own) == vector), None)


def locate(name: str) -> tuple[str, int] | None:
    """Name the vector that would hold "Cell k ...", and the index in it."""
    parts = split_numbered(name)
    if parts is None or parts[0] != "Cell" or parts[1] < 1:
        return None
    return vector_of(parts[2]), parts[1] - 1


def _sensed(known: Mapping[str, Any]) -> Any:
    """A BMS does not see a cell whose contact is open."""
    is_open = known.get(OPEN_CONTACTS, 0 * known[VOLTAGES]) > 0
    return np.where(is_open & ~is_open.all(axis=0), np.nan, known[VOLTAGES])


_DERIVED: dict[str, Callable[[Mapping[str, Any]], Any]] = {
    "Time [min]": lambda known: known["Time [s]"] / 60,
    "Time [h]": lambda known: known["Time [s]"] / 3600,
    "Power [W]": lambda known: known["Voltage [V]"] * known["Current [A]"],
    "Battery voltage [V]": lambda known: known["Voltage [V]"],
    "Terminal voltage [V]": lambda known: known["Voltage [V]"],
    LOWEST_VOLTAGE: lambda known: np.nanmin(_sensed(known), axis=0),
    HIGHEST_VOLTAGE: lambda known: np.nanmax(_sensed(known), axis=0),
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

"""Show what electrochemical cells know of themselves among the group's variables."""

from collections.abc import Sequence

import numpy as np

from .._description.cells.pybamm_cell import nominal_of
from .._description.names import variables as names
from .submodels.base import Variables
from .submodels.electrochemical import ElectrochemicalCells
from .vectors import constant, total

#: What such a cell shows in some of the group's vectors.
IN_VECTORS = {
    names.OCVS: "Bulk open-circuit voltage [V]",
    names.TEMPERATURES: "Volume-averaged cell temperature [K]",
}
# The vectors that mean the same for every kind of cell. For any other, such a cell shows NaN.
_FOR_ANY_CELL = (
    names.SOCS,
    names.CURRENTS,
    names.VOLTAGES,
    names.CAPACITIES,
    names.C_RATES,
    names.INNER_CURRENTS,
    names.SURFACE_SOCS,
    names.CONTACT_DROPS,
    names.CONTACT_RESISTANCES,
    names.HEAT_GAINS,
    names.COOLANT_HEATS,
    names.DISCHARGE_LIMITS,
    names.CHARGE_LIMITS,
    names.DERATINGS,
)


def show_in_vectors(
    variables: Variables, owners: Sequence[ElectrochemicalCells], n_cells: int
) -> None:
    """Put the electrochemical cells' entries into the vectors over all the cells."""
    nominal = np.zeros(n_cells)
    for owner in owners:
        nominal[owner.indices] = [nominal_of(cell) for cell in owner.cells.cells.values()]
    is_ours = nominal == 0
    for vector in [name for name in variables if names.own_name_in(name)]:
        if vector in IN_VECTORS:
            own = [each.across_cells(IN_VECTORS[vector]) for each in owners]
            variables[vector] = sum(own, variables[vector] * constant(1.0 * is_ours))
        elif vector == names.NOMINAL_CAPACITIES:
            variables[vector] = variables[vector] * constant(1.0 * is_ours) + constant(nominal)
        # A state must stay itself, and is zero in a cell that lacks its part.
        elif vector not in _FOR_ANY_CELL and variables[vector].name != vector:
            variables[vector] = variables[vector] * constant(np.where(is_ours, 1, np.nan))
    variables[names.COUNTED_CHARGES] = variables[names.SOCS] * variables[names.CAPACITIES]
    for owner in owners:
        for vector, own_name in ((names.SOCS, "SoC"), (names.CAPACITIES, names.CAPACITY_VARIABLE)):
            variables[vector] = owner.from_state(own_name, variables[vector])


def add_totals(variables: Variables, owners: Sequence[ElectrochemicalCells]) -> list[str]:
    """Add the lithium-ion cells' summary variables for the group, and list their names.

    Amounts are summed over those cells. Fractions are averaged, by nominal capacity.
    """
    owners = [owner for owner in owners if owner.cells.derived]
    shared = [
        name
        for name in (owners[0].summary_names if owners else ())
        if name not in variables and not name.endswith("[Ohm]") and all(o.has(name) for o in owners)
    ]
    nominal = sum(nominal_of(cell) for owner in owners for cell in owner.cells.cells.values())
    for name in shared:
        by_cell = sum(owner.across_cells(name) for owner in owners)
        if name.endswith(("[mol]", "[A.h]")):
            variables[name] = total(by_cell)
        else:
            variables[name] = total(by_cell * variables[names.NOMINAL_CAPACITIES]) / nominal
    return shared

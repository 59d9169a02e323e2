"""What the laws of the equipment have in common."""

from collections.abc import Container, Sequence
from typing import ClassVar

import numpy as np
import pybamm

from ..._description.equipment.piece import Piece
from ..._description.names import variables as names
from ..._description.names.parameters import Quantity
from ..._description.packs.equipment import equipment_values, structure_in
from ..._description.packs.pack import Pack, wiring_of
from ..own_variables import IN_VECTORS
from ..parameters import ParallelParameters, Request, placeholder
from ..submodels.base import Submodel, Variables
from ..submodels.electrochemical import ElectrochemicalCells
from ..vectors import constant


def setting(quantity: Quantity, *conditions: pybamm.Symbol) -> pybamm.Symbol:
    """Stand for a parameter of the pack. If it may be a function, give each cell's conditions."""
    return placeholder(Request(quantity), *conditions)


def between(value: pybamm.Symbol, none: pybamm.Symbol, whole: pybamm.Symbol) -> pybamm.Symbol:
    """Say how far a value has got from one end to the other, from 0 to 1."""
    return pybamm.minimum(pybamm.maximum((value - none) / (whole - none), 0), 1)


def with_heat(variables: Variables, watts: pybamm.Symbol) -> Variables:
    """Add to the heat that the equipment brings each cell."""
    return {names.HEAT_GAINS: variables.get(names.HEAT_GAINS, 0) + watts}


# The change of current [A] over which a slope is taken.
_NUDGE = 1e-3


class PieceLaw(Submodel):
    """The equations of a piece of equipment."""

    piece: ClassVar[type[Piece]]

    def __init__(self, param: ParallelParameters, pack: Pack) -> None:
        super().__init__(param)
        self.wiring, self.n_cells = wiring_of(pack), len(pack.all_cells)
        #: The names of the equipment's parameters, which say what the user left out.
        self.given = frozenset(structure_in(equipment_values(pack)))

    @classmethod
    def in_each_cell(
        cls, param: ParallelParameters, given: Container[str], variables: Variables
    ) -> Variables:
        """State what a cell works out from its own variables. The kernel generates this part."""
        return {}


class Sensors(Submodel):
    """What the equipment reads of each cell, be that a circuit or one of PyBaMM's models."""

    def __init__(
        self, param: ParallelParameters, owners: Sequence[ElectrochemicalCells], n_cells: int
    ) -> None:
        super().__init__(param)
        self.owners = owners
        self.is_circuit = ~np.isin(np.arange(n_cells), [k for x in owners for k in x.indices])

    def get_coupled_variables(self, variables: Variables) -> Variables:
        socs, kelvin = variables[names.SOCS], variables[names.TEMPERATURES]
        # A resistance may depend on the current, and what counts is the slope of its voltage.
        amps = variables[names.INNER_CURRENTS]
        above, below = (self.param.resistance(socs, kelvin, amps + x) for x in (_NUDGE, -_NUDGE))
        ohms = variables[names.RESISTANCES] + amps * (above - below) / (2 * _NUDGE)
        if self.owners:
            kelvin = kelvin * constant(1.0 * self.is_circuit)
        for owner in self.owners:
            socs = owner.from_state("SoC", socs)
            kelvin += owner.across_cells(IN_VECTORS[names.TEMPERATURES])
            ohms += owner.across_cells(names.OHMIC_RESISTANCE)
        return {names.SENSED_SOCS: socs, names.SENSED_TEMPERATURES: kelvin, names.SENSED_OHMS: ohms}

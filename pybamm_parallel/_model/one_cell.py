"""The laws of one cell, without any wiring. The kernel is generated from these."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import pybamm

from .._description.names import variables as names
from .._symbols.deferred import CELLS
from .equipment.base import PieceLaw
from .parameters import ParallelParameters
from .submodels.base import Submodel, Variables
from .submodels.laws import cell_submodels
from .submodels.switches import Switches, Switching
from .submodels.terminals import outside_contacts

_OFFERED = "Current from the wiring [A]"
#: What the wiring, and the other cells, give the cell, and what the equipment reads of it.
OFFERED_CURRENT, OFFERED_HEAT, SENSED_SOC, SENSED_TEMPERATURE = (
    pybamm.Variable(name, domain=CELLS)
    for name in (_OFFERED, names.HEAT_FROM_OTHERS, names.SENSED_SOCS, names.SENSED_TEMPERATURES)
)
OFFERED_TO_SWITCHES = pybamm.Variable(names.SWITCH_CURRENTS, domain=names.SWITCHES)


class _Port(Submodel):
    def get_fundamental_variables(self) -> Variables:
        given = (OFFERED_CURRENT, OFFERED_HEAT, SENSED_SOC, SENSED_TEMPERATURE, OFFERED_TO_SWITCHES)
        return {names.CURRENTS: OFFERED_CURRENT, **{each.name: each for each in given}}


class _OwnPart(Submodel):
    """What one cell works out of the equipment's laws."""

    def __init__(
        self, param: ParallelParameters, laws: Sequence[type[PieceLaw]], given: Container[str]
    ) -> None:
        super().__init__(param)
        self.laws, self.given = laws, given

    def get_coupled_variables(self, variables: Variables) -> Variables:
        found: Variables = {}
        for law in self.laws:
            found |= law.in_each_cell(self.param, self.given, {**variables, **found})
        return found


class _Alone(pybamm.BaseModel):
    """Its placeholders are never filled."""

    def _build(self, submodels: Mapping[str, Submodel]) -> None:
        self.submodels = {"port": _Port(self.param), **submodels}
        self.build_fundamental()
        self.build_coupled_variables()
        self.build_model_equations()


class OneCell(_Alone):
    """It takes the options of ``ParallelCells``, and the equipment's laws and names."""

    def __init__(
        self,
        options: Mapping[str, Any],
        all_circuits: bool,
        laws: Sequence[type[PieceLaw]] = (),
        given: Container[str] = (),
    ) -> None:
        super().__init__("One cell")
        param = self.param = ParallelParameters()
        equipment = {"equipment": _OwnPart(param, laws, given)}
        self._build(cell_submodels(param, options, all_circuits) | equipment)
        self.outer_voltage = outside_contacts(self.param, self.variables)


class OneSwitch(_Alone):
    """A wire that can open."""

    def __init__(self, switching: Switching) -> None:
        super().__init__("One switch")
        self.param = ParallelParameters()
        self._build({"switch": Switches(self.param, switching)})

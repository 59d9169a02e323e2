"""A resistor across the cell."""

import pybamm

from ..._description.cells.parts.leak import LEAK, Leak
from ..._description.names.variables import (
    HEAT,
    LEAK_CURRENTS,
    LEAK_STATE,
    OPEN_GAPS,
    SOCS,
    SURFACE_SOCS,
    VOLTAGES,
)
from ..._symbols.deferred import CELLS
from ..parameters import LOWEST_SOC, Request, is_given, placeholder
from .base import PartLaw, Variables, value_of
from .schedules import LEAK_CHANGED, LEAK_CONDUCTANCES

# In SoC above empty, where the leak of an open cell begins to fade, and over how much it does.
_FADES_FROM, _FADES_OVER = 1.1e-3, 1e-3


class LeakResistor(PartLaw):
    """It draws V / R, which the cell's other laws see added to the branch's current."""

    part, option = Leak, "leak"

    def get_fundamental_variables(self) -> Variables:
        current = pybamm.Variable(LEAK_STATE, domain=CELLS)
        return {LEAK_STATE: current, LEAK_CURRENTS: current}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        return {HEAT: variables[HEAT] + variables[VOLTAGES] * variables[LEAK_STATE]}

    def set_algebraic(self, variables: Variables) -> None:
        siemens = is_given(LEAK) / value_of(LEAK, 1.0, variables)
        siemens = siemens * (1 - variables.get(LEAK_CHANGED, 0)) + variables.get(
            LEAK_CONDUCTANCES, 0
        )
        if OPEN_GAPS in variables:
            # A cell that is cut off runs down and stays empty. It is then no part of the pack, so
            # it must not end the run by passing its limit.
            left = variables.get(SURFACE_SOCS, variables[SOCS]) - placeholder(Request(LOWEST_SOC))
            spent = pybamm.minimum(pybamm.maximum((_FADES_FROM - left) / _FADES_OVER, 0), 1)
            siemens = siemens * (1 - variables[OPEN_GAPS] * spent)
        self.algebraic = {
            variables[LEAK_STATE]: variables[LEAK_STATE] - siemens * variables[VOLTAGES]
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[LEAK_STATE]: pybamm.Scalar(0)}

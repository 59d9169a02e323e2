"""A resistor across the cell."""

import pybamm

from ..._description.cells.parts.leak import LEAK, Leak
from ..._description.names.variables import HEAT, LEAK_CURRENTS, LEAK_STATE, VOLTAGES
from ..._symbols.deferred import CELLS
from ..parameters import is_given, where_given
from .base import PartLaw, Variables, conditions
from .schedules import LEAK_CHANGED, LEAK_CONDUCTANCES


class LeakResistor(PartLaw):
    """It draws V / R, which the cell's other laws see added to the branch's current."""

    part, option = Leak, "leak"

    def get_fundamental_variables(self) -> Variables:
        current = pybamm.Variable(LEAK_STATE, domain=CELLS)
        return {LEAK_STATE: current, LEAK_CURRENTS: current}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        return {HEAT: variables[HEAT] + variables[VOLTAGES] * variables[LEAK_STATE]}

    def set_algebraic(self, variables: Variables) -> None:
        siemens = is_given(LEAK) / where_given(LEAK, 1.0, *conditions(variables))
        siemens = siemens * (1 - variables.get(LEAK_CHANGED, 0)) + variables.get(
            LEAK_CONDUCTANCES, 0
        )
        self.algebraic = {
            variables[LEAK_STATE]: variables[LEAK_STATE] - siemens * variables[VOLTAGES]
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[LEAK_STATE]: pybamm.Scalar(0)}

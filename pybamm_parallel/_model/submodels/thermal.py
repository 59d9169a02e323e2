"""Each cell's temperature."""

import pybamm

from ..._description.variables import HEAT, HEAT_LOSS, TEMPERATURES
from ..._symbols.deferred import CELLS
from ..vectors import of_next_cell, of_previous_cell, with_first
from .base import Submodel, Variables

_STATE = "Lumped temperatures [K]"


class Isothermal(Submodel):
    """Each cell stays at the temperature of its surroundings."""

    def get_fundamental_variables(self) -> Variables:
        return {TEMPERATURES: self.param.surroundings}


class LumpedThermal(Submodel):
    """m dT/dt = heat made - heat lost to the surroundings + heat from the neighbours."""

    def get_fundamental_variables(self) -> Variables:
        temperature = pybamm.Variable(_STATE, domain=CELLS)
        return {
            _STATE: temperature,
            TEMPERATURES: temperature,
            HEAT_LOSS: self.param.cooling * (temperature - self.param.surroundings),
        }

    def set_rhs(self, variables: Variables) -> None:
        temperature = variables[_STATE]
        step_down = with_first(pybamm.Scalar(0), of_previous_cell(temperature) - temperature)
        from_previous = self.param.conductance * step_down
        net = variables[HEAT] - variables[HEAT_LOSS] + from_previous - of_next_cell(from_previous)
        self.rhs = {temperature: net / self.param.thermal_mass}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[_STATE]: self.param.initial_temperatures}

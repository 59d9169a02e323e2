"""Each cell's temperature."""

from typing import Any

import pybamm

from ..._description.cells.parts.heat_balance import COOLING, THERMAL_MASS, HeatBalance
from ..._description.names.parameters import LINK_CONDUCTANCE
from ..._description.names.variables import (
    HEAT,
    HEAT_FROM_OTHERS,
    HEAT_GAINS,
    HEAT_LOSS,
    LUMPED_STATE,
    TEMPERATURES,
)
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters, Request, placeholder
from ..vectors import of_next_cell, of_previous_cell, with_first
from .base import PartLaw, Submodel, Variables


class Isothermal(Submodel):
    """Each cell stays at the temperature of its surroundings."""

    def get_fundamental_variables(self) -> Variables:
        return {TEMPERATURES: self.param.surroundings}


class LumpedThermal(PartLaw):
    """m dT/dt = heat made - heat lost to the surroundings + heat from outside the cell."""

    part, option, settings = HeatBalance, "thermal", ("isothermal", "lumped")

    @classmethod
    def submodels(cls, param: ParallelParameters, setting: Any) -> dict[str, Submodel]:
        return super().submodels(param, setting) or {cls.option: Isothermal(param)}

    def get_fundamental_variables(self) -> Variables:
        temperature = pybamm.Variable(LUMPED_STATE, domain=CELLS)
        return {
            LUMPED_STATE: temperature,
            TEMPERATURES: temperature,
            HEAT_LOSS: placeholder(Request(COOLING)) * (temperature - self.param.surroundings),
        }

    def set_rhs(self, variables: Variables) -> None:
        temperature = variables[LUMPED_STATE]
        is_offered = HEAT_FROM_OTHERS in variables
        gained = variables[HEAT_FROM_OTHERS] if is_offered else _from_neighbours(temperature)
        net = variables[HEAT] - variables[HEAT_LOSS] + gained + variables.get(HEAT_GAINS, 0)
        self.rhs = {temperature: net / placeholder(Request(THERMAL_MASS, filler=1.0))}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[LUMPED_STATE]: self.param.initial_temperatures}


def _from_neighbours(temperature: pybamm.Symbol) -> pybamm.Symbol:
    step_down = with_first(pybamm.Scalar(0), of_previous_cell(temperature) - temperature)
    from_previous = placeholder(Request(LINK_CONDUCTANCE)) * step_down
    return from_previous - of_next_cell(from_previous)

"""A resistor and a capacitor side by side, in series with the cell."""

import pybamm

from ..._description.variables import (
    CURRENTS,
    HEAT,
    SOCS,
    TEMPERATURES,
    VOLTAGES,
    rc_overpotentials,
)
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters
from .base import Submodel, Variables


class RcPair(Submodel):
    """C dv/dt = I - v / R. The cell's voltage falls by v, which stays zero if it lacks the pair."""

    def __init__(self, param: ParallelParameters, pair: int) -> None:
        super().__init__(param)
        self.pair = pair
        self.drop = pybamm.Variable(rc_overpotentials(pair), domain=CELLS)

    def get_fundamental_variables(self) -> Variables:
        return {self.drop.name: self.drop}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        return {
            VOLTAGES: variables[VOLTAGES] - self.drop,
            HEAT: variables[HEAT] + self.drop * self._resistor_current(variables),
        }

    def set_rhs(self, variables: Variables) -> None:
        charging = variables[CURRENTS] - self._resistor_current(variables)
        has_pair = self.param.has_rc_pair(self.pair)
        self.rhs = {self.drop: has_pair * charging / self.param.rc_capacitance(self.pair)}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {self.drop: pybamm.Scalar(0)}

    def _resistor_current(self, variables: Variables) -> pybamm.Symbol:
        soc, temperature = variables[SOCS], variables[TEMPERATURES]
        return self.drop / self.param.rc_resistance(self.pair, soc, temperature)

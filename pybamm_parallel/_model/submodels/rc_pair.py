"""A resistor and a capacitor side by side, in series with the cell."""

import pybamm

from ..._description.cells.parts.rc_pairs import RcPairs, pair_numbers, rc_quantities
from ..._description.names.variables import HEAT, INNER_CURRENTS, PAIR_STATE, VOLTAGES
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters, is_given
from .base import CountedLaw, Submodel, Variables, polarising_ohms, value_of


class RcPair(CountedLaw):
    """C dv/dt = i - v / R. The cell's voltage falls by v, which stays zero if it lacks the pair."""

    part, option, counted = RcPairs, "number of rc elements", "RC pair"
    quantities, numbers = staticmethod(rc_quantities), staticmethod(pair_numbers)

    def __init__(self, param: ParallelParameters, pair: int) -> None:
        super().__init__(param)
        self.pair = pair
        self.drop = pybamm.Variable(PAIR_STATE.format(pair), domain=CELLS)

    @classmethod
    def submodels(cls, param: ParallelParameters, setting: int) -> dict[str, Submodel]:
        return {f"rc pair {pair}": cls(param, pair) for pair in range(1, setting + 1)}

    def get_fundamental_variables(self) -> Variables:
        return {self.drop.name: self.drop}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        return {
            VOLTAGES: variables[VOLTAGES] - self.drop,
            HEAT: variables[HEAT] + self.drop * self._resistor_current(variables),
        }

    def set_rhs(self, variables: Variables) -> None:
        resistance, capacitance = rc_quantities(self.pair)
        charging = variables[INNER_CURRENTS] - self._resistor_current(variables)
        farads = value_of(capacitance, 1.0, variables)
        self.rhs = {self.drop: is_given(resistance) * charging / farads}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {self.drop: pybamm.Scalar(0)}

    def _resistor_current(self, variables: Variables) -> pybamm.Symbol:
        resistance = rc_quantities(self.pair)[0]
        return self.drop / polarising_ohms(resistance, variables)

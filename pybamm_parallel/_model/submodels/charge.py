"""Each cell counts its own charge."""

import pybamm

from ..._description.constants import HOUR
from ..._description.names.variables import C_RATES, CAPACITIES, CURRENTS, SOCS
from ..._symbols.deferred import CELLS
from .base import Submodel, Variables

_DISCHARGED = "Discharge capacity [A.h]"


class Charge(Submodel):
    """dz/dt = -I / Q, the paper's equation 11."""

    def get_fundamental_variables(self) -> Variables:
        return {
            SOCS: pybamm.Variable(SOCS, domain=CELLS),
            CAPACITIES: self.param.capacity,
            _DISCHARGED: pybamm.Variable(_DISCHARGED),
        }

    def get_coupled_variables(self, variables: Variables) -> Variables:
        return {C_RATES: variables[CURRENTS] / self.param.capacity}

    def set_rhs(self, variables: Variables) -> None:
        self.rhs = {
            variables[SOCS]: -variables[CURRENTS] / (HOUR * self.param.capacity),
            variables[_DISCHARGED]: variables["Current [A]"] / HOUR,
        }

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {
            variables[SOCS]: self.param.initial_socs,
            variables[_DISCHARGED]: pybamm.Scalar(0),
        }

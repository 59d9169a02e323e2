"""Each cell counts its own charge."""

import pybamm

from ..._description.constants import HOUR
from ..._description.names.variables import (
    CAPACITIES,
    COUNTED_SOCS,
    INNER_CURRENTS,
    NOMINAL_CAPACITIES,
    SOCS,
)
from ..._symbols.deferred import CELLS
from ..parameters import ParallelParameters
from .base import Submodel, Variables


class Charge(Submodel):
    """dz/dt = -i / Q, the paper's equation 11."""

    state_name = SOCS

    def __init__(self, param: ParallelParameters, all_circuits: bool) -> None:
        super().__init__(param)
        # An electrochemical cell's SoC comes from its own state, so the count needs another name.
        self.state_name = SOCS if all_circuits else COUNTED_SOCS

    def get_fundamental_variables(self) -> Variables:
        socs = pybamm.Variable(self.state_name, domain=CELLS)
        capacities = dict.fromkeys((CAPACITIES, NOMINAL_CAPACITIES), self.param.capacity)
        return {SOCS: socs, self.state_name: socs, **capacities}

    def set_rhs(self, variables: Variables) -> None:
        self.rhs = {variables[SOCS]: -variables[INNER_CURRENTS] / (HOUR * self.param.capacity)}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[SOCS]: self.param.initial_socs}

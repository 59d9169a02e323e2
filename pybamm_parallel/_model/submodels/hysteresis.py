"""One-state hysteresis."""

from typing import Any

import pybamm

from ..._description.cells.parts.hysteresis import (
    HYSTERESIS_RATE,
    HYSTERESIS_STATE,
    HYSTERESIS_VOLTAGE,
    TwoBranches,
)
from ..._description.constants import HOUR
from ..._description.names.variables import BRANCH_STATE, HYSTERESIS_STATES, INNER_CURRENTS
from ..._description.packs.parameters.families import Families
from ..._symbols.deferred import CELLS
from ..parameters import where_given
from .base import PartLaw, Variables, require_together, value_of, with_drop


class OneStateHysteresis(PartLaw):
    """dh/dt = -rate (|i| h + i) / Q. The cell's voltage rises by M h."""

    part, option = TwoBranches, "hysteresis"

    @classmethod
    def check_parameters(cls, families: Families, setting: Any) -> None:
        super().check_parameters(families, setting)
        if families[HYSTERESIS_VOLTAGE] or families[HYSTERESIS_RATE]:
            require_together(families, (HYSTERESIS_VOLTAGE, HYSTERESIS_RATE))

    def get_fundamental_variables(self) -> Variables:
        state = pybamm.Variable(BRANCH_STATE, domain=CELLS)
        return {BRANCH_STATE: state, HYSTERESIS_STATES: state}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        drop = -value_of(HYSTERESIS_VOLTAGE, 0.0, variables) * variables[BRANCH_STATE]
        return {"Cell hysteresis overpotentials [V]": drop} | with_drop(variables, drop)

    def set_rhs(self, variables: Variables) -> None:
        state, current = variables[BRANCH_STATE], variables[INNER_CURRENTS]
        pace = where_given(HYSTERESIS_RATE, 0.0) / (HOUR * self.param.capacity)
        self.rhs = {state: -pace * (abs(current) * state + current)}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[BRANCH_STATE]: where_given(HYSTERESIS_STATE, 0.0)}

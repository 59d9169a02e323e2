"""Butler and Volmer's law, beside the double layer's capacitance."""

from typing import Any

import pybamm

from ..._description.cells.parts.charge_transfer import (
    TRANSFER_CAPACITANCE,
    TRANSFER_RESISTANCE,
    TRANSFER_VOLTAGE,
    Kinetics,
)
from ..._description.constants import ROOM_TEMPERATURE
from ..._description.names.variables import (
    HEAT,
    INNER_CURRENTS,
    TEMPERATURES,
    TRANSFER_STATE,
    VOLTAGES,
)
from ..._description.packs.parameters.families import Families
from ..._symbols.deferred import CELLS
from ..parameters import is_given, where_given
from .base import PartLaw, Variables, polarising_ohms, require_together, value_of


class ButlerVolmer(PartLaw):
    """C dv/dt = i - j, with j = (b / R) sinh(v / b). The cell's voltage falls by v."""

    part, option = Kinetics, "charge transfer"

    @classmethod
    def check_parameters(cls, families: Families, setting: Any) -> None:
        super().check_parameters(families, setting)
        if setting == cls.settings[1]:
            require_together(families, (TRANSFER_RESISTANCE, TRANSFER_CAPACITANCE))

    def get_fundamental_variables(self) -> Variables:
        return {TRANSFER_STATE: pybamm.Variable(TRANSFER_STATE, domain=CELLS)}

    def get_coupled_variables(self, variables: Variables) -> Variables:
        drop = variables[TRANSFER_STATE]
        return {
            VOLTAGES: variables[VOLTAGES] - drop,
            HEAT: variables[HEAT] + drop * _reaction_current(variables),
        }

    def set_rhs(self, variables: Variables) -> None:
        charging = variables[INNER_CURRENTS] - _reaction_current(variables)
        farads = value_of(TRANSFER_CAPACITANCE, 1.0, variables)
        self.rhs = {variables[TRANSFER_STATE]: is_given(TRANSFER_RESISTANCE) * charging / farads}

    def set_initial_conditions(self, variables: Variables) -> None:
        self.initial_conditions = {variables[TRANSFER_STATE]: pybamm.Scalar(0)}


def _reaction_current(variables: Variables) -> pybamm.Symbol:
    volts = where_given(TRANSFER_VOLTAGE, 1.0) * variables[TEMPERATURES] / ROOM_TEMPERATURE
    ohms = polarising_ohms(TRANSFER_RESISTANCE, variables)
    return volts / ohms * pybamm.sinh(variables[TRANSFER_STATE] / volts)

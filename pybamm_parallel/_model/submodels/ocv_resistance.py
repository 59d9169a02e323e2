"""A cell's voltage behind its resistance."""

from ..._description.names.variables import (
    CURRENTS,
    HEAT,
    INNER_CURRENTS,
    LEAK_CURRENTS,
    OCVS,
    RESISTANCES,
    SOCS,
    TEMPERATURES,
    VOLTAGES,
)
from .base import Submodel, Variables


class OcvResistance(Submodel):
    """V = U(z) - i R, the paper's equation 1. Later submodels add to the voltage and the heat."""

    def get_coupled_variables(self, variables: Variables) -> Variables:
        soc, current = variables[SOCS], variables[CURRENTS] + variables.get(LEAK_CURRENTS, 0)
        ocv = self.param.open_circuit_voltage(soc)
        resistance = self.param.resistance(soc, variables[TEMPERATURES], current)
        return {
            INNER_CURRENTS: current,
            OCVS: ocv,
            RESISTANCES: resistance,
            VOLTAGES: ocv - current * resistance,
            HEAT: current**2 * resistance,
        }

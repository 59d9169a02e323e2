"""The OCV's change with temperature."""

from ..._description.cells.parts.entropy import ENTROPIC_CHANGE, Entropy
from ..._description.constants import ROOM_TEMPERATURE
from ..._description.names.variables import HEAT, INNER_CURRENTS, TEMPERATURES, VOLTAGES
from .base import PartLaw, Variables, value_of


class EntropicChange(PartLaw):
    """The voltage rises by (T - 298.15) dU/dT, and the cell makes the heat -i T dU/dT."""

    part, option = Entropy, "entropic change"

    def get_coupled_variables(self, variables: Variables) -> Variables:
        slope = value_of(ENTROPIC_CHANGE, 0.0, variables)
        temperature = variables[TEMPERATURES]
        return {
            "Cell entropic changes [V.K-1]": slope,
            VOLTAGES: variables[VOLTAGES] + (temperature - ROOM_TEMPERATURE) * slope,
            HEAT: variables[HEAT] - variables[INNER_CURRENTS] * temperature * slope,
        }

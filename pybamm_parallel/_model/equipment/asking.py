"""Turn the equation of a step that holds a power or a voltage into the current that it asks for.

Such a step adds an unknown current to the model, with an equation that a BMS may make impossible.
PyBaMM has no hook for a model to answer a step, so that equation is exchanged afterwards.
"""

from typing import Any

import pybamm

from ..._description.names import variables as names
from ..._description.runs.cell_steps import HoldHighestCell, HoldLowestCell
from ..submodels.base import Variables
from .bms import amps_to

_CONTROL = "Current variable [A]"


def with_step_as_a_wish(
    algebraic: dict[Any, Any], variables: Variables, values: pybamm.ParameterValues
) -> dict[Any, Any]:
    """Return a parameterised model's algebraic equations, with the step's as a wish to the BMS."""
    states = {state.name: state for state in algebraic}
    if _CONTROL not in states or names.ASKED_CURRENT not in states:
        return algebraic
    control, asked, given = (
        states[x] for x in (_CONTROL, names.ASKED_CURRENT, names.GIVEN_CURRENT)
    )
    volts, ohms = variables["Voltage [V]"], variables[names.PACK_RESISTANCE]

    def target(name: str) -> pybamm.Symbol:
        return pybamm.FunctionParameter(name, {"Time [s]": pybamm.t})

    power, voltage = target("Power function [W]"), target("Voltage function [V]")
    load = target("Resistance function [Ohm]")
    more, wishes = asked - given, []
    for amps in (control, given):
        wishes += [
            (power, volts * amps - power, asked * volts - power),
            (voltage, volts - voltage, volts - more * ohms - voltage),
            (load, volts - load * amps, volts - more * ohms - load * asked),
        ]
    for hold, sign in ((HoldLowestCell, 1), (HoldHighestCell, -1)):
        held = target(hold.parameter)
        wishes.append((held, None, more - sign * amps_to(variables, held, sign)))
    for parameter, equation, wish in wishes:
        if parameter.name in values and (
            equation is None or values.process_symbol(equation) == algebraic[control]
        ):
            return algebraic | {control: control - given, asked: values.process_symbol(wish)}
    raise ValueError(
        "A BMS cannot tell what current an implicit custom step asks for, or a step in PyBaMM's "
        "unified mode; give a current, a power, a voltage or a resistance, in the usual mode."
    )

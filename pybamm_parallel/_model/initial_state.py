"""Give ``initial_soc="3.8 V"`` its meaning for a group: every cell at rest at that voltage.

PyBaMM would only look the voltage up on the shared curve, and leave the cells' offsets and own
curves as they are. It offers no hook, so this wraps the function that it calls.
"""

from dataclasses import dataclass
from functools import wraps
from typing import Any

import pybamm

from .._description.checks import rest_voltage
from .._description.names.parameters import INITIAL_SOC
from .._symbols.deferred import Deferred
from .parameters import ParallelParameters


@dataclass(frozen=True)
class AtRest:
    """Marks a value of "Initial SoC" that the binding turns into the SoCs at this voltage."""

    voltage: float


_for_other_models = pybamm.equivalent_circuit.set_initial_state


@wraps(_for_other_models, assigned=("__doc__",))
def set_initial_state(initial_value: Any, parameter_values: Any, *more: Any, **options: Any) -> Any:
    """Do as PyBaMM does, except for a voltage asked of our model."""
    if not (
        isinstance(initial_value, str) and isinstance(options.get("param"), ParallelParameters)
    ):
        return _for_other_models(initial_value, parameter_values, *more, **options)
    values = parameter_values if options.get("inplace", True) else parameter_values.copy()
    voltage = rest_voltage("initial_soc", initial_value)
    values[INITIAL_SOC.name] = Deferred(f"SoC at rest at {voltage} V", AtRest(voltage), domain=None)
    return values


pybamm.equivalent_circuit.set_initial_state = set_initial_state

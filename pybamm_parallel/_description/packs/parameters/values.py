"""Read one parameter."""

from typing import Any

import pybamm

from ...checks import is_number
from ...curves.ambient import as_ambient
from ...curves.from_parameters import count_arguments, is_function, read_varying
from ...names.parameters import Quantity

# PyBaMM's own models multiply a cell by these.
_MULTIPLES = {
    "Number of cells connected in series to make a battery": "put the cells in a Series",
    "Number of electrodes connected in parallel to make a cell": "scale the cell's capacity",
}


def value_or(values: Any, key: str, default: Any = None) -> Any:
    """Do as ``get`` does, without PyBaMM's slow search for names like a missing one."""
    return values[key] if key in values else default  # noqa: SIM401


def refuse_multiples(values: pybamm.ParameterValues) -> None:
    """Raise an error for a count that PyBaMM's models would use, and ours would not."""
    for name, remedy in _MULTIPLES.items():
        if (count := value_or(values, name, 1)) != 1:
            raise ValueError(
                f"{name!r} is {count}, which this model does not read; set it to 1, and {remedy}."
            )


def read_value(values: pybamm.ParameterValues, quantity: Quantity, number: int = 0) -> Any:
    """Read one checked number, or a function for a quantity that may vary."""
    key = quantity.key(number) if number else quantity.name
    value = value_or(values, key, quantity.default)
    if value is None:
        raise ValueError(f"The parameter values lack {key!r}; add it.")
    if type(value) is float and quantity.rule.holds(value):
        return value
    if quantity.follows_time and not is_number(value):
        return as_ambient(repr(key), time_expression(values, key), quantity.rule)
    if is_function(value) and quantity.may_vary:
        return read_varying(values, key)
    if isinstance(value, pybamm.Symbol) and (symbol := values.process_symbol(value)).is_constant():
        value = float(symbol.evaluate())
    return quantity.rule.check(repr(key), value)


def time_expression(values: pybamm.ParameterValues, key: str) -> pybamm.Symbol:
    """Read a symbol, a function of time, or one of (y, z, t) as in PyBaMM's lithium-ion sets."""
    if not is_function(value := values[key]):
        return values.process_symbol(pybamm.convert_to_symbol(value))
    arguments = {"y": pybamm.Scalar(0), "z": pybamm.Scalar(0), "Time [s]": pybamm.t}
    if count_arguments(value) < len(arguments):
        arguments = {"Time [s]": pybamm.t}
    return values.process_symbol(pybamm.FunctionParameter(key, arguments))

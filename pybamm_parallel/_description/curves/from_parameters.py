"""Read the parameters that may be functions, in any form that PyBaMM takes."""

import inspect
from functools import partial
from typing import Any

import pybamm

from ..checks import is_number
from .formula import SOC_ARGUMENT, Formula
from .ocv import Curve, affine, curve_of
from .resistance import kind_of
from .tracing import trace_by_name
from .varying import WITH_CURRENT, Varying, formula_in, traced


def count_arguments(value: Any) -> int:
    """Count the arguments that a parameter's function needs."""
    if callable(value):
        parameters = inspect.signature(value).parameters.values()
        return sum(each.default is each.empty for each in parameters)
    # PyBaMM keeps data as (name, (axes, values)), and a function from JSON as an expression.
    return len(value[1][0] if isinstance(value, tuple) else getattr(value, "func_args", [0]))


def _expression(values: pybamm.ParameterValues, key: str, record: Any) -> pybamm.Symbol:
    value = values[key]
    if callable(value):
        return values.process_symbol(record(value))
    arguments = {argument.name: argument for argument in WITH_CURRENT[: count_arguments(value)]}
    return values.process_symbol(pybamm.FunctionParameter(key, arguments))


def read_curve(values: pybamm.ParameterValues, key: str) -> Curve:
    """Read an OCV parameter. One that holds input parameters cannot be checked before a solve."""
    value = values[key]
    if isinstance(value, Curve):
        return value
    try:
        if is_number(value):
            return affine(value, 0.0)
        expression = _expression(values, key, partial(trace_by_name, soc=SOC_ARGUMENT))
        formula = Formula(expression, (SOC_ARGUMENT,))
        return curve_of(formula)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{key!r}: {error}") from error


def is_function(value: object) -> bool:
    """Whether a parameter's value is a function or a table, not a number or a symbol."""
    return callable(value) or isinstance(value, tuple | pybamm.ExpressionFunctionParameter)


def read_varying(values: pybamm.ParameterValues, key: str) -> Varying:
    """Read a parameter that is a function or a table of SoC, temperature and current."""
    if isinstance(values[key], Varying):
        return values[key]
    try:
        return kind_of(key)(formula_in(_expression(values, key, traced)))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{key!r}: {error}") from error

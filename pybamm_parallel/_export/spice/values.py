"""Arithmetic on values, which are numbers as long as they are constant, and else SPICE's text."""

import operator

import numpy as np
import pybamm

Value = float | str
ARITHMETIC = {
    pybamm.Addition: ("+", operator.add),
    pybamm.Subtraction: ("-", operator.sub),
    pybamm.Multiplication: ("*", operator.mul),
    pybamm.Division: ("/", np.divide),
}


def text(value: Value) -> str:
    """Write a value so that it can stand beside any operator."""
    if isinstance(value, str):
        return value
    return f"({value:.16g})" if value < 0 else f"{value + 0.0:.16g}"


def combined(kind: type, left: Value, right: Value) -> Value:
    """Do some arithmetic, and leave out what changes nothing."""
    sign, function = ARITHMETIC[kind]
    if not (isinstance(left, str) or isinstance(right, str)):
        return float(function(left, right))  # type: ignore[operator]
    if (left == 0 and sign in "*/") or (right == 0 and sign == "*"):
        return 0.0
    if right == (sign in "*/") or (left == (sign == "*") and sign in "+*"):
        return left if isinstance(left, str) else right
    return f"({text(left)}{' ' * (sign in '+-')}{sign}{text(right)})"

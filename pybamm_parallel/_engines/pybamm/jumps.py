"""Find the times at which a function of time jumps or turns, over which a solver could step."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.curves.formula import Formula
from ..._description.curves.turns import of_time, turning_times

_SWITCHES = (
    pybamm.EqualHeaviside,
    pybamm.NotEqualHeaviside,
    pybamm.Sign,
    pybamm.Floor,
    pybamm.Ceiling,
)
_PROBES, _MOST_JUMPS = 100_001, 100_000


def jump_times(value: Any, start: float, stop: float, inputs: Mapping[str, Any]) -> Array:
    """List the last time [s] before each jump between two others."""
    if not isinstance(value, pybamm.Symbol):
        return np.empty(0)
    marks = [
        pybamm.Floor(x.left / x.right) if isinstance(x, pybamm.Modulo) else x
        for x in _switches_in(value)
        if x.has_symbol_of_classes(pybamm.Time)
    ]
    formulas = [_formula(x, inputs) for x in marks]
    found, closed = np.empty(0), [each.evaluate for each in formulas if each.is_closed]
    # A short pulse may begin just after another jump, as where a period starts anew.
    for _ in range(3 * bool(closed)):
        probes = np.union1d(
            np.linspace(start, stop, _PROBES), np.r_[found, np.nextafter(found, np.inf)]
        )
        found = np.unique(np.concatenate([found, *(_changes(each, probes) for each in closed)]))
    if len(found) > _MOST_JUMPS:
        raise ValueError(
            f"A function of time jumps more than {_MOST_JUMPS:,} times in one step; give its mean."
        )
    return found


def turns_of(value: Any, start: float, stop: float, inputs: Mapping[str, Any]) -> Array:
    """List the times [s] between two others at which a function or its slope turns."""
    is_function = isinstance(value, pybamm.Symbol) and value.has_symbol_of_classes(pybamm.Time)
    if not (is_function and (formula := _formula(value, inputs)).is_closed):
        return np.empty(0)
    return turning_times(formula, np.linspace(start, stop, _PROBES))


def _formula(value: pybamm.Symbol, inputs: Mapping[str, Any]) -> Formula:
    return of_time(value).with_inputs({name: float(np.ravel(x)[0]) for name, x in inputs.items()})


def _switches_in(value: pybamm.Symbol) -> list[pybamm.Symbol]:
    """List the nodes that jump, those within others too."""
    return [x for x in value.pre_order(unique=True) if isinstance(x, (*_SWITCHES, pybamm.Modulo))]


def _changes(mark: Callable[[Array], Array], probes: Array) -> Array:
    """Bisect each interval over which a function that is constant in pieces changes."""
    values = mark(probes)
    changed = np.flatnonzero(values[1:] != values[:-1])
    low, high, before = probes[changed], probes[changed + 1], values[changed]
    for _ in range(64 * bool(len(changed))):
        is_before = mark(middle := (low + high) / 2) == before
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return low

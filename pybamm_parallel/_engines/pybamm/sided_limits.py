"""Limits that may be met from either side, watched from the side on which a step begins.

A current's magnitude can dip below its limit and rise again between two of the solver's times, and
the cells can all pass a value together. Seen from one side, neither can come back unseen.
"""

import copy
import itertools
from typing import Any

import pybamm

from ..._description.runs.cell_steps import AnyCellLimit
from ..._symbols.extreme import smallest


class _Sided(pybamm.step.BaseTermination):
    def __init__(self, limit: Any, number: int) -> None:
        super().__init__(limit.value)
        self.limit, self.side = limit, pybamm.InputParameter(f"side of limit {number}")

    def get_event_name(self, step: pybamm.step.BaseStep) -> str:
        return self.limit.get_event_name(step)

    def get_event_expression(self, variables: Any, step: pybamm.step.BaseStep) -> pybamm.Symbol:
        if isinstance(self.limit, AnyCellLimit):
            below, above = (smallest(self.limit.margins(variables, x)) for x in (True, False))
            return (self.side > 0) * below + (self.side < 0) * above
        name = "C-rate" if isinstance(self.limit, pybamm.step.CRateTermination) else "Current [A]"
        return self.side * variables[name] - self.value


def _has_two_sides(limit: Any, step: pybamm.step.BaseStep) -> bool:
    kind = type(limit)
    if kind is AnyCellLimit:
        return limit.is_upper(step) is None
    unsigned = kind is pybamm.step.CurrentTermination and limit.operator is None
    return unsigned or kind is pybamm.step.CRateTermination


def with_sides(step: pybamm.step.BaseStep) -> tuple[pybamm.step.BaseStep, list[dict[str, float]]]:
    """Return a copy of a step with such limits made one-sided, and each way to choose the sides."""
    sided = copy.copy(step)
    sided.termination = [
        _Sided(each, number) if _has_two_sides(each, step) else each
        for number, each in enumerate(step.termination)
    ]
    names = [each.side.name for each in sided.termination if isinstance(each, _Sided)]
    choices = itertools.product((1.0, -1.0), repeat=len(names))
    return sided, [dict(zip(names, choice, strict=True)) for choice in choices]

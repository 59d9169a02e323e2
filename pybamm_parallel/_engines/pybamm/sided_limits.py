"""Limits that may be met from either side, watched from the side on which a step begins.

A current's magnitude can dip below its limit and rise again between two of the solver's times, and
the cells can all pass a value together. Seen from one side, neither can come back unseen.
"""

import copy
from typing import Any, NamedTuple

import pybamm

from ..._description.runs.cell_steps import AnyCellLimit, SideRule, side_rule
from ..._symbols.extreme import smallest


def side_name(number: int) -> str:
    """Name the input parameter for a step's limit: 1 watches it from below, and -1 from above."""
    return f"side of limit {number}"


class _Sided(pybamm.step.BaseTermination):
    def __init__(self, limit: Any, number: int) -> None:
        super().__init__(limit.value)
        self.limit, self.side = limit, pybamm.InputParameter(side_name(number))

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
    if isinstance(limit, AnyCellLimit):
        return limit.is_upper(step) is None
    unsigned = kind is pybamm.step.CurrentTermination and limit.operator is None
    return unsigned or kind is pybamm.step.CRateTermination


class Side(NamedTuple):
    """The input parameter that says on which side a limit is watched, and how to choose that."""

    name: str
    limit: Any
    rule: SideRule


def with_sides(step: pybamm.step.BaseStep) -> tuple[pybamm.step.BaseStep, list[Side]]:
    """Return a copy of a step with such limits made one-sided, and their sides."""
    sided = copy.copy(step)
    sided.termination = [
        _Sided(each, number) if _has_two_sides(each, step) else each
        for number, each in enumerate(step.termination)
    ]
    return sided, [
        Side(each.side.name, each.limit, side_rule(getattr(each.limit, "variable", ""), step))
        for each in sided.termination
        if isinstance(each, _Sided)
    ]

"""Steps that watch single cells or the pack's charge, as a battery management system does."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, ClassVar

import numpy as np
import pybamm

from ..._stored_names import moved_from
from ..._symbols.extreme import shared_smallest, smallest
from ..checks import Array
from ..names import variables as names

#: Begins an event's name, until the cell is known.
ANY_CELL = "A cell"
#: Added to an open cell's value, or taken from it, so that no limit sees it.
OUT_OF_THE_RUNNING = 1e4
OUT_OF_REACH = "The BMS keeps the step's limit out of reach [experiment]"
_TIE = 1e-7


def sensed(variables: Mapping[str, Any], values: Any, highest: bool) -> Any:
    """Put the values of the cells whose contact is open far from the highest or the lowest."""
    shift = -OUT_OF_THE_RUNNING if highest else OUT_OF_THE_RUNNING
    return values + shift * variables.get(names.OPEN_CONTACTS, 0)


class AnyCellLimit(pybamm.step.BaseTermination):
    """Ends a step when any cell's voltage, current magnitude, temperature or SoC is at a value."""

    def __init__(self, value: float, variable: str, words: str, operator: str | None) -> None:
        super().__init__(value, operator)
        self.variable, self.words = variable, words

    def __repr__(self) -> str:
        return f"AnyCellLimit({self.words} {self.operator})"

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def is_upper(self, step: pybamm.step.BaseStep) -> bool | None:
        """Whether the cells rise to the value. None if that depends on which side they start."""
        if self.operator:
            return self.operator == ">"
        if self.variable == names.CURRENTS:
            return None if isinstance(step, pybamm.step.Voltage | HoldCell) else True
        if self.variable == names.TEMPERATURES:
            return None if isinstance(step, pybamm.step.Rest) else True
        return (
            None
            if step.is_drive_cycle
            else {"charge": True, "discharge": False}.get(step.direction)
        )

    def get_event_name(self, step: pybamm.step.BaseStep) -> str:
        return f"{ANY_CELL} reached {self.words} [experiment]"

    def margins(self, variables: Mapping[str, Any], is_upper: bool) -> pybamm.Symbol:
        """Return how far each cell is from the value."""
        values = variables[self.variable]
        if self.variable == names.CURRENTS:
            values = abs(values)
        if self.variable != names.TEMPERATURES:  # An open cell can still overheat.
            values = sensed(variables, values, is_upper)
        return self.value - values if is_upper else values - self.value

    def get_event_expression(self, variables: Any, step: pybamm.step.BaseStep) -> pybamm.Symbol:
        if (is_upper := self.is_upper(step)) is None:
            return pybamm.maximum(*(smallest(self.margins(variables, x)) for x in (True, False)))
        return smallest(self.margins(variables, is_upper))


class PackLimit(AnyCellLimit):
    """Ends a step on the pack's SoC, or when a net charge or energy has passed in the step."""

    def __repr__(self) -> str:
        return f"PackLimit({self.words} {self.operator})"

    @property
    def start_name(self) -> str | None:
        """Name the input parameter that holds a counter's value as the step begins."""
        name = f"{self.variable} as the step begins, which only pybamm_parallel's own studies give"
        return None if self.variable == names.PACK_SOC else name

    def is_upper(self, step: pybamm.step.BaseStep) -> bool | None:
        return True if self.start_name else super().is_upper(step)

    def get_event_name(self, step: pybamm.step.BaseStep) -> str:
        verb = "passed" if self.start_name else "reached"
        return f"The pack {verb} {self.words} [experiment]"

    def margins(self, variables: Mapping[str, Any], is_upper: bool) -> pybamm.Symbol:
        value = variables[self.variable]
        if self.start_name:
            value = abs(value - pybamm.InputParameter(self.start_name))
        return self.value - value if is_upper else value - self.value


class OutOfReach(PackLimit):
    """Ends a step once a BMS has clipped its current to next to nothing."""

    start_name = None

    def __init__(self) -> None:
        super().__init__(0.0, names.REACH, "out of reach", "<")

    def get_event_name(self, step: pybamm.step.BaseStep) -> str:
        return OUT_OF_REACH


class SideRule(Enum):
    """How the side of a limit is found, where neither its words nor the step's direction say."""

    #: It is that on which the cells are as the step begins.
    UNDER_LOAD = auto()
    #: It is that on which they are at rest, so that a load which passes the limit ends the step.
    BEFORE_THE_LOAD = auto()
    #: The step's value is an input parameter, whose sign gives the direction.
    BY_THE_SETTING = auto()


def side_rule(variable: str, step: pybamm.step.BaseStep) -> SideRule:
    """Choose the rule for a limit on a variable."""
    is_signed = type(step) in (pybamm.step.Current, pybamm.step.CRate, pybamm.step.Power)
    value = step.value
    is_an_input = isinstance(value, pybamm.Symbol) and not value.has_symbol_of_classes(pybamm.Time)
    if is_signed and is_an_input and variable in (names.VOLTAGES, names.SOCS, names.PACK_SOC):
        return SideRule.BY_THE_SETTING
    is_rest = is_signed and not isinstance(value, pybamm.Symbol) and value == 0
    if variable == names.VOLTAGES and not (is_rest or isinstance(step, pybamm.step.Rest)):
        return SideRule.BEFORE_THE_LOAD
    return SideRule.UNDER_LOAD


class HoldCell(pybamm.step.BaseStepImplicit):
    """Sets the current so that the highest or the lowest cell stays at a voltage."""

    upsampling_variable = "Current [A]"
    variable: ClassVar[str]
    #: Tells a model with a BMS what is held.
    parameter: ClassVar[str]

    def get_parameter_values(self, variables: Any) -> dict[str, Any]:
        return {self.parameter: self.value}

    def _get_control_residual(self, variables: Any, target: Any) -> pybamm.Symbol:
        is_highest = self.variable == names.HIGHEST_VOLTAGE
        sign, volts = (
            -1 if is_highest else 1,
            sensed(variables, variables[names.VOLTAGES], is_highest),
        )
        return sign * shared_smallest(sign * volts) - target

    def get_submodel(self, model: pybamm.BaseModel) -> pybamm.BaseSubModel:
        return pybamm.external_circuit.FunctionControl(
            model.param, self.get_control_residual, model.options
        )


class HoldHighestCell(HoldCell):
    """The end of a charge."""

    variable, parameter = names.HIGHEST_VOLTAGE, "Highest cell voltage function [V]"


class HoldLowestCell(HoldCell):
    """The end of a discharge."""

    variable, parameter = names.LOWEST_VOLTAGE, "Lowest cell voltage function [V]"


def first_to_reach(margins: Array) -> Any:
    """Find the cell with the least margin; of cells side by side that tie, the first."""
    return np.argmax(margins <= margins.min(axis=0) + _TIE, axis=0)


def with_cell(event: str, index: int) -> str:
    """Put a cell's number into the name of an event that says only "A cell"."""
    return event.replace(ANY_CELL, f"Cell {index + 1}", 1)


__getattr__ = moved_from(__name__)

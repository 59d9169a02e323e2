"""Steps that watch single cells, as a battery management system does."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pybamm

from ..._symbols.extreme import smallest
from ..checks import KELVIN, POSITIVE, Array, Rule
from ..names import variables as names

#: By the unit in a step's words: the variable that is watched, and the factor to its own unit.
WATCHED = {
    "V": (names.VOLTAGES, 1.0),
    "mV": (names.VOLTAGES, 1e-3),
    "A": (names.CURRENTS, 1.0),
    "mA": (names.CURRENTS, 1e-3),
    "K": (names.TEMPERATURES, 1.0),
    "% SoC": (names.SOCS, 1e-2),
}
_RULES = {names.TEMPERATURES: KELVIN, names.SOCS: Rule("give 0 to 100% SoC", 0.0, 1.0)}
_OPERATORS = {"reaches": None, "rises to": ">", "falls to": "<"}
_LIMIT = re.compile(r"any cell (reaches|rises to|falls to) ([-+\d.eE]+) ?(.*)")
_HOLD = re.compile(r"Hold (?:the )?(highest|lowest) cell at ")
#: Begins an event's name, until the cell is known.
ANY_CELL = "A cell"
_KEPT = ("period", "temperature", "tags", "start_time", "direction", "skip_ok")
#: Added to an open cell's value, or taken from it, so that no limit sees it.
OUT_OF_THE_RUNNING = 1e4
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


class HoldCell(pybamm.step.BaseStepImplicit):
    """Sets the current so that the highest or the lowest cell stays at a voltage."""

    upsampling_variable = "Current [A]"
    variable: ClassVar[str]

    def _get_control_residual(self, variables: Any, target: Any) -> pybamm.Symbol:
        # PyBaMM's minimum has no axes, and its equations must have two.
        return variables[self.variable] - pybamm.Vector([1.0]) * target

    def get_submodel(self, model: pybamm.BaseModel) -> pybamm.BaseSubModel:
        return pybamm.external_circuit.FunctionControl(
            model.param, self.get_control_residual, model.options
        )


class HoldHighestCell(HoldCell):
    """The end of a charge."""

    variable = names.HIGHEST_VOLTAGE


class HoldLowestCell(HoldCell):
    """The end of a discharge."""

    variable = names.LOWEST_VOLTAGE


def step(text: str | pybamm.step.BaseStep, *, until: str | None = None, **options: Any) -> Any:
    """Make a step for a ``pybamm.Experiment``, from PyBaMM's words or from ours.

    A step may end "until any cell reaches X", with X in V, A, K or "% SoC", and may be "Hold
    highest cell at X V" or "Hold lowest cell at X V". Join several limits with "or".

    Parameters
    ----------
    text : str or pybamm.step.BaseStep
        The step's words, or a step such as a profile to which ``until`` adds limits.
    until : str, optional
        More limits, such as ``"any cell falls to 3.0 V or any cell rises to 330 K"``.
    **options
        As for ``pybamm.step.string``, such as ``temperature`` or ``period``.
    """
    if isinstance(text, pybamm.step.BaseStep):
        if options or text.input_value is None:
            raise ValueError("Only limits can be added to a step, and not to a custom one.")
        made = text
        kind, description, limits = type(made), made.description, list(made.termination)
        options = {name: getattr(made, name) for name in _KEPT}
        duration = made.input_duration
    elif not isinstance(text, str):
        raise ValueError(f"The step is {text!r}; give words such as 'Charge at 1C until 4.2 V'.")
    else:
        words = " ".join(text.split())
        if period := re.search(r" ?\(([^()]+) period\)$", words):
            words, options = words[: period.start()], options | {"period": period[1].strip()}
        head, _, tail = words.partition(" until ")
        head, until = head.removesuffix(" or"), " or ".join(filter(None, (tail, until)))
        if held := _HOLD.match(head):
            head = "Hold at " + head[held.end() :]
        if "cell" in head.lower():
            raise ValueError(f"{text!r} is no step; write 'Hold highest cell at 4.2 V until C/20'.")
        made = pybamm.step.string(head if " for " in head or not until else f"{head} for 1 second")
        kind, description, limits = type(made), text, []
        duration = made.input_duration if " for " in head else None
        if held:
            if kind is not pybamm.step.Voltage:
                raise ValueError(f"{text!r} holds no voltage; give the cell's in V.")
            kind = HoldHighestCell if held[1] == "highest" else HoldLowestCell
            options["direction"] = "charge" if held[1] == "highest" else "discharge"
    limits += [_limit(each) for each in re.split(r" or (?:until )?", until or "") if each]
    return kind(
        made.input_value, duration=duration, termination=limits, description=description, **options
    )


def _limit(words: str) -> Any:
    if "cell" not in words.lower():
        return words
    match = _LIMIT.fullmatch(words)
    unit = match and next(
        (x for x in WATCHED if x.replace(" ", "") == match[3].replace(" ", "")), None
    )
    if not (match and unit):
        raise ValueError(
            f"{words!r} is no limit; write 'any cell reaches X', 'rises to X' or 'falls to X', "
            "with X in V, A, K or % SoC."
        )
    variable, factor = WATCHED[unit]
    value = _RULES.get(variable, POSITIVE).check(f"The limit {words!r}", float(match[2]) * factor)
    return AnyCellLimit(
        value, variable, f"{match[2]}{' ' * (unit[0] != '%')}{unit}", _OPERATORS[match[1]]
    )


def in_our_words(steps: Any) -> Any:
    """Make steps of those strings, in a list or a cycle, that PyBaMM cannot read."""
    if isinstance(steps, list | tuple):
        return type(steps)(map(in_our_words, steps))
    return step(steps) if isinstance(steps, str) and "cell" in steps.lower() else steps


def first_to_reach(margins: Array) -> Any:
    """Find the cell with the least margin; of cells side by side that tie, the first."""
    return np.argmax(margins <= margins.min(axis=0) + _TIE, axis=0)


def with_cell(event: str, index: int) -> str:
    """Put a cell's number into the name of an event that says only "A cell"."""
    return event.replace(ANY_CELL, f"Cell {index + 1}", 1)

"""An experiment as plain step records, for the closed form and the kernel."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pybamm

from ..checks import Array, UnsupportedError
from ..curves.formula import Formula, symbols_in
from .cell_steps import AnyCellLimit, OutOfReach, PackLimit
from .experiments import CONTROLS, name_of

#: How far beyond the voltage cut-offs an experiment may go [V], for each cell in series.
CUT_OFF_SLACK = 1.0


@dataclass(frozen=True)
class Setting:
    """A number in a step. It may depend on input parameters, and may be a C-rate."""

    value: float | Formula
    is_c_rate: bool = False

    def resolve(self, nominal_capacity: Any, inputs: Mapping[str, Any]) -> Any:
        value: Any = self.value
        if isinstance(value, Formula):
            for name in sorted({argument.name for argument in value.arguments} - set(inputs)):
                raise ValueError(f"The experiment needs a value for its input parameter {name!r}.")
            value = value.evaluate(*(inputs[argument.name] for argument in value.arguments))
        return value * nominal_capacity if self.is_c_rate else value


@dataclass(frozen=True)
class Limit:
    """Ends a step when ``variable`` passes the setting.

    That is "voltage", "current" or "|current|" at the terminals, or the name of one of the model's
    variables. For those, ``is_upper`` is None if it depends on the side on which the cells start.
    """

    variable: str
    is_upper: bool | None
    setting: Setting
    event: str


@dataclass(frozen=True)
class Step:
    """Holds ``control`` (one of ``CONTROLS``) at the setting."""

    text: str
    control: str
    setting: Setting
    duration: float
    has_default_duration: bool
    period: float | None
    limits: tuple[Limit, ...]
    #: A row of times [s] and a row of factors on the setting, which is straight in between.
    profile: Array | None = field(default=None, compare=False)


def read_step(step: pybamm.step.BaseStep, with_profile: bool = False) -> Step:
    """Record a step, or raise ``UnsupportedError`` for what a record cannot hold."""
    if type(step) not in CONTROLS or not (step.skip_ok or with_profile):
        raise UnsupportedError(f"a custom step, or one with skip_ok=False ({type(step).__name__})")
    is_profile = with_profile and step.is_drive_cycle
    setting = _read_setting(1.0 if is_profile else step.value, isinstance(step, pybamm.step.CRate))
    limits = [_read_limit(termination, step) for termination in step.termination]
    return Step(
        name_of(step),
        CONTROLS[type(step)],
        setting,
        float(step.duration),
        step.uses_default_duration,
        step.period,
        tuple(limit for limit in limits if limit is not None),
        np.array([step.value.x[0], np.ravel(step.value.y)], dtype=float) if is_profile else None,
    )


def _read_setting(value: Any, is_c_rate: bool) -> Setting:
    if not isinstance(value, pybamm.Symbol) or value.is_constant():
        return Setting(np.asarray(pybamm.convert_to_symbol(value).evaluate()).item(), is_c_rate)
    formula = Formula(value, tuple(symbols_in(value, pybamm.InputParameter)))
    if not formula.is_closed:
        raise UnsupportedError(
            "a drive cycle, or a step that is a function of time or of a parameter"
        )
    return Setting(formula, is_c_rate)


def _read_limit(termination: Any, step: pybamm.step.BaseStep) -> Limit | None:
    kind = type(termination)
    if kind in (AnyCellLimit, OutOfReach, PackLimit):
        setting, event = Setting(termination.value), termination.get_event_name(step)
        return Limit(termination.variable, termination.is_upper(step), setting, event)
    if kind is pybamm.step.VoltageTermination:
        operator = termination.operator or {"charge": ">", "discharge": "<"}.get(step.direction)
        variable = "voltage"
        if operator is None:
            return None  # PyBaMM ignores this limit too, and has warned.
    elif kind in (pybamm.step.CurrentTermination, pybamm.step.CRateTermination):
        operator = termination.operator if kind is pybamm.step.CurrentTermination else None
        variable = "current" if operator else "|current|"
    else:
        raise UnsupportedError(f"the custom termination {termination!r}")
    setting = _read_setting(termination.value, kind is pybamm.step.CRateTermination)
    return Limit(variable, operator == ">", setting, termination.get_event_name(step))

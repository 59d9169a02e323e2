"""An experiment as plain step records, for the closed form and the kernel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pybamm

from ..checks import UnsupportedError
from ..curves.formula import Formula, symbols_in

ExperimentLike: TypeAlias = pybamm.Experiment | str | pybamm.step.BaseStep | Sequence[Any]

#: PyBaMM's words for how a step ended.
FINAL_TIME = "final time"
SKIPPED = "Event exceeded in initial conditions"
NOTHING_RAN = (
    "Every step's limit is already met at the start, so nothing ran; check the cells' SoCs against "
    "the limits."
)
#: How far beyond the voltage cut-offs PyBaMM lets an experiment go [V].
CUT_OFF_SLACK = 1.0

_CONTROLS = {
    pybamm.step.Current: "current",
    pybamm.step.Rest: "current",
    pybamm.step.CRate: "current",
    pybamm.step.Voltage: "voltage",
    pybamm.step.Power: "power",
    pybamm.step.Resistance: "resistance",
}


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
    """Ends a step when ``variable`` ("voltage", "current" or "|current|") passes the setting."""

    variable: str
    is_upper: bool
    setting: Setting
    termination: str


@dataclass(frozen=True)
class Step:
    """Holds ``control`` ("current", "voltage", "power" or "resistance") at the setting."""

    text: str
    control: str
    setting: Setting
    duration: float
    has_default_duration: bool
    period: float | None
    limits: tuple[Limit, ...]


def as_experiment(experiment: ExperimentLike) -> pybamm.Experiment:
    """Accept an experiment, one step, or a list of steps. A tuple of steps is one cycle."""
    if isinstance(experiment, pybamm.Experiment):
        return experiment
    if isinstance(experiment, str | pybamm.step.BaseStep):
        experiment = [experiment]
    if not isinstance(experiment, Sequence) or not experiment:
        raise ValueError(
            f"experiment is {experiment!r}; give a pybamm.Experiment, a step such as "
            "'Charge at 1C until 4.2 V', or a list of steps."
        )
    if isinstance(experiment, tuple) and not any(isinstance(step, tuple) for step in experiment):
        experiment = [experiment]
    return pybamm.Experiment(list(experiment))


def input_names(experiment: pybamm.Experiment) -> set[str]:
    """Find the input parameters in the steps' values and limits."""
    values = [step.value for step in experiment.unique_steps]
    values += [getattr(t, "value", None) for s in experiment.unique_steps for t in s.termination]
    symbols = [value for value in values if isinstance(value, pybamm.Symbol)]
    found = {node.name for symbol in symbols for node in symbols_in(symbol, pybamm.InputParameter)}
    return found - {"start time"}


def out_of_time(text: str, duration: float) -> str:
    """Say that a step with no duration of its own ran into PyBaMM's default one."""
    return (
        f"'{text}' did not reach its limit within the default {duration / 3600:g} hours; give it "
        "longer, as in 'for 100 hours or until ...'"
    )


def stopped_early(time: float, reason: str) -> str:
    """Word the warning for a run that ended before its experiment did."""
    return f"The experiment stopped at {time:.6g} s: {reason}."


def read_steps(experiment: pybamm.Experiment) -> list[Step]:
    """Record the steps in order, or raise ``UnsupportedError`` for what a record cannot hold."""
    if experiment.termination or experiment.initial_start_time:
        raise UnsupportedError("an experiment with its own termination or with start times")
    records = {
        key: _read_step(step) for key, step in {repr(s): s for s in experiment.steps}.items()
    }
    return [records[repr(step)] for step in experiment.steps]


def _read_step(step: pybamm.step.BaseStep) -> Step:
    if type(step) not in _CONTROLS or not step.skip_ok:
        raise UnsupportedError(f"a custom step, or one with skip_ok=False ({type(step).__name__})")
    setting = _read_setting(step.value, isinstance(step, pybamm.step.CRate))
    limits = [_read_limit(termination, step) for termination in step.termination]
    return Step(
        str(step),
        _CONTROLS[type(step)],
        setting,
        float(step.duration),
        step.uses_default_duration,
        step.period,
        tuple(limit for limit in limits if limit is not None),
    )


def _read_setting(value: Any, is_c_rate: bool) -> Setting:
    if not isinstance(value, pybamm.Symbol) or value.is_constant():
        return Setting(np.asarray(pybamm.convert_to_symbol(value).evaluate()).item(), is_c_rate)
    formula = Formula(value, tuple(symbols_in(value, pybamm.InputParameter)))
    if not formula.is_closed:
        raise UnsupportedError("a drive cycle, or a step that depends on time or on a parameter")
    return Setting(formula, is_c_rate)


def _read_limit(termination: Any, step: pybamm.step.BaseStep) -> Limit | None:
    kind = type(termination)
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
    return Limit(variable, operator == ">", setting, f"event: {termination.get_event_name(step)}")

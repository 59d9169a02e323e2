"""How a step or a run ended. Every way of solving, and every study, shares this account."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
import pybamm

from ..cells.limits import CUT_OFF_NAMES
from ..checks import warn


class Cause(Enum):
    """Why it ended. After the first three, the experiment goes on."""

    DURATION = auto()
    STEP_LIMIT = auto()
    #: One of the step's own limits was met before it began.
    SKIPPED = auto()
    #: The experiment's own limit on time, voltage or capacity.
    EXPERIMENT_LIMIT = auto()
    #: A cell left what its description covers, or the voltage went far beyond a cut-off.
    CELL_LIMIT = auto()
    #: A step with no duration ran into PyBaMM's default one.
    OUT_OF_TIME = auto()
    FAILURE = auto()


class CannotStartError(ValueError, pybamm.SolverError):
    """Not even the first step could be solved."""


@dataclass(frozen=True)
class Ending:
    """``termination`` is what solutions and tables show, in PyBaMM's words where it has any."""

    cause: Cause
    termination: str
    #: For a warning: what happened, in which step, and what to do about it.
    explanation: str = field(default="", compare=False)

    @property
    def completed(self) -> bool:
        """Whether what was asked for ran to its end."""
        return self.cause in (Cause.DURATION, Cause.STEP_LIMIT, Cause.SKIPPED)

    def warn(self, time: float, stacklevel: int) -> list[str]:
        """Warn of a run that stopped at this time [s], unless the user asked for that."""
        if self.completed or self.cause is Cause.EXPERIMENT_LIMIT:
            return []
        message = f"The experiment stopped at {time:.6g} s: {self.explanation}."
        return warn(message, stacklevel + 1, pybamm.SolverWarning)

    def nothing_ran(self) -> ValueError:
        """Make the error for a run that ended like this before any time had passed."""
        if self.cause is Cause.SKIPPED:
            return ValueError(
                "Every step's limit is already met at the start, so nothing ran; check the cells' "
                "SoCs, and the first currents, against the limits and any BMS's window."
            )
        return CannotStartError(f"The experiment cannot start: {self.explanation}.")


DURATION_OVER = Ending(Cause.DURATION, "final time")
SKIPPED = Ending(Cause.SKIPPED, "Event exceeded in initial conditions")
_PAST_A_CUT_OFF = (
    "; the terminals are over 1 V a cell beyond the pack's {} limit. Check the load, or if it is "
    "meant, as in a short, give the pack wider voltage_limits="
)
# By some words in the name of an event, what to do about it.
_REMEDIES = {
    CUT_OFF_NAMES[0]: _PAST_A_CUT_OFF.format("lower"),
    CUT_OFF_NAMES[1]: _PAST_A_CUT_OFF.format("upper"),
    " is empty": "; end the step sooner, as with 'until any cell falls to 1% SoC'",
    " is full": "; end the step sooner, as with 'until any cell rises to 99% SoC'",
    "table ends": "; end the step sooner, or give data or a formula's window= that reach further",
}


def on_event(name: str, step: str) -> Ending:
    """End on an event of PyBaMM's name, which marks the step's own limits."""
    cause = Cause.STEP_LIMIT if "[experiment]" in name else Cause.CELL_LIMIT
    remedy = next((text for words, text in _REMEDIES.items() if words in name), "")
    remedy = remedy if cause is Cause.CELL_LIMIT else ""
    return Ending(cause, f"event: {name}", f"{name}, in '{step}'{remedy}")


def on_experiment_limit(quantity: str) -> Ending:
    """End on the experiment's own "time", "voltage" or "capacity"."""
    words = f"experiment {quantity} limit reached"
    return Ending(Cause.EXPERIMENT_LIMIT, words, f"its own limit on {quantity} is reached")


def out_of_time(step: str, duration: float) -> Ending:
    """End a step that has no duration of its own, at PyBaMM's default one [s]."""
    words = (
        f"'{step}' did not reach its limit within the default {duration / 3600:g} hours; give it "
        "longer, as in 'for 100 hours or until ...'"
    )
    return Ending(Cause.OUT_OF_TIME, words, words)


def failure(cause: str, remedy: str) -> Ending:
    """End a run that could not be solved any further."""
    return Ending(Cause.FAILURE, f"failure: {cause}", f"{cause}; {remedy}")


def is_past_most_power(volts: Any, ocvs: Any, in_series: float) -> bool:
    """Whether the voltage at which a power step failed is near half the OCV, or was never found."""
    return not volts > 0.8 * in_series * np.mean(ocvs)


def unsolved(step: str, lacks_power: bool) -> Ending:
    """End a step whose equations have no solution, or none that the solver found."""
    if lacks_power:
        return failure(
            f"the cells cannot meet '{step}'",
            "that is past their maximum power, so ask for less, or end the step on a voltage",
        )
    return failure(
        f"the solver could not follow '{step}'",
        "check that the cells can bear that load, and that their functions stay finite",
    )

"""A resistance that changes at given times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..._stored_names import public
from ..checks import NON_NEGATIVE, Rule

OHMS_OR_OPEN = Rule("give ohms from zero up, or math.inf for open", 0.0, may_be_infinite=True)
#: Each change adds a term to the model's equations.
MAX_CHANGES = 100


@public("pybamm_parallel.resistance")
@dataclass(frozen=True, repr=False)
class Schedule:
    """What :func:`schedule` returns.

    Attributes
    ----------
    changes : tuple of (float, float)
        Each time [s], in order, and the resistance from then on [Ohm].
    """

    changes: tuple[tuple[float, float], ...]

    def __repr__(self) -> str:
        return f"schedule({dict(self.changes)})"


def schedule(ohms: Mapping[float, float]) -> Schedule:
    """Make a contact, a leak, a string's lead or a netlist's resistor change at given times.

    Parameters
    ----------
    ohms : dict
        By the time since the experiment's start [s], the resistance from then on [Ohm]. The first
        time is 0, and ``math.inf`` is an open circuit.
    """
    if not isinstance(ohms, Mapping) or not ohms:
        raise ValueError(
            f"The schedule is {ohms!r}; give a dict of seconds and ohms, such as "
            "{0: 1e-3, 600: math.inf}."
        )
    if len(ohms) > MAX_CHANGES + 1:
        raise ValueError(f"The schedule has {len(ohms) - 1} changes; give at most {MAX_CHANGES}.")
    changes = sorted(
        (
            NON_NEGATIVE.check("A time in the schedule", time),
            OHMS_OR_OPEN.check(f"The schedule's resistance at {time} s", value),
        )
        for time, value in ohms.items()
    )
    if changes[0][0] != 0:
        raise ValueError(
            f"The schedule begins at {changes[0][0]:g} s; give the resistance at 0 s as well."
        )
    return Schedule(tuple(changes))


def ohms_when_closed(value: float | Schedule) -> float:
    """Return the first resistance that is finite, or zero if there is none."""
    if not isinstance(value, Schedule):
        return value
    return next((ohms for _, ohms in value.changes if ohms < math.inf), 0.0)


def ohms_after(value: float | Schedule, time: float) -> float:
    """Return the resistance just after a time [s]."""
    if not isinstance(value, Schedule):
        return value
    return [ohms for start, ohms in value.changes if start <= time][-1]

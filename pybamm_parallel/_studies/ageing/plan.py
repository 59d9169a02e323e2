"""The arguments that the studies of ageing share, checked."""

import math
from typing import Any

import numpy as np
import pybamm

from ..._description.cells.cell import Cell, label
from ..._description.checks import NON_NEGATIVE, Array, Rule, whole_number
from ..._description.constants import HOUR, YEAR
from ..._description.packs.pack import Pack, require_pack
from ..._description.remedies import setting
from ..._description.runs.no_effect import warn_of_no_effect
from ..._description.runs.period import filled_up
from ..._description.units import in_base_units
from .laws import Law, PowerLaw, terms_of

TOO_LONG = "it lasts longer than the period"
_END_OF_LIFE = Rule(
    "give a fraction of the usable capacity at the start (80% is 0.8)", 0.0, 1.0, strict=True
)
_YEARS = Rule("give a number of years above zero, and at most 100", 0.0, 100.0, strict=True)
_PERIOD = Rule("give a minute or more, in seconds or in words such as '24 h'", 60.0)


def circuit_cells(group: Pack) -> list[Cell]:
    """List the cells, or say which one cannot be aged."""
    require_pack(group)
    for number, cell in enumerate(group.all_cells, start=1):
        if not isinstance(cell, Cell):
            raise ValueError(
                f"{label(number, cell)} is a PyBaMMCell, which age does not cover; give its model "
                "one of PyBaMM's degradation options, such as 'SEI', 'lithium plating' or 'loss of "
                "active material', and simulate the cycles."
            )
    return [cell for cell in group.all_cells if isinstance(cell, Cell)]


class Plan:
    """A life ends after so many ``cycles`` or ``seconds``, one of which is infinite."""

    # A stored one of an earlier release lacks these.
    seconds = period = math.inf
    skips = is_in_years = False

    def __init__(
        self,
        group: Pack,
        cycle: pybamm.Experiment,
        law: Law,
        cycles: int | None,
        end_of_life: float | None,
        threshold: float | None = None,
        years: float | None = None,
        period: float | str | None = None,
        skip: bool | None = None,
    ) -> None:
        cells, self.terms = circuit_cells(group), terms_of(law)
        if "capacity" in cycle.termination:
            raise ValueError(
                "The cycle has a limit on capacity, but capacities are held within a cycle; give "
                f"{setting('end_of_life')} instead."
            )
        if (cycles is None) == (years is None):
            raise ValueError(f"Give either cycles or years{', not both' * (years is not None)}.")
        has_own_law = not all(isinstance(term, PowerLaw) for term in self.terms)
        warn_of_no_effect(group, cycle, reads_temperature=has_own_law, stacklevel=3)
        self.cycles = math.inf if cycles is None else whole_number("cycles", cycles, 0)
        if years is not None:
            self.seconds, self.is_in_years = YEAR * _YEARS.check("years", years), True
        if period is not None:
            self.period = _PERIOD.check("period", in_base_units("period", period, "time"))
        if skip not in (None, True, False):
            raise ValueError(f"skip is {skip!r}; give True or False.")
        self.skips = self.is_in_years if skip is None else bool(skip)
        self.end_of_life = (
            0.0 if end_of_life is None else _END_OF_LIFE.check("end_of_life", end_of_life)
        )
        usual = 1e-3 * np.mean([cell.capacity for cell in cells])
        self.threshold = NON_NEGATIVE.check("threshold", usual if threshold is None else threshold)

    def duty(self, cycle: pybamm.Experiment) -> pybamm.Experiment:
        """Fill a cycle up to the period, if there is one."""
        return cycle if self.period == math.inf else filled_up(cycle, self.period)

    def refuse_a_short_period(self, termination: str, time: float) -> None:
        """Raise an error if a life ended at once, on a cycle that outlasts the period."""
        if TOO_LONG in termination and not time:
            raise ValueError(
                f"period is {self.period / HOUR:g} hours, but the cycle lasts "
                f"{termination.rsplit(', ')[-1]}; give a longer period, or shorter steps."
            )

    @property
    def likely_runs(self) -> int:
        """Guess how many cycles will be solved."""
        count = min(self.cycles, self.seconds / min(self.period, YEAR / 365))
        return math.ceil(min(count, 100) if self.skips else count)

    def verdicts(self, change: Array) -> Any:
        """Judge changes in the spread of capacities [A.h]."""
        moved = np.where(change > 0, "diverging", "converging")
        return np.where(abs(change) > self.threshold, moved, "neutral")

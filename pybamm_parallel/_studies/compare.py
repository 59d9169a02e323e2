"""The differences between two solutions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._description.checks import Array
from .._description.display import as_html
from .._description.names.variables import SOCS, standard_names
from .._engines.solutions import count_cells, fine_times, has, is_continuous, read_scalars, steps_of
from .._stored_names import public

# A step this short [s] is one whose limit was met from the start, give or take rounding.
_NO_TIME = 1e-3


@public("pybamm_parallel")
@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What :func:`compare` and :func:`replay` return.

    Attributes
    ----------
    errors : pandas.DataFrame
        A row for each variable; ``"max"`` and ``"rms"`` of the difference, in its unit.
    step_ends : pandas.DataFrame
        A row for each step: when it ends in ``a`` and in ``b``, and the difference [s].
    a, b : pandas.DataFrame
        The values that were compared, a column for each variable, against the time in ``a`` [s].
    """

    errors: pd.DataFrame
    step_ends: pd.DataFrame
    a: pd.DataFrame
    b: pd.DataFrame
    _sides: tuple[str, str] = ("a", "b")
    _runs: tuple["Comparison", ...] = ()

    @property
    def runs(self) -> list["Comparison"]:
        """The comparison of each measurement, if several were replayed or fitted at once."""
        return list(self._runs) or [self]

    def _repr_html_(self) -> str:
        return as_html([], self.errors, *[self.step_ends] * (self._sides == ("a", "b")))

    def __repr__(self) -> str:
        if self._sides != ("a", "b"):
            return str(self.errors)
        shift = self.step_ends["Difference [s]"].abs().max()
        return f"{self.errors}\nThe steps end within {shift:.3g} s of each other."


def comparison(a: pd.DataFrame, b: pd.DataFrame, weights: Array, ends: Array) -> Comparison:
    """Summarise two tables of the same shape; ``ends`` has a row of two times for each step."""
    difference = a.to_numpy() - b.to_numpy()
    rms = np.sqrt(np.average(difference**2, axis=0, weights=weights))
    errors = pd.DataFrame({"max": abs(difference).max(axis=0), "rms": rms}, index=a.columns)
    step_ends = pd.DataFrame(
        {"a [s]": ends[:, 0], "b [s]": ends[:, 1], "Difference [s]": ends[:, 0] - ends[:, 1]},
        index=pd.RangeIndex(1, len(ends) + 1, name="Step"),
    )
    return Comparison(errors, step_ends, a, b)


def compare(a: Any, b: Any, variables: Sequence[str] | None = None) -> Comparison:
    """Compare two solutions of one experiment.

    Each step is compared from its own start, for as long as it lasts in both. So a small shift in
    a step's end shows in ``step_ends``, and not as a large error in current.

    Parameters
    ----------
    a, b : pybamm.Solution or closed_form.Solution
        The solutions. The RMS is a mean over time.
    variables : list of str, optional
        Scalar variables. By default the current, the voltage, each cell's SoC and current, the
        spreads and the imbalances, as far as both solutions have them.

    Returns
    -------
    Comparison
    """
    first, second = ([s for s in steps_of(each) if np.ptp(s.t) > _NO_TIME] for each in (a, b))
    if len(first) != len(second) or not first:
        raise ValueError(
            f"One solution ran {len(first)} steps and the other {len(second)}; compare solutions "
            "of one experiment, or single steps such as solution.cycles[0].steps[0]."
        )
    names = _shared_names(a, b) if variables is None else list(np.atleast_1d(variables))
    tables: tuple[list[pd.DataFrame], ...] = ([], [])
    weights = []
    for pair in zip(first, second, strict=True):
        elapsed = _shared_times(pair)
        index = pd.Index(pair[0].t[0] + elapsed, name="Time [s]")
        for table, step in zip(tables, pair, strict=True):
            time = np.clip(step.t[0] + elapsed, step.t[0], step.t[-1])
            table.append(pd.DataFrame(read_scalars(step, names, time), index=index))
        edges = np.r_[elapsed[0], (elapsed[1:] + elapsed[:-1]) / 2, elapsed[-1]]
        weights.append(np.diff(edges) if len(elapsed) > 1 else [_NO_TIME])
    ends = np.array([[step.t[-1] for step in pair] for pair in zip(first, second, strict=True)])
    return comparison(pd.concat(tables[0]), pd.concat(tables[1]), np.concatenate(weights), ends)


def _shared_names(a: Any, b: Any) -> list[str]:
    counts = [count_cells(each) for each in (a, b) if has(each, SOCS)]
    if len(counts) == 2 and counts[0] == counts[1]:
        return standard_names(counts[0])
    return ["Current [A]", "Voltage [V]"]


def _shared_times(pair: tuple[Any, Any]) -> Array:
    """Choose times since the step's start at which both solutions are accurate."""
    sampled = [step for step in pair if not is_continuous(step)]
    sources = [min(sampled, key=lambda step: len(step.t))] if sampled else pair
    elapsed = np.unique(np.concatenate([fine_times(step, 2) - step.t[0] for step in sources]))
    return elapsed[elapsed <= min(np.ptp(step.t) for step in pair)]

"""Refuse a run in which nothing happened."""

import pandas as pd
import pybamm

from .._description.runs.ending import SKIPPED
from .._description.runs.experiments import name_of


def require_work(
    experiment: pybamm.Experiment, solution: pybamm.Solution
) -> list[pybamm.step.BaseStep]:
    """Raise an error if every step but the rests was skipped. Return the skipped steps."""
    pairs = list(zip(experiment.steps, solution.cycles[0].steps, strict=False))
    skipped = [step for step, piece in pairs if isinstance(piece, pybamm.EmptySolution)]
    ran = [step for step, piece in pairs if not isinstance(piece, pybamm.EmptySolution)]
    if skipped and all(isinstance(step, pybamm.step.Rest) for step in ran):
        raise ValueError(
            f"The cells only rested, since the limit of '{name_of(skipped[0])}' was already met; "
            "check their SoCs against it."
        )
    return skipped


def require_some_run(cases: pd.DataFrame) -> None:
    """Raise an error if no case of a sweep got under way."""
    if not (cases["Time [s]"] > 0).any():
        why = (
            cases["Termination"].iloc[0].replace(SKIPPED.termination, "every limit is already met")
        )
        raise ValueError(f"No case ran at all ({why}); check the steps against the cells' SoCs.")

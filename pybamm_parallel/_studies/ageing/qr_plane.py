"""Age a pair at each point of the (q, r) plane."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._description.packs.pack import Pack
from ..._description.packs.qr_grid import qr_grid
from ..._description.runs.experiments import ExperimentLike, as_experiment
from ..sweeps.sweep import qr_cases
from .laws import Law
from .lives import lives_of
from .plan import Plan
from .wear import END_OF_LIFE, Life, spreads


def age_map(
    group: Pack,
    cycle: ExperimentLike,
    law: Law,
    cycles: int,
    q: ArrayLike,
    r: ArrayLike,
    *,
    end_of_life: float | None = 0.8,
    threshold: float | None = None,
    engine: str = "auto",
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Age a pair over q = Q1 / Q2 and r = R1 / R2, keeping cell 1.

    Parameters
    ----------
    group : Group
        Two OCV-R cells. 1C stays that of this group.
    cycle, law, cycles, end_of_life, threshold, engine
        As for :func:`age`.
    q, r : array
        The grid's values.
    executor : concurrent.futures.Executor, optional
        As for :func:`sweep`.

    Returns
    -------
    pandas.DataFrame
        A row for each point: ``"q"``, ``"r"``, ``"Verdict"``, ``"Capacity spread change [A.h]"``,
        ``"Relative capacity spread change"``, ``"Cycles"`` (those run),
        ``"Cycles to end of life"`` (NaN if it was not reached) and ``"Termination"``.
    """
    cycle, grid = as_experiment(cycle), qr_grid(q, r)
    plan = Plan(group, cycle, law, cycles, end_of_life, threshold)
    columns = {name: values.to_numpy() for name, values in qr_cases(group, grid).items()}
    found = lives_of(group, cycle, plan, columns, len(grid), _results, engine, executor)
    results = pd.concat([grid, found], axis=1)
    results.attrs = found.attrs
    return results


def _results(pack: Pack, plan: Plan, life: Life) -> pd.DataFrame:
    cycler, cycles = life.cycler, life.standing.cycles
    last = cycler.sizes(life.standing.amounts)[0]
    change, relative_change = np.subtract(spreads(last), spreads(cycler.cohort.capacities))
    return pd.DataFrame(
        {
            "Verdict": plan.verdicts(change),
            "Capacity spread change [A.h]": change,
            "Relative capacity spread change": relative_change,
            "Cycles": cycles,
            "Cycles to end of life": np.where(life.terminations == END_OF_LIFE, cycles, np.nan),
            "Termination": life.terminations.astype(str),
        }
    )

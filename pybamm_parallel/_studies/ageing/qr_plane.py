"""Age a pair at each point of the (q, r) plane."""

from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._description.packs.pack import Pack
from ..._description.packs.qr_grid import qr_grid
from ..._description.runs.experiments import ExperimentLike, as_experiment
from ..._engines.batch import Columns
from ..._engines.choice import choose_engine
from ..._engines.chunks import Job, in_chunks
from ..._engines.threads import stop_if_abandoned
from ..beyond_the_data import Strays, furthest, warn_of_strays
from ..sweeps.sweep import qr_cases
from .laws import Law
from .wear import END_OF_LIFE, Life, Plan, spreads

# Smaller chunks would spend their time in Python, between the cycles.
_KERNEL_CHUNK = 128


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
    job = Job(group, cycle, choose_engine(group, cycle, len(grid) * plan.cycles, engine))
    size = _KERNEL_CHUNK if job.engine_name == "kernel" else 1
    chunks = in_chunks(partial(_age_chunk, plan), job, columns, len(grid), size, executor)
    found = [each for _, each in chunks]
    warn_of_strays(furthest(strays for _, strays in found), stacklevel=2)
    parts = [part for part, _ in found] or [_results(plan, Life(plan, job.engine(), columns, 0))]
    results = pd.concat([grid, pd.concat(parts, ignore_index=True)], axis=1)
    results.attrs["engine"] = job.engine_name
    return results


def _age_chunk(plan: Plan, job: Job, columns: Columns, n_cases: int) -> tuple[pd.DataFrame, Strays]:
    life = Life(plan, job.engine(), columns, n_cases)
    for _ in range(plan.cycles):
        if not life.n_alive:
            break
        stop_if_abandoned()
        life.run_cycle()
    return _results(plan, life), life.strays


def _results(plan: Plan, life: Life) -> pd.DataFrame:
    change, relative_change = np.subtract(spreads(life.capacity), spreads(life.start))
    return pd.DataFrame(
        {
            "Verdict": plan.verdicts(change),
            "Capacity spread change [A.h]": change,
            "Relative capacity spread change": relative_change,
            "Cycles": life.cycles,
            "Cycles to end of life": np.where(
                life.terminations == END_OF_LIFE, life.cycles, np.nan
            ),
            "Termination": life.terminations.astype(str),
        }
    )

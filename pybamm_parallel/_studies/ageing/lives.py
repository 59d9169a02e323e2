"""The lives of many designs, or of many random packs."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pybamm

from ..._description.checks import Array, warn
from ..._description.constants import YEAR
from ..._description.display import as_html
from ..._description.memory import require_room
from ..._description.names.variables import USABLE, USABLE_ENERGY
from ..._description.packs.pack import Pack
from ..._description.runs.experiments import ExperimentLike, as_experiment, in_words
from ..._engines.batch import Columns
from ..._engines.choice import choose_engine
from ..._engines.chunks import Job, in_chunks
from ..._stored_names import public
from ..beyond_the_data import Strays, furthest
from ..sweeps.cases import checked_columns
from ..sweeps.random_cases import draw
from .calibrated import doubts
from .history import losses, of_the_pack, rows_of
from .laws import Law
from .plan import Plan
from .seasons import with_seasons
from .wear import (
    COMPLETED,
    END_OF_LIFE,
    Life,
    cycler_of,
    warn_of_a_life,
    warn_of_the_chemistry,
)

LIFE, YEARS = "Years to end of life", "Years"
_PERCENTILES = (1, 5, 50, 95)
# Smaller chunks would spend their time in Python, between the cycles.
_CELLS_IN_A_CHUNK, _MOST_CASES = 512, 128

Tabulate = Callable[[Pack, Plan, Life], pd.DataFrame]


def lives_of(
    pack: Pack,
    cycle: pybamm.Experiment,
    plan: Plan,
    columns: Columns,
    n_cases: int,
    tabulate: Tabulate,
    engine: str,
    executor: Executor | None,
) -> pd.DataFrame:
    """Age each case, and join what ``tabulate`` makes of each chunk."""
    warn_of_the_chemistry(pack, plan)
    pack, duty = with_seasons(pack, plan.seconds), plan.duty(cycle)
    chosen = choose_engine(pack, duty, n_cases * plan.likely_runs, engine, columns)
    job = Job(pack, duty, chosen, tuple(columns))
    size = np.clip(_CELLS_IN_A_CHUNK // len(pack.all_cells) // 8 * 8, 1, _MOST_CASES)
    task, size = partial(_chunk, plan, tabulate), int(size) if chosen == "kernel" else 1
    found = [each for _, each in in_chunks(task, job, columns, n_cases, size, executor)]
    tables, strays, extremes, seconds = zip(*found or [task(job, columns, 0)], strict=True)
    warn_of_a_life(pack, plan, furthest(strays), doubts.furthest(*extremes), max(seconds))
    results = pd.concat(tables, ignore_index=True)
    results.attrs["engine"] = chosen
    return results


def _chunk(
    plan: Plan, tabulate: Tabulate, job: Job, columns: Columns, n_cases: int
) -> tuple[pd.DataFrame, Strays, doubts.Extremes, float]:
    cycler = cycler_of(job.group, plan, job.engine(), columns, n_cases)
    life = Life(plan, cycler, job.group)
    for _ in life.course():
        pass
    longest = life.standing.seconds.max(initial=0)
    return tabulate(job.group, plan, life), cycler.strays, cycler.extremes, longest


def _outcomes(pack: Pack, plan: Plan, life: Life) -> pd.DataFrame:
    cycler, standing, earlier = life.cycler, life.standing, life.earlier
    first, last = (of_the_pack(pack, rows_of(cycler, each)) for each in (cycler.first, standing))
    years: Array = np.full(len(life.going), np.nan)
    if (ended := life.terminations == END_OF_LIFE).any():
        past = (life.worn_out - last[USABLE])[ended] / (life.usable(earlier) - last[USABLE])[ended]
        seconds = standing.seconds[ended] - past * (standing.seconds - earlier.seconds)[ended]
        years[ended] = seconds / YEAR
    return pd.DataFrame(
        {LIFE: years, YEARS: standing.seconds / YEAR, "Cycles": standing.cycles}
        | {name: last[name] for name in (USABLE, USABLE_ENERGY)}
        | {"Share of the usable capacity left": last[USABLE] / first[USABLE]}
        | losses(first, last)
        | {"Termination": life.terminations.astype(str)}
    )


def age_sweep(
    group: Pack,
    cycle: ExperimentLike,
    law: Law,
    cases: pd.DataFrame,
    *,
    years: float | None = None,
    cycles: int | None = None,
    period: float | str | None = None,
    end_of_life: float | None = 0.8,
    skip: bool | None = None,
    engine: str = "auto",
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Age a pack for each row of a table of designs.

    Parameters
    ----------
    group, cycle, law, years, cycles, period, end_of_life, skip
        As for :func:`age`.
    cases : pandas.DataFrame
        A row for each design, with columns of numbers as for :func:`sweep`.
    engine, executor
        As for :func:`sweep`.

    Returns
    -------
    pandas.DataFrame
        The cases, with their ``"Years to end of life"``, which is NaN if that was not reached. At
        the end of each run it has the ``"Years"`` and the ``"Cycles"``, the usable capacity and
        energy, the share left, the loss by its cause, and the ``"Termination"``.
    """
    cycle, cases = as_experiment(cycle), pd.DataFrame(cases)
    plan = Plan(group, cycle, law, cycles, end_of_life, None, years, period, skip)
    require_room(len(cases), len(cases.columns) + 10)
    columns = checked_columns(group, cycle, cases)
    for name in (
        x
        for x in columns
        if x.endswith(("lost capacity [A.h]", "gained resistance", "polarisation scale"))
    ):
        raise ValueError(f"The column {name!r} is for ageing to change; give it to the cell.")
    found = lives_of(group, cycle, plan, columns, len(cases), _outcomes, engine, executor)
    if len(found):
        plan.refuse_a_short_period(found["Termination"].iloc[0], found[YEARS].max())
    stopped = found["Termination"][~found["Termination"].isin((COMPLETED, END_OF_LIFE))]
    if len(stopped):
        words = (
            f"{len(stopped):,} of {len(found):,} lives stopped early, as when {stopped.iloc[0]}."
        )
        warn(words, 2, pybamm.SolverWarning)
    results = pd.concat([cases.reset_index(drop=True), found], axis=1).set_axis(cases.index)
    results.attrs = found.attrs
    return results


@public("pybamm_parallel.tolerance")
@dataclass(frozen=True, eq=False, repr=False)
class Lives:
    """What :func:`life` returns.

    Attributes
    ----------
    cases : pandas.DataFrame
        The drawn packs, as :func:`~pybamm_parallel.age_sweep` returns them.
    """

    cases: pd.DataFrame
    #: For a report: lines by heading.
    _inputs: tuple[tuple[str, list[str]], ...] = ()

    @property
    def percentiles(self) -> pd.Series:
        """The life's 1st, 5th, 50th and 95th percentiles. One that outlasts the run is infinite."""
        cases = self.cases
        # A pack that could no longer do its duty has ended its life too.
        years = cases[LIFE].fillna(cases[YEARS].where(cases["Termination"] != COMPLETED, np.inf))
        values = np.percentile(years, _PERCENTILES, method="inverted_cdf")
        return pd.Series(values, pd.Index(_PERCENTILES, name="Percentile"), name=LIFE)

    def _repr_html_(self) -> str:
        return as_html([f"The lives of {len(self.cases):,} packs"], self.percentiles.to_frame())

    def __repr__(self) -> str:
        return f"{LIFE} of {len(self.cases):,} packs\n{self.percentiles.to_string()}"


def life(
    group: Pack,
    cycle: ExperimentLike,
    law: Law,
    n: int = 200,
    *,
    years: float,
    period: float | str | None = None,
    end_of_life: float = 0.8,
    capacity: Any = 0.0,
    resistance: Any = 0.0,
    soc: Any = 0.0,
    correlation: float = 0.0,
    seed: int = 0,
    engine: str = "auto",
    executor: Executor | None = None,
) -> Lives:
    """Find the percentiles of the life of randomly drawn packs.

    Parameters
    ----------
    group, n, capacity, resistance, soc, correlation, seed
        As for :func:`draw`.
    cycle, law, years, period, end_of_life
        As for :func:`~pybamm_parallel.age`. No pack is followed for more than ``years``.
    engine, executor
        As for :func:`~pybamm_parallel.sweep`.
    """
    if end_of_life is None:
        raise ValueError("end_of_life is None, so no life would end; give a share, such as 0.8.")
    spreads = {"capacity": capacity, "resistance": resistance, "soc": soc}
    cases = draw(group, n, **spreads, correlation=correlation, seed=seed)
    options: dict[str, Any] = {"years": years, "period": period, "end_of_life": end_of_life}
    found = age_sweep(group, cycle, law, cases, **options, engine=engine, executor=executor)
    given = spreads | options | {"correlation": correlation, "n": n, "seed": seed}
    lines = {"Steps": in_words(as_experiment(cycle)), "Laws": [repr(law)]}
    lines["Options"] = [", ".join(f"{name}={value!r}" for name, value in given.items())]
    return Lives(found, tuple(lines.items()))

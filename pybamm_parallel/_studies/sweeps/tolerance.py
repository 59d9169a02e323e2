"""The overload of randomly mismatched groups, and the widest spread that keeps it in bounds."""

import warnings
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import binom

from ..._description.checks import Array, Rule, is_number
from ..._description.display import as_html
from ..._description.packs.pack import Pack, in_series
from ..._description.remedies import setting
from ..._description.runs.experiments import ExperimentLike, as_experiment, in_words
from ..._description.runs.no_effect import warn_of_no_effect
from ..._engines.choice import choose_engine
from ..._stored_names import public
from .random_cases import draw, draw_scores
from .sweep import solve_cases

_PERCENTILES = (5, 50, 90, 95, 99)
_LIMIT = Rule("give an overload above 1 (20% over the fair share is 1.2)", 1.0, strict=True)
_SHARE = Rule("give a fraction between 0 and 1 (95% is 0.95)", 0.0, 1 - 1e-12, strict=True)
_WIDEST_SCALE = 256
_SWEEPS_IN_A_SEARCH = 20


@public("pybamm_parallel.tolerance")
@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What :func:`study` returns.

    Attributes
    ----------
    cases : pandas.DataFrame
        The drawn groups, as :func:`~pybamm_parallel.sweep` returns them.
    """

    cases: pd.DataFrame
    #: For a report: lines by heading.
    _inputs: tuple[tuple[str, list[str]], ...] = ()

    @property
    def percentiles(self) -> pd.Series:
        """The overload's 5th, 50th, 90th, 95th and 99th percentiles."""
        values = np.percentile(_overloads(self.cases), _PERCENTILES, method="inverted_cdf")
        return pd.Series(values, pd.Index(_PERCENTILES, name="Percentile"), name="Overload")

    def share_under(self, limit: float) -> float:
        """Return the fraction of the groups whose overload is at most ``limit``."""
        return float(np.mean(_overloads(self.cases) <= limit))

    def _repr_html_(self) -> str:
        return as_html([f"The overload of {len(self.cases):,} groups"], self.percentiles.to_frame())

    def __repr__(self) -> str:
        return f"Overload of {len(self.cases):,} groups\n{self.percentiles.to_string()}"


@public("pybamm_parallel.tolerance")
@dataclass(frozen=True)
class LargestSpread:
    """What :func:`largest_spread` returns.

    Attributes
    ----------
    scale : float
        How many times as wide as those given the spreads can be.
    interval : (float, float)
        The 95% confidence interval of ``scale``, from the finite number of groups drawn.
    spreads : dict
        The standard deviations of ``"capacity"``, ``"resistance"`` and ``"soc"`` at that scale.
    """

    scale: float
    interval: tuple[float, float]
    spreads: dict[str, float]


def _overloads(results: pd.DataFrame) -> Array:
    """Count a group that could not be solved as over any limit."""
    return results["Overload"].fillna(np.inf).to_numpy()


def _warn_of_unfinished(pack: Pack, results: pd.DataFrame) -> None:
    noun = "groups" if in_series(pack) == 1 else "packs"
    counts = results["Termination"][~results["Completed"]].value_counts()
    if len(counts):
        warnings.warn(
            f"{counts.sum():,} of {len(results):,} {noun} stopped early, most on "
            f"'{counts.index[0]}'; their overload covers only the part that ran.",
            stacklevel=3,
        )
    if unsolved := results["Overload"].isna().sum():
        message = f"{unsolved:,} {noun} carried no current; they count as over any limit."
        warnings.warn(message, stacklevel=3)


def _warn_of_a_string(group: Pack) -> None:
    if in_series(group) == len(group.all_cells) > 1:
        warnings.warn(
            "Cells in series carry one current, so their overload is always 1; read 'Peak SoC "
            "spread' or 'Time [s]' in the cases instead.",
            stacklevel=3,
        )


def study(
    group: Pack,
    experiment: ExperimentLike,
    n: int = 10_000,
    *,
    capacity: Any = 0.0,
    resistance: Any = 0.0,
    soc: Any = 0.0,
    correlation: float = 0.0,
    seed: int = 0,
    engine: str = "auto",
    executor: Executor | None = None,
) -> Study:
    """Find the overload, a cell's peak current over its fair share, of randomly drawn groups.

    Parameters
    ----------
    group, n, capacity, resistance, soc, correlation, seed
        As for :func:`draw`.
    experiment, engine, executor
        As for :func:`~pybamm_parallel.sweep`.
    """
    spreads = {"capacity": capacity, "resistance": resistance, "soc": soc}
    cases = draw(group, n, **spreads, correlation=correlation, seed=seed)
    warn_of_no_effect(group, experiment := as_experiment(experiment), stacklevel=2)
    results = solve_cases(group, experiment, cases, engine, executor)
    _warn_of_a_string(group)
    _warn_of_unfinished(group, results)
    given = [f"{name}={x if is_number(x) else 'a distribution'}" for name, x in spreads.items()]
    options = [", ".join([*given, f"{correlation=}, {n=}, {seed=}"])]
    return Study(results, (("Steps", in_words(experiment)), ("Options", options)))


def largest_spread(
    group: Pack,
    experiment: ExperimentLike,
    limit: float,
    share: float = 0.95,
    n: int = 10_000,
    *,
    capacity: Any = 0.0,
    resistance: Any = 0.0,
    soc: Any = 0.0,
    correlation: float = 0.0,
    seed: int = 0,
    engine: str = "auto",
    executor: Executor | None = None,
) -> LargestSpread:
    """Widen or narrow the given spreads together, until a share of the groups just keeps a limit.

    Parameters
    ----------
    limit : float
        The highest overload allowed.
    share : float
        The fraction of the groups that must keep it.
    group, n, capacity, resistance, soc, correlation, seed
        As for :func:`draw`.
    experiment, engine, executor
        As for :func:`~pybamm_parallel.sweep`.
    """
    limit, share = _LIMIT.check("limit", limit), _SHARE.check("share", share)
    spreads = {"capacity": capacity, "resistance": resistance, "soc": soc}
    drawn, experiment = (
        draw_scores(group, n, correlation, seed, **spreads),
        as_experiment(experiment),
    )
    if drawn.cases().columns.empty:
        raise ValueError("There is no spread to scale; give capacity=, resistance= or soc=.")
    # The number of groups under the true quantile is binomial, which brackets that quantile.
    fewest, most = (int(count) for count in binom.interval(0.95, n, share))
    if fewest < 1 or most >= n:
        needed = int(np.ceil(4 / min(share, 1 - share)))
        raise ValueError(
            f"{setting('cases', python='n')} is {n}, too few to see a share of {share}; draw at "
            f"least {needed}."
        )
    warn_of_no_effect(group, experiment, stacklevel=2)
    engine = choose_engine(group, experiment, n * _SWEEPS_IN_A_SEARCH, engine)

    @cache
    def overloads(scale: float) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Only the answer's warnings matter.
            cases = drawn.cases(scale)
        return np.sort(_overloads(solve_cases(group, experiment, cases, engine, executor)))

    def scale_for(rank: int) -> float:
        def excess(scale: float) -> float:
            return min(overloads(scale)[rank - 1] - limit, 1e6)

        if excess(0.0) > 0:
            raise ValueError(
                f"With no spread at all the overload is {overloads(0.0)[rank - 1]:.4g}, above the "
                f"limit {limit:g}; raise the limit, or even out the group."
            )
        low, high = 0.0, 1.0
        while excess(high) < 0:
            if high >= _WIDEST_SCALE:
                raise ValueError(f"Spreads {high:g} times as wide still keep the limit {limit:g}.")
            low, high = high, 2 * high
        return float(brentq(excess, low, high, xtol=1e-9, rtol=1e-4))

    scale = scale_for(int(np.ceil(share * n)))
    _warn_of_unfinished(group, solve_cases(group, experiment, drawn.cases(scale), engine, executor))
    deviations = {
        name: scale * spread if is_number(spread) else float(drawn.values(name, scale).std())
        for name, spread in spreads.items()
    }
    return LargestSpread(scale, (scale_for(most + 1), scale_for(fewest)), deviations)

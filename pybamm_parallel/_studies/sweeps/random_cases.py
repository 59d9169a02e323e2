"""Draw random groups from the spreads of their cells."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..._description.cells.cell import Cell, label
from ..._description.checks import Array, Rule, is_number, whole_number
from ..._description.memory import require_room
from ..._description.names import parameters as names
from ..._description.packs.pack import Pack, curves, require_pack

_DEVIATION = Rule(
    "give a standard deviation as a fraction (2% is 0.02), or a distribution", 0, 0.99
)
_CORRELATION = Rule("give a number from -1 to 1", -1.0, 1.0)


@dataclass(frozen=True)
class Spreads:
    """Standard normal scores, shaped (cases, cells), and the spread that each is mapped to."""

    group: Pack
    scores: dict[str, Array]
    spreads: dict[str, Any]

    def values(self, name: str, scale: float) -> Array:
        """Return the factors on capacity or resistance, or the additions to SoC."""
        spread, scores = self.spreads[name], self.scores[name]
        if not is_number(spread):
            middle = _quantiles(spread, 0.5)
            return middle + scale * (_quantiles(spread, ndtr(scores)) - middle)
        if name == "soc":
            return scale * spread * scores
        width = np.sqrt(np.log1p((scale * spread) ** 2))
        return np.exp(width * scores - width**2 / 2)

    def cases(self, scale: float = 1.0) -> pd.DataFrame:
        """Make the cases, with every spread ``scale`` times as wide."""
        columns: dict[str, Array] = {}
        varied = [name for name, spread in self.spreads.items() if not is_number(spread) or spread]
        for name in varied:
            values = self.values(name, scale)
            columns |= self._socs(values) if name == "soc" else self._scaled(name, values)
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self.scores["soc"])))

    def first_cells(self) -> list[Any]:
        """Make the cells of the first case."""
        case, cells = self.cases().iloc[0], self.group.all_cells
        fullest, made = max(cell.soc for cell in cells), []
        for number, cell in enumerate(cells, start=1):
            if (offset := case.get(names.OFFSET.key(number))) is not None:
                cell = replace(cell, soc=float(np.clip(fullest + offset, 0, 1)))
            made.append(cell)
        if any(self.spreads[name] for name in ("capacity", "resistance")):
            factors = zip(
                made, *(self.values(x, 1.0)[0] for x in ("capacity", "resistance")), strict=True
            )
            made = [
                replace(x, capacity=x.capacity * q, resistance=x.resistance * r)
                for x, q, r in factors
            ]
        return made

    def _scaled(self, name: str, factors: Array) -> dict[str, Array]:
        if not (factors > 0).all():
            raise ValueError(
                f"The spread of {name} drew the factor {factors.min():.3g}; give a distribution "
                "that stays above zero, such as scipy.stats.lognorm or truncnorm."
            )
        columns = {}
        for number, (cell, factor) in enumerate(
            zip(self.group.all_cells, factors.T, strict=True), 1
        ):
            if not isinstance(cell, Cell):
                raise ValueError(
                    f"{label(number, cell)} is a PyBaMMCell, which has no {name} to scale; draw "
                    "its own parameters yourself and give them to sweep."
                )
            if name == "capacity":
                columns[names.CAPACITY.key(number)] = cell.capacity * factor
            elif callable(cell.resistance):
                columns[names.RESISTANCE_SCALE.key(number)] = factor
            else:
                columns[names.RESISTANCE.key(number)] = cell.resistance * factor
        return columns

    def _socs(self, additions: Array) -> dict[str, Array]:
        socs = np.array([cell.soc for cell in self.group.all_cells])
        low, high = np.array([curve.window for curve in curves(self.group)]).T
        drawn = (socs + additions).clip(low, high)
        if clipped := (drawn != socs + additions).mean():
            warnings.warn(
                f"{clipped:.2%} of the drawn SoCs lay past empty or full, and were moved there.",
                stacklevel=4,
            )
        offsets = (drawn - socs.max()).T
        return {names.OFFSET.key(k): offset for k, offset in enumerate(offsets, start=1)}


def _quantiles(distribution: Any, probability: Any) -> Array:
    # SciPy's newer distributions call the inverse of the CDF icdf.
    return (getattr(distribution, "ppf", None) or distribution.icdf)(probability)


def draw_scores(group: Pack, n: int, correlation: float, seed: int, **spreads: Any) -> Spreads:
    """Check the spreads, and draw the scores that stay the same however wide they are made."""
    require_pack(group)
    for name, spread in spreads.items():
        if not (hasattr(spread, "ppf") or hasattr(spread, "icdf")):
            _DEVIATION.check(name, spread)
        elif abs((middle := float(_quantiles(spread, 0.5))) - (name != "soc")) > 0.4:
            meaning = "added to each cell's, near 0" if name == "soc" else "a factor, near 1"
            raise ValueError(
                f"The distribution of {name} centres on {middle:g}; make it {meaning}."
            )
    correlation = _CORRELATION.check("correlation", correlation)
    sizes = (spreads["capacity"], spreads["resistance"])
    if correlation and any(is_number(spread) and not spread for spread in sizes):
        message = "correlation has no effect unless both capacity and resistance have a spread."
        warnings.warn(message, stacklevel=3)
    shape = (whole_number("n", n, 1), 3, len(group.all_cells))
    # Each cell has three scores, three columns that are drawn and four of results.
    require_room(n, 10 * len(group.all_cells) + 16)
    capacity, other, soc = np.random.default_rng(seed).standard_normal(shape).swapaxes(0, 1)
    resistance = correlation * capacity + np.sqrt(1 - correlation**2) * other
    return Spreads(group, {"capacity": capacity, "resistance": resistance, "soc": soc}, spreads)


def draw(
    group: Pack,
    n: int,
    *,
    capacity: Any = 0.0,
    resistance: Any = 0.0,
    soc: Any = 0.0,
    correlation: float = 0.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Draw cases for :func:`~pybamm_parallel.sweep`, each cell independently of the others.

    Parameters
    ----------
    group : Group, Series or Netlist
        The cells that the spreads centre on.
    n : int
        How many groups to draw.
    capacity, resistance : float or SciPy distribution
        The spread of a factor on each cell's value. A number is the standard deviation of a
        lognormal factor whose mean is 1.
    soc : float or SciPy distribution
        The spread of what is added to each cell's SoC. A number is a normal's standard deviation.
    correlation : float
        Between a cell's capacity and its resistance, through a Gaussian copula. It is negative for
        cells that have aged by different amounts.
    seed : int
        The same seed gives the same cases.
    """
    spreads = {"capacity": capacity, "resistance": resistance, "soc": soc}
    return draw_scores(group, n, correlation, seed, **spreads).cases()

"""Turn any function of SoC and temperature into tables, so that no function needs compiling."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import PPoly

from ..._description.checks import Array, UnsupportedError
from ..._description.curves.formula import Formula
from ..._description.curves.ocv import Curve, pieces_of
from ..._description.curves.tables import tabulated
from ..._description.curves.varying import Varying, data_ranges, varies_with_temperature
from ..packing import piece_tables
from .layout import COLDEST, HOTTEST, Tables

# A function is followed to this share of its size.
_TOLERANCE = 1e-6
_MOST_TERMS = 16
_STEP = 1e-7


def _table(function: Callable[[Array], Array], low: float, high: float) -> PPoly:
    def slope(x: Array) -> Array:
        before, after = (x - _STEP).clip(low), (x + _STEP).clip(max=high)
        return (function(after) - function(before)) / (after - before)

    return tabulated(function, slope, (low, high), _TOLERANCE / 10)


@lru_cache(maxsize=1024)
def terms_of(shape: Formula) -> list[tuple[PPoly, PPoly | None]]:
    """Write a formula as a sum of products of a table of SoC and one of temperature.

    The tables of SoC are the formula at a few temperatures, each chosen where the sum so far is
    worst. Arrhenius' law takes one term.
    """
    socs, (cold, hot) = data_ranges(Varying(shape))
    span = HOTTEST - COLDEST
    shares = (np.clip([cold, hot], COLDEST, HOTTEST) - COLDEST) / span
    soc, share = np.linspace(*socs, 201), np.linspace(shares[0], shares[1], 171)

    def value(at_soc: Any, at_share: Any) -> Array:
        return shape.evaluate(at_soc, COLDEST + span * at_share)

    samples = value(soc[:, None], share)
    if not np.isfinite(samples).all():
        raise UnsupportedError(f"a function that is not finite from {COLDEST:g} to {HOTTEST:g} K")
    sizes = abs(samples).max(axis=0) + 1e-300

    def of_soc(column: int) -> PPoly:
        pieces = _table(lambda x: value(x, share[column]) / sizes[column], *socs)
        return PPoly(pieces.c * sizes[column], pieces.x)

    if not varies_with_temperature(Varying(shape)):
        return [(of_soc(0), None)]
    missed, rows, columns = samples / sizes, list[Any](), list[int]()
    while not rows or abs(missed).max() > _TOLERANCE:
        if len(rows) == _MOST_TERMS:
            raise UnsupportedError("a function in which SoC and temperature are so entangled")
        # Of equally bad places, one near room temperature.
        row, column = np.unravel_index(
            (abs(missed) / (1 + 1e-6 * abs(share - 0.17))).argmax(), missed.shape
        )
        missed = missed - np.outer(missed[:, column], missed[row]) / (missed[row, column] or 1.0)
        rows.append(row)
        columns.append(int(column))
    inverse = np.linalg.pinv(samples[np.ix_(rows, columns)] / sizes[columns]) / sizes[columns, None]

    def of_temperature(weights: Array) -> PPoly:
        return _table(lambda x: value(soc[rows], x[..., None]) @ weights, *shares)

    return [
        (of_soc(x), of_temperature(weights)) for x, weights in zip(columns, inverse, strict=True)
    ]


def tables_for(
    curves: Sequence[Curve], shapes: Mapping[int, Sequence[Formula | None]]
) -> tuple[Tables, Array]:
    """Tabulate each cell's curve and, by property's row, its function. Say which each one uses."""
    numbers = {curve: k for k, curve in enumerate(dict.fromkeys(curves))}
    polynomials = [pieces_of(curve) for curve in numbers]
    functions: dict[Formula | None, int] = {None: -1}
    terms, starts = [], [0]
    for shape in dict.fromkeys(each for row in shapes.values() for each in row if each):
        functions[shape] = len(starts) - 1
        for by_soc, by_temperature in terms_of(shape):
            terms.append((len(polynomials), -1 if by_temperature is None else len(polynomials) + 1))
            polynomials += [by_soc] if by_temperature is None else [by_soc, by_temperature]
        starts.append(len(terms))
    uses = [[numbers[curve] for curve in curves]]
    uses += [[functions[each] for each in row] for row in shapes.values()]
    tables = Tables(
        *piece_tables(polynomials),
        np.array(list(shapes), dtype=np.int64),
        np.array(starts, dtype=np.int64),
        np.array(terms, dtype=np.int64).reshape(-1, 2),
    )
    return tables, np.array(uses, dtype=np.int64)

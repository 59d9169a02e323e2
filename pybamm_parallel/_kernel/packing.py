"""Pack steps and OCV curves into the kernel's records."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pybamm
from numpy.typing import NDArray
from scipy.interpolate import PPoly

from .._description.cells.limits import SOC_MARGIN
from .._description.checks import UnsupportedError
from .._description.curves.ocv import Curve, FormulaCurve, pieces_of
from .._description.runs import steps as protocol
from .._symbols.lookup import Lookup
from . import records as at

_CONTROLS = {
    "current": at.CURRENT,
    "voltage": at.VOLTAGE,
    "power": at.POWER,
    "resistance": at.RESISTANCE,
}
_WATCHED = {"current": at.CURRENT, "voltage": at.VOLTAGE, "|current|": at.CURRENT_MAGNITUDE}


def step_records(steps: list[protocol.Step]) -> NDArray[Any]:
    """Pack the steps, but for their numbers."""
    records = np.zeros(len(steps), at.STEP)
    for record, step in zip(records, steps, strict=True):
        if step.control not in _CONTROLS or any(x.variable not in _WATCHED for x in step.limits):
            raise UnsupportedError(f"the step '{step.text}'")
        if len(step.limits) > at.MAX_OWN_LIMITS:
            raise UnsupportedError(f"a step with more than {at.MAX_OWN_LIMITS} limits")
        record["control"], record["duration"] = _CONTROLS[step.control], step.duration
        record["must_reach_limit"] = step.has_default_duration
        record["n_margins"] = at.FIRST_OWN_LIMIT + len(step.limits)
        watched = [(at.VOLTAGE, False), (at.VOLTAGE, True)]
        watched += [(_WATCHED[limit.variable], bool(limit.is_upper)) for limit in step.limits]
        for margin, (variable, is_upper) in enumerate(watched, start=at.LOWER_CUT_OFF):
            record["watched"][margin], record["is_upper"][margin] = variable, is_upper
    return records


def curve_tables(curves: list[Curve]) -> tuple[NDArray[Any], ...]:
    """Return each cell's curve record, the buckets of each distinct curve, and all their pieces."""
    rows = {curve: row for row, curve in enumerate(dict.fromkeys(curves))}
    records = {curve: _curve_record(curve, row) for curve, row in rows.items()}
    by_cell = np.array([records[curve] for curve in curves], at.CURVE)
    return by_cell, *piece_tables([pieces_of(curve) for curve in rows])


def piece_tables(polynomials: Sequence[PPoly]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return a row of buckets from 0 to 1 for each piecewise polynomial, and all their pieces."""
    buckets, tables, count = np.empty((len(polynomials), at.BUCKETS), dtype=np.uint32), [], 0
    edges = np.r_[-np.inf, np.arange(1, at.BUCKETS) / at.BUCKETS]
    for row, polynomial in enumerate(polynomials):
        table = np.zeros(len(polynomial.x) - 1, at.PIECE)
        table["start"], table["end"] = polynomial.x[:-1], np.r_[polynomial.x[1:-1], np.inf]
        table["powers"][:, -len(polynomial.c) :] = polynomial.c.T
        buckets[row] = count + np.searchsorted(table["end"], edges, side="right")
        tables.append(table)
        count += len(table)
    return buckets, np.concatenate(tables)


def _curve_record(curve: Curve, row: int) -> tuple[float, ...]:
    pieces, (low, high) = pieces_of(curve), curve.window
    if isinstance(curve, FormulaCurve):
        is_table = curve.formula.expression.has_symbol_of_classes((pybamm.Interpolant, Lookup))
    else:
        is_table = len(pieces.x) > 2
    # A step can straddle a table's ripples without its error estimate showing them in full.
    caution = 20.0 if is_table else 1.0
    return row, low - SOC_MARGIN, high + SOC_MARGIN, caution, float(len(pieces.c) == 2)

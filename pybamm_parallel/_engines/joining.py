"""Join solutions so that each can still be read between its times.

If any piece lacks its derivatives, as a sampled step and a run of the kernel do, PyBaMM drops them
all, and joins the solver's few long steps by straight lines.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pybamm
from scipy.interpolate import CubicHermiteSpline

# A straight line between samples may miss a scaled state by this much, and this part of itself.
_TOLERANCE, _MOST_PARTS = 2e-7, 200


def joined(pieces: Sequence[Any]) -> pybamm.Solution:
    """Join consecutive solutions."""
    return _readable(pybamm.Solution.from_sub_solutions(_alike(pieces)))


def as_a_cycle(steps: list[Any], inputs: Any) -> tuple[Any, Any, Any]:
    """Return the cycle of some steps, its summary variables and its first state."""
    cycle, summary, first = pybamm.make_cycle_solution(_alike(steps), inputs=inputs)
    cycle.steps = steps
    return _readable(cycle), summary, first


def _alike(pieces: Sequence[Any]) -> list[Any]:
    solved = [each for each in pieces if isinstance(each, pybamm.Solution)]
    is_mixed = len({each.hermite_interpolation for each in solved}) > 1
    if not is_mixed or any(each.sensitivity_names or each.variables_returned for each in solved):
        return list(pieces)
    parts = (x for each in pieces for x in (each.sub_solutions if each in solved else [each]))
    return [_sampled(x) if getattr(x, "hermite_interpolation", False) else x for x in parts]


def _sampled(piece: pybamm.Solution) -> pybamm.Solution:
    """Replace the derivatives by enough samples."""
    all_ts, all_ys = [], []
    for time, y, rates in zip(piece.all_ts, piece.all_ys, piece.all_yps, strict=True):
        if len(time) > 1:
            lengths = np.diff(time)
            misses = abs(np.diff(rates)) * lengths / (8 * _TOLERANCE * (1 + abs(y[:, 1:])))
            counts = np.ceil(np.sqrt(misses.max(axis=0))).clip(1, _MOST_PARTS).astype(int)
            ends = np.r_[0, np.cumsum(counts)]
            finer = np.interp(np.arange(ends[-1] + 1), ends, time)
            finer = np.union1d(finer, piece.t[(piece.t > time[0]) & (piece.t < time[-1])])
            time, y = finer, CubicHermiteSpline(time, y.T, rates.T)(finer).T
        all_ts.append(time)
        all_ys.append(y)
    event = (piece.t_event, piece.y_event, piece.termination)
    sampled = pybamm.Solution(all_ts, all_ys, piece.all_models, piece.all_inputs, *event)
    for name in ("set_up_time", "solve_time", "integration_time"):
        setattr(sampled, name, getattr(piece, name))
    return sampled


def _readable(solution: pybamm.Solution) -> pybamm.Solution:
    """Where PyBaMM has dropped the derivatives, it keeps extra times that only those could fill."""
    if not solution.hermite_interpolation:
        solution._t_additive = None
    return solution

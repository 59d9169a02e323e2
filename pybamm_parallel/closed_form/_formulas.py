"""The results of the paper's section 3, and their counterparts for N cells.

On a piecewise-affine curve they hold for the piece that each cell starts on.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import exprel

from .._description.checks import FINITE, NON_NEGATIVE, SOC, Array, Rule, is_number, vector
from .._description.constants import HOUR
from .._description.curves.ocv import Curve, pieces_of
from .._description.names import variables as names
from .._description.packs.circuit import Circuit, ladder_of
from .._description.packs.group import Group
from .._description.packs.qr_grid import qr_grid
from ._network import path_resistances, pieces_at, port_of, refusing, respond
from ._segment import decay_modes
from ._solution import pair_resistances

_USE = "closed_form.solve or simulate"
_WINDOW = Rule("give a width from 0 to 1, or (lowest, highest) SoC", 0.0, 1.0, strict=True)


def _linearised(group: Group) -> tuple[Circuit, Array, Array]:
    """Return the circuit, each cell's slope, and M."""
    with refusing(_USE):
        circuit = ladder_of(group)
        return circuit, pieces_at(circuit, circuit.soc).slope, path_resistances(circuit)


def _pair(group: Group, what: str) -> Circuit:
    with refusing(_USE):
        circuit = ladder_of(group)
    if len(circuit.soc) != 2 or circuit.curves[0] != circuit.curves[1]:
        raise ValueError(
            f"{what} is for two cells on one OCV curve, and this group has {len(circuit.soc)} "
            f"cells on {len(set(circuit.curves))}; use steady_state or solve."
        )
    return circuit


def _common_slope(group: Group, what: str) -> float:
    _, slope, _ = _linearised(group)
    if slope[0] != slope[1]:
        raise ValueError(f"{what} needs both cells to start on one straight piece of the curve.")
    return slope[0]


def _reciprocal(rates: Array) -> Array:
    return np.divide(1.0, rates, out=np.full(len(rates), np.inf), where=rates > 0)


def time_constants(group: Group) -> Array:
    """Return the N - 1 times [s] in which imbalances decay at constant current, slowest first.

    Parameters
    ----------
    group : Group
        OCV-R cells. On a flat curve a time is infinite.
    """
    circuit, slope, paths = _linearised(group)
    conductance = respond(port_of(paths), "current", 0.0).conductance
    # The first mode is the charge of the whole group, which does not decay.
    return _reciprocal(decay_modes(conductance, slope, circuit.capacity)[0][1:])


def time_constant(group: Group) -> float:
    """Return tau [s], the slowest of :func:`time_constants`; for a pair, equation 15.

    Parameters
    ----------
    group : Group
        At least two OCV-R cells.
    """
    if len(times := time_constants(group)) == 0:
        raise ValueError("One cell has no imbalance, so no time constant; give two or more.")
    return float(times[0])


def cv_time_constants(group: Group) -> Array:
    """Return the N times [s] in which currents decay in a voltage hold.

    With no busbar or lead resistance these are Q R / alpha for each cell in turn (equation 30).
    Otherwise the cells are coupled, and they are the modes' times, slowest first.

    Parameters
    ----------
    group : Group
        OCV-R cells.
    """
    circuit, slope, paths = _linearised(group)
    if not (circuit.links.any() or circuit.lead):
        return _reciprocal(slope / (HOUR * circuit.capacity * circuit.branch_resistance))
    return _reciprocal(decay_modes(np.linalg.inv(paths), slope, circuit.capacity)[0])


def _kappa(r_a: float, q_a: float, r_b: ArrayLike, q_b: ArrayLike, slope: float) -> Array:
    """Equation 16. With no slope an imbalance grows without end."""
    mismatch = (r_a * q_a - np.multiply(r_b, q_b)) / np.add(q_a, q_b)
    return mismatch / slope if slope else np.where(mismatch, np.copysign(np.inf, mismatch), 0.0)


def soc_gain(group: Group) -> float:
    """Return kappa [1/A], the steady SoC imbalance of a pair per amp (equation 16).

    Parameters
    ----------
    group : Group
        Two OCV-R cells on one curve.
    """
    circuit = _pair(group, "soc_gain")
    (r_a, r_b), (q_a, q_b) = pair_resistances(circuit), circuit.capacity
    return float(_kappa(r_a, q_a, r_b, q_b, _common_slope(group, "soc_gain")))


def steady_state(group: Group, current: float) -> pd.Series:
    """Return the imbalances that a constant current settles to (equations 17 and 22).

    Parameters
    ----------
    group : Group
        OCV-R cells.
    current : float
        [A], positive on discharge.

    Returns
    -------
    pandas.Series
        ``"Cell k current [A]"`` and ``"Current spread [A]"``; for a pair, also
        ``"Current imbalance [A]"`` and its two parts. If the cells share a slope above zero their
        SoCs keep their distances, so there are ``"Cell k SoC offset"`` (from the fullest cell),
        ``"SoC spread"``, and for a pair ``"SoC imbalance"``.
    """
    current = FINITE.check("current", current)
    circuit, slope, paths = _linearised(group)
    ocv, flat = pieces_at(circuit, circuit.soc).ocv, slope == 0
    if flat.any():
        # Cells on a flat piece pin the voltage, so in the end they alone carry current.
        response = respond(port_of(paths[np.ix_(flat, flat)]), "current", current)
        currents = np.zeros(len(slope))
        currents[flat] = response.conductance @ ocv[flat] + response.bias
    else:
        # Every OCV falls at one rate: equation 22.
        currents = current * (circuit.capacity / slope) / (circuit.capacity / slope).sum()
    result: dict[str, float] = {
        f"Cell {k} current [A]": each for k, each in enumerate(currents, start=1)
    }
    result["Current spread [A]"] = np.ptp(currents)
    if len(slope) == 2:
        r_a, r_b = pair_resistances(circuit)
        result["Current imbalance [A]"] = currents[0] - currents[1]
        result[names.OHMIC] = -(r_a - r_b) / (r_a + r_b) * current  # equation 21
        result[names.REBALANCING] = result["Current imbalance [A]"] - result[names.OHMIC]
    if not flat.any() and np.allclose(slope, slope[0], rtol=1e-12, atol=0):
        soc = circuit.soc + (paths @ currents - ocv) / slope  # equation 17
        result |= {f"Cell {k} SoC offset": each for k, each in enumerate(soc - soc.max(), start=1)}
        result["SoC spread"] = np.ptp(soc)
        if len(slope) == 2:
            result["SoC imbalance"] = soc[0] - soc[1]
    return pd.Series(result)


def max_c_rate(group: Group, soc_window: float | tuple[float, float]) -> float:
    """Return the highest C-rate at which a charge lasts three time constants (equation 18).

    Parameters
    ----------
    group : Group
        At least two OCV-R cells.
    soc_window : float or (float, float)
        The width of the SoC range that is cycled, or its two ends.
    """
    width = soc_window if is_number(soc_window) else np.ptp(vector("soc_window", soc_window, SOC))
    return _WINDOW.check("soc_window", width) / (3 * time_constant(group) / HOUR)


def qr_map(group: Group, current: float, q: ArrayLike, r: ArrayLike) -> pd.DataFrame:
    """Map a pair's steady state over q = Q1 / Q2 and r = R1 / R2 (equation 31, Figure 3).

    Parameters
    ----------
    group : Group
        Two OCV-R cells on one curve. Cell 1 is kept.
    current : float
        [A], positive on discharge.
    q, r : array
        The grid's values.

    Returns
    -------
    pandas.DataFrame
        A row for each point: ``"q"``, ``"r"``, ``"SoC imbalance"``, ``"Current imbalance [A]"``.
    """
    circuit, current = _pair(group, "qr_map"), FINITE.check("current", current)
    slope = _common_slope(group, "qr_map")
    if slope == 0:
        raise ValueError("On a flat OCV curve the SoCs never settle; use pybamm_parallel.qr_map.")
    grid = qr_grid(q, r)
    (r_a, r_b), q_a = pair_resistances(circuit), circuit.capacity[0]
    resistance = r_b - circuit.resistance[1] + circuit.resistance[0] / grid["r"]
    q_b = q_a / grid["q"]
    grid["SoC imbalance"] = _kappa(r_a, q_a, resistance, q_b, slope) * current  # equation 17
    grid["Current imbalance [A]"] = (q_a - q_b) / (q_a + q_b) * current  # equation 22
    return grid


def soc_imbalance_bound(group: Group, current: ArrayLike, t: ArrayLike) -> Array:
    """Bound a pair's absolute SoC imbalance, on any OCV curve (Weng et al., arXiv 2310.10396).

    With tau and kappa taken at the curve's least slope, the bound is
    ``|dz0| exp(-t/tau) + |kappa| max|I| (1 - exp(-t/tau))``.

    Parameters
    ----------
    group : Group
        Two OCV-R cells on one curve.
    current : float or array
        The group's current [A], or every value that it takes; the largest magnitude counts.
    t : float or array
        Time since the start [s].
    """
    circuit = _pair(group, "soc_imbalance_bound")
    peak = abs(vector("current", current)).max()
    time = vector("t", np.ravel(t), NON_NEGATIVE).reshape(np.shape(t))
    (r_a, r_b), (q_a, q_b) = pair_resistances(circuit), HOUR * circuit.capacity
    # Equation 13's two coefficients, 1/tau and kappa/tau, stay finite on a flat curve.
    rate = _least_slope(circuit.curves[0]) / (r_a + r_b) * (1 / q_a + 1 / q_b)
    drive = abs(r_a / q_b - r_b / q_a) / (r_a + r_b) * peak
    start = abs(circuit.soc[0] - circuit.soc[1])
    return (start * np.exp(-rate * time) + drive * time * exprel(-rate * time))[()]


def _least_slope(curve: Curve) -> float:
    slope, (low, high) = pieces_of(curve).derivative(), curve.window
    candidates = np.r_[low, high, slope.x, slope.derivative().roots()]
    inside = candidates[(candidates >= low) & (candidates <= high)]
    return max(float(slope(inside).min()), 0.0)

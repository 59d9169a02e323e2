"""The baseline: Heun's method at 1 s, written for one pack of warm cells and nothing else.

It reads its curves from fine tables and solves the groups side by side, in vector instructions. It
has no error control, limits or peaks.
"""

import ladder
import numba
import numpy as np
from warm_cells import BUSBAR, COOLING, ENERGY, RC_PAIR, SOC, THERMAL_MASS, by_soc

POINTS, AMBIENT, WARMEST = 4096, 298.15, 40.0
RC_OHMS, RC_FARADS = RC_PAIR
_GRID = np.arange(POINTS + 2) / POINTS
OCV, BY_SOC = ladder.formula(_GRID), by_soc(_GRID)
BY_WARMTH = np.exp(ENERGY / 8.314462618 * (1 / (AMBIENT + WARMEST * _GRID) - 1 / AMBIENT))
fast = numba.njit(fastmath=True, error_model="numpy")


@fast
def look_up(table: np.ndarray, x: float) -> float:
    k = np.uint32(x * POINTS)
    return table[k] + (x * POINTS - k) * (table[k + 1] - table[k])


@fast
def find_rates(
    y: np.ndarray, sizes: np.ndarray, load: float, rates: np.ndarray, work: np.ndarray
) -> None:
    """The axes are the quantity, the place in a group, and the group."""
    _, n_parallel, n_groups = y.shape
    last = n_parallel - 1
    amps, volts, ohms, volts_beyond, ohms_beyond = work[0], work[1], work[2], work[3], work[4]
    for p in range(n_parallel):
        for g in range(n_groups):
            volts[p, g] = look_up(OCV, y[0, p, g]) - y[1, p, g]
            warmth = look_up(BY_WARMTH, y[2, p, g] / WARMEST)
            ohms[p, g] = sizes[1, p, g] * look_up(BY_SOC, y[0, p, g]) * warmth
    for g in range(n_groups):
        volts_beyond[last, g], ohms_beyond[last, g] = volts[last, g], ohms[last, g]
        amps[last, g] = load
    for p in range(last - 1, -1, -1):
        for g in range(n_groups):
            beyond = ohms_beyond[p + 1, g] + 2 * BUSBAR
            share = beyond / (beyond + ohms[p, g])
            ohms_beyond[p, g] = share * ohms[p, g]
            volts_beyond[p, g] = share * volts[p, g] + (1 - share) * volts_beyond[p + 1, g]
    for p in range(last):
        for g in range(n_groups):
            across = volts_beyond[p, g] - ohms_beyond[p, g] * amps[last, g]
            amps[p, g] = (volts[p, g] - across) / ohms[p, g]
        for g in range(n_groups):
            amps[last, g] -= amps[p, g]
    for p in range(n_parallel):
        for g in range(n_groups):
            rates[0, p, g] = -amps[p, g] / (3600 * sizes[0, p, g])
        for g in range(n_groups):
            rates[1, p, g] = (amps[p, g] - y[1, p, g] / RC_OHMS) / RC_FARADS
        for g in range(n_groups):
            heat = amps[p, g] ** 2 * ohms[p, g] + y[1, p, g] ** 2 / RC_OHMS
            rates[2, p, g] = (heat - COOLING * y[2, p, g]) / THERMAL_MASS


@fast
def follow(sizes: np.ndarray, loads: np.ndarray) -> np.ndarray:
    shape = sizes.shape[1:]
    y, ahead = np.zeros((3, *shape)), np.empty((3, *shape))
    first, second, work = np.empty_like(y), np.empty_like(y), np.empty((5, *shape))
    currents, y[0] = np.empty((len(loads), work[0].size)), SOC
    now, then, slope, later_slope = y.ravel(), ahead.ravel(), first.ravel(), second.ravel()
    amps = work[0].ravel()
    for step in range(len(loads)):
        find_rates(y, sizes, loads[step], first, work)
        for k in range(len(amps)):
            currents[step, k] = amps[k]
        for k in range(len(now)):
            then[k] = now[k] + slope[k]
        find_rates(ahead, sizes, loads[min(step + 1, len(loads) - 1)], second, work)
        for k in range(len(now)):
            now[k] += (slope[k] + later_slope[k]) / 2
    return currents


def currents(n_series: int, loads: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return a row for each cell, at some whole seconds of a load that is given at 1 Hz."""
    sizes = np.reshape(ladder.sizes(8 * n_series)[:2], (2, n_series, 8)).transpose(0, 2, 1)
    found = follow(sizes.copy(), loads.copy())[seconds.astype(int)]
    return found.reshape(-1, 8, n_series).T.reshape(8 * n_series, -1)

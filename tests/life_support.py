"""The cells that the published laws were made for, and packs to age."""

import warnings

import numpy as np

import pybamm_parallel as pp

LAWS = ["Schmalstieg2014", "Naumann2020", "Luh2024"]
SANYO = [3.331, 3.491, 3.5812, 3.6267, 3.6552, 3.6974, 3.7747, 3.8688, 3.9649, 4.073, 4.162]
SOCS = np.linspace(0, 1, 201)
HG2 = 3.3 + 0.9 * SOCS
HG2 += np.where(SOCS < 0.1326, 0.02 * (1 - np.exp(28 * (0.1326 - SOCS))), 0)
HG2 += np.where(SOCS > 0.87, 0.03 * (((SOCS - 0.935) / 0.065) ** 2 - 1), 0)
CURVES = {
    "Schmalstieg2014": pp.ocv.piecewise_affine(np.linspace(0, 1, 11), SANYO),
    "Naumann2020": pp.ocv.affine(3.1, 0.3),
    "Luh2024": pp.ocv.piecewise_affine(SOCS, np.maximum.accumulate(HG2) + 1e-6 * SOCS),
}
DAY = [
    "Discharge at 1C for 30 minutes",
    "Rest for 8 hours",
    "Charge at C/2 until any cell reaches 4.1 V",
]


def cell_for(name, soc, capacity=3.0):
    return pp.Cell(capacity, 0.15 / capacity, soc, CURVES[name])


def lost_and_gained(cell):
    return 100 * cell.lost_capacity / (
        cell.capacity + cell.lost_capacity
    ), 100 * cell.gained_resistance


def cycling(full_cycles, depth, celsius=35):
    return {
        "Time [days]": full_cycles / 12,
        "Full cycles": full_cycles,
        "Temperature [degC]": celsius,
        "Mean SoC": 0.5,
        "Depth": depth,
        "Charge C-rate": 1,
        "Discharge C-rate": 1,
    }


def quietly(function, *arguments, **options):
    """Pass over the warnings that a long life is beyond a law's tests."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(beyond the tests|cannot judge a cooling)")
        return function(*arguments, **options)


def thirteen_by_four(leaks=(2e3, 2e4), **equipment):
    sizes = np.random.default_rng(1).normal((5, 0.03), (0.1, 0.002), (52, 2))
    parts = {"rc_pairs": [(0.01, 2000)], "thermal_mass": 70, "cooling": 0.05}
    cells = [
        pp.Cell(q, r, 0.8, leak_resistance=leak, **parts)
        for (q, r), leak in zip(sizes, np.geomspace(*leaks, 52) * 10, strict=True)
    ]
    curve = pp.ocv.from_pybamm("Chen2020")
    return pp.Series(
        [pp.Group(cells[k : k + 4], curve, 3e-4) for k in range(0, 52, 4)], **equipment
    )

"""Values for every part that a cell can have."""

import math

import numpy as np
from hypothesis import strategies as st
from support import knee

import pybamm_parallel as pp

KNEE = pp.ocv.from_function(knee)
warmed, schedule = pp.resistance.arrhenius, pp.resistance.schedule
TABLE = pp.resistance.from_table([0, 0.5, 1], [[0.09, 0.06, 0.07], [0.03, 0.02, 0.025]], [260, 400])


def by_current(soc, current):
    return 0.02 + 0.005 * soc + 0.02 / np.sqrt(1 + ((current - 1) / 3) ** 2)


#: For each field of a part, some values that it may take.
PARTS = {
    "contact_resistance": [
        2e-3,
        schedule({0: 1e-3, 200: 0.03}),
        schedule({0: 0, 90: math.inf, 400: 0}),
    ],
    "rc_pairs": [
        [(0.01, 2000)],
        [(0.004, 30), (warmed(0.01, 2e4), lambda z: 3000 * (1 + z))],
        [(by_current, 500)],
    ],
    "thermal_mass": [40.0],
    "cooling": [0.2],
    "lost_capacity": [0.5],
    "gained_resistance": [0.1],
    "hysteresis": [pp.Hysteresis(0.02, 40, 1), pp.Hysteresis(lambda z: 0.03 - 0.02 * z, 10, -0.5)],
    "diffusion_time": [600, warmed(200, 2e4)],
    "entropic_change": [-3e-4, lambda z: np.interp(z, [0.3, 0.7], [-4e-4, 2e-4])],
    "charge_transfer": [
        pp.ChargeTransfer(0.03, 200),
        pp.ChargeTransfer(warmed(lambda z: 0.01 + 0.1 * np.exp(-9 * z), 5e4), 10, 0.1),
    ],
    "fuse": [pp.Fuse(60, 4e4), pp.Fuse(200, 900)],
    "fitted_range": [pp.FittedRange(0, 1, 50, 250, 400)],
    "leak_resistance": [
        30.0,
        lambda z, kelvin: 6e3 / kelvin + 9 * z,
        schedule({0: math.inf, 150: 4.0}),
    ],
}
HEAT = ("thermal_mass", "cooling")


EVERY_PART = pp.Group(
    [
        pp.Cell(4 + k, TABLE, 0.55, **{x: some[k % len(some)] for x, some in PARTS.items()})
        for k in range(3)
    ],
    KNEE,
    1e-3,
)


def rich_cells(warm):
    fixed = {name: st.sampled_from(PARTS[name]) for name in HEAT if warm}
    optional = {name: st.sampled_from(values) for name, values in PARTS.items() if name not in HEAT}
    parts = st.fixed_dictionaries(fixed, optional=optional | {"temperature": st.floats(285, 310)})
    ohms = st.sampled_from(
        [0.02, 0.05, TABLE, by_current, warmed(lambda z: 0.03 + 0.02 * np.exp(-5 * z), 3e4)]
    )
    return st.builds(
        lambda q, r, z, x: pp.Cell(q, r, z, **x), st.floats(2, 6), ohms, st.floats(0.45, 0.6), parts
    )

"""Every study warns of a run far from what a cell's data cover."""

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE

import pybamm_parallel as pp

SEEN = pp.FittedRange(0.4, 0.8, 1.0, 293, 303)
CELLS = [
    pp.Cell(5 + k % 3 / 10, pp.resistance.arrhenius(0.02, 2e4), 0.7, fitted_range=SEEN)
    for k in range(52)
]
PACK = pp.Series([pp.Group(CELLS[k : k + 4], AFFINE) for k in range(0, 52, 4)])
FAST = ("Discharge at 2C for 2 minutes", "Charge at 1C for 4 minutes")


@pytest.mark.parametrize("engine", [pytest.param("pybamm", marks=pytest.mark.whole), "kernel"])
@pytest.mark.parametrize(
    ("step", "words"),
    [
        (
            "Discharge at 1C for 30 minutes",
            r"fell to SoC 0\.\d+, but was fitted only from SoC 0.40",
        ),
        ("Charge at 0.5C for 28 minutes", r"rose to SoC 0.9\d"),
        (FAST[0], r"carried 2.0\dC, but was fitted only up to 1C"),
        (pybamm.step.c_rate(0.1, duration=9, temperature=273), "as cold as 0 °C.*20 to 30 °C"),
        (pybamm.step.c_rate(0.1, duration=9, temperature=320), "reached 47 °C"),
    ],
)
def test_simulate(step, words, engine):
    with pytest.warns(UserWarning, match=words) as given:
        pp.simulate(PACK, ["Rest for 10 hours", step], engine=engine)
    assert len(given) == 1


@pytest.mark.parametrize("engine", ["pybamm", "kernel"])
def test_a_cold_start_of_a_long_run(engine):
    pack = pp.Group(
        [CELLS[0].scaled(thermal_mass=70, cooling=0.5)], AFFINE, initial_temperature=253
    )
    with pytest.warns(UserWarning, match="as cold as -20 °C"):
        pp.simulate(pack, "Discharge at 0.1C for 2 hours", engine=engine)


def test_a_run_a_little_outside_gets_no_warning():
    step = pybamm.step.c_rate(1.3, duration=1000, temperature=285)
    assert pp.simulate(PACK, step)["SoC"].entries[-1] < SEEN.lowest_soc


@pytest.mark.parametrize(
    "study",
    [
        lambda: pp.sweep(PACK, FAST, pd.DataFrame({"Initial SoC": [0.6, 0.7]})),
        lambda: pp.tolerance.study(PACK, FAST, 10, capacity=0.01),
        lambda: pp.age(PACK, FAST, lambda stresses: 1e-4 * stresses.throughput, 2),
        lambda: pp.age_map(
            pp.Group([pp.Cell(5, 0.02, 0.7, fitted_range=SEEN)] * 2, AFFINE),
            FAST,
            lambda stresses: 1e-4 * stresses.throughput,
            q=[1.0],
            r=[0.9],
            cycles=2,
        ),
        lambda: pp.arrange(PACK, FAST, effort=0.01),
        lambda: pp.replay(PACK, pp.Measurement([0, 1, 2], [49.9, 48, 48], [[0, 41, 41]])),
    ],
)
def test_the_other_studies(study):
    with pytest.warns(
        UserWarning, match=r"carried 2\.?\d*C, but was fitted only up to 1C"
    ) as given:
        study()
    assert len(given) == 1


def test_a_table_of_currents_that_a_run_leaves():
    def table(current):
        return pybamm.Interpolant(np.array([-5.0, 0, 5]), np.array([0.02, 0.03, 0.025]), current)

    with pytest.warns(UserWarning, match="carried 8 A, but its table ends at 5 A"):
        pp.simulate(pp.Group([pp.Cell(5, table, 0.5)], AFFINE), "Discharge at 8 A for 1 second")


def test_the_range_is_kept_and_checked():
    again = pp.Series.from_parameter_values(PACK.parameter_values())
    assert again.all_cells[7].scaled(2.0, 0.05).fitted_range == SEEN
    with pytest.raises(ValueError, match=r"lowest_soc is 0\.9.*swap"):
        pp.FittedRange(0.9, 0.1, 1, 290, 300)
    with pytest.raises(ValueError, match="lowest_temperature is 10"):
        pp.FittedRange(0.1, 0.9, 1, 10, 40)

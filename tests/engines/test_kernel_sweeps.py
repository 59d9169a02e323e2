import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, PAIR, WITH_PLATEAU, last

import pybamm_parallel as pp
from pybamm_parallel._engines.choice import seconds_for
from pybamm_parallel._kernel.stepping.run import run_cases


def rippled_lfp():
    soc = np.linspace(0, 1, 201)
    rises = np.diff(pp.ocv.from_pybamm("Prada2013")(soc)) * np.random.default_rng(0).uniform(
        0.3, 1.7, 200
    )
    return pp.ocv.from_table(soc, 2 + np.r_[0, np.cumsum(rises)] * 1.6 / rises.sum())


CURVES = {
    "nmc": (lambda: pp.ocv.from_pybamm("Chen2020"), 3.0, 4.2),
    "lfp": (lambda: pp.ocv.from_pybamm("Prada2013"), 2.5, 3.55),
    "table": (rippled_lfp, 2.6, 3.5),
    "corners": (lambda: WITH_PLATEAU, 3.2, 4.15),
}


@pytest.mark.parametrize(
    ("name", "n_cells", "stiffness"),
    [
        ("nmc", 1, 1),
        ("nmc", 16, 1),
        ("lfp", 2, 1),
        ("lfp", 16, 1),
        ("lfp", 3, 0.01),
        ("table", 3, 1),
        ("corners", 5, 1),
    ],
)
def test_the_kernel_equals_the_pybamm_engine(name, n_cells, stiffness):
    make_curve, low, high = CURVES[name]
    random, cases = np.random.default_rng(n_cells), {}
    for k in range(1, n_cells + 1):
        cases[f"Cell {k} capacity [A.h]"] = random.uniform(2, 6, 4)
        cases[f"Cell {k} resistance [Ohm]"] = stiffness * random.uniform(0.01, 0.08, 4)
        cases[f"Cell {k} initial SoC offset"] = stiffness * random.uniform(-0.2, 0.2, 4)
    cases["Terminals at opposite ends"], cases["Lead resistance [Ohm]"] = (
        [0, 1, 0, 1],
        stiffness * 1e-3,
    )
    group = pp.Group([pp.Cell(4, 0.03, 0.5)] * n_cells, make_curve(), 2e-4 * stiffness)
    experiments = [
        ["Rest for 5 minutes", f"Charge at C/2 until {high} V", f"Hold at {high} V until C/50"],
        [
            f"Discharge at {2 / n_cells} Ohm for 5 minutes",
            f"Discharge at {5 * n_cells} W until {low} V",
        ],
    ]
    for steps in experiments:
        kernel, reference = (
            pp.sweep(group, steps, pd.DataFrame(cases), e) for e in ("kernel", "pybamm")
        )
        assert kernel["Termination"].tolist() == reference["Termination"].tolist()
        errors = (
            (kernel.select_dtypes("number") - reference.select_dtypes("number"))
            .abs()
            .max(skipna=False)
        )
        assert errors.filter(like="SoC").max(skipna=False) < 1e-5
        assert errors.filter(like="[A]").max(skipna=False) < 1e-3
        assert errors["Time [s]"] < 0.5


def test_a_time_constant_of_microseconds_stays_right():
    group = pp.Group([pp.Cell(0.01, 1e-6, 0.3), pp.Cell(5, 2e-6, 0.30001)], WITH_PLATEAU)
    steps = ["Rest for 10 hours", "Charge at 2 A until 4.1 V"]
    row = pp.sweep(group, steps, pd.DataFrame(index=[0]), "kernel").iloc[0]
    exact = pp.closed_form.solve(group, steps)
    for name, allowed in (("Time [s]", 0.01), ("Cell 1 SoC", 1e-7), ("Cell 1 current [A]", 1e-5)):
        assert row[name] == pytest.approx(last(exact, name), abs=allowed)


@pytest.mark.parametrize("engine", ["kernel", "pybamm"])
def test_a_resistance_follows_each_cases_temperature(engine):
    group = pp.Group([pp.Cell(5, pp.resistance.arrhenius(0.05, 3e4), 0.5)], AFFINE)
    cases = pd.DataFrame({"Ambient temperature [K]": [298.15, 280.0]})
    results = pp.sweep(group, "Discharge at 1 A for 1 second", cases, engine)
    drops = results["Cell 1 open-circuit voltage [V]"] - results["Voltage [V]"]
    assert drops.tolist() == pytest.approx(
        [0.05, 0.05 * np.exp(3e4 / 8.314462618 * (1 / 280 - 1 / 298.15))]
    )


def test_the_pybamm_engine_takes_what_the_kernel_refuses():
    step, cases = pybamm.step.current(lambda t: t / 10, duration=9), pd.DataFrame(index=[0])
    assert pp.sweep(PAIR, step, cases)["Current [A]"][0] == pytest.approx(0.9)
    with pytest.raises(ValueError, match="does not cover .*a function of time"):
        pp.sweep(PAIR, step, cases, "kernel")


def test_a_production_run_is_worth_compiling_for():
    """PyBaMM's solver takes minutes over it, and the kernel compiles in well under one."""
    cell = pp.Cell.from_datasheet(3.5, 0.03, "NMC", 0.048, 0.95)
    pack, step = pp.Series([pp.Group([cell] * 4)] * 13), pybamm.Experiment(["Rest for 1 hour"])
    assert 500 * seconds_for(pack, step) > 2 * run_cases.seconds

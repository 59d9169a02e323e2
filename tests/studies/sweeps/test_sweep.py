import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, CHARGE, PAIR, WITH_PLATEAU

import pybamm_parallel as pp

both_engines = pytest.mark.parametrize("engine", ["kernel", "pybamm"])
R2 = "Cell 2 resistance [Ohm]"


@both_engines
def test_the_chen2020_map_of_the_reference(engine):
    group = pp.Group.from_parameter_values("Weng2022_Chen2020")
    table = pp.qr_map(group, CHARGE, [0.5, 1, 1.5], [0.5, 1, 1.25, 1.5], engine)
    points = table.set_index(["q", "r"]).loc[
        [(0.5, 0.5), (0.5, 1.5), (1, 1), (1, 1.25), (1.5, 0.5), (1.5, 1.5)]
    ]
    socs = [0.1141678, 0.0096605, 0.0051780, -0.0049075, 0.0354671, -0.0244513]
    amps = [0.538213, 0.724039, 0.164481, 0.007627, 0.024993, -0.611960]
    assert points["SoC imbalance"].tolist() == pytest.approx(socs, abs=1e-6)
    assert points["Current imbalance [A]"].tolist() == pytest.approx(amps, abs=1e-4)
    assert table.attrs["engine"] == engine


@both_engines
def test_peaks_between_steps_and_samples(engine):
    group = pp.Group([pp.Cell(5, 0.05, 0.5), pp.Cell(5, 0.02, 0.5)], WITH_PLATEAU)
    experiment = pybamm.Experiment(["Discharge at 5 A until 3.2 V"], period="30 minutes")
    row = pp.sweep(group, experiment, pd.DataFrame({R2: [0.02]}), engine).iloc[0]
    exact = pp.closed_form.solve(group, "Discharge at 5 A until 3.2 V")
    time = np.linspace(0, exact.t[-1], 100_000)
    peak = exact["Cell currents [A]"](time).max()
    assert row["Peak cell current [A]"] == pytest.approx(peak, abs=1e-3)
    assert row["Peak SoC spread"] == pytest.approx(exact["SoC spread"](time).max(), abs=1e-5)
    assert row["Overload"] == pytest.approx(peak / 2.5, abs=1e-3)


@both_engines
def test_every_case_keeps_its_row_and_says_how_it_ended(engine):
    step = pybamm.step.power(
        pybamm.InputParameter("Power [W]"), duration=600, termination="> 4.1 V"
    )
    cases = pd.DataFrame(
        {"Power [W]": [5, -20, 100, 1e4, -20], "Initial SoC": [0.5, 0.8, 0.2, 0.5, 0.99]},
        index=["e", "a", "a", "c", "b"],
    )
    group = pp.Group(PAIR.cells, AFFINE, voltage_limits=(1, 4.2))
    results = pp.sweep(group, step, cases, engine)
    pd.testing.assert_frame_equal(results[cases.columns], cases)
    endings = results["Termination"].tolist()
    assert endings[:3] == [
        "final time",
        "event: Voltage > 4.1 [V] [experiment]",
        "event: Cell 2 is empty",
    ]
    assert endings[3].startswith("failure")
    assert endings[4] == "Event exceeded in initial conditions"
    assert results["Power [W] at end"].tolist() == pytest.approx(
        [5, -20, 100, np.nan, np.nan], nan_ok=True
    )


@both_engines
def test_a_step_that_outlasts_its_default_says_so(engine):
    results = pp.sweep(PAIR, "Discharge at 0.01 A until 3.0 V", pd.DataFrame({R2: [0.03]}), engine)
    assert "default 24 hours" in results["Termination"][0]


def test_cells_with_a_heat_balance_start_at_a_swept_ambient_temperature():
    group = pp.Group([pp.Cell(5, lambda z, t: 14 / t, 0.5, thermal_mass=1e9)], AFFINE)
    cases = pd.DataFrame({"Ambient temperature [K]": [280.0]})
    row = pp.sweep(group, "Discharge at 1 A for 1 second", cases).iloc[0]
    assert row["Cell 1 open-circuit voltage [V]"] - row["Voltage [V]"] == pytest.approx(0.05)


@both_engines
def test_a_cycle_whose_steps_are_all_met_is_skipped(engine):
    steps = [(CHARGE, "Hold at 4.2 V until 0.1 A"), ("Discharge at 1 A for 1 hour",)]
    results = pp.sweep(PAIR.at_voltage(4.2), steps, pd.DataFrame({R2: [0.03]}), engine)
    assert results["Time [s]"][0] == pytest.approx(3600)


def test_a_table_of_hundreds_of_columns():
    group = pp.Group([pp.Cell(5, 0.03, 0.5)] * 150, AFFINE)
    cases = pd.DataFrame({f"Cell {k} capacity [A.h]": [4.0] for k in range(1, 151)})
    results = pp.sweep(group, "Discharge at 150 A for 1 hour", cases, "kernel")
    assert results["Cell 150 SoC"][0] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ({"Cell 2 resistance": [0.03]}, r"best matches are .*'Cell 2 resistance \[Ohm\]'"),
        ({"Cell 3 resistance [Ohm]": [0.03]}, "neither a parameter"),
        ({R2: pd.Series([0.03, np.nan], ["x", "y"])}, "In row 'y', .* is nan"),
        ({R2: pd.Series([0.03, -0.01], [7, 9])}, "In row 9, .* is -0.01"),
        ({R2: [0.03, "high"]}, "In row 1, .* is 'high'"),
        ({"Initial SoC": [0.5, 0.01]}, "In row 1, cell 1 would start at SoC -0.04"),
    ],
)
def test_bad_cases_are_named_before_any_work(cases, message):
    with pytest.raises(ValueError, match=message):
        pp.sweep(PAIR, CHARGE, pd.DataFrame(cases))


@both_engines
def test_an_empty_table_gives_an_empty_result(engine):
    results = pp.sweep(PAIR, CHARGE, pd.DataFrame({R2: np.empty(0)}), engine)
    assert results.empty
    assert {R2, "Time [s]", "Termination", "SoC imbalance"} <= set(results)

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, CHARGE, CYCLE, PAIR, WITH_PLATEAU, last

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


def test_the_pybamm_engine_takes_what_the_kernel_refuses():
    group = pp.Group([pp.Cell(5, pp.resistance.arrhenius(0.05, 3e4), 0.5)], AFFINE)
    cases, step = (
        pd.DataFrame({"Ambient temperature [K]": [298.15, 280.0]}),
        "Discharge at 1 A for 1 second",
    )
    results = pp.sweep(group, step, cases)
    drops = results["Cell 1 open-circuit voltage [V]"] - results["Voltage [V]"]
    assert drops.tolist() == pytest.approx(
        [0.05, 0.05 * np.exp(3e4 / 8.314462618 * (1 / 280 - 1 / 298.15))]
    )
    with pytest.raises(
        ValueError,
        match="does not cover a resistance that depends on SoC or temperature, which Cell 1",
    ):
        pp.sweep(group, step, cases, "kernel")
    with pytest.raises(ValueError, match="does not cover a drive cycle"):
        pp.sweep(PAIR, pybamm.step.current(np.array([[0, 1], [9, 2]])), cases, "kernel")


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


def many_cases(n):
    return pd.DataFrame({R2: np.random.default_rng(0).uniform(0.01, 0.1, n)})


def test_auto_takes_the_kernel_for_many_cases_and_chunking_changes_no_bit():
    cases = many_cases(3000)
    whole = pp.sweep(PAIR, CYCLE, cases)
    assert whole.attrs["engine"] == "kernel"
    with ThreadPoolExecutor(3) as executor:
        parts = [
            pp.sweep(PAIR, CYCLE, cases[rows], "kernel", executor)
            for rows in (slice(1), slice(1, 78), slice(78, None))
        ]
        pd.testing.assert_frame_equal(pd.concat(parts), whole, check_exact=True)
        few = [pp.sweep(PAIR, CHARGE, cases[:6], "pybamm", each) for each in (executor, None)]
        pd.testing.assert_frame_equal(*few, check_exact=True)


def test_a_table_of_hundreds_of_columns():
    group = pp.Group([pp.Cell(5, 0.03, 0.5)] * 150, AFFINE)
    cases = pd.DataFrame({f"Cell {k} capacity [A.h]": [4.0] for k in range(1, 151)})
    results = pp.sweep(group, "Discharge at 150 A for 1 hour", cases, "kernel")
    assert results["Cell 150 SoC"][0] == pytest.approx(0.25)


def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    cases = many_cases(160)
    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        pids = client.run(os.getpid)
        sweep = background.submit(pp.sweep, PAIR, CHARGE, cases, "pybamm", client.get_executor())
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not sweep.done()
            time.sleep(0.01)
        os.kill(pids[busy[0]], signal.SIGKILL)
        results = sweep.result(timeout=200)
        assert busy[0] not in client.nthreads()
    expected = pp.sweep(PAIR, CHARGE, cases, "kernel")
    pd.testing.assert_frame_equal(results, expected, atol=1e-3)


def test_ctrl_c_stops_a_sweep_that_would_take_many_minutes():
    script = """
import os, signal, threading, pandas as pd, pybamm_parallel as pp
group = pp.Group.from_parameter_values("Weng2022")
steps = [("Charge at 1C until 4.2 V", "Discharge at 1C until 3.2 V")] * 200
cases = pd.DataFrame({"Cell 2 resistance [Ohm]": [0.03] * 1_000_000})
pp.sweep(group, steps, cases[:1], "kernel")
threading.Timer(1.0, os.kill, (os.getpid(), signal.SIGINT)).start()
signal.signal(signal.SIGINT, signal.default_int_handler)
pp.sweep(group, steps, cases, "kernel")
"""
    stopped = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=150
    )
    assert stopped.stderr.rstrip().endswith("KeyboardInterrupt")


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
    results = pp.sweep(PAIR, CHARGE, many_cases(0), engine)
    assert results.empty
    assert {R2, "Time [s]", "Termination", "SoC imbalance"} <= set(results)

"""Runs of the kernel: their solutions, their endings, and what it refuses."""

import dataclasses
import math
import os
import pickle
import subprocess
import sys
import time
import warnings
from concurrent.futures import CancelledError, ThreadPoolExecutor

import casadi
import numpy as np
import pandas as pd
import pybamm
import pytest
from rich_cells import KNEE, PARTS, TABLE, schedule, warmed
from support import AFFINE, GROUPS, PAIR, SIX, STRINGS, grid, last

import pybamm_parallel as pp
from pybamm_parallel._engines.kernel import KernelEngine
from pybamm_parallel._engines.threads import a_thread_for_each_core

ONE_CASE = pd.DataFrame(index=[0])


def test_stiff_cells_take_few_steps():
    parts = {"rc_pairs": [(0.01, 1e-3)], "diffusion_time": 0.1, "thermal_mass": 1e-3, "cooling": 1}
    cells = [pp.Cell(0.01, 1e-4, 0.5, **parts), pp.Cell(5, 2e-4, 0.5001, **parts)]
    steps = ["Rest for 10 hours", "Charge at 2 A until 4.1 V"]
    run = pp.simulate(pp.Group(cells, AFFINE), steps, engine="kernel")
    assert len(run.t) < 1500
    # Long after every time constant, the cells share by capacity, behind all their resistance.
    amps = -2 * np.array([0.01, 5]) / 5.01
    lags = amps / (3600 * np.array([0.01, 5])) * 0.1 / 3
    socs = (4.1 + amps * [0.0101, 0.0102] - 3) / 1.2 + lags
    assert last(run, "Cell currents [A]") == pytest.approx(amps, abs=1e-5)
    assert last(run, "Cell SoCs") == pytest.approx(socs, abs=1e-6)


def test_a_solution_from_the_kernel_is_like_any_other():
    cycle = (
        "Discharge at 9 A for 10 minutes",
        pp.step("Charge at 9 A until any cell reaches 4.1 V"),
    )
    experiment = pybamm.Experiment([cycle] * 3, period=60, termination="60 minutes")
    options = {"initial_soc": 0.7, "inputs": {"Link 2 resistance [Ohm]": 0.02}, "save_at_cycles": 1}
    run, model = (
        pp.simulate(GROUPS, experiment, engine=x, **options) for x in ("kernel", "pybamm")
    )
    assert run.termination == model.termination == "experiment time limit reached"
    assert [len(each.steps) for each in run.cycles] == [len(each.steps) for each in model.cycles]
    assert run.t == pytest.approx(model.t, abs=0.05)
    assert run["Voltage [V]"].entries == pytest.approx(model["Voltage [V]"].entries, abs=1e-4)
    assert run.summary_variables["SoC"] == pytest.approx(model.summary_variables["SoC"], abs=1e-5)
    ends = [
        last(pp.simulate(GROUPS, cycle[0], starting_solution=start, engine=engine), "Cell SoCs")
        for start in (run, model)
        for engine in ("kernel", "pybamm")
    ]
    assert np.ptp(ends, axis=0).max() < 1e-5


def test_a_long_run_keeps_just_the_times_of_its_period():
    step = pybamm.step.current(1.0, duration=5000, period=1)
    assert pp.simulate(GROUPS, step, engine="kernel").t == pytest.approx(np.arange(5001))


def test_each_case_of_a_sweep_has_its_own_values():
    parts = {name: values[0] for name, values in PARTS.items()} | {
        "leak_resistance": PARTS["leak_resistance"][2]
    }
    pack = pp.Series(
        [pp.Group([pp.Cell(5, TABLE, 0.7, **parts)] * 2, KNEE, 1e-3, thermal_conductance=0.1)] * 2,
        None,
        1e-3,
        thermal_conductance=0.1,
    )
    ranges = {
        "Cell 1 resistance [Ohm]": (0.02, 0.06),
        "Cell 2 resistance scale": (0.5, 2),
        "Cell 3 capacity [A.h]": (3, 6),
        "Cell 4 RC 1 capacitance [F]": (100, 900),
        "Cell 1 leak change 1 time [s]": (10, 700),
        "Cell 2 initial hysteresis state": (-1, 1),
        "Cell 3 temperature offset [K]": (-9, 9),
        "Cell 4 thermal mass [J.K-1]": (9, 90),
        "Conductance between cells [W.K-1]": (0, 1),
        "Busbar resistance [Ohm]": (0, 0.01),
        "Series link resistance [Ohm]": (0, 0.01),
        "Group 2 lead resistance [Ohm]": (0, 0.01),
        "Ambient temperature [K]": (280, 310),
        "Initial SoC": (0.5, 0.9),
    }
    random, step = np.random.default_rng(0), "Discharge at 1C until any cell reaches 3.3 V"
    cases = pd.DataFrame({name: random.uniform(*ends, 70) for name, ends in ranges.items()})
    swept, right = pp.sweep(pack, step, cases, "kernel"), pp.sweep(pack, step, cases[-3:], "pybamm")
    assert swept["Termination"][-3:].tolist() == right["Termination"].tolist()
    errors = (swept[-3:].select_dtypes("number") - right.select_dtypes("number")).abs().max()
    assert errors["Time [s]"] < 0.5
    assert errors.filter(like="SoC").max() < 1e-5
    assert errors.filter(like="[A]").max() < 1e-3
    pd.testing.assert_frame_equal(
        pp.sweep(pack, step, cases[-3:], "kernel"), swept[-3:], rtol=1e-12
    )


@pytest.mark.parametrize(
    ("parts", "step", "ending"),
    [
        ({"diffusion_time": 1000}, "Discharge at 1C for 2 hours", "Cell 1 is empty at its surface"),
        ({}, "Charge at 1C for 2 hours", "Cell 1 is full"),
        (
            {"resistance": TABLE, "thermal_mass": 1},
            "Discharge at 2C for 2 hours",
            "outside 260 to 400 K",
        ),
        (
            {
                "resistance": lambda z, kelvin: (330 - kelvin) / 1e3,
                "thermal_mass": 9,
                "leak_resistance": 2,
            },
            "Rest for 1 hour",
            "fell to zero",
        ),
        (
            {"contact_resistance": schedule({0: 0, 60: math.inf})},
            "Discharge at 1C for 1 hour",
            "every path",
        ),
        ({"rc_pairs": [(0.03, 900)]}, "Discharge at 70 W for 1 hour", "cannot meet"),
    ],
)
def test_the_same_endings(parts, step, ending):
    cell = pp.Cell(**{"capacity": 5, "resistance": 0.03, "soc": 0.7} | parts)
    pack = pp.Series([cell], AFFINE, voltage_limits=(0, 5))
    row, right = (pp.sweep(pack, step, ONE_CASE, engine).iloc[0] for engine in ("kernel", "pybamm"))
    assert ending in right["Termination"]
    assert (row["Termination"], row["Time [s]"]) == (
        right["Termination"],
        pytest.approx(right["Time [s]"], abs=0.5),
    )


def test_ageing_and_replay_agree_on_both_engines():
    parts = {
        "rc_pairs": [(0.01, 2000)],
        "contact_resistance": schedule({0: 0, 1500: 0.02}),
        "thermal_mass": 50,
    }
    pack = pp.Group([pp.Series([dataclasses.replace(x, **parts)], AFFINE) for x in SIX[:2]])
    cycle = ["Discharge at 9 A for 10 minutes", "Charge at 9 A for 10 minutes"]
    kernel, model = (
        pp.age(pack, cycle, lambda x: 1e-4 * x.temperature * x.peak_current, 3, engine=x)
        for x in ("kernel", "pybamm")
    )
    pd.testing.assert_frame_equal(kernel.history, model.history, rtol=0, atol=1e-4)
    time = np.r_[0:300:10, 290:600:10]
    amps, kelvin = np.where(np.arange(len(time)) < 30, 9.0, 2.0), np.linspace(280, 310, len(time))
    logged = pp.Measurement(time, 11 - 0.1 * amps - time / 1e3, [amps], temperature=kelvin)
    pack = pp.Series([pp.Cell(5, TABLE, 0.8)] * 3, AFFINE)
    kernel, model = (pp.replay(pack, logged, engine=x) for x in ("kernel", "pybamm"))
    assert kernel.a.to_numpy() == pytest.approx(model.a.to_numpy(), abs=1e-4)


def inverse_error(z):
    return 0.03 + 0.01 * pybamm.Function(casadi.erfinv, z / 2)


def test_what_the_kernel_refuses_and_when_auto_takes_it():
    step = "Discharge at 9 A for 1 minute"
    for pack, options, what in (
        (STRINGS, {"solver": pybamm.IDAKLUSolver()}, "solver="),
        (pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.DFN(), "Chen2020", 0.5)]), {}, ".*a DFN"),
        (pp.Group([pp.Cell(5, inverse_error, 0.5)], AFFINE), {}, "the operation 'erfinv'"),
    ):
        with pytest.raises(ValueError, match=f"does not cover {what}"):
            pp.simulate(pack, step, engine="kernel", **options)
    pp.simulate(STRINGS, step, engine="kernel")
    small = [pp.simulate(STRINGS, step, engine=x).t for x in ("auto", "pybamm")]
    assert np.array_equal(*small)
    long = pybamm.step.current(np.column_stack([np.arange(3000.0), np.sin(np.arange(3000))]))
    assert np.array_equal(*(pp.simulate(STRINGS, long, engine=x).t for x in ("auto", "kernel")))


def test_a_large_pack_on_a_profile_keeps_its_corners_and_its_peaks():
    time = np.arange(150.0)
    step = pybamm.step.current(np.column_stack([time, 9 * np.sin(time / 3) + 20 * (time == 77)]))
    pack = pp.Series(list(GROUPS.parts) * 60)
    run, exact = (
        pp.simulate(pack, step, engine="pybamm"),
        pp.simulate(GROUPS, step, engine="pybamm"),
    )
    assert len(run.t) < 600 < len(exact.t)
    peaks = pp.summary(run)["Peak current [A]"][:6]
    assert peaks.tolist() == pytest.approx(pp.summary(exact)["Peak current [A]"].tolist(), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*no effect")
@pytest.mark.parametrize("floor", ["any cell reaches 3.4 V", "6.9 V"])
def test_the_control_of_ageing_is_the_same_in_one_batch_as_cell_by_cell(floor):
    own = [
        {"temperature": 285.0, "lost_capacity": 0.5},
        {"contact_resistance": 5e-3, "ocv": AFFINE},
        {"rc_pairs": [(0.01, 2000)]},
        {"temperature": 310.0},
    ]
    some = [pp.Cell(4 + k / 2, warmed(0.03, 3e4), 0.6 + k / 50, **x) for k, x in enumerate(own)]
    pack = pp.Series([pp.Group(some[:2], KNEE), pp.Group(some[2:], KNEE)], lead_resistance=4e-3)
    cycle = [f"Discharge at 1C until {floor}", "Charge at 6 A until any cell reaches 4.0 V"]
    law = pp.PowerLaw("current", 0.02, 0.5, 2.0) + pp.PowerLaw("soc", 0.05, 1.0)
    batch, right = (pp.age(pack, cycle, law, 2, engine=x).control for x in ("kernel", "pybamm"))
    assert batch.to_numpy() == pytest.approx(right.to_numpy(), abs=1e-5)


def test_the_control_of_ageing_ends_with_its_first_cell():
    """Alone on 4 A, the small cell's 1.2 A.h last for 18 minutes."""
    pair = pp.Group([pp.Cell(q, 0.1 / q, 0.6, rc_pairs=[(1e-3, 9)]) for q in (8, 2)], AFFINE)
    law = pp.PowerLaw("current", 1e-4, 1.0)
    aged = pp.age(pair, "Discharge at 8 A for 10 minutes", law, 2, engine="kernel")
    with pytest.warns(UserWarning, match="control ends early: with cell 2 alone.* is empty"):
        assert (len(aged.history), len(aged.control)) == (3, 2)


def test_both_engines_keep_the_same_times_and_say_when_a_limit_was_met():
    wave = pybamm.step.current(np.array([[0, 1], [70, 9], [200, 2.0]]), period=60)
    steps = [wave, "Discharge at 9 A until 3.5 V"]
    run, model = (pp.simulate(PAIR, steps, engine=x) for x in ("kernel", "pybamm"))
    assert run.cycles[0].t == pytest.approx(model.cycles[0].t)
    assert run.cycles[0]["Current [A]"].entries.max() == pytest.approx(9)
    assert run.t_event == pytest.approx(model.t_event, abs=0.5)
    assert run.total_time.value >= run.integration_time.value > 0


@pytest.mark.parametrize(("capacity", "ohms"), [(4.4, 0.015), (8, 0.1), (50, 0.002)])
def test_a_hold_ends_on_time_however_slowly_it_tapers(capacity, ohms):
    string = pp.Series([pp.Cell(capacity, ohms, 0.5)] * 2, AFFINE)
    row = pp.sweep(string, "Hold at 6.2 V until 50 mA", ONE_CASE, "kernel").iloc[0]
    exact = 3600 * capacity * ohms / 1.2 * np.log(0.5 / ohms / 0.05)
    assert row["Time [s]"] == pytest.approx(exact, abs=0.05)


def test_a_long_case_is_given_up_when_nobody_waits_for_it():
    """Otherwise Python, which waits for its threads, would not exit on Ctrl-C."""
    endless = pybamm.step.current(np.array([[0, 5], [1, -5], [2, 5.0]]), duration=1e5)
    engine = KernelEngine(pp.Series([GROUPS] * 200), pybamm.Experiment([endless]))
    with a_thread_for_each_core() as threads:
        future = threads.submit(engine.run, {}, 1)
        while not future.running():
            time.sleep(0.01)
    assert isinstance(future.exception(), CancelledError)


def test_a_nan_ends_its_own_case_with_its_cause():
    """Past 320 K the resistance is no number, and only the case of 30 A gets so warm."""
    cell = pp.Cell(5, lambda z, kelvin: 0.03 + 1e-4 * np.sqrt(320 - kelvin), 0.9, thermal_mass=70)
    pack = pp.Series([pp.Cell(5, 0.01, 0.9, thermal_mass=70), cell], AFFINE)
    step = pybamm.step.current(pybamm.InputParameter("load"), duration=300)
    table = pp.sweep(pack, step, pd.DataFrame({"load": [1.0, 30.0, 2.0]}), "kernel")
    assert table["Completed"].tolist() == [True, False, True]
    assert "cell 2 give no number past SoC" in table["Termination"][1]
    assert "320 K" in table["Termination"][1]
    assert table["Cell 1 SoC"][[0, 2]].tolist() == pytest.approx([0.9 - 1 / 60, 0.9 - 2 / 60])


@pytest.mark.parametrize("pack", [PAIR, GROUPS, grid()])
def test_every_variable_of_the_model_can_be_read_from_a_stored_run(pack):
    steps = [
        "Discharge at 9 A for 5 minutes",
        pp.step("Charge at 20 W for 1 minute", temperature=280),
    ]
    options = {"inputs": {"Cell 1 capacity [A.h]": 3.0}, "initial_soc": 0.6}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no effect")
        run, model = (pp.simulate(pack, steps, engine=x, **options) for x in ("kernel", "pybamm"))
    run = pickle.loads(pickle.dumps(run))
    for name in model.all_models[-1].variables:
        expected = model[name]([100.0, 330.0])
        assert run[name]([100.0, 330.0]) == pytest.approx(expected, abs=1e-3, nan_ok=True), name


def test_going_on_with_the_kernel_keeps_the_earlier_part_exact():
    group = pp.Group([pp.Cell(5, 0.03, 0.8)] * 2, AFFINE)
    first = pp.simulate(group, "Discharge at 5 A for 90 minutes", engine="pybamm")
    whole = pp.simulate(group, "Rest for 1 minute", starting_solution=first, engine="kernel")
    hours = np.linspace(0, 1.49, 150)
    exact = 5 * ((3.96 - 0.075) * hours - 0.3 * hours**2)
    assert whole["Discharge energy [W.h]"](3600 * hours) == pytest.approx(exact, abs=5e-3)
    assert whole.t_event == pytest.approx([5460])


def test_cores_that_share_one_large_pack_change_no_bit():
    """On a thread of its own, a run is left to one core."""
    step = pybamm.step.current(np.column_stack([np.arange(200.0), 9 * np.sin(np.arange(200) / 9)]))
    cells = [pp.Cell(4 + k / 999, TABLE, 0.6, rc_pairs=[(0.01, 900)]) for k in range(768)]
    pack = pp.Series([pp.Group(cells[k : k + 8], KNEE, 1e-4) for k in range(0, 768, 8)])
    shared = pp.simulate(pack, step, engine="kernel")
    with ThreadPoolExecutor(1) as thread:
        alone = thread.submit(pp.simulate, pack, step, engine="kernel").result()
    assert np.array_equal(shared.y, alone.y)


@pytest.mark.whole
def test_with_numba_turned_off_every_study_runs_on_pybamm():
    script = """
import pandas as pd, pybamm_parallel as pp
group = pp.Group([pp.Cell(5, 0.03, 0.9)] * 2, pp.ocv.affine(3, 1.2))
step = "Discharge at 5 A for 6 minutes"
table = pp.sweep(group, step, pd.DataFrame({"Initial SoC": [0.9] * 3}), "kernel")
print(table["Cell 1 SoC"][0], pp.simulate(group, step, engine="kernel")["SoC"](360))
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert [float(each) for each in done.stdout.split()] == pytest.approx([0.85, 0.85])
    assert b"NUMBA_DISABLE_JIT is set" in done.stderr


@pytest.mark.whole
def test_every_study_takes_pybamms_cells_on_the_kernel():
    model, values = pybamm.lithium_ion.SPM(), pybamm.ParameterValues("Chen2020")
    own = [pp.PyBaMMCell(model, values, 0.8, contact_resistance=r) for r in (0, 5e-3, 0.02)]
    pack = pp.Group([*own, pp.Cell(3, 0.05, 0.8)], pp.ocv.from_pybamm("Chen2020"), 2e-3)
    step, engines = "Discharge at 15 A for 10 minutes", ("kernel", "pybamm")
    cases = pd.DataFrame({"Cell 1 Positive particle diffusivity [m2.s-1]": [1e-15, 8e-15]})
    swept, right = (pp.sweep(pack, step, cases, x) for x in engines)
    pd.testing.assert_frame_equal(swept, right, rtol=0, atol=1e-3)
    run = pp.simulate(pack, pybamm.Experiment([step], period=20), engine="pybamm")
    logged = pp.Measurement(run.t, run["Voltage [V]"].entries, run["Cell currents [A]"].entries)
    replayed, right = (pp.replay(pack, logged, engine=x) for x in engines)
    assert replayed.a.to_numpy() == pytest.approx(right.a.to_numpy(), abs=1e-3)
    arranged = pp.arrange(pack, step, engine="kernel")
    peak = pp.summary(pp.simulate(arranged.pack, step, engine="pybamm"))["Peak C-rate"].max()
    assert arranged.comparison["Peak C-rate"]["Arranged"] == pytest.approx(peak, abs=1e-3)

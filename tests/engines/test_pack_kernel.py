"""The kernel for packs gives what the model does: for every part, nest and load."""

import dataclasses
import math
import time
from concurrent.futures import CancelledError

import numpy as np
import pandas as pd
import pybamm
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import AFFINE, GROUPS, PAIR, SIX, STRINGS, examples, grid, knee, last, nestings

import pybamm_parallel as pp
from pybamm_parallel._description.cells.cell import PART_FIELDS
from pybamm_parallel._engines.pack_engine import PackEngine
from pybamm_parallel._engines.threads import a_thread_for_each_core
from pybamm_parallel._kernel.packs import method

# One worker takes them all, and so compiles once.
pytestmark = pytest.mark.xdist_group("kernel for packs")

ONE_CASE = pd.DataFrame(index=[0])
KNEE = pp.ocv.from_function(knee)
warmed, schedule = pp.resistance.arrhenius, pp.resistance.schedule
TABLE = pp.resistance.from_table([0, 0.5, 1], [[0.09, 0.06, 0.07], [0.03, 0.02, 0.025]], [260, 400])
#: For each field of a part, some values that it may take.
PARTS = {
    "contact_resistance": [
        2e-3,
        schedule({0: 1e-3, 200: 0.03}),
        schedule({0: 0, 90: math.inf, 400: 0}),
    ],
    "rc_pairs": [[(0.01, 2000)], [(0.004, 30), (warmed(0.01, 2e4), lambda z: 3000 * (1 + z))]],
    "thermal_mass": [40.0],
    "cooling": [0.2],
    "lost_capacity": [0.5],
    "hysteresis": [pp.Hysteresis(0.02, 40, 1), pp.Hysteresis(lambda z: 0.03 - 0.02 * z, 10, -0.5)],
    "diffusion_time": [600, warmed(200, 2e4)],
    "entropic_change": [-3e-4, lambda z: np.interp(z, [0.3, 0.7], [-4e-4, 2e-4])],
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
    ohms = st.sampled_from([0.02, 0.05, TABLE, warmed(lambda z: 0.03 + 0.02 * np.exp(-5 * z), 3e4)])
    return st.builds(
        lambda q, r, z, x: pp.Cell(q, r, z, **x), st.floats(2, 6), ohms, st.floats(0.45, 0.6), parts
    )


def steps_for(pack, choices):
    n = pp.simulate(pack, "Rest for 1 s")["Voltage [V]"].entries[0] // 3.5
    wave = np.column_stack([np.arange(0, 121, 15), [0, 3, 4, -2, -3, 1, 5, 5, 0]])
    known = [
        "Discharge at 1C for 5 minutes",
        "Discharge at 1.5C until any cell reaches 3.3 V",
        f"Charge at C/2 until {3.98 * n} V or any cell reaches 70% SoC",
        f"Hold at {3.8 * n} V for 10 minutes or until C/8",
        "Hold highest cell at 3.9 V for 6 minutes",
        "Hold lowest cell at 3.7 V for 4 minutes or until any cell falls to 40% SoC",
        f"Discharge at {6 * n} W for 8 minutes or until any cell reaches 6 A",
        f"Discharge at {2 * n} Ohm for 3 minutes",
        "Rest for 20 minutes or until any cell rises to 58% SoC",
        pp.step("Discharge at 2C for 40 minutes", temperature="10oC"),
        pybamm.step.current(wave, duration=300),
        pp.step(pybamm.step.power(wave * [1, 3 * n]), until="any cell falls to 3.62 V"),
    ]
    return [known[choice] for choice in choices]


def test_every_part_is_tried():
    assert set(PARTS) == {each.name for each in PART_FIELDS}


@pytest.mark.filterwarnings(
    "ignore:.*(no effect|stopped|outside its own limit|large current|cuts off)"
)
@examples(5)
@example(EVERY_PART, [1, 4, 10], 0.5)
@given(
    st.booleans().flatmap(lambda warm: nestings(rich_cells(warm), curve=KNEE)),
    st.lists(st.integers(0, 11), min_size=1, max_size=3),
    st.sampled_from([0.0, 0.5]),
)
def test_the_kernel_equals_the_model(pack, choices, conductance):
    if pack.all_cells[0].thermal_mass:
        pack = dataclasses.replace(pack, thermal_conductance=conductance)
    steps = steps_for(pack, choices)
    row, right = (
        pp.sweep(pack, steps, ONE_CASE, engine).iloc[0] for engine in ("kernel", "pybamm")
    )
    assert row["Termination"] == right["Termination"]
    for like, within in (("Time", 0.5), ("SoC", 1e-5), ("[A]", 1e-3), ("[V]", 2e-4)):
        names = right.filter(like=like).index
        assert row[names].to_dict() == pytest.approx(
            right[names].to_dict(), abs=within, nan_ok=True
        )
    if np.isnan(right["Time [s]"]):
        return
    run, model = (pp.simulate(pack, steps, engine=engine) for engine in ("kernel", "pybamm"))
    assert run.termination == model.termination
    time = np.linspace(0.013, 0.987, 23) * model.cycles[0].t[-1]
    for name, within in (
        ("Cell SoCs", 1e-5),
        ("Cell currents [A]", 1e-3),
        ("Cell temperatures [K]", 0.01),
    ):
        assert run[name](time) == pytest.approx(model[name](time), abs=within), name
    for name in set(model.all_models[-1].variables) & set(run.all_models[-1].variables):
        if name.endswith(("[A]", "[V]", "[A.h]", "[W.h]")) and "open contacts" not in name:
            assert last(run, name) == pytest.approx(
                last(model, name), abs=1e-3, rel=1e-4, nan_ok=True
            ), name


def test_the_method_has_order_three_with_any_jacobian():
    alpha, gamma, b, ones = method.ALPHA, method.COUPLING, method.WEIGHTS, np.ones(4)
    c = alpha @ ones
    assert [b.sum(), b @ c, b @ c**2, b @ alpha @ c] == pytest.approx([1, 1 / 2, 1 / 3, 1 / 6])
    with_jacobian = [gamma, gamma @ alpha, alpha @ gamma, gamma @ gamma]
    assert [b @ each @ ones for each in with_jacobian] == pytest.approx([0] * 4, abs=1e-14)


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


def test_what_the_kernel_refuses_and_when_auto_takes_it():
    step = "Discharge at 9 A for 1 minute"
    for pack, options, what in (
        (grid(), {}, "a netlist"),
        (STRINGS, {"solver": pybamm.IDAKLUSolver()}, "solver="),
        (
            pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.5)]),
            {},
            "an electrochemical",
        ),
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
    assert row["Time [s]"] == pytest.approx(exact, abs=0.5)


def test_a_long_case_is_given_up_when_nobody_waits_for_it():
    """Otherwise Python, which waits for its threads, would not exit on Ctrl-C."""
    endless = pybamm.step.current(np.array([[0, 5], [1, -5], [2, 5.0]]), duration=1e5)
    engine = PackEngine(pp.Series([GROUPS] * 200), pybamm.Experiment([endless]))
    with a_thread_for_each_core() as threads:
        future = threads.submit(engine.run, {}, 1)
        while not future.running():
            time.sleep(0.01)
    assert isinstance(future.exception(), CancelledError)

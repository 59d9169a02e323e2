"""A cell from its lab tests: synthetic ones of a known cell, and measured ones."""

import dataclasses
import pickle
import warnings
from functools import cache

import numpy as np
import pybamm
import pytest
from support import knee

import pybamm_parallel as pp

SOCS = np.array([0.2, 0.5, 0.8])
KNOWN = pp.Cell(
    5.0,
    lambda z: 0.025 + 0.02 * (1 - z) ** 2,
    1.0,
    knee,
    rc_pairs=[(0.008, 4 / 0.008), (0.012, 50 / 0.012)],
    diffusion_time=1500,
)
TWO_BRANCHES = dataclasses.replace(KNOWN, hysteresis=pp.Hysteresis(0.015, 40, 1), soc=0.985)
SLOW = ("Rest for 10 minutes", "Discharge at C/25 until 3.02 V")
BOTH_WAYS = (*SLOW, "Rest for 1 hour", "Charge at C/25 until 4.2 V")
LEVEL = (
    "Discharge at 10 A for 10 seconds (0.5 second period)",
    "Rest for 60 seconds (1 second period)",
    "Discharge at 5 A for 5 minutes (5 second period)",
    "Rest for 30 minutes (10 second period)",
    "Charge at 2.5 A for 40 seconds (0.5 second period)",
    "Rest for 30 seconds (1 second period)",
)
PULSES = ("Rest for 1 minute (5 second period)", *LEVEL * 10)


@cache
def logged(cell, steps, kelvin=None, noise=5e-4):
    experiment = pybamm.Experiment([steps], period="1 minute", temperature=kelvin)
    run, random = pp.simulate(pp.Group([cell]), experiment), np.random.default_rng(0)
    volts, amps = (run[name].entries for name in ("Voltage [V]", "Current [A]"))
    temperature = kelvin and np.full(len(volts), kelvin)
    return pp.Measurement(run.t, random.normal(volts, noise), [amps], temperature=temperature)


def doubted(*arguments, match, **options):
    with pytest.warns(UserWarning, match=match):
        return pp.fit_cell(*arguments, **options)


def error_on_another_cycle(fitted, truth, kelvin=None):
    """Both start at rest at 4 V, and follow a profile that no test held."""
    time = np.arange(0, 1500.0, 10)
    amps = 5 * (0.6 + 0.8 * np.sin(time / 37) + 0.5 * np.sin(time / 170))
    step = pybamm.step.current(np.column_stack([time, amps]), temperature=kelvin)
    runs = [pp.simulate(pp.Group([cell]).at_voltage(4.0), step) for cell in (fitted, truth)]
    return pp.compare(*runs).errors.loc["Voltage [V]", "rms"]


def assert_like_the_known_cell(cell):
    assert cell.capacity == pytest.approx(5.0, rel=0.01)
    assert cell.ocv(SOCS) == pytest.approx(knee(SOCS), abs=5e-3)
    assert cell.resistance(SOCS) == pytest.approx(KNOWN.resistance(SOCS), rel=0.03)
    assert [r(0.5) * c(0.5) for r, c in cell.rc_pairs] == pytest.approx([4, 50], rel=0.15)
    assert [r(0.5) for r, _ in cell.rc_pairs] == pytest.approx([0.008, 0.012], rel=0.1)


@pytest.mark.whole
def test_a_known_cell_is_recovered_from_noisy_tests():
    result = pp.fit_cell(logged(KNOWN, SLOW), logged(KNOWN, PULSES))
    assert_like_the_known_cell(result.cell)
    assert result.cell.diffusion_time == pytest.approx(1500, rel=0.1)
    assert (result.cell.hysteresis, result.cell.charge_transfer) == (None, None)
    assert result.parts["Kept"].to_dict() == {
        **dict.fromkeys(["charge transfer", "diffusion by SoC", "RC pair 3"], False),
        **dict.fromkeys(["RC pair 2", "diffusion"], True),
    }
    assert result.doubts == []
    # No prediction beats the noise, and one beyond 3 mV would be a doubt.
    assert 4.5e-4 < result.errors["left-out rms"].item() < 3e-3
    # The test ends after 10 times 1,500 A.s, and its strongest pulse is of 2C.
    seen = dataclasses.astuple(result.cell.fitted_range)
    assert seen == pytest.approx((1 - 15100 / 18000, 1, 2, 298.15, 298.15), abs=0.01)
    assert result.errors["rms"].tolist() == pytest.approx([5e-4], rel=0.15)
    assert error_on_another_cycle(result.cell, KNOWN) < 1e-3
    # The errors are those of the cell that is returned.
    again = pp.replay(pp.Group([result.cell]), logged(KNOWN, PULSES), keep_soc=True)
    assert again.a["Voltage [V]"].tolist() == pytest.approx(
        result.comparisons[0].a["Voltage [V]"].tolist(), abs=5e-5
    )
    assert len(pp.plot.cell_fit(pickle.loads(pickle.dumps(result)))) == 4


@pytest.mark.whole
def test_both_directions_give_the_hysteresis():
    result = pp.fit_cell(logged(TWO_BRANCHES, BOTH_WAYS), logged(TWO_BRANCHES, PULSES))
    assert result.cell.hysteresis.voltage(SOCS) == pytest.approx(0.015, rel=0.1)
    assert result.cell.hysteresis.rate == pytest.approx(40, rel=0.25)
    assert error_on_another_cycle(result.cell, TWO_BRANCHES) < 1.5e-3


@pytest.mark.whole
def test_several_temperatures_give_arrhenius_law():
    warmed = pp.resistance.arrhenius
    truth = dataclasses.replace(
        KNOWN,
        resistance=warmed(KNOWN.resistance, 2e4),
        rc_pairs=[(warmed(ohms, 4e4), farads) for ohms, farads in KNOWN.rc_pairs],
        diffusion_time=warmed(1500, 1e4),
    )
    runs = [logged(truth, PULSES, kelvin) for kelvin in (283.15, 298.15, 313.15)]
    cell = pp.fit_cell(logged(truth, SLOW), runs, rc_pairs=2).cell
    assert_like_the_known_cell(cell)
    assert cell.resistance(0.5, 273.15) == pytest.approx(truth.resistance(0.5, 273.15), rel=0.03)
    assert error_on_another_cycle(cell, truth, 290.0) < 1.5e-3


@pytest.mark.whole
def test_with_no_slow_test_the_ocv_comes_from_the_rests():
    cell = doubted(None, logged(KNOWN, PULSES), match="only the range that the dynamic").cell
    surface = pp.simulate(pp.Group([KNOWN]), PULSES)["Cell 1 surface SoC"].entries
    assert cell.capacity == pytest.approx(5 * np.ptp(surface), rel=0.005)
    assert cell.ocv(0) == pytest.approx(knee(surface.min()), abs=0.03)
    assert error_on_another_cycle(cell, KNOWN) < 2e-3


@pytest.mark.whole
def test_a_log_that_leaves_stretches_out_and_a_cell_that_has_aged():
    aged = dataclasses.replace(KNOWN, capacity=4.85)
    whole = logged(aged, PULSES)
    steps = np.diff(whole.time) * (whole.current[1:] + whole.current[:-1]) / 7200
    into_level = (whole.time - 60) % 2240
    kept = (into_level < 69) | (into_level > 1900)
    columns = whole.time[kept], whole.voltage[kept], whole.currents[:, kept]
    counted = pp.Measurement(*columns, np.r_[0, np.cumsum(steps)][kept])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Doubt this cell")
        cell = pp.fit_cell(logged(KNOWN, SLOW), counted).cell
    assert cell.capacity == pytest.approx(4.85, rel=0.01)
    assert cell.resistance(SOCS) == pytest.approx(KNOWN.resistance(SOCS), rel=0.03)
    doubted(logged(KNOWN, SLOW), pp.Measurement(*columns), match=r"left a step out.*charge=")


@pytest.mark.whole
def test_sparse_rests_do_not_smear_the_pulses():
    whole = logged(KNOWN, PULSES)
    # A cycler logs a step's first row a moment into it, and no row at the end of a long rest.
    kept = np.r_[~((np.diff(whole.time) < 1e-6) & (whole.current[:-1] == 0)), True]
    sparse = pp.Measurement(whole.time[kept], whole.voltage[kept], whole.currents[:, kept])
    assert error_on_another_cycle(pp.fit_cell(logged(KNOWN, SLOW), sparse).cell, KNOWN) < 3e-3


@pytest.mark.whole
def test_pulses_that_cannot_tell_two_pairs_apart():
    simple = dataclasses.replace(KNOWN, rc_pairs=[(0.01, 2000)], diffusion_time=None)
    tests = logged(simple, SLOW), logged(simple, PULSES)
    own = pp.fit_cell(*tests).cell
    assert (len(own.rc_pairs), own.diffusion_time, own.charge_transfer) == (1, None, None)
    result = doubted(*tests, match=r"cannot tell apart 2 RC pairs.*rc_pairs=1", rc_pairs=2)
    soc = np.linspace(0, 1, 1001)
    assert all((r(soc) > 0).all() for r in (result.cell.resistance, *dict(result.cell.rc_pairs)))
    assert (np.diff(result.cell.ocv(soc)) >= 0).all()
    assert error_on_another_cycle(result.cell, simple) < 1e-3


@pytest.mark.whole
def test_a_slow_test_that_is_not_slow_or_not_whole():
    pulses = logged(KNOWN, PULSES)
    with pytest.raises(ValueError, match=r"given as slow is not.* C/0.8"):
        pp.fit_cell(logged(KNOWN, ("Discharge at 1C until 3.05 V",)), pulses)
    doubted(
        logged(KNOWN, ("Discharge at C/3 until 3.02 V",)),
        pulses,
        match=r"C/2.*not slow",
        rc_pairs=1,
    )
    part = logged(KNOWN, ("Discharge at C/25 until 3.95 V",))
    with pytest.raises(ValueError, match="covers little of the cell's range"):
        pp.fit_cell(part, pulses)
    doubted(part, logged(KNOWN, PULSES[:13]), match="little of the cell's range", rc_pairs=1)


def test_tests_that_cannot_be_used():
    slow, pulses = logged(KNOWN, SLOW), logged(KNOWN, PULSES)
    with pytest.raises(ValueError, match="both a slow discharge and a slow charge"):
        pp.fit_cell(slow, pulses, hysteresis=True)
    with pytest.raises(ValueError, match=r"dynamic test 1.*wrong way round"):
        pp.fit_cell(slow, pp.Measurement(pulses.time, pulses.voltage, -pulses.currents))
    with pytest.raises(ValueError, match="give what read_measurement returns"):
        pp.fit_cell("slow.csv", pulses)
    with pytest.raises(ValueError, match=r"rests at only 2 SoC|rests at only 1 SoC"):
        pp.fit_cell(None, logged(KNOWN, PULSES[:7]))
    with pytest.raises(ValueError, match="only 2 rows, too few"):
        pp.fit_cell(slow, pp.Measurement([0, 1], [3.8, 3.74], [[0, 3]]))
    with pytest.raises(ValueError, match="capacity is for an OCV curve"):
        pp.fit_cell(slow, pulses, capacity=5)
    with pytest.raises(ValueError, match=r"capacity is 2 A.h, but a dynamic test passes 4.19"):
        pp.fit_cell(pp.ocv.from_function(knee), pulses, capacity=2)


def as_a_cycler_logs(cell, steps, kelvin, is_stale=True):
    """Each step's first row has the current of the step before, or else is missing."""
    pack, random = pp.Group([cell], ambient_temperature=kelvin), np.random.default_rng(1)
    run = pp.simulate(pack, pybamm.Experiment([steps], period="1 minute"))
    volts, amps = (run[name].entries.copy() for name in ("Voltage [V]", "Current [A]"))
    firsts = np.flatnonzero(np.diff(run.t) < 1e-6) + 1
    amps[firsts] = amps[firsts - 1]
    kept = np.delete(np.arange(len(volts)), [] if is_stale else firsts)
    warmth = run["Cell 1 temperature [K]"].entries[kept].round(1) if cell.thermal_mass else kelvin
    return pp.Measurement(run.t[kept], random.normal(volts[kept], 5e-4), [amps[kept]], None, warmth)


warmed = pp.resistance.arrhenius
COLD = pp.Cell(
    5.0,
    warmed(lambda z: 0.015 + 0.01 * (1 - z) ** 2, 2e4),
    0.95,
    knee,
    rc_pairs=[(warmed(0.01, 3e4), 2000)],
    charge_transfer=pp.ChargeTransfer(warmed(0.015, 5e4), 100),
    thermal_mass=80,
    cooling=0.15,
)
THREE_SIZES = [
    step
    for load in ("Discharge at 0.5C", "Discharge at 2C", "Charge at 1C")
    for step in (
        f"{load} for 10 seconds (0.25 second period)",
        "Rest for 2 minutes (2 second period)",
    )
]
DOWN = ("Discharge at 1C for 9 minutes (5 second period)", "Rest for 15 minutes (10 second period)")


@pytest.mark.parametrize("is_stale", [True, pytest.param(False, marks=pytest.mark.whole)])
def test_a_cold_cell_that_warms_itself_from_a_curve_and_a_cyclers_logs(is_stale):
    steps = (PULSES[0], *(*THREE_SIZES, *DOWN) * 5)
    runs = [as_a_cycler_logs(COLD, steps, kelvin, is_stale) for kelvin in (298.15, 273.15)]
    with warnings.catch_warnings(record=True, action="always") as said:
        result = pp.fit_cell(COLD.ocv, runs)
    assert [str(x.message)[:40] for x in said] == [
        f"In dynamic test {k}, 40 stale row(s), the " for k in (1, 2) if is_stale
    ]
    cell, transfer = result.cell, result.cell.charge_transfer
    assert (cell.ocv, cell.diffusion_time, len(cell.rc_pairs)) == (COLD.ocv, None, 1)
    assert (cell.capacity, cell.soc) == pytest.approx((5, 0.95), rel=2e-3)
    assert (cell.thermal_mass, cell.cooling) == pytest.approx((80, 0.15), rel=0.02)
    assert (transfer.capacitance, transfer.voltage) == pytest.approx((100, 0.0514), rel=0.03)
    for found, true in (
        (cell.resistance, COLD.resistance),
        (transfer.resistance, COLD.charge_transfer.resistance),
        (cell.rc_pairs[0][0], COLD.rc_pairs[0][0]),
    ):
        for kelvin in (298.15, 273.15):
            assert found(SOCS[1:], kelvin) == pytest.approx(true(SOCS[1:], kelvin), rel=0.03)
    assert error_on_another_cycle(cell, COLD, 283.15) < 1.5e-3


@pytest.mark.whole
def test_one_file_with_a_fast_charge_a_slow_test_and_one_that_starts_under_load():
    first = ("Charge at C/2 until 4.2 V", "Hold at 4.2 V until C/100", *SLOW)
    slow, pulses = logged(KNOWN.scaled(soc=0.01), first), logged(KNOWN, PULSES)
    result = pp.fit_cell(slow, pulses.between(300))
    assert (result.cell.hysteresis, result.doubts) == (None, [])
    assert [x[:24] for x in result.notes] == [
        "The dynamic test 1 does ",
        "1 sweep(s) of the slow t",
    ]
    assert_like_the_known_cell(result.cell)


@pytest.mark.whole
def test_two_temperatures_in_one_log():
    cell = dataclasses.replace(COLD, thermal_mass=None, cooling=0.0, charge_transfer=None)
    steps = [
        pybamm.step.string(words, temperature=kelvin)
        for kelvin in (298.15, 273.15) * 3
        for words in (PULSES[0], *THREE_SIZES, "Discharge at 1C for 7 minutes", DOWN[1])
    ]
    run = pp.simulate(pp.Group([cell]), pybamm.Experiment(steps, period=5))
    volts, amps, kelvin = (
        run[x].entries for x in ("Voltage [V]", "Current [A]", "Cell 1 temperature [K]")
    )
    found = pp.fit_cell(knee, pp.Measurement(run.t, volts, [amps], None, kelvin)).cell
    assert found.thermal_mass is None
    assert found.resistance(0.5, 273.15) == pytest.approx(cell.resistance(0.5, 273.15), rel=0.03)


@pytest.mark.whole
def test_a_curve_keeps_its_window_and_a_capacity_its_unit():
    soc, (cell, pulses) = np.linspace(0.2, 0.9, 15), single_pulses()
    part = pp.ocv.from_table(soc, knee(soc))
    result = doubted(
        part, logged(KNOWN, PULSES), match="the curve only from 0.2 to 0.9", rc_pairs=2
    )
    assert result.cell.ocv.window == part.window
    doubted(cell.ocv, pulses, capacity=5000, match="check the capacity's unit")


def single_pulses():
    cell = dataclasses.replace(KNOWN, resistance=0.03, rc_pairs=[(0.01, 400), (0.025, 8000)])
    steps = ("Rest for 2 seconds", "Discharge at 7 A for 10 seconds", "Rest for 10 seconds")
    steps = tuple(f"{each} (0.25 second period)" for each in steps)
    cells = [dataclasses.replace(cell, soc=z, diffusion_time=None) for z in (0.8, 0.6, 0.4, 0.2)]
    return cells[0], [logged(each, steps, noise=1e-4) for each in cells]


@pytest.mark.whole
def test_single_pulses_do_not_set_the_capacity():
    cell, pulses = single_pulses()
    found = pp.fit_cell(logged(dataclasses.replace(cell, soc=1), SLOW), pulses).cell
    assert found.capacity == pytest.approx(5, rel=0.01)
    assert found.resistance(np.linspace(0.2, 0.8, 13)) == pytest.approx(0.03, rel=0.03)
    assert found.resistance(np.array([0, 0.1, 0.9, 1])) == pytest.approx(0.03, rel=0.1)


@pytest.mark.whole
def test_single_pulses_on_a_curve_need_the_capacity():
    cell, pulses = single_pulses()
    doubted(cell.ocv, pulses, match="too little to show the capacity.*give capacity=")
    result = pp.fit_cell(cell.ocv, pulses, capacity=5)
    assert result.cell.capacity == pytest.approx(5, rel=1e-12)
    assert result.errors["Initial SoC"].tolist() == pytest.approx([0.8, 0.6, 0.4, 0.2], abs=1e-3)


@pytest.mark.whole
def test_sweeps_whose_charges_disagree_make_no_hysteresis():
    both = logged(KNOWN, BOTH_WAYS)
    leaky = pp.Measurement(both.time, both.voltage, [np.maximum(both.current, 0.88 * both.current)])
    result = pp.fit_cell(leaky, logged(KNOWN, PULSES), rc_pairs=2)
    assert result.cell.hysteresis is None
    assert "not taken for hysteresis" in result.notes[0]
    assert_like_the_known_cell(result.cell)


@pytest.mark.whole
def test_cold_tests_that_the_laws_cannot_follow_leave_the_warm_fit_alone():
    """Below 10 C this cell gains a resistance of the current, which the fit does not have."""

    def ohms(soc, temperature, current):
        frost = np.clip((283.15 - temperature) / 10, 0, 1) * 0.02 * (1 + np.tanh(current / 3 - 2))
        return COLD.resistance(soc, temperature) + frost

    truth = dataclasses.replace(COLD, resistance=ohms, thermal_mass=None, cooling=0.0)
    steps = (PULSES[0], *(*THREE_SIZES, *DOWN) * 5)
    runs = [as_a_cycler_logs(truth, steps, kelvin, False) for kelvin in (298.15, 273.15)]
    result = doubted(COLD.ocv, runs, match=r"^Doubt this cell: dynamic test 2 is off by [^;]*$")
    assert result.errors["rms"][1] < 1e-3
    assert error_on_another_cycle(result.cell, truth) < 2e-3


def read(path, **extra):
    columns = {"time": "Time [s]", "voltage": "Voltage [V]", "currents": ["Current [A]"]}
    return pp.read_measurement(path, discharge_sign=1, **columns, **extra)


def voltage_error(cell, run):
    return pp.replay(pp.Group([cell]), run).errors.loc["Voltage [V]", "rms"]


@pytest.mark.whole
def test_warm_pulses_alone_predict_a_drive_cycle(shared_data):
    slow, pulses, drive = (
        pp.read_measurement(shared_data / "panasonic" / f"{name}_25C.csv", discharge_sign=1)
        for name in ("c20", "hppc", "us06")
    )
    assert voltage_error(pp.fit_cell(slow, pulses).cell, drive) < 0.024


@pytest.mark.whole
def test_a_measured_nca_cell_warm_and_cold(shared_data):
    def log(name):
        return pp.read_measurement(shared_data / "panasonic" / f"{name}.csv", discharge_sign=1)

    tests = ["hppc_25C", "hppc_10C", "hppc_0C", "us06_25C"]
    cell = pp.fit_cell(log("c20_25C"), [*map(log, tests)]).cell
    for name, most in {"mixed_25C": 0.015, "us06_10C": 0.027, "us06_0C": 0.060}.items():
        assert voltage_error(cell, log(name)) < most, name


@pytest.mark.whole
def test_a_measured_lfp_cell(shared_data):
    *slow, dynamic = (
        read(shared_data / "a123" / f"{name}_25C.csv")
        for name in ("slow_discharge", "slow_charge", "dynamic")
    )
    result = pp.fit_cell(slow, dynamic)
    assert result.errors["rms"].max() < 0.004
    assert result.cell.capacity == pytest.approx(1.985, rel=0.02)
    assert 2 * result.cell.hysteresis.voltage(0.5) == pytest.approx(0.033, abs=0.006)

"""Steps as people write them, loads that jump, and runs that go on from others."""

import dataclasses
import math
import pickle

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, last

import pybamm_parallel as pp

CELL, ONE_CASE = pp.Cell(5, 0.03, 0.8, AFFINE), pd.DataFrame(index=[0])
STRING = pp.Series([pp.Cell(5, 0.02, 0.9), pp.Cell(4, 0.03, 0.9)], AFFINE)
SPM, schedule = pybamm.lithium_ion.SPM(), pp.resistance.schedule
both_engines = pytest.mark.parametrize("engine", ["kernel", "pybamm"])


@both_engines
@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("Discharge at 0.02 kW until 10 Wh", 1800),
        ("Discharge at 0.02 kW until 0.01 kW.h", 1800),
        ("Discharge at 2000 mA until 500 mAh", 900),
        ("Charge at 0.001 kA until 0.2 Ah or 9 V", 720),
        ("Discharge at 1C until 50% SoC", 1440),
        ("Discharge at 1C until 50%", 1440),
        ("Discharge at 1 A for 250 ms", 0.25),
        ("Discharge at 1 mA for 1.5 days or until 1 Ah (1 day period)", 129_600),
    ],
)
def test_units_and_limits_after_another_step(text, seconds, engine):
    there_and_back = ["Discharge at 3 A for 1 minute", "Charge at 3 A for 1 minute"]
    run = pp.simulate(STRING, [*there_and_back, text], engine=engine)
    row = pp.sweep(STRING, [*there_and_back, text], ONE_CASE, engine).iloc[0]
    assert [run.t[-1], row["Time [s]"]] == pytest.approx([120 + seconds] * 2, abs=1e-2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.step("Discharge at 1 MW for 1 hour"), "milli or mega"),
        (lambda: pp.step("Discharge at 1 A until 150% SoC"), "0 to 100% SoC"),
        (lambda: pp.step("Discharge at 1 A until 0.5 SoC"), "'50% SoC'"),
        (lambda: pp.step("Discharge at 1 A until < 2 Ah"), "counts from zero"),
        (lambda: pp.closed_form.solve(STRING, "Discharge at 1 A until 1 Ah"), "no exact solution"),
        (lambda: pp.simulate(STRING, "Discharge at 0.0005 Ohm for 1 second"), "voltage_limits="),
    ],
)
def test_what_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("amps", "amp_seconds"),
    [
        (lambda t: 5 * (t > 1200) * (t < 1800), 3000),
        (lambda t: 30 * (t >= 1000) * (t <= 1000.5), 15),
        (lambda t: 20 * (t % 600 < 0.01), 1.2),
        (lambda t: 2 * (t > 900) - 1, 1800),
        (lambda t: 5 * ((t - 1450) % 1000 < 10), 200),
        (lambda t: 10 * np.exp(-((t / 20 - 150) ** 2) / 50) / math.sqrt(50 * math.pi), 200),
        (lambda t: np.tanh(t - 3000) - np.tanh(t - 3060), 120),
        (lambda t: t / 3600 + np.maximum(0, 0.001 - abs(t - 3000) / 10_000), 1800.01),
    ],
)
def test_the_jumps_and_pulses_of_a_function_of_time_are_found(amps, amp_seconds):
    run = pp.simulate(STRING, ["Rest for 7 minutes", pybamm.step.current(amps, duration=3600)])
    assert 3600 * last(run, "Discharge capacity [A.h]") == pytest.approx(amp_seconds, abs=1e-3)


@both_engines
def test_a_limit_that_is_passed_as_the_load_sets_in_ends_the_step(engine):
    """The cells rest at 4.08 V, and 30 A takes them to 3.48 and 3.18 V at once."""
    limit, rest = "any cell reaches 3.6 V", "Rest for 1 minute"
    by_input = pp.step(pybamm.step.current(pybamm.InputParameter("load"), duration=30), until=limit)
    cases = pd.DataFrame({"load": [30, 1, -1]})
    ends = pp.sweep(STRING, [rest, by_input], cases, engine)["Time [s]"]
    assert ends.tolist() == pytest.approx([60, 90, 60])
    profile = pp.step(pybamm.step.current(np.array([[0, 30], [30, 30.0]])), until=limit)
    for step in (profile, f"Hold at 6.6 V for 30 seconds or until {limit}"):
        assert pp.simulate(STRING, [rest, step], engine=engine).t[-1] == 60


def test_so_it_does_in_a_pulse_and_in_the_closed_form():
    pulse = pybamm.step.current(lambda t: 30 * (t > 100), duration=300)
    run = pp.simulate(STRING, pp.step(pulse, until="any cell reaches 3.6 V"))
    assert (run.t[-1], run.termination) == (
        pytest.approx(100),
        "event: Cell 2 reached 3.6 V [experiment]",
    )
    hold = "Hold at 6.6 V for 30 seconds or until any cell reaches 3.6 V"
    assert pp.closed_form.solve(STRING, ["Rest for 1 minute", hold]).t[-1] == 60


@both_engines
def test_a_fault_may_be_swept_to_time_zero(engine):
    weld = dataclasses.replace(CELL, contact_resistance=schedule({0: 0, 600: math.inf}))
    cases = pd.DataFrame({"Cell 1 contact change 1 time [s]": [0.0, 300.0]})
    table = pp.sweep(pp.Group([weld, CELL]), "Discharge at 4 A for 30 minutes", cases, engine)
    assert table["Peak cell current [A]"].tolist() == pytest.approx([4, 4])


@both_engines
def test_currents_that_jump_and_states_quicker_than_the_clock(engine):
    quick = pp.Cell(5, 0.012, 0.9, AFFINE, rc_pairs=[(1.25e-3, 0.02)])
    steps = ["Rest for 10 days", "Discharge at 10 A until 3.3 V"]
    run = pp.simulate(pp.Group([quick] * 2), steps, engine=engine)
    assert run.t[-1] - 864_000 == pytest.approx(3600 * (0.9 - (0.3 + 5 * 0.01325) / 1.2), abs=0.1)
    flat = pp.ocv.affine(3.3, 0)
    bled = pp.Cell(5, 1e-6, 0.4, flat, leak_resistance=lambda soc: np.where(soc > 0.5, 3.3, 3.3e9))
    run = pp.simulate(pp.Group([bled]), "Charge at 16.5 W until 60% SoC", engine=engine)
    assert run.t[-1] == pytest.approx(360 + 450, abs=0.1)


@both_engines
@pytest.mark.parametrize("parts", [{}, {"diffusion_time": 300}])
def test_an_isolated_cell_that_empties_does_not_end_the_pack(parts, engine):
    fault = {
        "contact_resistance": schedule({0: 0, 1: math.inf}),
        "leak_resistance": schedule({0: math.inf, 1: 5e-3}),
    }
    partial_curve = pp.ocv.from_table([0.1, 0.5, 1], [3.12, 3.6, 4.2])
    group = pp.Group([dataclasses.replace(CELL, ocv=partial_curve, **fault, **parts), *[CELL] * 3])
    run = pp.simulate(group, "Discharge at 6 A for 1 hour", engine=engine)
    assert run.termination == "final time"
    assert last(run, "Cell SoCs") == pytest.approx([0.1, 0.4, 0.4, 0.4], abs=1e-3)


@both_engines
@pytest.mark.parametrize("first_engine", ["kernel", "pybamm"])
def test_a_run_goes_on_after_a_cell_has_changed(first_engine, engine):
    first = pp.simulate(
        pp.Series([CELL] * 2), "Discharge at 5 A for 6 minutes", engine=first_engine
    )
    new_parts = {"leak_resistance": 10.0, "rc_pairs": [(0.02, 1.0)], "thermal_mass": 50}
    changed = pp.Series([dataclasses.replace(CELL, **new_parts)] * 2, initial_temperature=310)
    run = pp.simulate(changed, "Rest for 10 minutes", starting_solution=first, engine=engine)
    right = ((3 + 1.2 * 0.7) * math.exp(-1.2 * 600 / (10.05 * 18_000)) - 3) / 1.2
    assert last(run, "Cell SoCs") == pytest.approx([right] * 2, abs=1e-5)
    assert run.cycles[-1]["Cell 1 temperature [K]"].entries[0] == pytest.approx(310)
    back = pp.simulate(
        pp.Series([CELL] * 2), "Rest for 1 minute", starting_solution=run, engine=engine
    )
    assert last(back, "Cell SoCs") == pytest.approx([right] * 2, abs=1e-5)
    assert pp.summary(back)["Minimum SoC"].tolist() == pytest.approx([right] * 2, abs=1e-5)


def chen2020(soc, radius=5.86e-6):
    values = pybamm.ParameterValues("Chen2020")
    values["Negative particle radius [m]"] = radius
    return pp.PyBaMMCell(SPM, values, soc)


@both_engines
def test_pybamm_cells_keep_their_states_when_another_has_changed(engine):
    circuit = dataclasses.replace(CELL, rc_pairs=[(0.01, 6000)])
    pack = pp.Series([chen2020(0.9), chen2020(0.5), circuit])
    first = pp.simulate(pack, ["Discharge at 5 A for 2 minutes"] * 2, engine=engine)
    changed = pp.Series([chen2020(0.9, 8e-6), chen2020(0.5), circuit])
    runs = [
        pp.simulate(each, "Rest for 1 minute", starting_solution=first, engine=engine)
        for each in (pack, changed)
    ]
    assert last(runs[1], "Cell SoCs") == pytest.approx(last(first, "Cell SoCs"), abs=1e-5)
    volts = [last(run, "Cell voltages [V]") for run in runs]
    assert volts[1][1] == pytest.approx(volts[0][1], abs=1e-5)
    relaxed = 0.05 * (1 - math.exp(-4)) / math.e
    assert volts[1][2] == pytest.approx(3 + 1.2 * (0.8 - 1 / 15) - relaxed, abs=1e-5)
    assert pp.summary(runs[1])["Throughput [A.h]"].tolist() == pytest.approx([1 / 3] * 3, abs=1e-5)

    spme = pp.PyBaMMCell(pybamm.lithium_ion.SPMe(), "Chen2020", 0.5)
    for cells, message in (
        ([circuit, chen2020(0.5), chen2020(0.5)], "Cell 1 is a PyBaMMCell only in"),
        ([chen2020(0.9), spme, circuit], "Cell 2 has a model or a mesh with other states"),
    ):
        with pytest.raises(ValueError, match=message):
            pp.simulate(pp.Series(cells), "Rest for 1 minute", starting_solution=first)


def test_a_peak_c_rate_is_that_of_the_cell_as_it_then_was():
    first = pp.simulate(pp.Group([CELL]), "Discharge at 10 A for 1 minute")
    smaller = pp.Group([dataclasses.replace(CELL, capacity=2.5)])
    run = pp.simulate(smaller, "Discharge at 1 A for 1 minute", starting_solution=first)
    assert pp.summary(run)["Peak C-rate"].tolist() == pytest.approx([2])


@both_engines
def test_times_past_a_short_step_and_a_rest_voltage_beside_an_input(engine):
    steps = ["Discharge at 5 A for 95 seconds", "Rest for 20 seconds"]
    run = pp.simulate(pp.Group([CELL] * 2), steps, t_interp=[0, 10, 50], engine=engine)
    assert run.t == pytest.approx([0, 10, 50, 95, 95, 105, 115])
    pack = pp.Series([pp.Cell(5, 0.02, 0.5, hysteresis=pp.Hysteresis(0.02, 20, 0.0))] * 2, AFFINE)
    inputs = {"Cell 1 initial hysteresis state": 1, "Cell 2 capacity [A.h]": 3}
    run = pp.simulate(pack, "Rest for 1 second", initial_soc="7.4 V", inputs=inputs, engine=engine)
    assert last(run, "Cell SoCs") == pytest.approx([0.68 / 1.2, 0.7 / 1.2])


WARM = [dataclasses.replace(CELL, thermal_mass=100, cooling=0.5)] * 2


@both_engines
@pytest.mark.parametrize(
    ("ambient", "kelvin"),
    [
        # With a time constant of 200 s, the cells trail a ramp of 0.01 K/s by 2 K.
        ([(0, 298.15), (3600, 334.15)], 332.15),
        (lambda t: 298.15 + t / 100, 332.15),
        (lambda t: 298.15 + 10 * (t > 3400), 308.15 - 10 / math.e),
        # A spike of 100 K.s, 200 s before the end.
        ([(0, 300), (3399, 300), (3400, 400), (3401, 300), (3600, 300)], 300 + 0.5 / math.e),
        # The same as a table in hours, and as a smooth bump.
        (
            lambda t: np.interp(t / 3600, np.array([3399, 3400, 3401]) / 3600, [300, 400, 300]),
            300 + 0.5 / math.e,
        ),
        (lambda t: 300 + 50 / np.cosh(np.clip(t - 3400, -50, 50)) ** 2, 300 + 0.5 / math.e),
    ],
)
def test_an_ambient_temperature_against_time(ambient, kelvin, engine):
    pack = pickle.loads(pickle.dumps(pp.Series(WARM, ambient_temperature=ambient)))
    steps = ["Rest for 20 minutes", "Rest for 40 minutes"]
    run = pp.simulate(pack, steps, engine=engine)
    assert last(run, "Cell temperatures [K]") == pytest.approx([kelvin] * 2, abs=2e-3)
    peak = pp.sweep(pack, steps, ONE_CASE, engine)["Peak temperature [K]"][0]
    assert peak == pytest.approx(pp.summary(run)["Peak temperature [K]"].max(), abs=2e-3)
    stored = pybamm.ParameterValues.from_json(pack.parameter_values().to_json())
    again = pp.simulate(pp.Series.from_parameter_values(stored), steps, engine=engine)
    assert last(again, "Cell 1 temperature [K]") == pytest.approx(kelvin, abs=2e-3)


@both_engines
def test_a_step_or_a_case_replaces_that_profile_and_its_end_is_warned_of(engine):
    pack = pp.Series(WARM, ambient_temperature=[(0, 280), (600, 290)])
    with pytest.warns(UserWarning, match="given until 600 s, but the run lasted 7200 s"):
        run = pp.simulate(
            pack, ["Rest for 1 hour", pp.step("Rest for 1 hour", temperature=310)], engine=engine
        )
    assert run["Cell 1 temperature [K]"]([0, 3600, 7200]) == pytest.approx(
        [280, 290, 310], abs=1e-3
    )
    cases = pd.DataFrame({"Ambient temperature [K]": [270.0]})
    assert pp.sweep(pack, "Rest for 1 hour", cases, engine)["Peak temperature [K]"][0] == 270


@pytest.mark.parametrize(
    ("ambient", "message"),
    [
        ([(0, 20), (9, 25)], "25 Celsius is 298.15"),
        ([(5, 290), (5, 300)], "do not rise after 5 s"),
        ([290, 300], "rows of a time and a temperature"),
        (lambda t: pybamm.InputParameter("x") * t, "more than the time"),
    ],
)
def test_a_bad_ambient_profile_is_refused(ambient, message):
    with pytest.raises(ValueError, match=message):
        pp.Series(WARM, ambient_temperature=ambient)

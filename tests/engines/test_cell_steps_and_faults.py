"""Steps that watch single cells, and contacts and leaks that change during a run."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, GROUPS, SIX, last

import pybamm_parallel as pp

schedule = pp.resistance.schedule
both_solvers = pytest.mark.parametrize("solve", [pp.simulate, pp.closed_form.solve])
#: One current flows through both, so each one's course is a straight line.
STRING = pp.Series([pp.Cell(5, 0.05, 0.6), pp.Cell(4, 0.02, 0.5)], AFFINE)


def pair(**second):
    return pp.Group([pp.Cell(5, 0.05, 0.8), pp.Cell(5.6, 0.033, 0.8, **second)], AFFINE)


@both_solvers
@pytest.mark.parametrize(
    ("step", "seconds", "ending"),
    [
        ("Discharge at 4 A until any cell reaches 3.4 V", 360, "Cell 2 reached 3.4 V"),
        ("Discharge at 4 A until any cell reaches 3500 mV", 60, "Cell 2 reached 3500 mV"),
        ("Charge at 4 A until any cell reaches 4.04 V", 450, "Cell 1 reached 4.04 V"),
        ("Discharge at 1C until any cell reaches 20% SoC", 1080, "Cell 2 reached 20% SoC"),
        (
            "Charge at 1C for 2 hours or until any cell reaches 70 % SoC",
            450,
            "Cell 1 reached 70% SoC",
        ),
        ("Discharge at 4 A until 7 V or any cell reaches 3.1 V", 200 / 3, "Voltage < 7.0 [V]"),
        (
            "Discharge at 4 A until any cell falls to 45% SoC or until 6 V (5 second period)",
            180,
            "Cell 2 reached 45% SoC",
        ),
        # In a hold the current is 4 exp(-t / tau), with tau = 0.07 Ohm / (1.2 V (1/5 + 1/4) / A.h).
        ("Hold at 7.04 V until any cell reaches 2 A", 1400 / 3 * math.log(2), "Cell 1 reached 2 A"),
        (
            "Hold at 7.6 V until any cell reaches 65% SoC",
            -1400 / 3 * math.log(1 - 27 / 56),
            "Cell 1 reached 65% SoC",
        ),
    ],
)
def test_any_cell_ends_a_step_and_is_named(solve, step, seconds, ending):
    run = solve(STRING, step)
    assert run.termination == f"event: {ending} [experiment]"
    assert run.t[-1] == pytest.approx(seconds, abs=1e-3)


def test_a_limit_on_temperature_and_one_on_a_profile():
    cells = [pp.Cell(50, ohms, 0.9, thermal_mass=100) for ohms in (0.01, 0.02)]
    pack = pp.Series(cells, AFFINE)
    run = pp.simulate(pack, "Discharge at 10 A until any cell reaches 308.15 K")
    assert (run.t[-1], run.termination) == (
        pytest.approx(500),
        "event: Cell 2 reached 308.15 K [experiment]",
    )
    ramp = pybamm.step.current(np.array([[0, 0], [100, 50.0]]))
    assert pp.simulate(pack, pp.step(ramp, until="any cell reaches 20 A")).t[-1] == pytest.approx(
        40
    )
    with pytest.warns(UserWarning, match="limit on temperature .* no effect"):
        pp.simulate(STRING, "Rest for 1 s or until any cell reaches 330 K")


def test_a_hold_of_the_lowest_cell():
    run = pp.simulate(STRING, "Hold lowest cell at 3.56 V until 1 A")
    # Cell 2 alone sets the current, from 2 A with tau = 0.02 Ohm * 4 A.h / 1.2 V.
    assert run.t[-1] == pytest.approx(240 * math.log(2), abs=1e-3)
    with pytest.raises(ValueError, match="no exact solution for the step 'Hold lowest"):
        pp.closed_form.solve(STRING, "Hold lowest cell at 3.56 V until 1 A")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Discharge at 1 A until any cell reaches 3 W", "X in V, A, K, °C or % SoC"),
        ("Discharge at 1 A until any cell reaches 45 K", "give kelvin"),
        ("Hold middle cell at 4 V until 1 A", "write 'Hold highest cell at"),
        ("Hold highest cell at 4 A for 1 hour", "holds no voltage"),
    ],
)
def test_bad_words_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        pp.simulate(STRING, text)


@both_solvers
def test_a_limit_at_the_terminals_does_not_protect_each_cell(solve):
    with pytest.warns(UserWarning, match=r"Cell 2 fell to 2.9\d* V, outside its own limit of 3 V"):
        solve(STRING, "Discharge at 4 A until 6.0 V")
    with pytest.warns(UserWarning) as said:
        solve(GROUPS, "Discharge at 9 A for 1 s or until 3.0 V")
    assert "'until any cell reaches 3.0 V' was probably meant" in str(said[0].message)
    solve(STRING, "Discharge at 4 A until any cell reaches 2.95 V")


def plainly(pack, steps):
    model, values = pp.ParallelCells.from_group(pack), pack.parameter_values()
    return pybamm.Simulation(model, steps, parameter_values=values).solve()


@pytest.mark.parametrize("solve", [pp.simulate, pp.closed_form.solve, plainly])
@pytest.mark.parametrize("seconds", [[1800], [600] * 3, [450] * 4])
def test_a_branch_that_opens_and_rejoins(solve, seconds):
    group = pair(contact_resistance=schedule({0: 0, 600: math.inf, 1200: 0}))
    run = solve(group, [f"Discharge at 5 A for {each} seconds" for each in seconds])
    assert last(run, "Cell SoCs") == pytest.approx([0.5401429, 0.5855867], abs=1e-6)
    assert last(run, "Cell 1 current [A]") == pytest.approx(1.3309330, abs=1e-4)
    current = run["Cell 2 current [A]"]
    assert (current(np.linspace(600.001, 1199.999, 50)) == 0).all()
    assert current(1200.0001) == pytest.approx(5.199968, abs=1e-4)


@both_solvers
def test_a_change_can_carry_the_cells_past_a_limit_at_once(solve):
    group = pair(contact_resistance=schedule({0: 0, 600: math.inf}))
    for limit, event in (
        ("3.7 V", "Voltage < 3.7 [V]"),
        ("any cell reaches 4 A", "Cell 1 reached 4 A"),
    ):
        run = solve(group, f"Discharge at 5 A until {limit}")
        assert (run.t[-1], run.termination) == (pytest.approx(600), f"event: {event} [experiment]")


@both_solvers
def test_a_cell_that_is_plugged_in_draws_its_inrush(solve):
    late = pp.Cell(5, 0.03, 0.3, contact_resistance=schedule({0: math.inf, 60: 0.02}))
    run = solve(pp.Group([pp.Cell(5, 0.05, 0.8), late], AFFINE), "Rest for 2 minutes")
    assert pp.summary(run)["Peak current [A]"].tolist() == pytest.approx([6, 6], abs=1e-4)


def test_a_short_that_starts_under_a_sampled_profile():
    cell = pp.Cell(5, 0.05, 0.8, leak_resistance=schedule({0: math.inf, 50: 0.95}))
    ramp = pybamm.step.current(np.array([[0, 0], [100, 1.0]]), period=20)
    run = pp.simulate(pp.Group([cell], pp.ocv.affine(4, 0)), ramp)
    assert run["Cell 1 leak current [A]"]([40.0, 60, 100]) == pytest.approx(
        [0, 3.97, 3.95], abs=1e-6
    )


@both_solvers
def test_open_strings_and_an_open_circuit(solve):
    def opening(seconds, *numbers):
        fault = schedule({0: 0, seconds: math.inf})
        return {k: dataclasses.replace(SIX[k - 1], contact_resistance=fault) for k in numbers}

    cells = [(opening(100, 1, 3) | opening(300, 5)).get(k, SIX[k - 1]) for k in range(1, 7)]
    pack = pp.Group([pp.Series(cells[:3], AFFINE), pp.Series(cells[3:], AFFINE)])
    with pytest.warns(pybamm.SolverWarning, match="at 300 s: every path .* open, at cells 1, 3, 5"):
        run = solve(pack, "Discharge at 4 A for 10 minutes")
    assert run["Cell currents [A]"](200.0).ravel() == pytest.approx([0, 0, 0, 4, 4, 4], abs=1e-6)
    assert solve(pack, "Rest for 10 minutes").termination == "final time"


def test_the_time_and_the_size_of_a_fault_can_be_swept():
    group = pair(contact_resistance=schedule({0: 1e-3, 600: 0.1}))
    changes = {"time [s]": [600, 200.5], "resistance [Ohm]": [0.1, math.inf]}
    cases = pd.DataFrame({f"Cell 2 contact change 1 {name}": x for name, x in changes.items()})
    step = "Discharge at 5 A for 20 minutes or until 3.72 V"
    swept = pp.sweep(group, step, cases, "pybamm")
    for row, (time, ohms) in enumerate(zip(*changes.values(), strict=True)):
        exact = pp.closed_form.solve(pair(contact_resistance=schedule({0: 1e-3, time: ohms})), step)
        assert swept["Time [s]"][row] == pytest.approx(exact.t[-1], abs=1e-2)
        assert swept["Cell 2 SoC"][row] == pytest.approx(last(exact, "Cell 2 SoC"), abs=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: schedule({10: 1}), "give the resistance at 0 s as well"),
        (lambda: schedule({0: 1, -5: 2}), "A time in the schedule is -5"),
        (lambda: schedule({0: -1}), "resistance at 0 s is -1"),
        (lambda: schedule([0, 1]), "give a dict"),
        (lambda: pair(leak_resistance=schedule({0: 5, 9: 0})), "leak_resistance at 9 s is 0"),
        (lambda: pp.Cell(5, schedule({0: 1, 9: 2}), 0.5), "resistance is schedule"),
    ],
)
def test_bad_schedules_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("busbar", [0.0, 1e-4])
def test_a_hold_goes_on_when_another_cell_becomes_the_highest(busbar):
    weld = pp.resistance.schedule({0: 0, 10: 5e-3 * bool(busbar), 1e6: math.inf})
    steps = ["Charge at C/2 until any cell reaches 4.1 V", "Hold highest cell at 4.1 V until C/20"]
    for seed in range(4):
        sizes = np.random.default_rng(seed).normal([5, 0.03, 0.7], [0.3, 0.004, 0.03], (6, 3))
        cells = [pp.Cell(*x, contact_resistance=weld if k == 1 else 0) for k, x in enumerate(sizes)]
        pack = pp.Series([pp.Group(cells[k : k + 3], AFFINE, busbar) for k in (0, 3)])
        assert last(pp.simulate(pack, steps), "Maximum cell voltage [V]") == pytest.approx(4.1)


def test_which_cells_a_limit_watches():
    cell, spare = pp.Cell(5, 0.03, 0.8), pp.Cell(5, 0.03, 0.1, contact_resistance=math.inf)
    step = "Discharge at 5 A until any cell reaches 20% SoC"
    assert pp.simulate(pp.Group([cell, spare], AFFINE), step).t[-1] == pytest.approx(0.6 * 3600)
    strings = pp.Group(
        [pp.Series([cell, x], AFFINE) for x in (cell, dataclasses.replace(spare, soc=0.8))]
    )
    with pytest.warns(UserWarning, match="From 0 s an open contact cuts off Cell 3, which"):
        pp.simulate(strings, step)
    with pytest.raises(ValueError, match="asks 8 V of one cell.*'Hold at 8 V'"):
        pp.simulate(strings, "Hold highest cell at 8 V for 1 minute")


def test_replay_and_fit_follow_a_schedule():
    def group(ohms, n_cells=2):
        weld = pp.resistance.schedule({0: 1e-3, 302: ohms})
        cells = [pp.Cell(5, 0.03, 0.8, contact_resistance=weld), pp.Cell(5, 0.03, 0.8)]
        return pp.Group(cells[:n_cells], AFFINE)

    time, name = np.arange(0, 601, 5.0), "Cell 1 contact change 1 {}"
    run = pp.simulate(group(0.02), "Discharge at 5 A for 600 s")
    logged = pp.Measurement(time, run["Voltage [V]"](time), run["Cell currents [A]"](time))
    assert pp.replay(group(0.02), logged, keep_soc=True).errors["max"].max() < 1e-4
    fitted = pp.fit(group(0.01), logged, name.format("resistance [Ohm]"), keep_soc=True)
    assert fitted.estimates["Value"].item() == pytest.approx(0.02, rel=1e-3)
    with pytest.raises(ValueError, match="a jump has no slope"):
        pp.fit(group(0.02), logged, name.format("time [s]"))
    with pytest.raises(ValueError, match="From 302 s, every path between the terminals is open"):
        pp.replay(group(math.inf, 1), pp.Measurement(time, logged.voltage, [logged.current]))


def test_a_leak_adds_no_usable_capacity():
    cells = [pp.Cell(5, 0.03, 0.8), pp.Cell(5, 0.03, 0.8, leak_resistance=2)]
    pack = pp.Series([pp.Group([cell], AFFINE) for cell in cells])
    table = pp.summary(pp.simulate(pack, "Discharge at 2 A for 30 minutes"), pack, by="group")
    assert table["Usable capacity [A.h]"].tolist() == pytest.approx([1, 1], abs=1e-4)


def test_the_control_of_ageing_leaves_a_failed_joint_out():
    fuse = pp.resistance.schedule({0: 0, 400: math.inf})
    group = pp.Group([pp.Cell(5, 0.03, 0.8, contact_resistance=x) for x in (0, fuse)], AFFINE)
    cycle = ["Discharge at 2 A until 3.3 V", "Charge at 2 A until 4.1 V"]
    table = pp.age(group, cycle, pp.PowerLaw("current", 0.02, 0.5), 2).summary()
    assert table["Cycles"].tolist() == [2, 2]
    assert table["Verdict"].tolist() == ["diverging", "neutral"]


def test_one_cells_voltage_is_doubted_even_for_two_in_series():
    string = pp.Series([pp.Cell(5, 0.3, 0.5)] * 2, AFFINE)
    with pytest.warns(UserWarning) as said, pytest.raises(ValueError, match=r"already|nothing ran"):
        pp.simulate(string, "Charge at 1C until 4.2 V")
    assert "'until any cell reaches 4.2 V' was probably meant" in str(said[0].message)

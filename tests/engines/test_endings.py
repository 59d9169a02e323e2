"""However a run is solved or studied, it ends in the same way and with the same numbers."""

import warnings
from datetime import datetime, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pybamm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from support import AFFINE, WITH_PLATEAU, cells, examples, last

import pybamm_parallel as pp

PAIR = pp.Group([pp.Cell(4, 0.05, 0.5), pp.Cell(5, 0.03, 0.5)], AFFINE)
ONE_CASE = pd.DataFrame(index=[0])
NO_WEAR = pp.PowerLaw("soc", 0.0, 1.0)
MORNING = datetime(2024, 1, 1, 8)
PROFILE = np.c_[[0, 10, 20, 30, 40.0], [0, 5, 5, 0, 0.0]]
string = pybamm.step.string
both_engines = pytest.mark.parametrize("engine", ["kernel", "pybamm"])
both_solvers = pytest.mark.parametrize("solve", [pp.simulate, pp.closed_form.solve])

volts = st.sampled_from([3.1, 3.45, 3.72, 4.05])
minutes = st.sampled_from([1, 7, 40, 300])
amps = st.sampled_from([0.05, 3, 11, 200])
texts = st.one_of(
    st.builds("Rest for {} minutes".format, minutes),
    st.builds("Discharge at {} A until {} V".format, amps, volts),
    st.builds("Charge at {} A for {} minutes or until {} V".format, amps, minutes, volts),
    st.builds(
        "{} at 0.7C for {} minutes".format, st.sampled_from(["Charge", "Discharge"]), minutes
    ),
    st.builds(
        "Hold at {} V for 2 hours or until {}".format,
        volts,
        st.sampled_from(["50 mA", "C/10", "< 1 A"]),
    ),
    st.builds("Discharge at {} W until {} V".format, st.sampled_from([9, 90, 3000]), volts),
    st.builds("Discharge at {} W for {} minutes".format, st.sampled_from([9, 70, 3000]), minutes),
    st.builds("Charge at 20 W until {} V".format, volts),
    st.builds("Discharge at {} Ohm for {} minutes".format, st.sampled_from([0.01, 2]), minutes),
)
plain_steps = texts.map(lambda text: lambda **options: string(text, **options))
profiles = st.builds(
    lambda kind, seconds: lambda **options: kind(PROFILE, duration=seconds, **options),
    st.sampled_from([pybamm.step.current, pybamm.step.power]),
    st.sampled_from([None, 25, 130]),
)


@st.composite
def experiments(draw):
    """Half are of the kind that the kernel covers; the others use the rest of the grammar."""
    is_rich = draw(st.booleans())
    is_timed, hour = is_rich and draw(st.booleans()), 0.0
    cycles = []
    for _ in range(draw(st.integers(1, 3))):
        steps = []
        for _ in range(draw(st.integers(1, 2))):
            options = {"period": draw(st.sampled_from([None, None, 45]))}
            options["temperature"] = draw(st.sampled_from([None, None, "5oC"]))
            if is_timed and (not hour or draw(st.booleans())):
                options["start_time"] = MORNING + timedelta(hours=hour)
                hour += draw(st.sampled_from([0.1, 2.5]))
            steps.append(draw(plain_steps | profiles if is_rich else plain_steps)(**options))
        cycles.append(tuple(steps))
    limit = (
        draw(st.sampled_from([None, "3.45 V", "50 minutes", "9.5 Ah capacity"]))
        if is_rich
        else None
    )
    return pybamm.Experiment(cycles * draw(st.integers(1, 2 - is_timed)), termination=limit)


def end_of(solve, group, experiment):
    """Return what a sweep's row would hold, and whether a stop was warned of."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        solution = solve(group, experiment)
    row = {"Termination": solution.termination, "Time [s]": solution.t[-1]}
    row |= {name: last(solution, name) for name in ("Cell 1 SoC", "Cell 1 current [A]")}
    return row, any("The experiment stopped" in str(each.message) for each in said)


def assert_same_end(seen, right):
    assert seen["Termination"] == right["Termination"]
    assert seen["Time [s]"] == pytest.approx(right["Time [s]"], abs=0.5, nan_ok=True)
    assert seen["Cell 1 SoC"] == pytest.approx(right["Cell 1 SoC"], abs=1e-5, nan_ok=True)
    # At the maximum power, the current's slope is infinite.
    allowed = 0.01 if "cannot meet" in right["Termination"] else 1e-3
    name = "Cell 1 current [A]"
    assert seen[name] == pytest.approx(right[name], abs=allowed, nan_ok=True)


@pytest.mark.filterwarnings("ignore:.*(has no effect|stopped|carried no current)")
@examples(20)
@given(
    st.lists(cells, min_size=1, max_size=3), st.sampled_from([AFFINE, WITH_PLATEAU]), experiments()
)
def test_every_engine_and_study_tells_the_same_ending(some, curve, experiment):
    group = pp.Group(some, curve, 1e-4, voltage_limits=(1.5, 4.2))
    right = pp.sweep(group, experiment, ONE_CASE, "pybamm").iloc[0]
    assert not any(word in right["Termination"] for word in ("IDA", "SUNDIALS", "input set"))
    # What an engine may refuse follows from the manual, so that no refusal passes for agreement.
    if experiment.termination or experiment.initial_start_time:
        with pytest.raises(ValueError, match="The kernel does not cover an experiment with its"):
            pp.sweep(group, experiment, ONE_CASE, "kernel")
    else:
        row = pp.sweep(group, experiment, ONE_CASE, "kernel").iloc[0]
        assert_same_end(row, right)
        assert row["Completed"] == right["Completed"]

    solvers = [partial(pp.simulate, engine=engine) for engine in ("pybamm", "kernel")]
    if any(x.is_drive_cycle or isinstance(x, pybamm.step.Power) for x in experiment.steps):
        with pytest.raises(ValueError, match="closed form has no exact"):
            pp.closed_form.solve(group, experiment)
    else:
        solvers.append(pp.closed_form.solve)
    for solve in solvers:
        if np.isnan(right["Time [s]"]):
            with pytest.raises(ValueError, match="cannot start|nothing ran"):
                solve(group, experiment)
        else:
            row, warned = end_of(solve, group, experiment)
            assert_same_end(row, right)
            assert warned == (not right["Completed"] and "limit reached" not in row["Termination"])

    study = pp.tolerance.study(group, experiment, n=1)
    assert study.cases["Termination"][0] == right["Termination"]
    if "capacity" not in experiment.termination:
        aged = pp.age(group, experiment, NO_WEAR, cycles=1)
        assert len(aged.history) - 1 == (right["Completed"] and right["Time [s]"] > 0)
        assert right["Completed"] or right["Termination"] in aged.termination


@both_engines
def test_a_power_step_fails_at_the_maximum_power(engine):
    group = pp.Group([pp.Cell(5, 0.05, 0.9)], AFFINE, voltage_limits=(1, 4.2))
    row = pp.sweep(group, "Discharge at 70 W for 1 hour", ONE_CASE, engine).iloc[0]
    # P = U^2 / 4R there, and the time follows from dt = -Q dU / (1.2 I).
    ocv = np.sqrt(4 * 0.05 * 70)

    def seconds_a_volt(u, _):
        return -18_000 / 1.2 / ((u - np.sqrt(max(u**2 - ocv**2, 0))) / 0.1)

    seconds = solve_ivp(seconds_a_volt, (4.08, ocv), [0], rtol=1e-10).y[0, -1]
    assert row["Termination"] == "failure: the cells cannot meet 'Discharge at 70 W for 1 hour'"
    assert not row["Completed"]
    assert row["Time [s]"] == pytest.approx(seconds, abs=0.01)
    assert row["Peak cell current [A]"] == pytest.approx(ocv / 0.1, abs=0.01)


@both_engines
@pytest.mark.parametrize("before", [[], ["Discharge at 0.1 Ohm for 1 second"]])
def test_a_power_is_met_by_the_smaller_of_its_two_currents(engine, before):
    # 1C, which PyBaMM tries first, is beyond the current of the maximum power, 1.8 A.
    group = pp.Group([pp.Cell(5, 1.0, 0.5)], pp.ocv.affine(3.6, 0), voltage_limits=(0, 4))
    row = pp.sweep(group, [*before, "Discharge at 2.6 W for 1 minute"], ONE_CASE, engine).iloc[0]
    assert row["Current [A]"] == pytest.approx(1.0)


def test_an_impossible_power_is_not_taken_for_a_limit_already_met():
    steps = ["Rest for 1 minute", "Discharge at 300 W until 3.3 V", "Rest for 1 minute"]
    with pytest.warns(pybamm.SolverWarning, match="at 60 s: .* past their maximum power"):
        assert pp.simulate(PAIR, steps).t[-1] == 60
    with pytest.raises(pybamm.SolverError, match=r"cannot start: .* past their maximum power"):
        pp.simulate(PAIR, steps[1:])


def test_a_hold_ends_as_its_current_first_comes_near_zero():
    group = pp.Group([pp.Cell(0.5, 0.01, 0.9), pp.Cell(5, 0.05, 0.2)], AFFINE)
    solution = pp.simulate(group, "Hold at 3.7 V for 1 hour or until 50 mA")
    seconds = solution.t[-1]
    assert 38 * np.exp(-seconds / 15) - 9.2 * np.exp(-seconds / 750) == pytest.approx(
        0.05, abs=1e-6
    )


def test_the_experiments_own_limit_is_not_a_finished_run():
    pulses = [("Discharge at 5 A for 6 minutes", "Rest for 10 minutes")] * 10
    experiment = pybamm.Experiment(pulses, termination="3.5 V")
    group = pp.Group([pp.Cell(5, 0.05, 0.8)] * 2, AFFINE)
    rows = pp.sweep(group, experiment, pd.DataFrame({"Cell 1 capacity [A.h]": [5, 500]}))
    # Each pulse takes 0.06 V off 3.96 - 0.125 V, so the sixth ends below 3.5 V.
    assert rows["Time [s]"].tolist() == pytest.approx([6 * 960, 10 * 960])
    assert rows["Completed"].tolist() == [False, True]
    with pytest.warns(UserWarning, match="cycle 1 could not be completed: experiment voltage"):
        assert len(pp.age(group, experiment, NO_WEAR, 3).history) == 1
    with pytest.warns(UserWarning, match="4 of 4 groups stopped early"):
        pp.tolerance.study(group, experiment, n=4)


def test_a_dip_between_two_samples_reaches_the_experiments_limit():
    dip = pybamm.step.current(np.c_[[0, 20, 25, 30, 60.0], [0, 0, 20, 0, 0.0]], period=60)
    solution = pp.simulate(PAIR, pybamm.Experiment([dip] * 3, termination="3.4 V"))
    assert (solution.t[-1], solution.termination) == (60, "experiment voltage limit reached")


def test_each_cycle_of_an_ageing_has_its_own_clock():
    steps = [
        string("Discharge at 1 A for 10 minutes", start_time=MORNING),
        string("Charge at 1 A for 10 minutes", start_time=MORNING + timedelta(hours=1)),
    ]
    aged = pp.age(PAIR, pybamm.Experiment(steps, termination="2 hours"), NO_WEAR, 4)
    assert aged.history["Time [h]"].tolist() == pytest.approx(np.arange(5) * 7 / 6)


@both_solvers
@pytest.mark.parametrize(
    ("second", "charge"),
    [
        ("Charge at 1 A until 3.0 V", 1.0),  # skipped, where PyBaMM would start afresh
        ("Discharge at 1 A until 3.0 V", 2.0),  # cut short, where PyBaMM would give up
    ],
)
def test_a_step_before_a_start_time(solve, second, charge):
    steps = [
        string("Discharge at 1 A for 1 hour", start_time=MORNING),
        string(second),
        string("Rest for 1 minute", start_time=MORNING + timedelta(hours=2)),
    ]
    solution = solve(PAIR, steps)
    assert (solution.t[-1], solution.termination) == (pytest.approx(7260), "final time")
    assert last(solution, "Discharge capacity [A.h]") == pytest.approx(charge, abs=1e-6)


def test_a_case_that_runs_empty_before_a_start_time_keeps_the_others():
    steps = [
        string("Discharge at 3 A for 1 hour", start_time=MORNING),
        string("Charge at 3 A until 4.1 V", start_time=MORNING + timedelta(hours=6)),
    ]
    rows = pp.sweep(PAIR, steps, pd.DataFrame({"Initial SoC": [0.9, 0.2]}))
    assert rows["Completed"].tolist() == [True, False]
    assert rows["Termination"][1] == "event: Cell 2 is empty"


@both_solvers
def test_a_cycle_whose_steps_are_all_met_is_skipped(solve):
    steps = [("Charge at 1C until 4.0 V", "Charge at C/2 until 4.0 V"), "Rest for 10 minutes"]
    solution = solve(PAIR.at_voltage(4.1), steps)
    assert (solution.t[-1], len(solution.cycles)) == (600, 1)


def test_a_step_that_may_not_be_skipped():
    steps = ("Rest for 1 minute", string("Charge at 1C until 3.0 V", skip_ok=False))
    with pytest.warns(pybamm.SolverWarning, match="already met; give skip_ok=True"):
        assert pp.simulate(PAIR, steps).termination.startswith("failure")


@pytest.mark.parametrize(
    ("steps", "amp_seconds"),
    [
        # The profile moves 100 A.s, and repeats every 50 s.
        ([pybamm.step.current(PROFILE), pybamm.step.current(PROFILE, duration=2000)], 4100),
        ([pybamm.step.CustomStepExplicit(lambda v, x=x: x, duration=100) for x in (1, 2)], 300),
        (
            [
                pybamm.step.current(
                    9,
                    termination=pybamm.step.CustomTermination("mine", lambda v, x=x: v["SoC"] - x),
                )
                for x in (0.45, 0.4)
            ],
            3240,
        ),
    ],
)
def test_steps_that_print_alike_are_not_taken_for_one(steps, amp_seconds):
    charge = last(pp.simulate(PAIR, steps), "Discharge capacity [A.h]")
    assert charge == pytest.approx(amp_seconds / 3600, abs=1e-6)


def test_a_cell_that_cannot_be_built_costs_only_its_own_row():
    group = pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.5)])
    cases = pd.DataFrame({"Cell 1 Negative electrode thickness [m]": [0, 8.52e-5]})
    rows = pp.sweep(group, "Rest for 1 minute", cases)
    assert rows["Completed"].tolist() == [False, True]
    assert rows["Termination"][0].startswith("failure: ")


@both_solvers
def test_steps_that_make_no_sense_are_refused(solve):
    with pytest.raises(ValueError, match="is nan; give a finite number"):
        solve(PAIR, [pybamm.step.current(float("nan"), duration=10)])
    late, early = (
        string("Rest for 1 minute", start_time=MORNING + timedelta(hours=h)) for h in (1, 0)
    )
    with pytest.raises(ValueError, match="in the order of their start times"):
        solve(PAIR, [late, early])


@both_solvers
def test_a_hold_that_waits_for_no_current_at_all_is_doubted(solve):
    with pytest.warns(UserWarning, match="rounding then decides when the step ends"):
        solve(PAIR, "Hold at 4.0 V for 1 minute or until 0 A")


@both_engines
@pytest.mark.parametrize(("in_series", "in_parallel"), [(13, 4), (28, 4), (2, 2)])
@pytest.mark.parametrize("are_strings", [False, True])
def test_a_power_step_follows_a_rest(engine, in_series, in_parallel, are_strings):
    """Equal cells on ideal wires give 10 W each, so the time is one integral."""
    cell = pp.Cell(5, 0.03, 0.8, AFFINE)
    if are_strings:
        pack = pp.Group([pp.Series([cell] * in_series)] * in_parallel)
    else:
        pack = pp.Series([pp.Group([cell] * in_parallel)] * in_series)

    def seconds_per_soc(soc):
        ocv = 3 + 1.2 * soc
        return 5 * 3600 * 2 * 0.03 / (ocv - np.sqrt(ocv**2 - 4 * 0.03 * 10))

    seconds = quad(seconds_per_soc, (0.3 + 0.03 * 10 / 3.3) / 1.2, 0.8)[0]
    watts = 10 * in_series * in_parallel
    steps = ["Rest for 10 minutes", f"Discharge at {watts} W until any cell reaches 3.3 V"]
    row = pp.sweep(pack, steps, ONE_CASE, engine).iloc[0]
    assert row["Time [s]"] == pytest.approx(600 + seconds, abs=0.05)

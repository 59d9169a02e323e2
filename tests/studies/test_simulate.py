"""`simulate` takes what `pybamm.Simulation.solve` takes."""

import numpy as np
import pybamm
import pytest
from support import AFFINE, CYCLE, PAIR, WITH_PLATEAU, last

import pybamm_parallel as pp

R2 = "Cell 2 resistance [Ohm]"
SWING = ("Discharge at 4 A for 10 minutes", "Charge at 4 A for 10 minutes")


def plain(group, steps, **options):
    model, values = pp.ParallelCells.from_group(group), group.parameter_values()
    return pybamm.Simulation(model, steps, parameter_values=values, **options)


def test_the_familiar_variables():
    group = pp.Group([pp.Cell(5, 0.05, 0.8)] * 2, AFFINE)
    solution = pp.simulate(group, ["Discharge at 4 A for 1 hour", "Charge at 4 A for 1 hour"])
    # The mean OCV is 3.72 V, and the cells lose 0.1 V.
    expected = {
        "Throughput capacity [A.h]": 8,
        "Discharge energy [W.h]": 4 * (3.62 - 3.82),
        "Throughput energy [W.h]": 4 * (3.62 + 3.82),
        "Terminal voltage [V]": 4.06,
        "Terminal power [W]": -4 * 4.06,
        "Resistance [Ohm]": 4.06 / 4,
        "SoC": 0.8,
        "Capacity [A.h]": 10,
    }
    assert {name: last(solution, name) for name in expected} == pytest.approx(expected, abs=1e-5)


def test_a_run_in_two_parts_is_the_whole_run():
    first = pp.simulate(PAIR, [CYCLE[:2]])
    for whole in (
        pp.simulate(PAIR, CYCLE[2], starting_solution=first),
        plain(PAIR, CYCLE[2]).solve(starting_solution=first),
    ):
        assert last(whole, "Cell SoCs") == pytest.approx([0.84545114, 0.83693415], abs=1e-6)
        assert len(whole.cycles) == 2


def test_a_run_goes_on_from_one_that_its_own_limit_stopped():
    first = pp.simulate(PAIR, pybamm.Experiment([SWING], termination="5 minutes"))
    whole = pp.simulate(PAIR, SWING[0], starting_solution=first)
    assert last(whole, "Discharge capacity [A.h]") == pytest.approx(1.0)


def test_a_start_at_a_voltage_rests_every_cell_there():
    group = pp.Group([pp.Cell(5, 0.05, 0.2), pp.Cell(4, 0.03, 0.7, WITH_PLATEAU)], AFFINE)
    reused, step = plain(group, "Rest for 1 minute"), "Rest for 1 minute"
    for start, socs in (("3.9 V", [0.75, 0.825]), (0.9, [0.4, 0.9]), ("3.3 V", [0.25, 0.075])):
        for solution in (
            reused.solve(initial_soc=start),
            pp.simulate(group, step, initial_soc=start),
        ):
            assert solution["Cell SoCs"].entries[:, 0] == pytest.approx(socs, abs=1e-9)
    theirs = pybamm.Simulation(pybamm.equivalent_circuit.Thevenin(), step).solve(
        initial_soc="3.8 V"
    )
    assert last(theirs, "Voltage [V]") == pytest.approx(3.8, abs=1e-5)


def test_inputs_and_their_sensitivities_through_every_kind_of_step():
    steps = (SWING[0], "Hold at 3.9 V until 0.5 A", "Discharge at 9 W for 5 minutes")
    solution = pp.simulate(PAIR, steps, inputs={R2: 0.04}, calculate_sensitivities=True)
    low, high = (
        pp.simulate(pp.Group([PAIR.cells[0], pp.Cell(5.6, ohms, 0.85)], AFFINE), steps)[
            "Cell 1 SoC"
        ](solution.t[-1] - 100)
        for ohms in (0.0399, 0.0401)
    )
    slopes = np.ravel(solution["Cell 1 SoC"].sensitivities[R2])
    slope = np.interp(solution.t[-1] - 100, solution.t, slopes)
    assert slope == pytest.approx((high - low) / 2e-4, rel=1e-3)


def test_saved_cycles_callbacks_and_summary_variables_are_as_in_pybamm():
    class Log(pybamm.callbacks.Callback):
        def __init__(self):
            self.seen = []

        def on_step_end(self, logs):
            self.seen.append((logs["cycle number"], logs["step number"], logs["experiment time"]))

    logs = Log(), Log()
    ours = pp.simulate(PAIR, [SWING] * 5, save_at_cycles=3, callbacks=logs[0], showprogress=True)
    theirs = plain(PAIR, [SWING] * 5).solve(save_at_cycles=3, callbacks=logs[1])
    assert logs[0].seen == logs[1].seen
    for solution in (ours, theirs):
        assert [cycle is None for cycle in solution.cycles] == [False, True, False, True, False]
        by_cycle = solution.summary_variables
        assert by_cycle["Throughput capacity [A.h]"] == pytest.approx(np.arange(1, 6) * 4 / 3)
        assert by_cycle["Cell 2 Capacity [A.h]"] == pytest.approx([5.6] * 5)
    assert set(ours.summary_variables.get_summary_variables()) > {"SoC spread", "Cell 1 SoC"}


def test_chosen_times_of_each_step():
    solution = pp.simulate(PAIR, SWING, t_interp=[0, 200, 600])
    assert solution.t == pytest.approx([0, 200, 600, 600, 800, 1200])


@pytest.mark.parametrize(
    "solver",
    [
        pybamm.IDAKLUSolver(1e-9, 1e-9, output_variables=["Current [A]"]),
        pybamm.CasadiSolver(rtol=1e-9, atol=1e-9),
    ],
)
def test_other_solvers(solver):
    experiment = pybamm.Experiment([CYCLE[:2]], termination="3 V")
    assert pp.simulate(PAIR, experiment, solver).t[-1] == pytest.approx(5284.3873, abs=0.5)


def test_a_summary_names_the_variable_that_the_solver_did_not_keep():
    solution = pp.simulate(PAIR, SWING, pybamm.IDAKLUSolver(output_variables=["Voltage [V]"]))
    with pytest.raises(ValueError, match="did not keep 'Cell SoCs'"):
        pp.summary(solution)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": pybamm.ScipySolver()}, "cannot solve the cells together"),
        ({"initial_soc": 80}, "initial_soc is 80"),
        ({"initial_soc": "full"}, "volts as in '3.8 V'"),
        ({"initial_soc": "5 V"}, "Cell 1: No SoC rests at 5 V"),
        ({"inputs": {R2: np.nan}}, "Cell 2 resistance.* is nan"),
        ({"inputs": {"Cell 3 capacity [A.h]": 1}}, "this group lacks"),
        ({"calculate_sensitivities": True}, "give each parameter's value"),
        ({"starting_solution": 3}, "give what simulate returns"),
        ({"save_at_cycles": 0}, "save_at_cycles is 0"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pp.simulate(PAIR, SWING, **options)


def test_a_missing_input_is_named():
    step = pybamm.step.current(pybamm.InputParameter("Load [A]"), duration=10)
    with pytest.raises(ValueError, match=r"'Load \[A\]' has no value"):
        pp.simulate(PAIR, step)


@pytest.mark.parametrize("mode", ["legacy", "unified"])
def test_a_steps_temperature_in_plain_pybamm(mode):
    step = pybamm.step.rest(10, temperature=280)
    solution = plain(PAIR, ["Rest for 1 second", step], experiment_model_mode=mode).solve()
    assert solution["Cell 1 temperature [K]"]([0.5, 5]) == pytest.approx([298.15, 280])


@pytest.mark.parametrize("ambient", [lambda t: 298 + t / 100, lambda y, z, t: 298 + t / 100])
def test_an_ambient_temperature_as_either_kind_of_set_writes_it(ambient):
    simulation = plain(PAIR, "Rest for 1000 seconds")
    simulation.parameter_values["Ambient temperature [K]"] = ambient
    assert last(simulation.solve(), "Cell 1 temperature [K]") == pytest.approx(308)


def test_quick_plot_draws_each_cells_value_at_its_number():
    group = pp.Group([pp.Cell(5, ohms, 0.8) for ohms in (0.01, 0.02, 0.04)], AFFINE)
    solution = pp.simulate(group, "Discharge at 7 A for 1 minute")
    picture = pybamm.QuickPlot(solution, ["Cell currents [A]"])
    picture.plot(0)
    np.testing.assert_allclose(picture.fig.axes[0].lines[0].get_data(), [[1, 2, 3], [4, 2, 1]])
    assert solution["Cell currents [A]"](t=0, x=2) == pytest.approx(2)


def test_one_of_pybamms_tables_as_a_resistance():
    table = pybamm.ParameterValues("ECM_Example")["R0 [Ohm]"]
    cell = pp.Cell(100, lambda soc, kelvin: table(kelvin - 273.15, pybamm.Scalar(100), soc), 0.5)
    solution = pp.simulate(pp.Group([cell] * 3, AFFINE), "Discharge at 1C for 6 minutes")
    ohms = table(*map(pybamm.Scalar, (25, 100, 0.4))).evaluate().item()
    assert last(solution, "Voltage [V]") == pytest.approx(3.48 - 100 * ohms, abs=1e-6)
    with pytest.raises(ValueError, match="where its resistance table ends"):
        pp.simulate(pp.Group([cell], AFFINE, ambient_temperature=330), "Rest for 1 second")

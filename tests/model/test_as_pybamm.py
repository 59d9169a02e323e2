"""The model does what PyBaMM's users expect of any model."""

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import CHARGE, CYCLE, PAIR, integrate, last

import pybamm_parallel as pp

END_SOCS = [0.84545114, 0.83693415]


def simulation(experiment=None, changes=None, name="Weng2022", model=None, **options):
    values = pybamm.ParameterValues(name)
    values.update(changes or {})
    model = model or pybamm.Model("ParallelCells")
    return pybamm.Simulation(model, experiment, parameter_values=values, **options)


def oracle(current, times):
    ohms = np.array([0.05, 0.033])
    return integrate([5, 5.6], lambda z: ohms, [0.8, 0.85], lambda z: 3 + 1.2 * z, current, times)


@pytest.mark.parametrize("mode", ["legacy", "unified"])
def test_both_experiment_modes(mode):
    solution = simulation([CYCLE], experiment_model_mode=mode).solve()
    assert last(solution, "Cell SoCs") == pytest.approx(END_SOCS, abs=1e-6)
    assert solution.t[-1] == pytest.approx(8884.3873, abs=0.05)


@pytest.mark.parametrize("mode", ["legacy", "unified"])
def test_power_resistance_and_cycles(mode):
    cycle = (
        "Discharge at 6 W for 5 minutes",
        "Discharge at 2 Ohm for 5 minutes",
        "Rest for 1 minute",
    )
    solution = simulation([cycle] * 2, experiment_model_mode=mode).solve()
    power, resistance, rest = solution.cycles[1].steps
    assert power["Power [W]"].entries == pytest.approx(6, abs=1e-6)
    assert resistance["Voltage [V]"].entries == pytest.approx(2 * resistance["Current [A]"].entries)
    assert rest["Cell 1 current [A]"].entries == pytest.approx(-rest["Cell 2 current [A]"].entries)


def test_no_experiment_and_default_values():
    solution = pybamm.Simulation(pp.ParallelCells()).solve([0, 1800])
    socs, currents, voltage = oracle(lambda t: 1.67, [0, 1800])
    assert last(solution, "Cell SoCs") == pytest.approx(socs[:, -1], abs=1e-6)
    assert last(solution, "Cell 2 C-rate") == pytest.approx(currents[1, -1] / 5.6, abs=1e-5)
    assert last(solution, "Voltage [V]") == pytest.approx(voltage[-1], abs=1e-6)
    assert pybamm.Simulation(pp.ParallelCells(5)).solve([0, 60])["Cell SoCs"].entries.shape[0] == 5


def test_an_operating_mode():
    model = pp.ParallelCells(options={"operating mode": "voltage"})
    solution = simulation(None, {"Voltage function [V]": 4.1}, model=model).solve([0, 750])
    assert last(solution, "Cell 1 current [A]") == pytest.approx(
        (3.96 - 4.1) / 0.05 / np.e, abs=1e-6
    )


def test_processing_by_hand():
    model = pp.ParallelCells()
    pybamm.ParameterValues("Weng2022").process_model(model)
    mesh = pybamm.Mesh(model.default_geometry, model.default_submesh_types, model.default_var_pts)
    pybamm.Discretisation(mesh, model.default_spatial_methods).process_model(model)
    solution = model.default_solver.solve(model, [0, 600])
    assert last(solution, "Cell SoCs") == pytest.approx(oracle(lambda t: 1.67, [0, 600])[0][:, -1])


def test_a_drive_cycle():
    time = np.arange(0, 601.0, 20)
    current = 3 * np.sin(time / 50)
    solution = simulation(pybamm.step.current(np.column_stack([time, current]))).solve()
    socs, currents, _ = oracle(lambda t: np.interp(t, time, current), time)
    np.testing.assert_allclose(solution["Cell SoCs"](time), socs, atol=1e-6)
    np.testing.assert_allclose(solution["Cell currents [A]"](time), currents, atol=1e-4)


@pytest.mark.parametrize("mode", ["legacy", "unified"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Cell 2 SoC", 0.9),
        ("SoC spread", 0.02),
        ("Current imbalance [A]", -0.2),
        ("Cell 1 C-rate", -0.2),
    ],
)
def test_a_custom_termination_on_any_variable(name, value, mode):
    sign = -1 if name == "SoC spread" else 1
    ending = pybamm.step.CustomTermination("mine", lambda v: sign * (value - v[name]))
    solution = simulation(
        pybamm.step.current(-1.67, termination=ending), experiment_model_mode=mode
    ).solve()
    assert "mine" in solution.termination
    assert last(solution, name) == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(
    ("edge", "solve"),
    [
        (0.1, lambda steps: simulation(steps).solve()),
        (1e-4, lambda steps: pp.simulate(PAIR, steps)),
    ],
)
def test_a_drive_cycle_that_jumps_late_in_a_long_run(edge, solve):
    pulses = np.array([[0, 0], [10, 0], [10 + edge, 30], [20, 30], [20 + edge, -20], [30, -20]])
    solution = solve(["Rest for 20 hours", pybamm.step.current(pulses)])
    expected = (100 + 10 * edge) / 3600
    assert last(solution, "Discharge capacity [A.h]") == pytest.approx(expected, abs=1e-7)


def test_a_custom_step_that_holds_one_cell():
    step = pybamm.step.CustomStepImplicit(lambda v: v["Cell 1 current [A]"] - 1, duration=300)
    assert simulation(step).solve()["Cell 1 current [A]"].entries == pytest.approx(1, abs=1e-6)


def test_starting_solution():
    first = simulation([CYCLE[:2]]).solve()
    solution = simulation(CYCLE[2]).solve(starting_solution=first)
    assert last(solution, "Cell SoCs") == pytest.approx(END_SOCS, abs=1e-6)


def test_initial_soc_moves_the_group_and_keeps_its_imbalance():
    reused = simulation("Rest for 1 minute")
    for initial, fullest in ((0.5, 0.5), (1.0, 1.0), (0.3, 0.3)):
        start = reused.solve(initial_soc=initial)["Cell SoCs"].entries[:, 0]
        assert start == pytest.approx([fullest - 0.05, fullest], abs=1e-6)


def test_the_nominal_capacity_changes_only_when_the_user_changes_it():
    solution = simulation("Discharge at 1C for 1 minute", {"Cell 2 capacity [A.h]": 7.0}).solve()
    assert last(solution, "Current [A]") == pytest.approx(10.6)


def test_input_parameters_and_their_sensitivities():
    inputs = {
        "Cell 2 resistance [Ohm]": 0.04,
        "Cell 1 capacity [A.h]": 4.5,
        "Busbar resistance [Ohm]": 1e-3,
        "Cell 1 initial SoC offset": -0.1,
    }
    step = "Discharge at 2 A for 10 minutes"
    solution = simulation(step, dict.fromkeys(inputs, "[input]")).solve(
        inputs=inputs, calculate_sensitivities=True
    )

    def exact(changes):
        values = pybamm.ParameterValues("Weng2022")
        values.update(inputs | changes)
        return last(
            pp.closed_form.solve(pp.Group.from_parameter_values(values), step), "SoC imbalance"
        )

    assert last(solution, "SoC imbalance") == pytest.approx(exact({}), abs=1e-7)
    for name, value in inputs.items():
        slope = (exact({name: value + 1e-6}) - exact({name: value - 1e-6})) / 2e-6
        assert np.ravel(solution["SoC imbalance"].sensitivities[name])[-1] == pytest.approx(
            slope, rel=1e-4
        )


def own_ocv(z):
    return 3 + pybamm.Parameter("My slope [V]") * z


@pytest.mark.parametrize(
    "changes",
    [
        {"Open-circuit voltage [V]": own_ocv, "My slope [V]": 1.2},
        {"Open-circuit voltage [V]": ("table", np.array([[0, 3.0], [1, 4.2]]))},
        {"Cell 2 resistance [Ohm]": lambda z: 0.033 + 0 * z},
        {"Cell 2 resistance [Ohm]": pybamm.Parameter("Cell 1 resistance [Ohm]") * 0.66},
    ],
)
def test_parameters_in_pybamms_other_forms(changes):
    assert simulation(CHARGE, changes).solve().t[-1] == pytest.approx(3319.3516, abs=0.05)


@pytest.mark.parametrize("name", ["Weng2022", "Weng2022_piecewise", "Weng2022_Chen2020"])
def test_saving_and_loading(name, tmp_path):
    saved = simulation([CYCLE], name=name)
    expected = last(saved.solve(), "Cell 1 SoC")
    saved.save(tmp_path / "simulation.pkl")
    loaded = pybamm.load_sim(tmp_path / "simulation.pkl")
    assert last(loaded.solution, "Cell 1 SoC") == expected
    assert last(loaded.solution, "Cell 2 SoC") == last(saved.solution, "Cell 2 SoC")
    assert last(loaded.solve(), "Cell 1 SoC") == pytest.approx(expected)
    assert pybamm.parameter_sets.get_docstring(name).startswith("The pair of Figure")


@pytest.mark.parametrize("name", ["Weng2022", "Weng2022_piecewise"])
def test_a_built_model_goes_through_json(name, tmp_path):
    saved = simulation(name=name)
    expected = last(saved.solve([0, 600]), "Cell 1 SoC")
    saved.save_model(str(tmp_path / "model"), mesh=True)
    model = pybamm.load_model(str(tmp_path / "model.json"))
    assert last(model.default_solver.solve(model, [0, 600]), "Cell 1 SoC") == pytest.approx(
        expected
    )


@pytest.mark.parametrize("name", ["Weng2022", "Weng2022_piecewise", "Weng2022_Chen2020"])
def test_parameter_values_go_through_json(name, tmp_path):
    pybamm.ParameterValues(name).to_json(str(tmp_path / "values.json"))
    loaded = pybamm.ParameterValues.from_json(str(tmp_path / "values.json"))
    solution = pybamm.Simulation(pp.ParallelCells(), CHARGE, parameter_values=loaded).solve()
    assert solution.t[-1] == pytest.approx(simulation(CHARGE, name=name).solve().t[-1], abs=1e-3)


def test_save_data_and_plot(tmp_path):
    solved = simulation([CYCLE])
    solved.solve().save_data(tmp_path / "run.csv", ["Time [s]", "Cell 2 SoC"], to_format="csv")
    assert pd.read_csv(tmp_path / "run.csv")["Cell 2 SoC"].iloc[-1] == pytest.approx(END_SOCS[1])
    assert len(solved.plot(show_plot=False).variables) == 6
    assert len(solved.plot(["Cell SoCs"], show_plot=False).variables) == 1


def test_the_paper_is_cited(tmp_path):
    pp.ParallelCells()
    pybamm.print_citations(str(tmp_path / "cited.txt"))
    assert "current imbalance dynamics" in (tmp_path / "cited.txt").read_text().lower()


def test_variables_and_parameters_can_be_found(capsys):
    model = pp.ParallelCells(3)
    assert "Cell 3 SoC" in model.variable_names()
    assert "Cell 4 SoC" not in model.variables
    assert "Cell k capacity [A.h]" in model.get_parameter_info()
    model.variables.search("C-rate")
    assert "Cell 1 C-rate" in capsys.readouterr().out
    with pytest.raises(KeyError, match="Cell 3 SoC"):
        model.variables["Cell 3 soc"]


def test_the_parts_of_the_current_imbalance_are_equation_19():
    for solution in (pp.simulate(PAIR, CHARGE), pp.closed_form.solve(PAIR, CHARGE)):
        rebalancing = 2 * 1.2 / 0.083 * solution["SoC imbalance"].entries
        assert solution["Rebalancing current imbalance [A]"].entries == pytest.approx(
            rebalancing, abs=1e-6
        )
        assert solution["Ohmic current imbalance [A]"].entries == pytest.approx(
            0.017 / 0.083 * 1.67
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Cell 2 resistance [Ohm]": -0.04}, r"'Cell 2 resistance \[Ohm\]' is -0.04; give"),
        ({"Cell 1 capacity [A.h]": 0}, r"'Cell 1 capacity \[A.h\]' is 0"),
        ({"Cell 1 capacity [A.h]": np.nan}, r"'Cell 1 capacity \[A.h\]' is nan"),
        ({"Initial SoC": 80}, "'Initial SoC' is 80"),
        ({"Initial SoC": 0.02}, "Cell 1 .* starts at SoC -0.03"),
        ({"Busbar resistance [Ohm]": -1e-3}, "Busbar resistance"),
        ({"Nominal cell capacity [A.h]": -5}, "Nominal cell capacity"),
        ({"Terminals at opposite ends": 0.5}, "give 0 or 1"),
        ({"Ambient temperature [K]": 25}, "is 25.*give kelvin"),
        ({"Open-circuit voltage [V]": lambda z: 4.2 - z}, "Open-circuit voltage.*falls"),
        ({"Cell 2 resistance [Ohm]": lambda z: 0.05 - 0.1 * z}, r"Cell 2 resistance.* at SoC 0.5"),
        ({"Cell 2 resistence [Ohm]": 0.04}, r"best matches are 'Cell 2 resistance \[Ohm\]'"),
        ({"Cell 0 resistance [Ohm]": 0.04}, "count from 1"),
        ({"Cell 1 RC 1 resistance [Ohm]": 0.01}, "number of rc elements"),
        ({"Cell 1 thermal mass [J.K-1]": 50}, "'thermal' to 'lumped'"),
    ],
)
def test_a_bad_parameter_value_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        simulation(CHARGE, changes).solve()


@pytest.mark.parametrize("value", [-0.04, 0.0, -0.05])
def test_a_bad_input_parameter_is_named(value):
    name = "Cell 2 resistance [Ohm]"
    with pytest.raises(pybamm.SolverError, match="Cell 2 resistance"):
        simulation(CHARGE, {name: "[input]"}).solve(inputs={name: value})


def test_a_model_of_the_wrong_size_or_options():
    with pytest.raises(ValueError, match=r"lack 'Cell 3 capacity"):
        simulation(CHARGE, model=pp.ParallelCells(3)).solve()
    with pytest.warns(UserWarning, match="mention cell 2, but the model has only 1"):
        simulation(CHARGE, model=pp.ParallelCells(1)).solve()
    with pytest.raises(ValueError, match=r"'termal'; .*'thermal'"):
        pp.ParallelCells(options={"termal": "lumped"})
    with pytest.raises(ValueError, match="n_cells is 10001"):
        pp.ParallelCells(10_001)

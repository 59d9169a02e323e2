"""Many cells, richer cells, and the limits that end a run."""

import dataclasses
import shutil

import ngspice
import numpy as np
import pybamm
import pytest
from support import AFFINE, integrate, knee, last, unequal

import pybamm_parallel as pp

STEPS = (
    "Discharge at 1C for 10 minutes",
    "Rest for 5 minutes",
    "Charge at 1C until 4.1 V",
    "Hold at 4.1 V until C/10",
)


def test_one_cell_with_an_rc_pair_is_pybamms_thevenin():
    values = pybamm.ParameterValues("ECM_Example")
    values.update({"Cell capacity [A.h]": 5, "Nominal cell capacity [A.h]": 5, "Initial SoC": 0.7})
    values.update(
        {"R0 [Ohm]": 0.03, "R1 [Ohm]": 0.02, "C1 [F]": 3000, "Open-circuit voltage [V]": knee}
    )
    model, solver = pybamm.equivalent_circuit.Thevenin(), pybamm.IDAKLUSolver(1e-9, 1e-9)
    theirs = pybamm.Simulation(model, [STEPS], parameter_values=values, solver=solver).solve()
    ours = pp.simulate(pp.Group([pp.Cell(5, 0.03, 0.7, rc_pairs=[(0.02, 3000)])], knee), STEPS)
    result = pp.compare(ours, theirs)
    assert result.errors["max"].max() < 1e-5
    assert result.step_ends["Difference [s]"].abs().max() < 0.01


@pytest.mark.parametrize("link", [0.0, 1e-14])
def test_equal_cells_act_as_one_at_its_share_of_the_current(link):
    resistance = pp.resistance.arrhenius(0.03, 3e4)
    cell = pp.Cell(
        5, resistance, 0.7, rc_pairs=[(0.01, 1e3), (0.01, 1e4)], thermal_mass=50, cooling=0.1
    )
    one, many = (pp.simulate(pp.Group([cell] * n, knee, link), STEPS) for n in (1, 40))
    names = [
        "Voltage [V]",
        "Cell 1 SoC",
        "Cell 1 current [A]",
        "Cell 1 temperature [K]",
        "Cell 1 RC 2 overpotential [V]",
    ]
    assert pp.compare(one, many, names).errors["max"].max() < 1e-4
    assert many["Current spread [A]"].entries.max() < 1e-4


def test_the_points_of_a_balanced_group_still_follow_its_voltage():
    solution = pp.simulate(
        pp.Group([pp.Cell(5, 0.04, 1.0)] * 2, knee), "Discharge at C/2 until 3 V"
    )
    time = np.linspace(0, solution.t[-1], 500)
    lines = np.interp(time, solution.t, solution["Voltage [V]"].entries)
    np.testing.assert_allclose(lines, knee(1 - time / 7200) - 0.1, atol=2e-3)


def test_heat_made_is_heat_stored_plus_heat_lost():
    masses, ohms, kelvin = (
        np.array([40, 60, 80]),
        np.array([0.05, 0.03, 0.02]),
        np.array([290, 300, 310]),
    )
    cells = [
        pp.Cell(5, r, 0.9, rc_pairs=[(0.01, 2e3)], thermal_mass=m, cooling=0.05, temperature=t)
        for m, r, t in zip(masses, ohms, kelvin, strict=True)
    ]
    solution = pp.simulate(
        pp.Group(cells, AFFINE, thermal_conductance=0.3), "Discharge at 1C for 30 minutes"
    )
    time = np.linspace(0, 1800, 4001)
    current, temperature = (
        solution["Cell currents [A]"](time),
        solution["Cell temperatures [K]"](time),
    )
    made = (
        ohms @ current**2 + (solution["Cell RC 1 overpotentials [V]"](time) ** 2).sum(axis=0) / 0.01
    )
    lost = 0.05 * (temperature - kelvin[:, None]).sum(axis=0)
    assert masses @ (temperature[:, -1] - kelvin) == pytest.approx(
        np.trapezoid(made - lost, time), rel=1e-5
    )
    assert solution["Cell heat generation [W]"](time).sum(axis=0) == pytest.approx(made)


def test_conduction_evens_out_neighbours():
    cells = [pp.Cell(5, 0.03, 0.5, thermal_mass=50, temperature=t) for t in (290, 310)]
    solution = pp.simulate(
        pp.Group(cells, AFFINE, thermal_conductance=0.25), "Rest for 100 seconds"
    )
    assert last(solution, "Cell temperatures [K]") == pytest.approx(
        300 + np.array([-10, 10]) / np.e
    )


@pytest.mark.parametrize("mode", ["legacy", "unified"])
def test_a_steps_temperature_is_honoured_and_the_gradient_kept(mode):
    cells = [pp.Cell(5, lambda z, t: 9 / t, 0.5, temperature=t) for t in (300, 310)]
    group, model = pp.Group(cells, AFFINE), pp.ParallelCells()
    steps = [pybamm.step.current(2, duration=1, temperature=t) for t in ("0oC", None)]
    simulation = pybamm.Simulation(
        model, steps, parameter_values=group.parameter_values(), experiment_model_mode=mode
    )
    cold, usual = simulation.solve().cycles
    assert cold["Cell 1 current [A]"].entries[0] == pytest.approx(2 * 273.15 / (273.15 + 283.15))
    assert last(usual, "Cell temperatures [K]") == pytest.approx([300, 310])


def test_own_curves_resistance_functions_and_every_joint_against_nodal_analysis():
    table = pp.resistance.from_table([0, 1], [0.05, 0.03])
    cells = [
        pp.Cell(4, table, 0.8, contact_resistance=0.002),
        pp.Cell(5, 0.03, 0.7, AFFINE),
        pp.Cell(6, lambda z: 0.02 + 0.03 * z**2, 0.75),
        pp.Cell(3, 2 * table, 0.6),
    ]
    links, times = [1e-3, 3e-3, 2e-3], np.linspace(0, 1200, 5)
    solution = pp.simulate(
        pp.Group(cells, knee, links, "opposite", lead_resistance=0.004),
        "Discharge at 12 A for 20 minutes",
    )
    socs, currents, voltage = integrate(
        [4, 5, 6, 3],
        lambda z: np.array([0.052 - 0.02 * z[0], 0.03, 0.02 + 0.03 * z[2] ** 2, 0.1 - 0.04 * z[3]]),
        [0.8, 0.7, 0.75, 0.6],
        lambda z: np.where(np.arange(4) == 1, 3 + 1.2 * z, knee(z)),
        lambda t: 12,
        times,
        links,
        opposite=True,
    )
    np.testing.assert_allclose(solution["Cell SoCs"](times), socs, atol=1e-6)
    np.testing.assert_allclose(solution["Cell currents [A]"](times), currents, atol=1e-4)
    np.testing.assert_allclose(solution["Voltage [V]"](times), voltage - 12 * 0.004, atol=1e-6)


def test_a_cell_without_an_rc_pair_beside_one_with():
    cells = [pp.Cell(5, 0.03, 0.5, rc_pairs=[(0.03, 100)]), pp.Cell(5, 0.03, 0.5)]
    solution = pp.simulate(pp.Group(cells, pp.ocv.affine(3.3, 0)), "Discharge at 3 A for 2 minutes")
    assert solution["Cell currents [A]"].entries[:, [0, -1]] == pytest.approx(
        np.array([[1.5, 1], [1.5, 2]])
    )


@pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not installed")
@pytest.mark.parametrize("terminals", ["same", "opposite"])
def test_ngspice_gives_the_same_currents(terminals):
    random = np.random.default_rng(3)
    sizes, links = (
        random.uniform([4, 0.02, 0.85], [6, 0.04, 0.95], (12, 3)),
        random.uniform(5e-5, 2e-4, 11),
    )
    times = np.linspace(60, 2700, 23)
    expression = "3.4 + 0.8*{z} - 0.4*exp(-20*{z})"
    theirs = ngspice.cell_currents(
        sizes, expression, links, terminals == "opposite", 60.0, times, 1e-7
    )
    group = pp.Group([pp.Cell(*row) for row in sizes], knee, links, terminals)
    ours = pp.simulate(group, "Discharge at 60 A for 45 minutes")["Cell currents [A]"](times)
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_ten_thousand_cells_by_name_with_no_symbol_for_each():
    def solved(n_cells):
        values = pp.Group([pp.Cell(5, 0.05, 0.5)] * n_cells, AFFINE).parameter_values()
        values[f"Cell {n_cells} resistance [Ohm]"] = 0.025
        steps = ["Hold at 3.7 V for 375 seconds"]
        return pybamm.Simulation(pp.ParallelCells(n_cells), steps, parameter_values=values).solve()

    def count_symbols(solution):
        model = solution.all_models[0]
        roots = [model.concatenated_rhs, model.concatenated_algebraic, *model.variables.values()]
        roots += [event.expression for event in model.events]
        return sum(len(list(root.pre_order(unique=True))) for root in roots)

    large = solved(10_000)
    assert last(large, "Cell 10000 current [A]") == pytest.approx(-4 / np.e, abs=1e-4)
    assert last(large, "Cell 9999 current [A]") == pytest.approx(-2 / np.sqrt(np.e), abs=1e-4)
    assert count_symbols(large) == count_symbols(solved(20))


@pytest.mark.parametrize("solve", [pp.simulate, pp.closed_form.solve])
@pytest.mark.parametrize("n_others", [1, 30])
def test_a_cell_driven_too_far_ends_the_run_and_is_named(solve, n_others):
    group = pp.Group([pp.Cell(5, 0.05, 0.5)] * n_others + [pp.Cell(3, 0.03, 0.5)], AFFINE)
    for verb, state, soc in (("Discharge", "empty", 0), ("Charge", "full", 1)):
        with pytest.warns(pybamm.SolverWarning, match=f"Cell {n_others + 1} is {state}"):
            solution = solve(group, [f"{verb} at 1C for 2 hours", "Rest for 1 hour"])
        assert solution.termination == f"event: Cell {n_others + 1} is {state}"
        assert last(solution, f"Cell {n_others + 1} SoC") == pytest.approx(soc, abs=2e-6)


def test_a_run_ends_where_a_table_does():
    with pytest.warns(pybamm.SolverWarning, match="Cell 1 is below SoC 0.4, where its table ends"):
        pp.simulate(
            unequal(0.5, 0.5, pp.ocv.from_table([0.4, 1], [3.5, 4.2])), "Discharge at 1C for 1 hour"
        )
    table = pp.resistance.from_table([0, 1], [[0.06, 0.06], [0.05, 0.05]], [290, 300])
    with pytest.warns(pybamm.SolverWarning, match="Cell 1 is outside 290 to 300 K"):
        pp.simulate(
            pp.Group([pp.Cell(5, table, 0.9, thermal_mass=20)], AFFINE),
            "Discharge at 1C for 20 minutes",
        )


@pytest.mark.parametrize(
    ("resistance", "message"),
    [
        (
            lambda z, t: 0.05 * (0.9 - z) + 0.02 * (300 - t) + 0.1,
            "Cell 2 has a resistance that fell to zero",
        ),
        (lambda z, t: 0.05 + 0.01 * np.sqrt(302 - t), "Cell 2: the resistance .* is nan"),
    ],
)
def test_a_resistance_that_goes_bad_as_the_cell_warms(resistance, message):
    cell = pp.Cell(5, 0.05, 0.9, thermal_mass=20)
    group = pp.Group(
        [cell, dataclasses.replace(cell, resistance=resistance)], AFFINE, thermal_conductance=1
    )
    with pytest.raises(ValueError, match=message):
        pp.simulate(group, "Discharge at 1C for 30 minutes")


@pytest.mark.parametrize(("given", "start"), [(330, 330), (298.15, 298.15), (None, 273.15)])
def test_cells_start_at_the_first_steps_temperature_unless_one_is_given(given, start):
    cell = pp.Cell(5, 0.05, 0.5, thermal_mass=50, cooling=0.5)
    group = pp.Group([cell], AFFINE, initial_temperature=given)
    kelvin = pp.simulate(group, pybamm.step.rest(100, temperature="0oC"))["Cell 1 temperature [K]"]
    assert kelvin([0, 100]) == pytest.approx([start, 273.15 + (start - 273.15) / np.e], abs=1e-5)


@pytest.mark.parametrize("limit", ["0.01 mA", "< 0.01 mA", "C/800000"])
def test_a_tiny_current_limit_is_not_stepped_over(limit):
    group = pp.Group([pp.Cell(3, 0.05, 0.9), pp.Cell(5, 0.04, 0.3)], AFFINE)
    solution = pp.simulate(group, f"Hold at 3.6 V until {limit}")
    # 9.6 exp(-t / 450) = 6 exp(-t / 600)
    assert solution.t[-1] == pytest.approx(1800 * np.log(9.6 / 6), abs=0.05)


def test_an_experiments_own_time_limit_is_no_fault():
    experiment = pybamm.Experiment(["Discharge at 1 A until 3.1 V"], termination="500 seconds")
    assert pp.simulate(unequal(0.5, 0.5), experiment).t[-1] == 500


def test_a_step_temperature_in_celsius_is_refused():
    with pytest.raises(ValueError, match=r"is 25.*give kelvin"):
        pp.simulate(unequal(0.5, 0.5), pybamm.step.current(1, duration=10, temperature=25))


@pytest.mark.parametrize("solve", [pp.simulate, pp.closed_form.solve])
def test_an_experiment_that_cannot_start_says_so(solve):
    with pytest.raises(ValueError, match="already met at the start"):
        solve(unequal(0.9, 0.9), "Charge at 1 A until 3.5 V")

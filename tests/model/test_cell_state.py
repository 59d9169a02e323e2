"""A `PyBaMMCell`'s SoC, capacity and parameters are those of its own model."""

import dataclasses

import numpy as np
import pybamm
import pytest
from support import last

import pybamm_parallel as pp

SPM = pybamm.lithium_ion.SPM
CYCLE = ("Discharge at 1C until 3 V", "Charge at 1C until 4.2 V", "Hold at 4.2 V until C/20")
FRACTION = "Negative electrode active material volume fraction"
DIFFUSIVITY = "Negative particle diffusivity [m2.s-1]"
DISCHARGE = "Discharge at 6 A for 20 minutes"


def with_sei(rate=1e-13):
    values = pybamm.ParameterValues("Mohtat2020")
    values["SEI kinetic rate constant [m.s-1]"] = rate
    return SPM({"SEI": "ec reaction limited"}), values


def plain(model, values, experiment, **options):
    solver = pybamm.IDAKLUSolver(rtol=1e-8, atol=1e-8)
    return pybamm.Simulation(model, experiment, parameter_values=values, solver=solver).solve(
        **options
    )


def chen(changes=None, soc=0.8):
    values = pybamm.ParameterValues("Chen2020")
    values.update(changes or {})
    return pp.PyBaMMCell(SPM(), values, soc)


@pytest.mark.whole
def test_a_degradation_study_stops_on_capacity_with_pybamms_summary_variables():
    experiment = pybamm.Experiment([CYCLE] * 12, termination="90% capacity")
    right = plain(*with_sei(), experiment, initial_soc=0.8)
    group = pp.Group([pp.PyBaMMCell(*with_sei(), 0.8)] * 2)
    ours = pp.simulate(group, experiment)
    assert ours.termination == right.termination == "experiment capacity limit reached"
    seen, expected = ours.summary_variables, right.summary_variables
    for name in ("Capacity [A.h]", "Total capacity lost to side reactions [A.h]"):
        assert seen[f"Cell 2 {name}"] == pytest.approx(expected[name], abs=1e-4)
        assert seen[name] == pytest.approx(2 * np.array(expected[name]), abs=2e-4)
    for name in ("Loss of lithium inventory [%]", "x_0", "x_100", "y_0", "y_100"):
        assert seen[name] == pytest.approx(expected[name], rel=1e-3)
        assert seen[f"Cell 1 {name}"] == pytest.approx(expected[name], rel=1e-3)
    assert pybamm.plot_summary_variables(ours, show_plot=False).size == 9
    throughput = pp.summary(ours)["Throughput [A.h]"]
    assert throughput.tolist() == pytest.approx(
        [last(right, "Throughput capacity [A.h]")] * 2, rel=1e-4
    )

    model, values = pp.ParallelCells.from_group(group), group.parameter_values()
    assert len(plain(model, values, experiment).cycles) == len(right.cycles)


def test_the_soc_is_zero_at_the_lower_voltage_however_much_lithium_is_lost():
    steps = [CYCLE] * 6 + [("Discharge at 1C until 2.8 V", "Hold at 2.8 V until C/2000")]
    solution = pp.simulate(pp.Group([pp.PyBaMMCell(*with_sei(), 1.0)]), steps)
    assert last(solution, "Cell 1 Loss of lithium inventory [%]") > 10
    assert last(solution, "Cell 1 SoC") == pytest.approx(0, abs=1e-3)


def test_a_model_with_a_state_of_its_own():
    cell = chen()
    steps = ["Discharge at 5 A for 30 minutes", "Rest for 1 hour"]
    before = plain(cell.model, cell.parameter_values, steps, initial_soc=0.9)
    used = dataclasses.replace(
        cell, model=cell.model.set_initial_conditions_from(before, inplace=False)
    )
    with pytest.warns(UserWarning, match="cell 1 has no effect: .* at SoC 0.4149"):
        solution = pp.simulate(pp.Group([used]), "Rest for 1 minute")
    assert solution["Cell 1 SoC"].entries[0] == pytest.approx(0.9 - 2.5 / 5.1532, abs=1e-4)
    pp.simulate(pp.Group([dataclasses.replace(used, soc=0.415)]), "Rest for 1 minute")


@pytest.mark.parametrize(("name", "value"), [(DIFFUSIVITY, 1e-14), (FRACTION, 0.6)])
def test_a_cells_own_parameter_as_an_input_or_set_by_the_group(name, value):
    right = pp.simulate(pp.Group([chen(), chen({name: value})]), DISCHARGE)
    pair, key = pp.Group([chen(), chen()]), f"Cell 2 {name}"
    values = pair.parameter_values()
    values[key] = value
    for solution in (
        pp.simulate(pair, DISCHARGE, inputs={key: value}),
        pp.simulate(pp.Group([chen(), chen({name: "[input]"})]), DISCHARGE, inputs={name: value}),
        plain(pp.ParallelCells.from_group(pair), values, DISCHARGE),
        pp.simulate(pp.Group.from_parameter_values(values), DISCHARGE),
    ):
        for variable in ("Cell 2 current [A]", "Cell 2 SoC", "Cell 2 capacity [A.h]"):
            assert last(solution, variable) == pytest.approx(last(right, variable), abs=2e-5)


@pytest.mark.filterwarnings("ignore:Doubt this fit")
def test_fit_moves_a_cells_own_parameter():
    true = pp.Group([chen(), chen({FRACTION: 0.65})])
    time = np.linspace(0, 1200, 41)
    run = pp.simulate(true, DISCHARGE)
    measured = pp.Measurement(time, run["Voltage [V]"](time), run["Cell currents [A]"](time))
    fitted = pp.fit(pp.Group([chen(), chen()]), measured, [f"Cell 2 {FRACTION}"], keep_soc=True)
    assert fitted.group.cells[1].parameter_values[FRACTION] == pytest.approx(0.65, rel=1e-3)


def test_a_parameter_of_the_mesh_cannot_be_an_input():
    with pytest.raises(ValueError, match=r"part of the mesh.*in a sweep"):
        pp.simulate(
            pp.Group([chen()]), DISCHARGE, inputs={"Cell 1 Negative particle radius [m]": 1e-6}
        )


def test_thevenin_cells_beside_our_own():
    values = pybamm.ParameterValues("ECM_Example")
    values.update({"R0 [Ohm]": 1e-3, "R1 [Ohm]": 5e-4, "C1 [F]": 4e4})
    theirs = pp.PyBaMMCell(pybamm.equivalent_circuit.Thevenin(), values, 1.0)
    ours = pp.Cell(100, 1e-3, 1.0, theirs.ocv, rc_pairs=[(5e-4, 4e4)])
    solution = pp.simulate(pp.Group([theirs, ours]), "Discharge at 1C for 30 minutes")
    assert solution["Cell currents [A]"].entries == pytest.approx(100, abs=1e-2)
    assert last(solution, "Cell SoCs") == pytest.approx([0.5, 0.5], abs=1e-5)
    assert last(solution, "Cell 1 temperature [K]") == last(solution, "Cell 1 Cell temperature [K]")


def test_a_cells_own_cut_offs_are_the_groups_by_default():
    values = pp.Group([chen({"Lower voltage cut-off [V]": 3.3})]).parameter_values()
    assert values["Lower voltage cut-off [V]"] == 3.3


def test_resistance_and_current_density_are_those_of_plain_pybamm():
    model, step = pybamm.lithium_ion.SPM(), "Charge at 1C for 1 minute"
    values = pybamm.ParameterValues("Chen2020")
    plain = pybamm.Simulation(model, step, parameter_values=values).solve(initial_soc=0.5)
    ours = pp.simulate(pp.Group([pp.PyBaMMCell(model, values, 0.5)]), step)
    for name in ("Resistance [Ohm]", "Total current density [A.m-2]"):
        assert ours[name].entries[-1] == pytest.approx(plain[name].entries[-1], rel=1e-4)
    values["Number of cells connected in series to make a battery"] = 2
    with pytest.raises(ValueError, match="put the cells in a Series"):
        pp.Group([pp.PyBaMMCell(model, values, 0.5)])

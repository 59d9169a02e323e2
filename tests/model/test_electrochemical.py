import pickle
import warnings

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import last

import pybamm_parallel as pp

SPM, SPMe, DFN = pybamm.lithium_ion.SPM, pybamm.lithium_ion.SPMe, pybamm.lithium_ion.DFN
CHEN = pybamm.ParameterValues("Chen2020")
STEPS = (
    "Discharge at {} A for 10 minutes",
    "Charge at {} A until 4.1 V",
    "Hold at 4.1 V for 5 minutes",
)
MARGIN = "Negative electrode surface potential difference at separator interface [V]"


def steps(amps):
    return tuple(step.format(amps) for step in STEPS)


def plain(model, values, soc, experiment):
    solver = pybamm.IDAKLUSolver(1e-8, 1e-8)
    return pybamm.Simulation(model, [experiment], parameter_values=values, solver=solver).solve(
        initial_soc=soc, calc_esoh=False
    )


def changed(**factors):
    values = CHEN.copy()
    for key in values.keys():  # noqa: SIM118
        for words, factor in factors.items():
            if key.lower().startswith(words.replace("_", " ")):
                values[key] *= factor
    return values


@pytest.mark.parametrize("kind", [SPM, SPMe, pytest.param(DFN, marks=pytest.mark.whole)])
def test_one_cell_is_plain_pybamm_and_equal_cells_share_equally(kind):
    model = kind()
    theirs, cell = plain(model, CHEN, 0.7, steps(5)), pp.PyBaMMCell(model, CHEN, 0.7)
    for n_cells in (1, 3):
        ours = pp.simulate(pp.Group([cell] * n_cells), steps(5 * n_cells))
        assert pp.compare(ours, theirs, ["Voltage [V]"]).errors["max"].max() < 1e-4
        assert last(ours, f"Cell {n_cells} {MARGIN}") == pytest.approx(
            last(theirs, MARGIN), abs=1e-4
        )
    name, where = "Electrolyte concentration [mol.m-3]", {"t": 300.0, "x": 2e-5}
    assert ours[f"Cell 2 {name}"](**where) == pytest.approx(theirs[name](**where), rel=1e-4)


def test_thermal_and_sei_options_and_a_steps_temperature():
    model = SPM({"thermal": "lumped", "SEI": "solvent-diffusion limited"})
    step = (pybamm.step.current(8, duration=900, temperature="10oC"),)
    theirs, ours = (
        plain(model, CHEN, 0.8, step),
        pp.simulate(pp.Group([pp.PyBaMMCell(model, CHEN, 0.8)]), step),
    )
    kelvin = last(theirs, "Volume-averaged cell temperature [K]")
    assert last(ours, "Cell 1 temperature [K]") == pytest.approx(kelvin, abs=1e-3)
    lost = "Loss of lithium to negative SEI [mol]"
    assert last(ours, f"Cell 1 {lost}") == pytest.approx(last(theirs, lost), rel=1e-3)


def test_a_cell_keeps_its_own_ambient_and_initial_temperatures():
    model, values = SPM({"thermal": "lumped"}), CHEN.copy()
    values.update({"Ambient temperature [K]": 285.0, "Initial temperature [K]": 310.0})
    ours = pp.simulate(pp.Group([pp.PyBaMMCell(model, values, 0.7)]), steps(5))
    theirs = plain(model, values, 0.7, steps(5))
    assert pp.compare(ours, theirs).errors.loc["Voltage [V]", "max"] < 1e-4


def test_each_cell_keeps_its_own_parameters():
    # One differs in a number that is shared as an input, and one in its mesh.
    sets = [CHEN, changed(negative_electrode_active=0.9), changed(negative_particle_radius=1.5)]
    group = pp.Group([pp.PyBaMMCell(SPM(), values, 0.5) for values in sets])
    assert (
        len({name for name in pp.ParallelCells.from_group(group).submodels if "like" in name}) == 2
    )
    hold = ("Hold at 3.85 V for 10 minutes",)
    solution = pp.simulate(group, hold)
    for k, values in enumerate(sets, start=1):
        alone = plain(SPM(), values, 0.5, hold)
        assert last(solution, f"Cell {k} current [A]") == pytest.approx(
            last(alone, "Current [A]"), abs=1e-4
        )


def test_mixed_cells_share_one_voltage_and_the_applied_current():
    curve = pp.ocv.from_pybamm("Chen2020")
    cells = [
        pp.PyBaMMCell(SPM(), CHEN, 0.4),
        pp.Cell(5, 0.03, 0.5, curve, rc_pairs=[(0.01, 3e3)], thermal_mass=60),
        pp.PyBaMMCell(DFN(), CHEN, 0.6, name="fine"),
        pp.PyBaMMCell(SPMe(), changed(positive_electrode_active=0.9), 0.5),
    ]
    group = pp.Group(cells)
    solution = pp.simulate(group, ("Rest for 10 minutes", *steps(15)))
    voltage = solution["Voltage [V]"].entries
    for name in (
        "Cell 1 Voltage [V]",
        "Cell 2 voltage [V]",
        "Cell 3 Voltage [V]",
        "Cell 4 Voltage [V]",
    ):
        np.testing.assert_allclose(solution[name].entries, voltage, atol=1e-5)
    currents = solution["Cell currents [A]"].entries
    np.testing.assert_allclose(currents.sum(axis=0), solution["Current [A]"].entries, atol=1e-6)
    assert currents[0, 0] < 0 < currents[2, 0]
    own_ocv = curve(last(solution, "Cell 3 SoC"))
    assert last(solution, "Cell 3 open-circuit voltage [V]") == pytest.approx(own_ocv, abs=1e-4)
    assert pp.summary(solution, group)["Throughput share"].sum() == pytest.approx(1)
    assert len(pp.plot.cycle(solution, group=group)[1].lines) == 4


def test_a_termination_on_a_cells_own_variable_and_a_new_initial_soc():
    group = pp.Group(
        [pp.PyBaMMCell(SPM(), CHEN, soc) for soc in (0.3, 0.4)], busbar_resistance=1e-3
    )
    ending = pybamm.step.CustomTermination("plating", lambda v: v[f"Cell 2 {MARGIN}"] - 0.02)
    step = pybamm.step.c_rate(-1, termination=ending)
    simulation = pybamm.Simulation(
        pp.ParallelCells.from_group(group), step, parameter_values=group.parameter_values()
    )
    assert last(simulation.solve(), f"Cell 2 {MARGIN}") == pytest.approx(0.02, abs=1e-6)
    moved = simulation.solve(initial_soc=0.2)
    assert moved["Cell open-circuit voltages [V]"].entries[:, 0] == pytest.approx(
        group.cells[0].ocv([0.1, 0.2])
    )


def test_a_simulation_can_be_saved():
    group = pp.Group([pp.PyBaMMCell(SPM(), CHEN, soc) for soc in (0.3, 0.4)])
    model, values = pp.ParallelCells.from_group(group), group.parameter_values()
    simulation = pybamm.Simulation(model, "Rest for 1 minute", parameter_values=values)
    expected = last(simulation.solve(), f"Cell 2 {MARGIN}")
    assert last(pickle.loads(pickle.dumps(simulation)).solve(), f"Cell 2 {MARGIN}") == expected


def test_a_sweep_varies_busbars_and_a_cells_own_parameters():
    cell, step = pp.PyBaMMCell(SPM(), CHEN, 0.5), "Discharge at 8 A for 10 minutes"
    key = "Negative particle radius [m]"
    cases = pd.DataFrame(
        {"Busbar resistance [Ohm]": [0, 2e-3], f"Cell 2 {key}": [CHEN[key], 2 * CHEN[key]]}
    )
    results = pp.sweep(pp.Group([cell, cell]), step, cases)
    other = pp.PyBaMMCell(SPM(), changed(negative_particle_radius=2), 0.5)
    expected = last(pp.simulate(pp.Group([cell, other], None, 2e-3), step), "Cell 2 current [A]")
    assert results["Cell 2 current [A]"].tolist() == pytest.approx([4, expected], abs=1e-4)
    assert results.attrs["engine"] == "pybamm"


def test_what_cannot_apply_says_so():
    group, step = pp.Group([pp.PyBaMMCell(SPM(), "Chen2020", 0.5)] * 2), "Rest for 1 minute"
    for refused in (
        lambda: pp.closed_form.solve(group, step),
        lambda: pp.age(group, step, pp.PowerLaw("soc", 0.1, 1), 1),
    ):
        with pytest.raises(ValueError, match="PyBaMMCell"):
            refused()
    with pytest.raises(ValueError, match=r"Cell \d is PyBaMMCell.*from_group"):
        pybamm.Simulation(
            pp.ParallelCells(), step, parameter_values=group.parameter_values()
        ).solve()


def without(name):
    values = CHEN.copy()
    del values[name]
    return values


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        (lambda: SPM({"working electrode": "positive"}), lambda: "Xu2019", "half cell"),
        (pybamm.lead_acid.LOQS, lambda: CHEN, "not a lithium-ion model"),
        (pybamm.equivalent_circuit.Thevenin, lambda: CHEN, "lack 'Cell capacity"),
        (SPM, lambda: without("Positive electrode OCP [V]"), "lack 'Positive electrode OCP"),
        (
            SPM,
            lambda: without("Negative particle diffusivity [m2.s-1]"),
            "lack 'Negative particle diffusivity",
        ),
    ],
)
def test_a_cell_that_cannot_be_connected_is_named(model, values, message):
    cells = [pp.PyBaMMCell(SPM(), CHEN, 0.5), pp.PyBaMMCell(model(), values(), 0.5)]
    with pytest.raises(ValueError, match=f"Cell 2 cannot be connected: .*{message}"):
        pp.simulate(pp.Group(cells), "Rest for 1 minute")


@pytest.mark.parametrize("engine", ["kernel", "pybamm"])
def test_an_spme_that_has_used_up_its_electrolyte_says_so(engine):
    group = pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.SPMe(), "Chen2020", 0.9)] * 2)
    with warnings.catch_warnings(action="error", category=pybamm.SolverWarning):
        pp.simulate(group, "Discharge at 4C for 20 seconds", engine=engine)
    with pytest.warns(pybamm.SolverWarning) as warned:
        pp.simulate(group, "Discharge at 4C for 1 minute or until 2.5 V", engine=engine)
    assert any("electrolyte is used up" in str(each.message) for each in warned)

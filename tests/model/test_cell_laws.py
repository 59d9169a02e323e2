"""Hysteresis, diffusion, entropic change, leaks and schedules, against independent solutions."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pybamm
import pytest
import thevenin
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import AFFINE, gentle_steps, knee, last, nodal_currents

import pybamm_parallel as pp

DISCHARGE = "Discharge at 5 A for 1800 seconds"
BRANCHES = [{"hysteresis": pp.Hysteresis(0.02, 20, state)} for state in (1, -1)]
WARM = {"entropic_change": -2e-4, "thermal_mass": 70, "cooling": 0.1}
STATE = ("Cell 1 SoC", "Cell 2 SoC", "Cell 1 current [A]", "Voltage [V]")
EVERYTHING = {
    "hysteresis": pp.Hysteresis(lambda z: 0.03 - 0.02 * z, 30, 0.5),
    "diffusion_time": pp.resistance.arrhenius(800, 2e4),
    "entropic_change": lambda z: np.interp(z, [0.2, 0.8], [-3e-4, 1e-4]),
    "leak_resistance": 50.0,
    "rc_pairs": [(0.01, lambda z, kelvin: 2000 * (1 + z) * kelvin / 300)],
}


def pair(first, second, curve=AFFINE, soc=0.8):
    return pp.Group([pp.Cell(5, 0.05, soc, **first), pp.Cell(5.6, 0.033, soc, **second)], curve)


def assert_state(step, expected, within=(1e-6, 1e-6, 1e-4, 1e-5)):
    for name, value, tolerance in zip(STATE, expected, within, strict=True):
        assert last(step, name) == pytest.approx(value, abs=tolerance), name


@pytest.fixture(params=["pybamm", "kernel"])
def simulate(request):
    return partial(pp.simulate, engine=request.param)


def test_hysteresis_through_a_discharge_a_charge_and_a_rest(simulate):
    steps = [DISCHARGE, "Charge at 5 A for 600 seconds", "Rest for 10 hours"]
    down, up, rest = simulate(pair(*BRANCHES), steps).cycles
    assert_state(down, (0.5753511, 0.5541508, 2.2998548, 3.5558761))
    assert last(down, "Cell 1 hysteresis state") == pytest.approx(-0.9776254, abs=1e-6)
    assert_state(up, (0.6404010, 0.6448800, -2.1039418, 3.8829098))
    assert last(up, "Cell hysteresis states") == pytest.approx([0.4615716, 0.6741892], abs=1e-6)
    assert_state(rest, (0.6435455, 0.6420725, 0, 3.7821424))


def test_on_a_plateau_hysteresis_parts_the_socs_for_good(simulate):
    rest = simulate(pair(*BRANCHES, pp.ocv.affine(3.25, 0.1), 0.5), "Rest for 100 hours")
    assert_state(rest, (0.4703013, 0.5265167, 0, 3.2991153))


def test_diffusion(simulate):
    group = pair({"diffusion_time": 3000}, {"diffusion_time": 1000})
    down, rest = simulate(group, [DISCHARGE, "Rest for 600 seconds"]).cycles
    within = (2e-4, 2e-4, 5e-3, 5e-4)
    assert_state(down, (0.6051760, 0.5275214, 2.1257720, 3.4809209), within)
    assert_state(rest, (0.5942940, 0.5372375, 0.3477353, 3.6630240), within)


def test_the_modes_follow_a_slabs_series(simulate):
    cell = pp.Cell(5, 0.05, 0.9, AFFINE, diffusion_time=3000)
    solution, time = simulate(pp.Group([cell]), DISCHARGE), np.geomspace(1, 1800, 40)
    squares = (np.pi * np.arange(1, 500)[:, None]) ** 2
    depth = (1 / 3 - (2 / squares * np.exp(-squares * time / 3000)).sum(axis=0)) * 3000 / 3600
    found = solution["Cell 1 SoC"](time) - solution["Cell 1 surface SoC"](time)
    assert found == pytest.approx(depth, abs=1e-3 * 3000 / 3600 / 3)


def test_entropic_change(simulate):
    run = simulate(pair(WARM | {"temperature": 298.15}, WARM | {"temperature": 308.15}), DISCHARGE)
    assert_state(run, (0.5759678, 0.5536001, 2.3356742, 3.5736379))
    assert last(run, "Cell temperatures [K]") == pytest.approx([301.84886, 311.94739], abs=1e-3)


def test_a_leak(simulate):
    leaky = {"leak_resistance": 10, "contact_resistance": 5e-3}
    rest = simulate(pair(leaky, {}), "Rest for 7200 seconds")
    assert_state(rest, (0.7268790, 0.7257467, -0.2040572, 3.8641622))


def test_one_cell_agrees_with_pybamms_thevenin_and_its_diffusion_element(simulate):
    steps = ["Discharge at 5 A for 10 minutes", "Rest for 5 minutes", "Charge at 3 A for 5 minutes"]
    values = pybamm.ParameterValues("ECM_Example")
    values.update(
        {
            "Open-circuit voltage [V]": knee,
            "Cell capacity [A.h]": 5.0,
            "Initial SoC": 0.8,
            "R0 [Ohm]": 0.03,
            "R1 [Ohm]": 0.01,
            "C1 [F]": lambda celsius, amps, z: 2000 * (1 + z),
            "Entropic change [V/K]": 0.0,
            "Diffusion time constant [s]": 900.0,
        }
    )
    model = pybamm.equivalent_circuit.Thevenin(options={"diffusion element": "true"})
    mesh, solver = dict.fromkeys(model.default_var_pts, 400), pybamm.IDAKLUSolver(1e-9, 1e-9)
    theirs = pybamm.Simulation(model, steps, parameter_values=values, var_pts=mesh, solver=solver)
    cell = pp.Cell(
        5, 0.03, 0.8, knee, rc_pairs=[(0.01, lambda z: 2000 * (1 + z))], diffusion_time=900
    )
    ours, time = simulate(pp.Group([cell]), steps), np.arange(1.0, 1200, 10)
    assert ours["Voltage [V]"](time) == pytest.approx(theirs.solve()["Voltage [V]"](time), abs=1e-4)


def test_one_cell_agrees_with_the_thevenin_package_on_hysteresis():
    fixed = {"mass": 1, "Cp": 1, "T_inf": 298.15, "h_therm": 1, "A_therm": 1, "isothermal": True}
    theirs = thevenin.Simulation(
        fixed
        | {"num_RC_pairs": 0, "soc0": 0.8, "capacity": 5, "ce": 1, "gamma": 30}
        | {"ocv": knee, "M_hyst": lambda z: 0.02, "R0": lambda z, kelvin: 0.03}
    )
    experiment = thevenin.Experiment(rtol=1e-10, atol=1e-10)
    for amps in (5.0, -3.0):
        experiment.add_step("current_A", amps, (600.0, 21))
    expected = theirs.run(experiment, t_shift=0).vars
    # That package relaxes the voltage M h, not h, so the two agree only while M is constant.
    cell = pp.Cell(5, 0.03, 0.8, knee, hysteresis=pp.Hysteresis(0.02, 30))
    ours = pp.simulate(pp.Group([cell]), ["Discharge at 5 A for 600 s", "Charge at 3 A for 600 s"])
    inner = expected["time_s"] % 600 > 1
    inner &= expected["time_s"] % 600 < 599
    found = ours["Voltage [V]"](expected["time_s"][inner])
    assert found == pytest.approx(expected["voltage_V"][inner], abs=1e-7)


def test_energy_is_conserved(simulate):
    parts = EVERYTHING | {"entropic_change": -2e-4, "rc_pairs": [(0.01, 2000)], "thermal_mass": 70}
    group = pair(parts, parts | {"leak_resistance": 5.0})
    run = simulate(group, [DISCHARGE, "Charge at 5 A for 600 seconds"])
    start, end = np.array([0.8, 0.8]), last(run, "Cell SoCs")
    # The enthalpy of each cell is the integral of U - T dU/dT, which holds no temperature.
    enthalpy = (
        3600
        * np.array([5, 5.6])
        @ ((3 + 298.15 * 2e-4) * (start - end) + 0.6 * (start**2 - end**2))
    )
    in_capacitors = 1000 * (last(run, "Cell RC 1 overpotentials [V]") ** 2).sum()
    heat = 70 * (last(run, "Cell temperatures [K]") - 298.15).sum()
    delivered = 3600 * last(run, "Discharge energy [W.h]")
    assert delivered + heat + in_capacitors == pytest.approx(enthalpy, rel=1e-6)


def test_an_rc_pair_heat_and_its_passage_between_cells(simulate):
    """SciPy integrates the same circuit, written out by hand."""
    parts = {"rc_pairs": [(0.01, 2000)], "thermal_mass": 40, "cooling": 0.1}
    cells = [pp.Cell(5, pp.resistance.arrhenius(r, 3e4), 0.8, **parts) for r in (0.02, 0.08)]

    def rates(time, y):
        socs, volts, kelvin = y.reshape(3, 2)
        ohms = np.array([0.02, 0.08]) * np.exp(3e4 / 8.314462618 * (1 / kelvin - 1 / 298.15))
        amps = nodal_currents(knee(socs) - volts, ohms, [1e-3], False, 15.0)[0]
        heat = amps**2 * ohms + volts**2 / 0.01 - 0.1 * (kelvin - 298.15)
        heat += 0.3 * (kelvin[::-1] - kelvin)
        return np.r_[-amps / 18000, (amps - volts / 0.01) / 2000, heat / 40]

    start = [0.8, 0.8, 0, 0, 298.15, 298.15]
    end = solve_ivp(rates, (0, 600), start, rtol=1e-10, atol=1e-12).y[:, -1]
    group = pp.Group(cells, knee, 1e-3, thermal_conductance=0.3)
    run = simulate(group, "Discharge at 15 A for 10 minutes")
    assert last(run, "Cell SoCs") == pytest.approx(end[:2], abs=1e-6)
    assert last(run, "Cell RC 1 overpotentials [V]") == pytest.approx(end[2:4], abs=1e-6)
    assert last(run, "Cell temperatures [K]") == pytest.approx(end[4:], abs=1e-3)


@given(gentle_steps, st.floats(1, 5000), st.sampled_from([-1.0, 0.3, 1.0]))
def test_the_hysteresis_state_stays_within_its_bounds(steps, rate, state):
    group = pair({"hysteresis": pp.Hysteresis(0.03, rate, state)}, BRANCHES[1], soc=0.5)
    assert abs(pp.simulate(group, steps)["Cell hysteresis states"].entries).max() < 1 + 1e-7


@pytest.mark.parametrize("kelvin", [None, 320.0])
def test_a_rest_voltage_allows_for_the_branch_and_the_temperature(kelvin):
    parts = {
        "hysteresis": pp.Hysteresis(0.03, 20, 1),
        "entropic_change": -1e-3,
        "temperature": kelvin,
    }
    expected = (3.8 - 3.0 - 0.03 + 1e-3 * ((kelvin or 298.15) - 298.15)) / 1.2
    assert pair(parts, {}, soc="3.8 V").cells[0].soc == pytest.approx(expected)
    assert pair(parts, {}).at_voltage(3.8).cells[0].soc == pytest.approx(expected)
    run = pp.simulate(pair(parts, {}), "Rest for 1 hour", initial_soc="3.8 V")
    assert last(run, "Cell 1 SoC") == pytest.approx(expected, abs=1e-7)


def test_a_run_ends_when_a_surface_is_empty():
    group = pp.Group([pp.Cell(5, 0.01, 0.9, diffusion_time=1080)], AFFINE)
    with pytest.warns(pybamm.SolverWarning, match="Cell 1 is empty at its surface"):
        run = pp.simulate(group, "Discharge at 1C for 1 hour")
    assert last(run, "Cell 1 SoC") == pytest.approx(1080 / 3600 / 3, abs=1e-5)


def test_every_part_goes_to_parameter_values_and_json_and_back(tmp_path):
    group = pair(EVERYTHING, {"leak_resistance": pp.resistance.schedule({0: math.inf, 60: 2.0})})
    assert pp.Group.from_parameter_values(group.parameter_values()) == group
    group.parameter_values().to_json(str(tmp_path / "cells.json"))
    loaded = pybamm.ParameterValues.from_json(str(tmp_path / "cells.json"))
    runs = [pp.simulate(x, DISCHARGE) for x in (group, pp.Group.from_parameter_values(loaded))]
    assert pp.compare(*runs).errors["max"].max() < 1e-6


@pytest.mark.parametrize(
    ("key", "value", "changed"),
    [
        ("hysteresis voltage [V]", 0.04, {"hysteresis": pp.Hysteresis(0.04, 20, 1)}),
        ("hysteresis rate", 5, {"hysteresis": pp.Hysteresis(0.02, 5, 1)}),
        ("initial hysteresis state", -0.5, {"hysteresis": pp.Hysteresis(0.02, 20, -0.5)}),
        ("diffusion time [s]", 2000, {"diffusion_time": 2000}),
        ("entropic change [V.K-1]", 4e-4, {"entropic_change": 4e-4}),
        ("leak resistance [Ohm]", 20, {"leak_resistance": 20}),
    ],
)
def test_each_parameter_can_be_swept_and_fitted(key, value, changed):
    parts = BRANCHES[0] | {"diffusion_time": 500, "entropic_change": -2e-4, "leak_resistance": 100}
    parts["temperature"] = 320
    truth = pp.simulate(pair(parts | changed, {}), DISCHARGE)
    swept = pp.sweep(pair(parts, {}), DISCHARGE, pd.DataFrame({f"Cell 1 {key}": [value]}))
    assert swept["Cell 1 SoC"][0] == pytest.approx(last(truth, "Cell 1 SoC"), abs=1e-6)
    time = np.linspace(0, 1800, 60)
    logged = pp.Measurement(time, truth["Voltage [V]"](time), truth["Cell currents [A]"](time))
    fitted = pp.fit(pair(parts, {}), logged, f"Cell 1 {key}", keep_soc=True)
    assert fitted.estimates["Value"].iloc[0] == pytest.approx(value, rel=2e-3)


def test_the_parts_work_beside_an_electrochemical_cell_and_in_ageing():
    curve = pp.ocv.from_pybamm("Chen2020")
    rich = pp.Cell(5, 0.03, 0.6, curve, **EVERYTHING)
    mixed = pp.Group([rich, pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.6)])
    halves = ["Discharge at 5 A for 300 seconds", "Discharge at 5.0000001 A for 300 seconds"]
    whole, split = (pp.simulate(mixed, x) for x in ("Discharge at 5 A for 600 seconds", halves))
    assert last(split, "Cell SoCs") == pytest.approx(last(whole, "Cell SoCs"), abs=1e-5)
    cycle = ["Charge at 5 A for 20 minutes", "Discharge at 5 A for 20 minutes"]
    aged = pp.age(pair(*BRANCHES), cycle, pp.PowerLaw("current", 0, 1), 2)
    expected = last(pp.simulate(pair(*BRANCHES), cycle * 2), "Cell hysteresis states")
    assert [cell.hysteresis.state for cell in aged.group.cells] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("parts", "name"),
    [
        (BRANCHES[0], "hysteresis"),
        ({"diffusion_time": 10}, "diffusion"),
        ({"entropic_change": 1e-4}, "an entropic change"),
        ({"leak_resistance": 10}, "a leak"),
    ],
)
def test_the_closed_form_refuses_each_part_by_name(parts, name):
    with pytest.raises(ValueError, match=f"no exact solution for {name}, which Cell 2 has"):
        pp.closed_form.solve(pair({}, parts), DISCHARGE)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Hysteresis(0.02, -1), "hysteresis rate is -1"),
        (lambda: pp.Hysteresis(0.02, 20, 1.5), "hysteresis state is 1.5; give a number from -1"),
        (lambda: pp.Hysteresis(20), "20 mV is 0.02"),
        (lambda: pair({"hysteresis": 0.02}, {}), r"give pp.Hysteresis"),
        (lambda: pair({"hysteresis": pp.Hysteresis(lambda z: z - 0.5)}, {}), "at SoC 0 .* is -0.5"),
        (lambda: pair({"diffusion_time": -5}, {}), "diffusion_time is -5"),
        (lambda: pair({"entropic_change": -0.2}, {}), "-0.2 mV/K is -2e-4"),
        (lambda: pair({"leak_resistance": 0}, {}), "leak_resistance is 0"),
        (lambda: pair({"rc_pairs": [(0.01, lambda z: z - 0.1)]}, {}), "RC 1 capacitance at SoC 0"),
    ],
)
def test_bad_parts_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("pulse", [0, 10])
def test_a_scaled_cell_shows_the_measured_resistance(pulse):
    parts = {"rc_pairs": [(0.01, 500)], "diffusion_time": 900, "hysteresis": pp.Hysteresis(0.01)}
    cell = pp.Cell(5, lambda z: 0.04 - 0.02 * z, 0.9, knee, **parts)
    other = cell.scaled(4.0, 0.06, pulse=pulse, soc=0.5, name="B7")
    run = pp.simulate(pp.Group([other]), f"Discharge at 0.01 A for {pulse or 1e-6} seconds")
    assert (knee(0.5) - last(run, "Voltage [V]")) / 0.01 == pytest.approx(0.06, rel=1e-4)
    assert (other.capacity, other.name, math.prod(other.rc_pairs[0])) == (4, "B7", pytest.approx(5))


def test_a_file_with_two_branches_gives_the_mean_and_the_half_gap():
    soc = np.linspace(0, 1, 101)
    half_gap = 0.01 + 0.02 * soc
    table = pd.DataFrame({"SoC": soc, "Charge voltage [V]": knee(soc) + half_gap})
    table["Discharge voltage [V]"] = knee(soc) - half_gap
    curve, voltage = pp.ocv.read_branches(table)
    assert curve(soc) == pytest.approx(knee(soc))
    assert pp.Hysteresis(voltage).voltage(soc) == pytest.approx(half_gap)
    with pytest.raises(ValueError, match="holds one curve"):
        pp.ocv.read_branches(table.iloc[:, :2])

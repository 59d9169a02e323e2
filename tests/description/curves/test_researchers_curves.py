"""Curves and functions as researchers write them, against SciPy's integration of a pair."""

import numpy as np
import pandas as pd
import pybamm
import pytest
from scipy import interpolate
from scipy.integrate import solve_ivp
from support import AFFINE, last

import pybamm_parallel as pp

CELLS = [pp.Cell(4.28, 0.136, 0.9), pp.Cell(3.0, 0.15, 0.85)]
STEP = "Discharge at 3 A until 3.0 V"
GRID = np.linspace(0, 1, 41)
both_engines = pytest.mark.parametrize("engine", ["kernel", "pybamm"])


def stepped(soc, height=0.05):
    return 3.1 + soc + height * np.tanh(12 * (soc - 0.5)) - 0.3 * np.exp(-25 * soc)


def seconds_by_scipy(ocv, ohms=lambda soc: np.array([0.136, 0.15])):
    def solve(soc):
        source, siemens = ocv(np.clip(soc, 1e-9, 1)), 1 / ohms(soc)
        voltage = (source @ siemens - 3) / siemens.sum()
        return (voltage - source) * siemens / 3600 / [4.28, 3.0], voltage

    def reached(time, soc):
        return solve(soc)[1] - 3.0

    reached.terminal = True
    options = {"events": reached, "rtol": 1e-9, "atol": 1e-12, "max_step": 30}
    return solve_ivp(lambda t, soc: solve(soc)[0], (0, 2e4), [0.9, 0.85], **options).t[-1]


PCHIP = interpolate.PchipInterpolator(GRID, stepped(GRID))
CURVES = {
    "Nernst": lambda z: 3.5 + 0.08 * np.log(z / (1 - z)),
    "Shepherd": lambda z: 3.7 - 0.05 / z + 0.3 * z,
    "combined": lambda z: 3.4 - 0.002 / z + 0.7 * z + 0.09 * np.log(z) + 0.001 * np.log(1 - z),
    "entropy of mixing": lambda z: 3.05 + z - 0.1 * z * np.log(z),
    "pchip": PCHIP,
    "within a formula": lambda z: PCHIP(z**1.1) + 0.01 * np.sqrt(z + 1),
    "quintic": interpolate.make_interp_spline(GRID, stepped(GRID), k=5),
    "smoothing": interpolate.UnivariateSpline(GRID, stepped(GRID), s=1e-6),
    "interp1d": interpolate.interp1d(GRID, stepped(GRID), "quadratic"),
}


@both_engines
@pytest.mark.parametrize("name", CURVES)
def test_poles_logarithms_and_splines(name, engine):
    run = pp.simulate(pp.Group(CELLS, CURVES[name]), STEP, engine=engine)
    assert run.t[-1] == pytest.approx(seconds_by_scipy(CURVES[name]), abs=0.05)


@pytest.mark.parametrize("name", ["Nernst", "pchip"])
def test_those_in_plain_pybamm_and_through_json(name):
    values = pp.Group(CELLS, AFFINE).parameter_values()
    values["Open-circuit voltage [V]"] = CURVES[name]
    plain = pybamm.Simulation(pybamm.Model("ParallelCells"), STEP, parameter_values=values).solve()
    assert plain.t[-1] == pytest.approx(seconds_by_scipy(CURVES[name]), abs=0.05)
    group = pp.Group(CELLS, CURVES[name])
    stored = pybamm.ParameterValues.from_json(group.parameter_values().to_json())
    back = pp.Group.from_parameter_values(stored).ocv
    assert (back.window, back(0.3)) == (group.ocv.window, pytest.approx(CURVES[name](0.3)))


@both_engines
def test_a_run_ends_at_the_window(engine):
    assert pp.ocv.from_function(CURVES["Nernst"]).window == (1e-4, 1 - 1e-4)
    # Half of the middle's 3.75 V is reached where 0.05 / z is about 1.833.
    assert pp.ocv.from_function(CURVES["Shepherd"]).window == pytest.approx((0.0273, 1), abs=1e-3)
    curve = pp.ocv.from_function(CURVES["Nernst"], window=(0.2, 0.95))
    row = pp.sweep(
        pp.Group(CELLS[:1], curve), "Discharge at 1C for 1 hour", pd.DataFrame(index=[0]), engine
    ).iloc[0]
    assert "below SoC 0.2" in row["Termination"]
    assert row["Time [s]"] == pytest.approx(0.7 * 3600, abs=0.01)


@both_engines
def test_a_curve_that_dips_is_solved_with_a_warning(engine):
    def dipping(z):
        return 3.1 + 0.6 * z - 0.07 * np.tanh(12 * (z - 0.5))

    with pytest.warns(UserWarning, match=r"falls by [\d.]+ mV from SoC 0.45\d* to 0.5"):
        curve = pp.ocv.from_function(dipping)
    run = pp.simulate(pp.Group(CELLS, curve), STEP, engine=engine)
    assert run.t[-1] == pytest.approx(seconds_by_scipy(dipping), abs=0.05)
    assert curve.soc_at(dipping(0.8)) == pytest.approx(0.8)
    with pytest.raises(ValueError, match="Several SoCs rest at 3.4 V"):
        pp.Group([pp.Cell(5, 0.03, "3.4 V")], curve)
    with pytest.warns(UserWarning, match="falls by 100 mV"):
        table = pp.ocv.piecewise_affine([0, 0.4, 0.6, 1], [3, 3.6, 3.5, 4])
    with pytest.raises(ValueError, match="no exact solution for an OCV curve that falls"):
        pp.closed_form.solve(pp.Group(CELLS, table), STEP)


@both_engines
def test_input_parameters_in_any_formula(engine, tmp_path):
    height, rise = pybamm.InputParameter("height"), pybamm.InputParameter("rise")
    cells = [pp.Cell(4.28, lambda soc: 0.136 + rise * soc, 0.9), CELLS[1]]
    group = pp.Group(cells, lambda soc: stepped(soc, height))
    cases = pd.DataFrame({"height": [0, 0.1], "rise": [0.05, -0.05]})
    right = [
        seconds_by_scipy(
            lambda z, h=h: stepped(z, h), lambda z, r=r: np.array([0.136 + r * z[0], 0.15])
        )
        for h, r in cases.to_numpy()
    ]
    assert pp.sweep(group, STEP, cases, engine)["Time [s]"].tolist() == pytest.approx(
        right, abs=0.05
    )
    pack, inputs = pp.Series([group] * 2), dict(cases.iloc[1])
    run = pp.simulate(
        pack, "Discharge at 3 A until any cell reaches 3.0 V", inputs=inputs, engine=engine
    )
    assert run.t[-1] == pytest.approx(right[1], abs=0.05)
    assert pp.report(run, pack, tmp_path / "report.html").exists()
    with pytest.raises(ValueError, match="In row 1: .*OCV falls.*must rise"):
        pp.sweep(group, STEP, cases.assign(height=[0, -0.9]), engine)
    with pytest.raises(ValueError, match="In row 1: .*resistance at SoC"):
        pp.sweep(group, STEP, cases.assign(rise=[0, -0.5]), engine)
    for study in (
        lambda: pp.simulate(group, STEP, engine=engine),
        lambda: pp.age(group, STEP, pp.PowerLaw("soc", 0.1, 1), 1, engine=engine),
        lambda: pp.arrange(group, STEP, engine=engine),
        lambda: pp.tolerance.study(group, STEP, n=2, capacity=0.01, engine=engine),
    ):
        with pytest.raises(ValueError, match="input parameter '(height|rise)'"):
            study()


@both_engines
def test_columns_of_curves_and_of_functions(engine):
    cases = pd.DataFrame(
        {
            "Open-circuit voltage [V]": [AFFINE, PCHIP, AFFINE],
            "Cell 1 resistance [Ohm]": [0.136, 0.136, lambda soc: 0.1 + 0.1 * soc],
            "Cell 2 resistance [Ohm]": 0.15,
        },
        index=list("aab"),
    )
    table = pp.sweep(pp.Group(CELLS, stepped), STEP, cases, engine)
    right = [seconds_by_scipy(AFFINE), seconds_by_scipy(PCHIP)]
    right.append(seconds_by_scipy(AFFINE, lambda z: np.array([0.1 + 0.1 * z[0], 0.15])))
    assert table["Time [s]"].tolist() == pytest.approx(right, abs=0.05)
    assert table.iloc[:, :3].equals(cases)
    with pytest.raises(ValueError, match="'Cell 1 capacity .*' holds functions"):
        pp.sweep(pp.Group(CELLS, AFFINE), STEP, pd.DataFrame({"Cell 1 capacity [A.h]": [stepped]}))


@pytest.mark.parametrize(
    "function",
    [
        lambda soc, temperature: soc / 10 + temperature / 1e4,
        lambda temperature, soc: soc / 10 + temperature / 1e4,
        lambda temperature, z: z / 10 + temperature / 1e4,
        lambda z, kelvin: z / 10 + kelvin / 1e4,
        lambda z, *, temperature: z / 10 + temperature / 1e4,
        lambda temperature: 0.05 + temperature / 1e4,
        lambda soc, current=0.03: soc / 10 + current,
        lambda soc, r=0.03, temperature=0: soc / 10 + r * temperature / 300,
        lambda soc, t_ref=200: soc / 10 + 6 / t_ref,
        lambda temperature, t_ref=200: 0.05 + (temperature - t_ref) * 3e-4,
        lambda soc: 0.03 + (soc - 0.95) % 0.1,
    ],
)
def test_a_function_gets_the_arguments_that_it_names(function):
    assert pp.Cell(5, function, 0.5).resistance(0.5, 300) == pytest.approx(0.08)


def test_a_name_that_suggests_another_argument_is_warned_of():
    with pytest.warns(UserWarning, match="gets the soc as its 'temp', by position"):
        pp.Cell(5, lambda temp: 0.03 + temp / 1e4, 0.5)
    with pytest.warns(UserWarning, match="gets the temperature as its 'amps', by position"):
        pp.Cell(5, lambda soc, amps: 0.03 + amps / 1e4, 0.5)


@both_engines
def test_a_pole_may_have_an_input_for_its_strength(engine):
    def with_pole(soc, strength=0.01):
        return 3.4 + 0.6 * soc - strength / soc

    group = pp.Group(CELLS, lambda soc: with_pole(soc, pybamm.InputParameter("k")))
    run = pp.simulate(group, STEP, inputs={"k": 0.01}, engine=engine)
    swept = pp.sweep(group, STEP, pd.DataFrame({"k": [0.01]}), engine)["Time [s]"][0]
    assert [run.t[-1], swept] == pytest.approx([seconds_by_scipy(with_pole)] * 2, abs=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Cell(5, lambda soc, kelvin, age: 0.02, 0.5), "takes 'age', but can have only"),
        (lambda: pp.ocv.from_function(lambda soc, temperature: soc), "entropic_change"),
        (lambda: pp.ocv.from_function(stepped, window=(0.9, 0.1)), "two rising SoCs"),
        (lambda: pp.ocv.from_function(lambda dod: stepped(1 - dod)), "depth of discharge"),
    ],
)
def test_what_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_pybamms_count_of_cells_in_series_is_not_dropped():
    group = pp.Group(CELLS, AFFINE)
    values = group.parameter_values()
    values.update({"Number of cells connected in series to make a battery": 16})
    with pytest.raises(ValueError, match="is 16, which this model does not read"):
        pybamm.Simulation(pp.ParallelCells(), "Rest for 1 second", parameter_values=values).solve()
    with pytest.raises(ValueError, match="is 16, which this model does not read"):
        pp.Group.from_parameter_values(values)


def test_one_soc_against_another():
    run = pp.simulate(pp.Group(CELLS, AFFINE), [(STEP, "Charge at 3 A until 4.2 V")] * 3)
    paths = pp.plot.socs(run, (2, 1)).collections[0].get_segments()
    assert len(paths) == 3
    assert [*paths[0][0], *paths[-1][-1]] == pytest.approx(
        [0.85, 0.9, *last(run, "Cell SoCs")[::-1]]
    )
    with pytest.raises(ValueError, match="from 1 to 2"):
        pp.plot.socs(run, (1, 3))

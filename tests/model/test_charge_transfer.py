"""Charge transfer, and functions of the current, against independent solutions."""

import dataclasses
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pybamm
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import AFFINE, last

import pybamm_parallel as pp

DROP = "Cell 1 charge transfer overpotential [V]"
PAIR = pp.Group(
    [
        pp.Cell(5, 0.020, 0.8, charge_transfer=pp.ChargeTransfer(0.030, 200, 0.05)),
        pp.Cell(5.6, 0.015, 0.8, charge_transfer=pp.ChargeTransfer(0.010, 200, 0.05)),
    ],
    AFFINE,
)


@pytest.fixture(params=["pybamm", "kernel"])
def simulate(request):
    return partial(pp.simulate, engine=request.param)


def softening(soc, current):
    return (0.02 + 0.01 * soc) * (1 + 2 / np.sqrt(1 + (current / 2) ** 2)) + 5e-4 * current


def test_the_reference_values(simulate):
    steps = ["Discharge at 20 A for 5 seconds", "Discharge at 20 A for 595 seconds"]
    run = simulate(PAIR, [*steps, "Charge at 10 A for 60 seconds"])
    expected = [
        (3.693117, 0.7977006, 7.809021, 0.107944),
        (3.313625, 0.5132782, 9.114579, 0.120017),
        (3.745744, 0.5225087, -2.755319, -0.063627),
    ]
    names = ("Voltage [V]", "Cell 1 SoC", "Cell 1 current [A]", DROP)
    for step, row in zip(run.cycles, expected, strict=True):
        for name, value, within in zip(names, row, (2e-6, 1e-6, 1e-4, 2e-6), strict=True):
            assert last(step, name) == pytest.approx(value, abs=within), name


def test_a_cold_cell_settles_on_the_inverse_sinh_and_makes_that_heat(simulate):
    cell = pp.Cell(500, 0.01, 0.5, charge_transfer=pp.ChargeTransfer(2.0, 0.01), temperature=253.15)
    run = simulate(pp.Group([cell], AFFINE), ["Discharge at 40 A for 5 seconds"])
    volts = 0.0514 * 253.15 / 298.15
    drop = volts * np.arcsinh(40 * 2.0 / volts)
    assert last(run, DROP) == pytest.approx(drop, abs=1e-6)
    assert last(run, "Cell 1 heat generation [W]") == pytest.approx(16 + 40 * drop, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*outside its own limit")
def test_the_resistance_is_read_at_the_surface(simulate):
    transfer = pp.ChargeTransfer(lambda soc: 0.1 - 0.09 * soc, 1)
    cells = [pp.Cell(5, 0.02, 0.8, charge_transfer=transfer, diffusion_time=x) for x in (900, None)]
    run = simulate(
        pp.Series([*cells, pp.Cell(5, 0.02, 0.8)], AFFINE), "Discharge at 10 A for 15 minutes"
    )
    # A slab's surface settles a third of its diffusion time ahead.
    surfaces = 0.3 - np.array([300 * 10 / 18000, 0])
    drops = 0.0514 * np.arcsinh(10 * (0.1 - 0.09 * surfaces) / 0.0514)
    assert last(run, "Cell charge transfer overpotentials [V]") == pytest.approx(
        [*drops, 0], abs=2e-6
    )


def test_a_table_that_the_surface_leaves_ends_the_run(simulate):
    transfer = pp.ChargeTransfer(pp.resistance.from_table([0.4, 1], [0.03, 0.01]), 10)
    cell = pp.Cell(5, 0.02, 0.8, AFFINE, charge_transfer=transfer, diffusion_time=900)
    with pytest.warns(
        pybamm.SolverWarning, match="below SoC 0.4, where its table ends at its surf"
    ):
        run = simulate(pp.Group([cell]), "Discharge at 10 A for 15 minutes")
    assert last(run, "Cell 1 surface SoC") == pytest.approx(0.4, abs=1e-5)


def test_resistances_of_the_current_share_a_load(simulate):
    def split(z, drop, total):
        def gap(i):
            return 1.2 * (z[0] - z[1]) - i * softening(z[0], i) - drop + 0.04 * (total - i)

        return brentq(gap, -30, 30, xtol=1e-13)

    def rates(t, y, total):
        i = split(y, y[2], total)
        return [-i / 18000, (i - total) / 14400, (i - y[2] / (0.01 + 1e-3 * abs(i))) / 900]

    first = pp.Cell(5, softening, 0.8, rc_pairs=[(lambda current: 0.01 + 1e-3 * abs(current), 900)])
    pack, state = pp.Group([first, pp.Cell(4, 0.04, 0.8)], AFFINE), [0.8, 0.8, 0]
    run = simulate(pack, ["Discharge at 12 A for 10 minutes", "Charge at 6 A for 10 minutes"])
    for step, total in zip(run.cycles, (12, -6), strict=True):
        state = solve_ivp(rates, (0, 600), state, args=(total,), rtol=1e-10, atol=1e-12).y[:, -1]
        assert last(step, "Cell SoCs") == pytest.approx(state[:2], abs=1e-6)
        amps = split(state, state[2], total)
        assert last(step, "Cell 1 current [A]") == pytest.approx(amps, abs=1e-4)
        assert last(step, "Cell 1 resistance [Ohm]") == pytest.approx(
            softening(state[0], amps), rel=1e-4
        )


def test_the_current_of_a_function_includes_the_leak(simulate):
    cell = pp.Cell(500, lambda current: 0.01 * (1 + current), 0.5, AFFINE, leak_resistance=1.0)
    amps = brentq(lambda i: 3.6 - 0.01 * (1 + i) * i - i, 0, 10)
    run = simulate(pp.Group([cell]), "Rest for 0.01 seconds")
    assert last(run, "Cell 1 leak current [A]") == pytest.approx(amps, abs=1e-5)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda current: 0.01 + 1e-3 * current, 0.015),
        (lambda current, temperature, soc: soc * current / temperature + 0.01, 0.01 + 2.5 / 298.15),
        (lambda z, kelvin, i: z * i / kelvin + 0.01, 0.01 + 2.5 / 298.15),
        (lambda soc, current=2: 0.01 * current, 0.02),
        (pp.resistance.arrhenius(lambda current: 0.01 + 1e-3 * current, 3e4), 0.015),
    ],
)
def test_how_arguments_are_matched_and_stored(function, expected, tmp_path):
    pack = pp.Group([pp.Cell(5, function, 0.5)], AFFINE)
    pack.parameter_values().to_json(path := str(tmp_path / "cell.json"))
    stored = pp.Group.from_parameter_values(pybamm.ParameterValues.from_json(path))
    for each in (pack, stored, pickle.loads(pickle.dumps(pack))):
        assert each.cells[0].resistance(0.5, 298.15, 5) == pytest.approx(expected)


def test_scaled_scales_both():
    cell = dataclasses.replace(PAIR.cells[0], resistance=softening, ocv=AFFINE)
    other = cell.scaled(4.0, 0.2, pulse=10)
    run = pp.simulate(pp.Group([other]), "Discharge at 1 mA for 10 seconds")
    assert (AFFINE(0.8) - last(run, "Voltage [V]")) / 1e-3 > 0.2  # It is fuller than half.
    run = pp.simulate(pp.Group([other.scaled(soc=0.5)]), "Discharge at 1 mA for 10 seconds")
    assert (3.6 - last(run, "Voltage [V]")) / 1e-3 == pytest.approx(0.2, rel=1e-3)
    factor, own = other.resistance(0.3, 300, 7) / softening(0.3, 7), other.charge_transfer
    assert (own.resistance, own.capacitance) == pytest.approx((0.03 * factor, 200 / factor))


@pytest.mark.parametrize("engine", ["pybamm", "kernel"])
def test_a_sweep_over_charge_transfer(engine):
    cases = pd.DataFrame({"Cell 1 charge transfer voltage [V]": [0.05, 2.0]})
    found = pp.sweep(PAIR, "Discharge at 20 A for 600 seconds", cases, engine)
    assert found["Cell 1 SoC"][0] == pytest.approx(0.5132782, abs=1e-6)
    assert found["Cell 1 SoC"][1] > 0.53


def test_bad_values():
    with pytest.warns(UserWarning, match="keeps its default current of 0 A"):
        pp.Cell(5, lambda soc, current=0.0: 0.02 + abs(current), 0.5)
    with pytest.raises(ValueError, match=r"charge transfer voltage is 51.4.*0.0514"):
        pp.ChargeTransfer(0.01, 200, 51.4)
    with pytest.raises(ValueError, match=r"give pp.ChargeTransfer\(resistance, capacitance, volt"):
        pp.Cell(5, 0.02, 0.5, charge_transfer=(0.01, 200))
    with pytest.raises(ValueError, match=r"0 A and 298.15 K is nan"):
        pp.Group([pp.Cell(5, lambda current: np.arcsinh(current) / current, 0.5)], AFFINE)
    with pytest.raises(ValueError, match=r"takes 'r', but can have only soc, temperature and curr"):
        pp.Cell(5, lambda z, kelvin, r: r, 0.5)
    with pytest.raises(ValueError, match="charge transfer"):
        pp.closed_form.solve(PAIR, "Rest for 1 second")

"""`replay` finds the state and the surroundings in which a log began."""

import dataclasses

import numpy as np
import pybamm
import pytest
from support import AFFINE

import pybamm_parallel as pp

CELL = pp.Cell(5, 0.03, 0.6, rc_pairs=[(0.02, 500)])
WARMING = dataclasses.replace(
    CELL, resistance=pp.resistance.arrhenius(0.03, 3e4), thermal_mass=70, cooling=0.2
)
LOAD = ("Discharge at 1C for 15 minutes", "Rest for 10 minutes")


def pack_of(cell, **options):
    return pp.Series([pp.Group([cell] * 4, AFFINE)] * 13, **options)


def logged(pack, *steps):
    run = pp.simulate(pack, pybamm.Experiment([steps], period=5), engine="kernel")
    kelvin = run["Cell 1 temperature [K]"].entries if pack.all_cells[0].thermal_mass else None
    return pp.Measurement(
        run.t, run["Voltage [V]"].entries, [run["Current [A]"].entries], None, kelvin
    )


def error(pack, run, **options):
    """Of one cell [V]."""
    return (
        pp.replay(pack, run, **{"engine": "kernel"} | options).errors.loc["Voltage [V]", "max"] / 13
    )


@pytest.mark.parametrize("engine", [pytest.param("pybamm", marks=pytest.mark.whole), "kernel"])
def test_a_full_cell_under_load(engine):
    run = logged(pack_of(CELL.scaled(soc=1)), *LOAD)
    assert error(pack_of(CELL), run, engine=engine) < 1e-5
    # A first row that was read before the voltage fell must not put the cell above full.
    stale = dataclasses.replace(run, voltage=np.r_[13 * 4.2, run.voltage[1:]])
    compared = pp.replay(pack_of(CELL), stale, engine=engine)
    assert abs(compared.a - compared.b)["Voltage [V]"].iloc[1:].max() < 13e-5


def test_a_stretch_from_the_midst_of_a_load():
    stretch = logged(pack_of(CELL.scaled(soc=0.9)), *LOAD).between(300)
    compared = pp.replay(pack_of(CELL), stretch)
    assert abs(compared.a - compared.b)["Voltage [V]"].loc[420:].max() < 13e-4


@pytest.mark.filterwarnings("ignore:.*outside its own limit")
@pytest.mark.parametrize(("soc", "state"), [(1.0, 1), (0.5, 1), (0.5, -1)])
def test_a_cell_on_its_other_branch(soc, state):
    true, own = (
        CELL.scaled(soc=soc, hysteresis=pp.Hysteresis(0.04, 20, x)) for x in (state, -state)
    )
    run = logged(pack_of(true), "Rest for 1 minute", *LOAD)
    assert error(pack_of(own), run) < 1e-4
    assert error(pack_of(own), run, keep_soc=True) == pytest.approx(0.08, abs=1e-4)


@pytest.mark.parametrize(("chemistry", "start"), [("LFP", 600), ("NMC", 600), ("NMC", 1830)])
def test_a_stretch_whose_cells_are_polarised(chemistry, start):
    pack = pp.Series([pp.Cell.from_datasheet(3, 0.03, chemistry, soc=0.95, pulse=10)] * 13)
    steps = (
        "Discharge at 1C for 30 minutes",
        "Rest for 2 minutes",
        "Discharge at 1C for 20 minutes",
    )
    with pytest.warns(UserWarning, match="first SoC was fitted to the whole log"):
        compared = pp.replay(pack, logged(pack, *steps).between(start), engine="kernel")
    assert abs(compared.a - compared.b)["Voltage [V]"].loc[start + 900 :].max() < 13 * 0.012


def test_a_recharge_that_the_log_leaves_out():
    run = logged(pack_of(CELL), "Rest for 1 minute", *LOAD)
    twice = pp.Measurement(
        np.r_[run.time, run.time + 9000], np.tile(run.voltage, 2), np.tile(run.currents, 2)
    )
    with pytest.warns(UserWarning, match="changes across the gap after 1560 s"):
        pp.replay(pack_of(CELL), twice)


def test_a_voltage_beyond_the_curve():
    run = logged(pack_of(CELL.scaled(soc=1)), "Rest for 1 minute", *LOAD)
    with pytest.warns(UserWarning, match=r"starts from 55.25 V.*ends at 54.6 V.*start full"):
        assert error(
            pack_of(CELL), dataclasses.replace(run, voltage=run.voltage + 0.65)
        ) == pytest.approx(0.05, abs=1e-5)
    with pytest.raises(ValueError, match="No SoC rests at"):
        pp.replay(pack_of(CELL), dataclasses.replace(run, voltage=run.voltage * 14 / 13))


# On PyBaMM's solver a replay does not control the error of the currents.
@pytest.mark.parametrize(
    ("engine", "within"), [pytest.param("pybamm", 3e-4, marks=pytest.mark.whole), ("kernel", 1e-5)]
)
def test_a_heat_balance_gets_the_logs_surroundings(engine, within):
    run = logged(pack_of(WARMING, ambient_temperature=273.15), "Rest for 1 minute", *LOAD)
    assert np.ptp(run.temperature) > 5
    assert error(pack_of(WARMING), run, engine=engine) < within
    assert (
        error(pack_of(WARMING), dataclasses.replace(run, temperature=273.15), engine=engine)
        < within
    )
    assert error(pack_of(WARMING, ambient_temperature=298.15), run, engine=engine) > 0.05


def test_a_log_that_starts_warm_in_a_cold_chamber():
    true = pack_of(WARMING, ambient_temperature=273.15, initial_temperature=295)
    assert error(pack_of(WARMING), logged(true, "Rest for 1 minute", *LOAD)) < 1e-3

"""Values from an independent dense solve and from closed forms, on both engines."""

import math
from dataclasses import replace

import numpy as np
import pybamm
import pytest
from pytest import approx
from support import AFFINE, GROUPS, SIX

import pybamm_parallel as pp

pytestmark = pytest.mark.parametrize("engine", ["kernel", "pybamm"])
schedule = pp.resistance.schedule


def end(solution, name):
    return np.squeeze(solution.last_state[name].entries)[()]


def six(socs=(0.8, 0.8, 0.8), warm=False, cell=None, **equipment):
    cells = [replace(x, soc=socs[k // 2], **cell or {}) for k, x in enumerate(SIX)]
    if warm:
        cells = [replace(x, resistance=pp.resistance.arrhenius(x.resistance, 3e4)) for x in cells]
    groups = [pp.Group(cells[k : k + 2], AFFINE, 1e-3) for k in (0, 2, 4)]
    return pp.Series(groups, link_resistance=2e-3, **equipment)


def endless(ohms, **parts):
    return pp.Cell(1e9, ohms, 0.95, AFFINE, **parts)


def check(solution, amps, volts, first, last):
    assert end(solution, "Current [A]") == approx(amps, abs=1e-3)
    assert end(solution, "Voltage [V]") == approx(volts, abs=1e-4)
    assert end(solution, "Cell SoCs")[[0, 5]] == approx([first, last], abs=1e-5)


def test_a_bms_clips_a_power_and_a_current(engine):
    pack = replace(GROUPS, bms=pp.BMS((3.2, 4.1), 14.5, 10))
    steps = ["Discharge at 150 W for 1800 s", "Charge at 120 W for 3600 s"]
    run = pp.simulate(pack, [*steps, "Discharge at 30 A for 60 s"], engine=engine)
    first, second, third = run.cycles
    check(first, 2.554416, 9.690930, 0.1965579, 0.2619689)
    check(second, -0.285307, 12.282835, 0.9140930, 0.9017342)
    check(third, 14.5, 11.380588, 0.8845159, 0.8803211)
    assert end(first, "Unserved energy [W.h]") == approx(20.708368, abs=0.01)
    assert end(second, "Curtailed energy [W.h]") == approx(46.749120, abs=0.01)
    assert end(third, "Unserved energy [W.h]") == approx(23.660427, abs=0.01)
    assert first["Asked power [W]"].entries == approx(150, abs=1e-3)
    assert third["Asked current [A]"].entries == approx(30)


def test_a_bms_derates_on_the_hottest_cell(engine):
    bms = pp.BMS((3.0, 4.2), 20, derate=(303.15, 313.15))
    pack = six(warm=True, cell={"thermal_mass": 70, "cooling": 0.1}, bms=bms)
    run = pp.simulate(pack, "Discharge at 20 A for 600 s", engine=engine)
    check(run, 11.822288, 10.461461, 0.5158559, 0.5749593)
    assert end(run, "Unserved energy [W.h]") == approx(10.018342, abs=0.01)
    assert end(run, "Cell 1 temperature [K]") == approx(307.238856, abs=0.01)


def test_derating_settles_where_the_heat_balances(engine):
    bms = pp.BMS(discharge_limit=20, derate=(318.15, 333.15))
    pack = pp.Group([endless(0.03, thermal_mass=70, cooling=0.1)], bms=bms)
    run = pp.simulate(pack, "Discharge at 20 A for 3 hours", engine=engine)
    assert end(run, "Current [A]") == approx(9.623324, abs=1e-3)
    assert end(run, "Cell 1 temperature [K]") == approx(325.932507, abs=0.01)


def test_a_balancer_at_rest(engine):
    pack = six((0.9, 0.8, 0.85), balancer=pp.Balancer(33, 3.9))
    run = pp.simulate(pack, ["Rest for 2 hours", "Rest for 10 hours"], engine=engine)
    expected = [(0.8724595, 0.8, 0.8252179, 1.970825), (0.8083334, 0.8, 0.8083333, 4.932742)]
    for cycle, (*socs, energy) in zip(run.cycles, expected, strict=True):
        assert end(cycle, "Cell SoCs")[[0, 2, 5]] == approx(socs, abs=2e-5)
        assert end(cycle, "Balancing energy [W.h]") == approx(energy, abs=0.01)
    first = run["Part 1 bleed current [A]"].entries[0]
    assert first == approx(4.08 / (33 + 0.0186), rel=1e-3)
    assert run["Part 2 bleed current [A]"].entries == approx(0, abs=1e-7)


def openings(pack, step, engine):
    with pytest.warns(pybamm.SolverWarning, match="every path .* is open, at the fuses of"):
        run = pp.simulate(pack, step, engine=engine)
    return pp.summary(run, pack, by="fuse")["Opened at [s]"].tolist()


@pytest.mark.parametrize("amps, seconds", [(20, 3.306714), (30, 1.150728), (150, 0.040201)])
@pytest.mark.parametrize("on_the_string", [False, True])
def test_a_fuse_opens_when_its_closed_form_says(engine, amps, seconds, on_the_string):
    fuse = pp.Fuse(15, 900)
    cell = endless(1e-3, fuse=None if on_the_string else fuse)
    pack = pp.Series([cell], fuse=fuse if on_the_string else None)
    assert openings(pack, f"Discharge at {amps} A for 10 s", engine) == approx([seconds], rel=1e-3)


def test_two_fuses_open_in_a_cascade(engine):
    pack = pp.Group([endless(x, fuse=pp.Fuse(15, 900)) for x in (0.02, 0.03)])
    times = openings(pack, "Discharge at 40 A for 10 s", engine)
    assert times == approx([1.981286, 2.329331], rel=1e-3)


def test_only_the_fuse_of_a_shorted_cell_opens(engine):
    cell = pp.Cell(4.2, 0.016, 0.9, contact_resistance=4e-3, fuse=pp.Fuse(30, 400))
    cells = [replace(cell, leak_resistance=5e-3), *[cell] * 5]
    pack = pp.Group(cells, AFFINE, 2e-4)
    run = pp.simulate(pack, "Discharge at 20 A for 60 s", engine=engine)
    opened = pp.summary(run, pack, by="fuse")
    assert opened["Fuse"].tolist() == ["Cell 1"]
    assert opened["Opened at [s]"].tolist() == approx([7.13719e-3], rel=1e-3)
    assert end(run, "Voltage [V]") == approx(3.963646, abs=1e-5)
    assert end(run, "Cell SoCs")[[0, 5]] == approx([0.2102094, 0.8851795], abs=1e-5)
    assert end(run, "Cell 2 current [A]") == approx(4.365945, abs=1e-3)


def test_a_bypass_takes_a_cell_out_of_a_string(engine):
    switched = pp.Cell(5, 0.03, 0.8, contact_resistance=schedule({0: 0, 600: math.inf}))
    cells = [(pp.Cell(5, 0.03, 0.8), "top", "middle"), (switched, "middle", "bottom")]
    bypass = (schedule({0: math.inf, 600: 1e-3}), "middle", "bottom")
    pack = pp.Netlist(cells, [bypass], ("top", "bottom"), AFFINE, voltage_limits=(3.0, 8.4))
    run = pp.simulate(pack, "Discharge at 5 A for 20 minutes", engine=engine)
    assert end(run, "Cell SoCs") == approx([0.8 - 1 / 3, 0.8 - 1 / 6], abs=1e-6)
    assert end(run, "Voltage [V]") == approx(3 + 1.2 * (0.8 - 1 / 3) - 5 * 0.031, abs=1e-5)


def test_a_contactor_brings_a_string_in(engine):
    cell, lead = pp.Cell(5, 0.03, 0.8), schedule({0: math.inf, 360: 0.02})
    pack = pp.Group([pp.Series([cell] * 2, AFFINE, lead_resistance=x) for x in (0.0, lead)])
    run = pp.simulate(pack, "Discharge at 5 A for 360.001 s", engine=engine)
    assert end(run, "Cell SoCs") == approx([0.7, 0.7, 0.8, 0.8], abs=1e-6)
    assert end(run, "Cell 3 current [A]") == approx((0.24 + 5 * 0.06) / 0.14, abs=1e-3)


def test_a_coolant_warms_along_its_path(engine):
    pack = pp.Series([endless(0.02, thermal_mass=70)] * 10, coolant=pp.Coolant(5, 0.5, 298.15))
    run = pp.simulate(pack, [f"Discharge at 10 A for {x} s" for x in (100, 6000)], engine=engine)
    assert end(run.cycles[0], "Cell 1 temperature [K]") == approx(300.223284, abs=0.01)
    assert end(run, "Cell temperatures [K]")[[0, 9]] == approx([302.353333, 305.953333], abs=0.01)
    assert end(run, "Coolant outlet temperature [K]") == approx(302.15, abs=0.01)


@pytest.mark.parametrize("as_a_grid", [False, True])
def test_heat_spreads_through_a_grid(engine, as_a_grid):
    cells = [endless(0.02 if k == 4 else 1e-9, thermal_mass=70, cooling=0.1) for k in range(9)]
    links = [(k, k + 1, 0.5) for k in range(1, 9) if k % 3] + [(k, k + 3, 0.5) for k in range(1, 7)]
    given = {"grid": pp.Grid(3, 3, conductance=0.5)} if as_a_grid else {"heat_links": links}
    run = pp.simulate(pp.Series(cells, **given), "Discharge at 10 A for 3 hours", engine=engine)
    rises = end(run, "Cell temperatures [K]")[[4, 1, 0]] - 298.15
    assert rises == approx([3.064516, 2.217742, 2.016129], abs=1e-3)


def test_coolant_links_and_wiring_heat_together(engine):
    pack = six(
        warm=True,
        cell={"thermal_mass": 70, "cooling": 0.02, "contact_resistance": 2e-3},
        coolant=pp.Coolant(2, 0.4, 293.15, [(1, 3, 5), (6, 4, 2)]),
        heat_links=[(1, 2, 0.3), (3, 4, 0.3), (5, 6, 0.3)],
        wiring_heat=1,
    )
    run = pp.simulate(pack, "Discharge at 15 A for 1000 s", engine=engine)
    kelvin = [300.796508, 301.708118, 301.572327, 301.110595, 301.736038, 299.775648]
    assert end(run, "Cell temperatures [K]") == approx(kelvin, abs=2e-3)
    assert end(run, "Coolant outlet temperature [K]") == approx(298.843383, abs=2e-3)
    assert end(run, "Voltage [V]") == approx(9.494397, abs=1e-4)
    assert end(run, "Cell 1 SoC") == approx(0.3215845, abs=1e-5)
    assert end(run, "Cell 1 current [A]") == approx(8.383733, abs=1e-3)

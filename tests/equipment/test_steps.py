"""Each kind of step, and of cell, under a pack's equipment."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pybamm
import pytest
from pytest import approx
from support import AFFINE, GROUPS, last

import pybamm_parallel as pp

both = pytest.mark.parametrize("engine", ["kernel", "pybamm"])
CELL = pp.Cell(5, 0.03, 0.5, AFFINE)


def thirteen(cell=CELL, **equipment):
    return pp.Series([pp.Group([cell] * 4)] * 13, **equipment)


@both
@pytest.mark.parametrize(
    "step, asked",
    [
        ("Hold at 52 V for 1 minute", (13 * 3.598 - 52) / (13 * 0.0075) + 0.05 * 13 / 0.975 * 0.8),
        ("Hold highest cell at 4 V for 1 minute", (3.598 - 4) / 0.0075 + 0.05 * 13 / 0.975 * 0.8),
        (pybamm.step.resistance(1, duration=60), 13 * 3.598 / (1 + 13 * 0.0075)),
    ],
)
def test_a_clipped_step_shows_the_current_that_would_meet_it(engine, step, asked):
    run = pp.simulate(thirteen(bms=pp.BMS(None, 2, 2)), step, engine=engine)
    assert last(run, "Current [A]") == approx(math.copysign(2, asked))
    assert last(run, "Asked current [A]") == approx(asked, abs=1e-3)


@both
def test_a_step_that_is_out_of_reach_ends_and_says_so(engine):
    pack = thirteen(bms=pp.BMS((3.3, 4.0)))
    with pytest.warns(UserWarning, match="out of reach"):
        run = pp.simulate(pack, ["Charge at 1C until 54 V", "Rest for 1 minute"], engine=engine)
    # The edge comes at SoC 0.85 / 1.2, and then the current decays in Q R / 1.2 = 450 s.
    assert run.cycles[0].t[-1] == approx(750 + 450 * np.log(100), abs=0.5)
    assert last(run.cycles[0], "Current [A]") == approx(-0.2, abs=1e-3)
    assert run.termination == "final time"


@both
def test_a_limit_at_the_edge_of_the_window_is_reached(engine):
    pack = thirteen(bms=pp.BMS((3.3, 4.0)))
    run = pp.simulate(pack, "Charge at 1C until any cell reaches 4.0 V", engine=engine)
    assert run.t[-1] == approx(750, abs=0.5)


@both
def test_a_power_beyond_the_packs_gets_what_the_bms_allows(engine):
    run = pp.simulate(thirteen(bms=pp.BMS((3.0, 4.2))), "Discharge at 90 kW for 1 s", engine=engine)
    assert last(run, "Current [A]") == approx(80 * np.exp(-1 / 450), abs=1e-3)


@both
def test_a_table_of_limits_is_read_at_the_cell_for_which_it_is_least(engine):
    cells = [replace(CELL, soc=0.3, temperature=290), replace(CELL, temperature=280)]
    table = ([0, 1], [280, 300], [[0, 4], [0, 20]])
    pack = pp.Series(cells, bms=pp.BMS(discharge_limit=table))
    run = pp.simulate(pack, "Discharge at 50 A for 100 s", engine=engine)
    assert last(run, "Current [A]") == approx(2 * np.exp(-100 * 4 / 18_000), abs=1e-4)
    assert pp.summary(run, pack, by="limit").loc["discharge limit", "Cell"] == 2


@both
def test_the_flow_ramps_up_with_the_hottest_cell(engine):
    cell = pp.Cell(1e9, 0.02, 0.9, AFFINE, thermal_mass=7)
    pack = pp.Group([cell], coolant=pp.Coolant(1, 1e3, 300, ramp=(300, 308)))
    run = pp.simulate(pack, "Discharge at 10 A for 1000 s", engine=engine)
    # 2 W is the rise times the flow, which is an eighth of the rise.
    assert last(run, "Cell 1 temperature [K]") == approx(304, abs=0.01)


@both
def test_a_flow_that_stops_leaves_the_heat_in_the_cells(engine):
    cell = pp.Cell(1e9, 0.02, 0.9, AFFINE, thermal_mass=7)
    flow = [(0, 2), (500, 2), (500.001, 0), (1e4, 0)]
    run = pp.simulate(
        pp.Group([cell], coolant=pp.Coolant(flow, 1e3)),
        "Discharge at 10 A for 570 s",
        engine=engine,
    )
    assert last(run, "Cell 1 temperature [K]") == approx(298.15 + 1 + 20, abs=0.01)


def test_a_flow_in_everyday_units():
    assert pp.Coolant("2 L/min", 0.5).flow == approx(2 / 60 * 0.997 * 4181)
    assert pp.Coolant("36 m3/h of air", 0.5).flow == approx(0.01 * 1.184 * 1006)


@both
def test_a_netlists_wires_warm_its_cells(engine):
    cell = pp.Cell(1e9, 1e-9, 0.9, AFFINE, thermal_mass=70, contact_resistance=0.01)
    rows = [(cell, "a", "b"), (cell, "c", "d")]
    pack = pp.Netlist(rows, [(0.02, "b", "c")], ("a", "d"), wiring_heat=0.5)
    run = pp.simulate(pack, "Discharge at 10 A for 70 s", engine=engine)
    assert last(run, "Cell temperatures [K]") == approx([299.15] * 2, abs=1e-3)


@both
def test_a_balancer_goes_on_beside_an_open_cell(engine):
    groups = [
        pp.Group([replace(CELL, soc=soc, contact_resistance=contact), replace(CELL, soc=soc)])
        for soc, contact in ((0.6, pp.resistance.schedule({0: math.inf})), (0.5, 0))
    ]
    run = pp.simulate(pp.Series(groups, balancer=pp.Balancer(2)), "Rest for 9 hours", engine=engine)
    assert last(run, "Cell SoCs") == approx([0.6, 0.5 + 0.01 / 1.2, 0.5, 0.5], abs=2e-4)


def lumped(soc=0.8, **more):
    model = pybamm.lithium_ion.SPM({"thermal": "lumped"})
    return pp.PyBaMMCell(model, "Chen2020", soc, **more)


@pytest.mark.parametrize("engine", [pytest.param("kernel", marks=pytest.mark.whole), "pybamm"])
def test_a_pybamm_cell_is_cooled_as_by_its_own_model(engine):
    values = pybamm.ParameterValues("Chen2020")
    values["Total heat transfer coefficient [W.m-2.K-1]"] += (
        0.3 / values["Cell cooling surface area [m2]"]
    )
    step = "Discharge at 8 A for 15 minutes"
    alone = pybamm.Simulation(
        pybamm.lithium_ion.SPM({"thermal": "lumped"}), step, parameter_values=values
    ).solve(initial_soc=0.8)
    pack = pp.Series([lumped()] * 2, coolant=pp.Coolant(1e5, 0.3), bms=pp.BMS((2.5, 4.2), 8))
    run = pp.simulate(pack, "Discharge at 20 A for 15 minutes", engine=engine)
    kelvin = alone["Volume-averaged cell temperature [K]"].entries[-1]
    assert last(run, "Cell temperatures [K]") == approx([kelvin] * 2, abs=0.01)


@pytest.mark.parametrize("engine", [pytest.param("kernel", marks=pytest.mark.whole), "pybamm"])
def test_a_pybamm_cells_fuse_opens(engine):
    group = pp.Group([lumped(fuse=pp.Fuse(5, 100)), lumped()])
    run = pp.simulate(group, "Discharge at 20 A for 10 s", engine=engine)
    opened = pp.summary(run, group, by="fuse")["Opened at [s]"]
    assert opened.tolist() == approx([-4 * np.log(0.75)], rel=1e-3)


def plain(pack, steps):
    model, values = pp.ParallelCells.from_group(pack), pack.parameter_values()
    return pybamm.Simulation(model, steps, parameter_values=values).solve()


def test_a_plain_simulation_is_clipped():
    run = plain(replace(GROUPS, bms=pp.BMS((3.2, 4.1), 14.5, 10)), "Discharge at 150 W for 1800 s")
    assert last(run, "Current [A]") == approx(2.554416, abs=1e-3)
    assert last(run, "Unserved energy [W.h]") == approx(20.708368, abs=0.01)


def test_a_plain_simulation_ends_at_the_first_opening():
    group = pp.Group([replace(CELL, fuse=pp.Fuse(15, 900)), CELL])
    run = plain(group, "Discharge at 40 A for 10 s")
    assert run.t[-1] == approx(3.306714, rel=1e-3)
    assert "fuse" in run.termination


@pytest.mark.parametrize("engine", ["kernel", "pybamm"])
def test_a_clipped_hold_asks_by_the_slope_of_a_resistance_that_grows_with_the_current(engine):
    cell = pp.Cell(1e4, lambda soc, temperature, current: 0.02 + 1e-3 * current**2, 0.5)
    group = pp.Group([cell], pp.ocv.affine(3.0, 1.0), bms=pp.BMS(charge_limit=2))
    run = pp.simulate(group, "Hold at 3.8 V for 1 second", engine=engine)
    # At 2 A the cell is at 3.548 V, and each further amp adds 0.02 + 3 * 0.004 V.
    assert run["Asked current [A]"].entries[-1] == pytest.approx(-2 - 0.252 / 0.032, abs=1e-3)


@both
@pytest.mark.parametrize("part", ["cell", "group", "module"])
def test_an_open_part_is_neither_bled_nor_the_lowest(engine, part):
    opens = pp.resistance.schedule({0: 0, 60: math.inf})
    cut, whole = replace(CELL, contact_resistance=opens), CELL
    if part == "group":
        cut, whole = (
            pp.Group([replace(x, capacity=2.5, resistance=0.06)] * 2) for x in (cut, CELL)
        )
    if part == "module":
        cut, whole = pp.Series([CELL], lead_resistance=opens), pp.Series([CELL])
    balancer, high = pp.Balancer(40, 0, 0.05), replace(CELL, soc=0.7)
    strings = [pp.Series([x, high, *[CELL] * 14], balancer=balancer) for x in (cut, whole, whole)]
    steps = ["Discharge at 6 A for 2 minutes", "Charge at 9 A for 5 minutes", "Rest for 5 minutes"]
    run = pp.simulate(pp.Group(strings), steps, engine=engine)
    assert run.termination == "final time"
    times = np.linspace(61, 719, 30)
    bleeds = run["Part bleed currents [A]"](times)[:16]
    # The string carries nothing, so only its high cell gives a current: that of its own resistor.
    number = len(strings[0].all_cells) - 14
    volts = run[f"Cell {number} open-circuit voltage [V]"](times)
    assert bleeds[1] == approx(volts / 40.03, abs=1e-4)
    assert np.delete(bleeds, 1, axis=0) == approx(0, abs=1e-6)
    assert run[f"Cell {number + 1} current [A]"](times) == approx(0, abs=1e-4)


@both
def test_a_fuse_holds_its_rating_and_opens_just_above_it(engine):
    def opening(amps):
        pack = pp.Group([pp.Cell(50, 0.01, 0.8, AFFINE, fuse=pp.Fuse(6, 50))] * 2)
        with warnings.catch_warnings(action="ignore"):
            run = pp.simulate(pack, f"Discharge at {2 * amps} A for 20 minutes", engine=engine)
        return list(pp.summary(run, pack, by="fuse")["Opened at [s]"])

    assert opening(6) == []
    assert opening(6.06) == approx([-50 / 36 * math.log(1 - 1 / 1.01**2)] * 2, abs=0.01)


@both
def test_a_hold_of_the_highest_cell_is_clipped_and_then_met(engine):
    """The cell that is highest at the BMS's limit is not the one that limits the hold at first."""
    sizes = ((0.03, 0.5), (0.045, 0.44), (0.025, 0.52))
    cells = [pp.Cell(5, ohms, soc, AFFINE) for ohms, soc in sizes]
    pack = pp.Series(cells * 4, bms=pp.BMS((3.1, 4.15), charge_limit=3))
    run = pp.simulate(pack, "Hold highest cell at 4.05 V for 1 hour", engine=engine)
    assert run.termination == "final time"
    assert run["Current [A]"](1000) == approx(-3, abs=1e-3)
    # The third cell gets there at SoC 0.8125, and its current then decays in Q R / 1.2 = 375 s.
    assert run["Current [A]"](2400) == approx(-3 * math.exp(-(2400 - 1755) / 375), abs=1e-3)


def test_an_open_contact_is_not_blamed_on_its_fuse():
    opens = pp.resistance.schedule({0: 0, 10: math.inf})
    pack = pp.Group([replace(CELL, fuse=pp.Fuse(6, 50), contact_resistance=opens)])
    with pytest.warns(pybamm.SolverWarning, match="open, at cell 1, .*keep one branch closed"):
        pp.simulate(pack, "Discharge at 1 A for 1 minute")


@both
def test_a_run_goes_on_in_other_wiring(engine):
    cells, step = [CELL, replace(CELL, soc=0.6)] * 2, "Discharge at 5 A for 6 minutes"
    first = pp.simulate(pp.Series(cells), step, engine=engine)
    run = pp.simulate(pp.Group(cells), "Rest for 450 s", starting_solution=first, engine=engine)
    gap = 0.05 / math.e
    assert last(run, "Cell SoCs") == approx([0.45 - gap, 0.45 + gap] * 2, abs=1e-5)


@pytest.mark.parametrize("words", ["27 C", "27 °C", "300.15 K"])
def test_temperatures_in_words_in_a_limit_and_an_input(words):
    pack, step = (
        pp.Group([replace(CELL, thermal_mass=30)]),
        "Discharge at 10 A until any cell reaches",
    )
    run = pp.simulate(pack, f"{step} {words}", inputs={"Ambient temperature [K]": "20 C"})
    assert run.t[-1] == approx(7 * 30 / 3, abs=0.1)
    with pytest.raises(ValueError, match="may be a C-rate or a temperature"):
        pp.simulate(pack, f"{step} 2 C")


def test_like_cells_on_links_have_no_cost_of_mismatch():
    table = pp.peak_power(thirteen(link_resistance=5e-4), seconds=10)
    assert list(table["Cost of mismatch"]) == approx([0, 0], abs=1e-5)


def test_a_fitted_pack_keeps_its_bms():
    pack, time = pp.Group([CELL] * 2, bms=pp.BMS(discharge_limit=10)), np.arange(0.0, 400, 5)
    amps = 8.0 * (time > 20)
    volts = 3.6 - 0.015 * amps - 1.2 * 8 * (time - 22.5).clip(0) / 36_000
    with warnings.catch_warnings(action="ignore"):
        fitted = pp.fit(pack, pp.Measurement(time, volts, [amps]), ["Cell 1 resistance [Ohm]"])
    assert fitted.group.bms == pack.bms


def test_a_report_knows_its_pack_but_for_rounding(tmp_path):
    pack = pp.Group([replace(CELL, soc=x) for x in np.random.default_rng(1).normal(0.8, 0.01, 16)])
    run = pp.simulate(pack, "Discharge at 50 A for 1 minute")
    stored = pp.Group.from_parameter_values(pack.parameter_values())
    assert pp.report(run, stored, tmp_path / "same.html").exists()
    for other in (replace(pack, bms=pp.BMS(discharge_limit=1)), replace(pack, lead_resistance=0.1)):
        with pytest.raises(ValueError, match="of another pack"):
            pp.report(run, other, tmp_path / "other.html")


def test_pybamms_solver_goes_on_where_a_leak_leaves_the_bms_nothing_to_let_pass():
    """With just these numbers, it gives up at that corner."""
    parts = {"rc_pairs": [(0.01, 500)], "thermal_mass": 60, "ocv": pp.ocv.from_pybamm("Chen2020")}
    leak = pp.resistance.schedule({0: math.inf, 100: 5})
    cells = [
        pp.Cell(4.818915020835919, 0.028524024028598393, 0.16991675656144306, **parts),
        pp.Cell(5.421867174737569, 0.028447402884295092, 0.15720580215515578, cooling=0.1, **parts),
        pp.Cell(5.205918665937397, 0.030069421100515633, 0.10998094799969207, cooling=0.1, **parts),
    ]
    cells[2] = replace(cells[2], leak_resistance=leak)
    pack = pp.Netlist(
        [(cell, f"0_{k}", f"1_{k}") for k, cell in enumerate(cells)],
        [(1e-3, f"{rail}_{k}", f"{rail}_{k + 1}") for rail in (0, 1) for k in (0, 1)],
        ("0_0", "1_2"),
        nominal_capacity=15,
        bms=pp.BMS((3.1, 4.15), charge_limit=9),
        wiring_heat=1,
    )
    steps = [f"Discharge at {amps} A for 277 seconds" for amps in (6, 21, 6, 21)]
    run, right = (pp.simulate(pack, steps, engine=engine) for engine in ("pybamm", "kernel"))
    assert last(run, "Cell currents [A]") == approx(last(right, "Cell currents [A]"), abs=1e-3)

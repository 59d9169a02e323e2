"""Every study takes a pack's equipment."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pybamm
import pytest
from pytest import approx
from support import AFFINE, GROUPS, last

import pybamm_parallel as pp

both = pytest.mark.parametrize("engine", ["kernel", "pybamm"])
STEPS = ["Discharge at 1.5 kW for 15 minutes", "Charge at 30 A for 10 minutes"]
TOTALS = [f"{x} energy [W.h]" for x in ("Unserved", "Curtailed", "Balancing")]
OUTLET = "Coolant outlet temperature [K]"


def managed(flow=8.0, bleed=33.0, limit=28.0):
    sizes = np.random.default_rng(3).normal((5, 0.03, 0.8), (0.2, 0.003, 0.01), (52, 3))
    cells = [
        pp.Cell(q, pp.resistance.arrhenius(r, 3e4), z, thermal_mass=70, fuse=pp.Fuse(30, 400))
        for q, r, z in sizes
    ]
    return pp.Series(
        [pp.Group(cells[k : k + 4], AFFINE, 3e-4) for k in range(0, 52, 4)],
        fuse=pp.Fuse(100, 1e4),
        bms=pp.BMS((3.35, 4.1), limit, 20, (303, 313)),
        balancer=pp.Balancer(bleed, 3.5),
        grid=pp.Grid(4, 13, conductance=0.05),
        coolant=pp.Coolant(flow, 0.3, 296, "rows"),
        heat_links=[(1, 52, 0.1)],
        wiring_heat=0.5,
    )


def test_parameter_values_go_there_and_back(tmp_path):
    pack = managed()
    pack.parameter_values().to_json(str(tmp_path / "pack.json"))
    stored = pybamm.ParameterValues.from_json(str(tmp_path / "pack.json"))
    for back in (pp.Series.from_parameter_values(stored), pickle.loads(pickle.dumps(pack))):
        for name in ("fuse", "bms", "balancer", "grid", "coolant", "heat_links", "wiring_heat"):
            assert getattr(back, name) == getattr(pack, name)
        assert back.all_cells[7].fuse == pp.Fuse(30, 400)


@pytest.mark.parametrize("engine", ["kernel", pytest.param("pybamm", marks=pytest.mark.whole)])
def test_a_sweep_over_the_equipment_equals_single_runs(engine):
    cases = pd.DataFrame(
        {
            "Coolant flow [W.K-1]": [2.0, "0.5 L/min"],
            "Balancer resistance [Ohm]": [10.0, 100.0],
            "BMS discharge limit [A]": [25.0, 40.0],
        }
    )
    table = pp.sweep(managed(), STEPS, cases, engine)
    for (_, row), case in zip(table.iterrows(), cases.itertuples(index=False), strict=True):
        run = pp.simulate(managed(*case), STEPS, engine="kernel")
        for name in (*TOTALS, OUTLET):
            assert row[name] == approx(last(run, name), abs=0.01)
    assert table[TOTALS].min().min() > 0.01


def test_a_sweep_refuses_a_window_that_is_upside_down():
    with pytest.raises(ValueError, match="BMS lower cell voltage"):
        pp.sweep(managed(), STEPS, {"BMS lower cell voltage [V]": [3.0, 4.15]})


def test_a_tolerance_study_has_the_equipments_columns():
    cases = pp.tolerance.study(managed(), STEPS, n=16, resistance=0.1, engine="kernel").cases
    assert cases["Completed"].all()
    assert (cases[[*TOTALS, OUTLET]].std() > 0).all()


def test_an_arrangement_keeps_the_equipment():
    pack = managed()
    best = pp.arrange(pack, "Discharge at 1C for 10 minutes", effort=0.02, engine="kernel")
    assert (best.pack.bms, best.pack.coolant) == (pack.bms, pack.coolant)
    assert best.pack.all_cells != pack.all_cells


@both
def test_a_bms_holds_the_current_back_in_every_cycle_of_ageing(engine):
    cycle, law = (
        ["Discharge at 30 A for 600 s", "Charge at 30 A for 600 s"],
        pp.PowerLaw("current", 0.01, 1),
    )
    aged = pp.age(replace(GROUPS, bms=pp.BMS(None, 5, 5)), cycle, law, 3, engine=engine)
    gentle = pp.age(GROUPS, [x.replace("30 A", "5 A") for x in cycle], law, 3, engine=engine)
    unserved = aged.history.pop("Unserved energy [W.h]")
    assert aged.history.to_numpy() == approx(gentle.history[[*aged.history]].to_numpy(), abs=1e-4)
    assert unserved.tolist() == approx(5 * aged.history["Delivered energy [W.h]"], rel=1e-4)
    assert aged.control.to_numpy() == approx(gentle.control.to_numpy(), abs=1e-5)
    assert aged.group.bms == pp.BMS(None, 5, 5)


@both
@pytest.mark.filterwarnings("ignore:A fuse has cut off cell 1")
def test_a_fuse_stays_open_when_ageing_goes_on(engine):
    cell = pp.Cell(5, 0.03, 0.5, AFFINE)
    strings = [pp.Series([cell] * 2, fuse=x) for x in (pp.Fuse(2, 100), None)]
    cycle, law = (
        ["Discharge at 8 A for 100 s", "Charge at 8 A for 100 s"],
        pp.PowerLaw("current", 1, 1),
    )
    at_once = pp.age(pp.Group(strings), cycle, law, 2, engine=engine)
    first = pp.age(pp.Group(strings), cycle, law, 1, engine=engine)
    second = pp.age(first.group, cycle, law, 1, engine=engine)
    assert second.group.all_cells[0].capacity == approx(first.group.all_cells[0].capacity)
    own = [each.history.filter(regex="Cell|Usable") for each in (first, second, at_once)]
    assert own[1].iloc[-1].tolist() == approx(own[2].iloc[-1].tolist())
    assert own[1].iloc[0].tolist() == approx(own[0].iloc[-1].tolist())


def test_the_report_answers_for_each_piece(tmp_path):
    pack = managed()
    pp.report(pp.simulate(pack, STEPS, engine="kernel"), pack, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    for words in ("Unserved energy: ", "No fuse opened", "Balancing bled", "coolant enters"):
        assert words in page


@both
@pytest.mark.parametrize(
    "most, amps, watts, limit",
    [(None, 19.265219, 173.49293, "cell voltage"), (9, 14.357143, 133.22342, "cell current")],
)
def test_peak_power(engine, most, amps, watts, limit):
    table = pp.peak_power(
        GROUPS, 10, 0.3, cell_current=most, cell_voltage=(3.0, 4.2), engine=engine
    )
    row = table.set_index("Direction").loc["discharge"]
    assert [row["Current [A]"], row["Power [W]"]] == approx([amps, watts], rel=2e-6)
    assert row["Limit"] == limit
    assert row["Equal-split power [W]"] > row["Power [W]"]


def test_the_peak_power_of_equal_cells_is_that_of_an_equal_split():
    cell = pp.Cell(5, pp.resistance.arrhenius(0.03, 3e4), 0.5, AFFINE)
    pack = pp.Series([pp.Group([cell] * 4)] * 13, bms=pp.BMS((3.0, 4.1), 100))
    table = pp.peak_power(pack, [1, 30], [0.2, 0.8], [273.15, 298.15], engine="kernel")
    ohms = 0.03 * np.exp(3e4 / 8.314462618 * (1 / table["Temperature [K]"] - 1 / 298.15))
    is_out = table["Direction"] == "discharge"
    room = np.where(is_out, 1.2 * table["SoC"], 1.1 - 1.2 * table["SoC"])
    amps = 4 * room / (ohms + 1.2 * table["Duration [s]"] / 18_000)
    assert table["Current [A]"].tolist() == approx(
        amps.where(~is_out | (amps < 100), 100), rel=1e-5
    )
    assert set(table["Limit"]) == {"cell voltage", "discharge limit"}
    assert table["Cost of mismatch"].tolist() == approx([0] * 16, abs=1e-5)
    assert len(pp.plot.peak_power(table)[0].lines) == 9

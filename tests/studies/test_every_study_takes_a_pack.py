"""Summaries, sweeps, tolerances, ageing, fits and pictures of more than one group."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from support import AFFINE, GROUPS, SIX, STRINGS, grid, last

import pybamm_parallel as pp

DOWN = "Discharge at 9 A until any cell reaches 3.2 V"


@pytest.mark.parametrize("solve", [pp.simulate, pp.closed_form.solve])
def test_a_summary_by_group(solve):
    run = solve(GROUPS, [DOWN, "Rest for 10 minutes"])
    table = pp.summary(run, GROUPS, by="group")
    assert table["Capacity [A.h]"].tolist() == pytest.approx([9, 9.5, 9.7])
    assert table["Usable capacity [A.h]"].tolist() == pytest.approx(
        [9 * 1779.5285 / 3600] * 3, abs=1e-5
    )
    assert table["Limiting"].tolist() == [True, False, False]
    assert table["Minimum voltage [V]"][1] == pytest.approx(3.2, abs=1e-6)
    cells = pp.summary(run, GROUPS)
    assert cells["Group"].tolist() == [1, 1, 2, 2, 3, 3]
    assert table["Worst cell"].tolist() == [
        cells["Peak C-rate"][k : k + 2].idxmax() for k in (0, 2, 4)
    ]


def test_the_groups_of_strings_and_of_a_netlist():
    table = pp.summary(pp.simulate(STRINGS, DOWN), STRINGS, by="group")
    assert table["Capacity [A.h]"].tolist() == [4, 4.2]
    assert table["Usable capacity [A.h]"].sum() == pytest.approx(9 * 1531.6141 / 3600, abs=1e-5)
    table = pp.summary(pp.simulate(grid(), "Charge at 9 A for 5 minutes"), grid(), by="group")
    assert table["Capacity [A.h]"].tolist() == pytest.approx([13.5, 14.7])
    assert table["Limiting"].tolist() == [True, False]


def in_groups(busbar=1e-3, link=2e-3, lead=0.0):
    leads = (0.0, lead, 0.0)
    parts = [
        pp.Group(SIX[2 * k : 2 * k + 2], AFFINE, busbar, lead_resistance=leads[k]) for k in range(3)
    ]
    return pp.Series(parts, link_resistance=link)


@pytest.mark.parametrize(
    ("pack", "column", "changed"),
    [
        (GROUPS, "Busbar resistance [Ohm]", in_groups(busbar=0.02)),
        (GROUPS, "Series link resistance [Ohm]", in_groups(link=0.02)),
        (GROUPS, "Link 4 resistance [Ohm]", in_groups(link=[2e-3, 0.02])),
        (GROUPS, "Group 2 lead resistance [Ohm]", in_groups(lead=0.02)),
        (
            grid(),
            "Resistor 1 resistance [Ohm]",
            dataclasses.replace(grid(), resistors=[(0.02, "a0", "a1"), *grid().resistors[1:]]),
        ),
    ],
)
def test_the_wiring_can_be_swept_and_fitted(pack, column, changed):
    exact = pp.closed_form.solve(changed, DOWN)
    row = pp.sweep(pack, DOWN, pd.DataFrame({column: [0.02]})).iloc[0]
    for name in ("Voltage [V]", "Cell 1 SoC", "Cell 6 SoC"):
        assert row[name] == pytest.approx(last(exact, name), abs=1e-5)
    assert (row["Termination"], row["Lowest cell voltage [V]"]) == (
        exact.termination,
        pytest.approx(3.2),
    )
    time = np.linspace(0, 1500, 40)
    logged = pp.Measurement(time, exact["Voltage [V]"](time), exact["Cell currents [A]"](time))
    fitted = pp.fit(pack, logged, column, keep_soc=True)
    assert fitted.estimates["Value"].iloc[0] == pytest.approx(0.02, rel=1e-3)
    assert pp.replay(fitted.group, logged).errors["max"].max() < 2e-4


@pytest.mark.parametrize("pack", [GROUPS, STRINGS, grid()])
def test_overload_is_over_the_share_of_a_cells_own_group(pack):
    peaks = pp.summary(pp.closed_form.solve(pack, DOWN))["Peak current [A]"].to_numpy()
    sizes = np.array([cell.capacity for cell in SIX])
    shares = {
        "Series": sizes / np.repeat([9, 9.5, 9.7], 2),
        "Group": np.repeat([4, 4.2], 3) / 8.2,
        "Netlist": sizes / np.repeat([13.5, 14.7], 3),
    }[type(pack).__name__]
    study = pp.tolerance.study(pack, DOWN, n=3, resistance=1e-9)
    assert study.cases["Overload"].tolist() == pytest.approx(
        [(peaks / shares).max() / 9] * 3, abs=2e-4
    )


def test_a_second_life_string_drifts_apart():
    cells = [pp.Cell(5, 0.03, 0.6), pp.Cell(5, 0.03, 0.6, leak_resistance=2000)]
    cycle = ["Charge at 2 A for 30 minutes", "Discharge at 2 A for 30 minutes"]
    aged = pp.age(pp.Series(cells, AFFINE), cycle, pp.PowerLaw("current", 1e-3, 1), 4)
    # Each hour takes 2 mA.h of capacity, and the leak about 3.84 V / 2000 Ohm.
    assert aged.history["Capacity [A.h]"].iloc[-1] == pytest.approx(5 - 8e-3, abs=1e-4)
    assert aged.history["SoC spread"].iloc[-1] == pytest.approx(4 * 3.84 / 2000 / 5, rel=0.01)
    assert isinstance(aged.group, pp.Series)
    assert aged.control["Cell 1 capacity [A.h]"].iloc[-1] == pytest.approx(5 - 8e-3, abs=1e-4)


def test_a_strings_life_ends_with_its_smallest_group():
    cycle = ["Discharge at 9 A for 10 minutes", "Charge at 9 A for 10 minutes"]
    aged = pp.age(GROUPS, cycle, lambda stresses: 0.1, 9, end_of_life=0.95)
    assert (aged.termination, aged.history["Capacity [A.h]"].iloc[-1]) == (
        "end of life",
        pytest.approx(8.4),
    )


@pytest.mark.parametrize(
    ("pack", "second"), [(GROUPS, (1 / 6, 0.75)), (STRINGS, (0.5, 0.25)), (grid(), (0.25, 0.5))]
)
def test_the_map_puts_each_cell_in_its_place(pack, second):
    run = pp.simulate(pack, DOWN)
    ax = pp.plot.pack_map(pack, pp.summary(run)["Peak C-rate"])
    assert ax.texts[1].get_position() == pytest.approx(second)
    assert f"Cell {pp.summary(run)['Peak C-rate'].idxmax()}," in ax.get_title()
    by_group = pp.summary(run, pack, by="group")["Minimum SoC"]
    assert len(set(pp.plot.pack_map(pack, by_group).collections[0].get_array())) == len(by_group)
    assert len(pp.plot.cycle(run)) == 4

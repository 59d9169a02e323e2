"""Series, strings and netlists, against an independent nodal solution and against each other."""

import dataclasses
import itertools
import pickle
import shutil

import ngspice
import numpy as np
import pybamm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AFFINE, GROUPS, SIX, STRINGS, cells, examples, grid, last, nestings

import pybamm_parallel as pp

BMS = [
    "Discharge at 9 A until any cell reaches 3.2 V",
    "Charge at 4.5 A until any cell reaches 4.1 V",
    "Hold highest cell at 4.1 V until 0.45 A",
    "Rest for 600 s",
]
AT_TERMINALS = ["Charge at 4.5 A until 12.3 V", "Hold at 12.3 V until 0.45 A"]
REFERENCE = {
    "groups": (
        GROUPS,
        BMS,
        [
            (1779.5285, 9.6780645, 0.2920519, 0.3579985, 5.0154085, 3.8838217),
            (5677.9281, 12.2908862, 0.8541575, 0.8352099, -2.5003648, -1.9482227),
            (6832.9019, 12.2831400, 0.9118662, 0.8989060, -0.1920169, -0.2532042),
            (7432.9019, 12.2580391, 0.9102414, 0.9008353, 0.0256844, -0.0243523),
        ],
    ),
    "strings": (
        STRINGS,
        BMS,
        [
            (1531.6141, 9.9159771, 0.4349751, 0.3228784, 4.3136476, 4.6863524),
            (4834.7517, 12.2371448, 0.8275327, 0.8386247, -2.1587397, -2.3412603),
            (6017.2959, 12.2438042, 0.8838147, 0.9091964, -0.2258923, -0.2241077),
            (6617.2959, 12.2196833, 0.8840958, 0.9088617, -0.0043577, 0.0043577),
        ],
    ),
    "strings held": (
        STRINGS,
        AT_TERMINALS,
        [
            (369.9354, 12.3, 0.8437173, 0.8580554, -2.1374865, -2.3625135),
            (1517.3127, 12.3, 0.8977978, 0.9271252, -0.2241117, -0.2258883),
        ],
    ),
    "grid": (
        grid(),
        ["Discharge at 12 A for 1200 s"],
        [(1200, 6.9533851, 0.4982025, 0.5458369, 4.4617858, 3.3694790)],
    ),
}
COLUMNS = (
    "Time [s]",
    "Voltage [V]",
    "Cell 1 SoC",
    "Cell 6 SoC",
    "Cell 1 current [A]",
    "Cell 6 current [A]",
)
WITHIN = (0.05, 1e-5, 1e-6, 1e-6, 1e-4, 1e-4)


def plainly(pack, steps):
    experiment = pybamm.Experiment([pp.step(text) for text in steps])
    model, values = pp.ParallelCells.from_group(pack), pack.parameter_values()
    return pybamm.Simulation(model, experiment, parameter_values=values).solve()


@pytest.mark.parametrize("solve", [pp.simulate, plainly, pp.closed_form.solve])
@pytest.mark.parametrize("case", REFERENCE)
def test_the_reference_values(case, solve):
    pack, steps, rows = REFERENCE[case]
    count = 2 if solve is pp.closed_form.solve and steps is BMS else len(steps)
    for cycle, row in zip(solve(pack, steps[:count]).cycles, rows[:count], strict=True):
        for name, value, within in zip(COLUMNS, row, WITHIN, strict=True):
            assert last(cycle, name) == pytest.approx(value, abs=within), name


def test_the_variables_of_a_pack():
    run = pp.simulate(STRINGS, AT_TERMINALS)
    assert last(run, "Maximum cell voltage [V]") == pytest.approx(4.1215857, abs=1e-6)
    assert last(run, "Minimum cell voltage [V]") == pytest.approx(
        last(run, "Cell voltages [V]").min()
    )
    assert last(run, "Battery voltage [V]") == pytest.approx(12.3)
    assert last(run, "Capacity [A.h]") == pytest.approx(4 + 4.2)
    one_c = [
        last(pp.simulate(x, "Discharge at 1C for 1 s"), "Current [A]") for x in (GROUPS, STRINGS)
    ]
    assert one_c == pytest.approx([9, 8.2])


def as_netlist(pack):
    """Wire a nest of groups and strings anew, from its public fields."""
    rows, resistors, fresh = [], [], itertools.count(2)

    def beyond(node, ohms):
        resistors.append((ohms, node, far := next(fresh)))
        return far

    def wire(part, top, bottom):
        if isinstance(part, pp.Cell):
            return rows.append((part, top, bottom))
        top = beyond(top, part.lead_resistance)
        if isinstance(part, pp.Series):
            for each in part.parts[:-1]:
                wire(each, top, joint := next(fresh))
                top = beyond(joint, part.link_resistance)
            return wire(part.parts[-1], top, bottom)
        tops, bottoms = [top], [bottom]
        for _ in part.cells[1:]:
            tops.append(beyond(tops[-1], part.busbar_resistance))
            bottoms.append(beyond(bottoms[-1], part.busbar_resistance))
        for ends in zip(
            part.cells, tops, bottoms[:: -1 if part.terminals == "opposite" else 1], strict=True
        ):
            wire(*ends)

    wire(pack, 0, 1)
    return pp.Netlist(rows, resistors, (0, 1), AFFINE)


STEPS = ["Discharge at 1.5 A for 10 minutes", "Rest for 3 minutes", "Charge at 1 A for 5 minutes"]


@examples(10)
@given(nestings())
def test_a_nest_equals_its_own_netlist_and_keeps_kirchhoffs_laws(pack):
    mesh, time = as_netlist(pack), np.array([1.0, 599, 700, 1000])
    runs = [solve(x, STEPS) for x in (pack, mesh) for solve in (pp.simulate, pp.closed_form.solve)]
    for other in runs[1:]:
        assert pp.compare(runs[0], other).errors["max"].max() < 1e-5
    amps, volts = (
        np.reshape(runs[0][x](time), (-1, 4)) for x in ("Cell currents [A]", "Cell voltages [V]")
    )
    load, terminals = runs[0]["Current [A]"](time), runs[0]["Voltage [V]"](time)
    # The current law fixes every wire's current, and must then leave nothing over at any node.
    incidence = np.zeros(
        (
            max(max(x[1:]) for x in (*mesh.cells, *mesh.resistors)) + 1,
            len(amps) + len(mesh.resistors),
        )
    )
    for column, (_, first, second) in enumerate((*mesh.cells, *mesh.resistors)):
        incidence[[first, second], column] = 1, -1
    excess = -incidence[:, : len(amps)] @ amps
    excess[0], excess[1] = excess[0] + load, excess[1] - load
    in_wires = np.linalg.lstsq(incidence[:, len(amps) :], excess)[0]
    assert incidence[:, len(amps) :] @ in_wires == pytest.approx(excess, abs=1e-6)
    drops = np.array([row[0] for row in mesh.resistors])[:, None] * in_wires
    nodes = np.linalg.lstsq(incidence.T, np.vstack([volts, -drops]))[0]
    assert incidence.T @ nodes == pytest.approx(np.vstack([volts, -drops]), abs=1e-6)
    assert nodes[0] - nodes[1] == pytest.approx(terminals, abs=1e-6)
    power = (amps * volts).sum(axis=0) - (drops * in_wires).sum(axis=0)
    assert power == pytest.approx(load * terminals, abs=1e-5)


@given(nestings())
def test_a_nest_goes_to_parameter_values_and_pickles_and_back(pack):
    back = type(pack).from_parameter_values(pack.parameter_values())
    assert (
        pp.compare(*(pp.closed_form.solve(x, STEPS) for x in (pack, back))).errors["max"].max()
        < 1e-9
    )
    assert pickle.loads(pickle.dumps(pack)) == pack


@given(cells, st.integers(2, 40))
def test_a_string_of_equal_cells_is_one_cell_at_n_times_the_voltage(cell, count):
    cell = dataclasses.replace(cell, rc_pairs=[(0.01, 900)], diffusion_time=300)

    def run(pack, n):
        steps = [f"Discharge at {3 * n} W until {3.05 * n} V", f"Hold at {3.6 * n} V until C/10"]
        return pp.simulate(pack, steps)

    one, many = run(pp.Group([cell], AFFINE), 1), run(pp.Series([cell] * count, AFFINE), count)
    assert many.t[-1] == pytest.approx(one.t[-1], abs=0.05)
    assert many["Voltage [V]"](50.0) == pytest.approx(count * one["Voltage [V]"](50.0), rel=1e-7)
    assert last(many, "Cell SoCs") == pytest.approx(last(one, "Cell 1 SoC"), abs=1e-6)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@examples(3)
@given(st.integers(0, 1000))
def test_a_random_mesh_agrees_with_ngspice(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(1, 5), random.integers(2, 6)
    node = [[f"x{r}_{c}" for c in range(columns)] for r in range(rows + 1)]
    node[0][random.integers(columns)], node[-1][random.integers(columns)] = "top", "0"
    ends = [(node[r][c], node[r + 1][c]) for r in range(rows) for c in range(columns)]
    resistors = [
        (random.uniform(1e-4, 5e-3), *pair)
        for r, level in enumerate(node)
        for pair in itertools.combinations(level, 2)
        if r in (0, rows) or random.random() < 0.4
    ]
    sizes = random.uniform([4, 0.02, 0.7], [6, 0.05, 0.8], (len(ends), 3))
    mesh = pp.Netlist(
        [(pp.Cell(*x), *y) for x, y in zip(sizes, ends, strict=True)],
        resistors,
        ("top", "0"),
        AFFINE,
    )
    times = np.linspace(60, 1200, 20)
    theirs = ngspice.pack_currents(
        sizes, "3 + 1.2*{z}", ends, resistors, 4.0 * columns, times, 1e-8
    )
    ours = pp.simulate(mesh, f"Discharge at {4 * columns} A for 1200 s")["Cell currents [A]"](times)
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_packs_of_the_design_come_back_equal_and_through_json(tmp_path):
    for pack in (GROUPS, STRINGS):
        assert type(pack).from_parameter_values(pack.parameter_values()) == pack
    for pack in (GROUPS, grid()):
        pack.parameter_values().to_json(str(tmp_path / "pack.json"))
        back = type(pack).from_parameter_values(
            pybamm.ParameterValues.from_json(str(tmp_path / "pack.json"))
        )
        assert pp.compare(*(pp.simulate(x, STEPS) for x in (pack, back))).errors["max"].max() < 1e-6
    with pytest.raises(ValueError, match="describe a Series; use Series.from_parameter_values"):
        pp.Group.from_parameter_values(GROUPS.parameter_values())
    for model in (pp.ParallelCells(6), pp.ParallelCells.from_group(STRINGS)):
        with pytest.raises(ValueError, match="another wiring than the model"):
            pybamm.Simulation(model, STEPS, parameter_values=GROUPS.parameter_values()).solve()


def test_inner_packs_keep_their_curves_temperatures_and_conductances():
    lfp, warm = pp.ocv.affine(2.5, 1.2), pp.resistance.arrhenius(0.05, 3e4)
    pair = [
        pp.Cell(5, warm, 0.6, thermal_mass=50, cooling=0.1),
        pp.Cell(3, warm, 0.6, thermal_mass=9),
    ]
    parts = [
        pp.Group(pair, AFFINE, thermal_conductance=0.3),
        pp.Group(pair, lfp, ambient_temperature=280),
    ]
    step = "Discharge at 6 A for 10 minutes"
    whole, alone = pp.simulate(pp.Series(parts), step), [pp.simulate(x, step) for x in parts]
    for name in ("Cell SoCs", "Cell temperatures [K]", "Cell voltages [V]"):
        assert last(whole, name) == pytest.approx(
            np.hstack([last(x, name) for x in alone]), abs=1e-5
        )
    back = pp.Series.from_parameter_values(pp.Series(parts).parameter_values())
    assert pp.compare(pp.simulate(back, step), whole).errors["max"].max() < 1e-6


def test_a_netlist_nests_and_a_pack_rests_at_its_terminal_voltage():
    step = "Discharge at 12 A for 1200 s"
    twice = pp.simulate(pp.Series([grid(), grid()], link_resistance=0.01), step)
    assert last(twice, "Voltage [V]") == pytest.approx(2 * 6.9533851 - 0.12, abs=1e-5)
    assert [cell.soc for cell in GROUPS.at_voltage(10.8).all_cells] == pytest.approx([0.5] * 6)
    rest = pp.simulate(grid(), "Rest for 1 s", initial_soc="7.2 V")
    assert last(rest, "Cell SoCs") == pytest.approx(0.5)


def test_electrochemical_cells_in_series_are_each_plain_pybamm():
    model, values = pybamm.lithium_ion.SPM(), pybamm.ParameterValues("Chen2020")
    pack = pp.Series([pp.Group([pp.PyBaMMCell(model, values, soc)] * 2) for soc in (0.9, 0.6)])
    run = pp.simulate(pack, "Discharge at 1C until any cell reaches 3.3 V")
    plain = pybamm.Simulation(model, "Discharge at 1C until 3.3 V", parameter_values=values)
    assert run.t[-1] == pytest.approx(plain.solve(initial_soc=0.6).t[-1], abs=0.5)
    assert run.termination == "event: Cell 3 reached 3.3 V [experiment]"


def test_liionpacks_netlist():
    import pandas as pd

    # Two strings of one cell, in the form that liionpack's setup_circuit gives.
    rows = [("Rbn0", 1, 2, 1e-3), ("Rbp1", 7, 8, 1e-3), ("Rtp1", 7, 9, 1e-4), ("Rtn1", 0, 1, 1e-4)]
    for k in (0, 1):
        rows += [
            (f"Rc{k}", 3 + k, 1 + k, 0.01),
            (f"V{k}", 5 + k, 3 + k, 4.0),
            (f"Ri{k}", 7 + k, 5 + k, 0.05),
        ]
    table = pd.DataFrame([*rows, ("I0", 9, 0, 10.0)], columns=["desc", "node1", "node2", "value"])
    ours = pp.Netlist.from_liionpack(table, SIX[:2], ocv=AFFINE)
    welded = [dataclasses.replace(cell, contact_resistance=0.01) for cell in SIX[:2]]
    group = pp.Group(welded, AFFINE, 1e-3, lead_resistance=2e-4)
    assert pp.compare(*(pp.simulate(x, STEPS) for x in (ours, group))).errors["max"].max() < 1e-6
    assert len(pp.Netlist.from_liionpack(table, SIX[0], ocv=AFFINE).all_cells) == 2
    with pytest.raises(ValueError, match="2 voltage sources, but there are 6 cells"):
        pp.Netlist.from_liionpack(table, SIX, ocv=AFFINE)


A, B, C = SIX[:3]


@pytest.mark.parametrize(
    ("rows", "resistors", "message"),
    [
        ([(A, "a", "b"), (B, "a", "bb")], [], "Node 'bb' floats"),
        ([(A, "a", "b"), (B, "x", "y"), (C, "x", "y")], [], "Node 'x' floats: no path"),
        (
            [(A, "a", "x"), (B, "x", "b")],
            [(1e-3, "x", "b")],
            "Cell 2, from node 'x' to node 'b', is shorted",
        ),
        ([(A, "a", "b"), (B, "a", "b"), (C, "b", "a")], [], "Cell 3, from node 'b' .* backwards"),
        ([(A, "a", "x"), (B, "y", "x"), (C, "y", "b")], [], "Cell 2, from node 'y' .* backwards"),
        ([(A, "b", "a"), (B, "b", "a")], [], "the wrong way round"),
        (
            [(A, "x", "b")],
            [(0, "a", "x"), (0, "x", "y"), (0, "y", "a")],
            "Resistor 3 between nodes 'y' and 'a' closes a loop",
        ),
        ([(A, "a", "c"), (B, "a", "c")], [], "Nothing is connected to the terminal 'b'"),
        ([(A, "a")], [], r"Row 1 of cells .* give \(cell, positive node"),
        ([(A, "a", "x")], [(-1, "x", "b")], "Resistor 1's resistance is -1"),
    ],
)
def test_a_slip_in_a_netlist_names_its_place(rows, resistors, message):
    with pytest.raises(ValueError, match=message):
        pp.Netlist(rows, resistors, ("a", "b"), AFFINE)


def test_strings_of_very_different_voltage():
    with pytest.raises(ValueError, match=r"Branch 2 \(cell 4\) works from 3 to 4.2 V and branch 1"):
        pp.Group([pp.Series(SIX[:3], AFFINE), SIX[3]], AFFINE)
    with pytest.warns(
        UserWarning, match=r"Branch 2 \(cells 4 to 7\) rests at 15.84 V and branch 1"
    ):
        pp.Group([pp.Series(SIX[:3], AFFINE), pp.Series(SIX[:4], AFFINE)])
    with pytest.warns(
        UserWarning, match="Cell 1, from node 'a' .* strings of very different voltage"
    ):
        pp.Netlist([(A, "a", "x"), (B, "x", "b"), (C, "a", "b")], [], ("a", "b"), AFFINE)


def test_sizes_and_depths_past_the_limits_are_refused():
    group = pp.Group([A] * 1000, AFFINE)
    with pytest.raises(ValueError, match="number of cells is 26000; .* 25,000"):
        pp.Series([group] * 26)
    deep = group
    with pytest.raises(ValueError, match="more than 50 deep"):
        for _ in range(50):
            deep = pp.Series([deep])
    step = "Discharge at 1C for 1 s"
    assert last(pp.simulate(deep, step), "Cell 1000 current [A]") == pytest.approx(5, abs=1e-4)
    with pytest.raises(ValueError, match="netlist does not say what 1C is"):
        pp.simulate(grid(), step)
    assert last(pp.simulate(grid(nominal_capacity=7), step), "Current [A]") == pytest.approx(7)

"""The kernel gives what the model does: for every part, kind of cell, wiring and load."""

import dataclasses

import numpy as np
import pandas as pd
import pybamm
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from rich_cells import EVERY_PART, KNEE, PARTS, rich_cells
from support import examples, last, nestings

import pybamm_parallel as pp
from pybamm_parallel._description.cells.cell import PART_FIELDS

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(no effect|stopped|outside its own limit|large current|cuts off|extrapolation)"
)

ONE_CASE = pd.DataFrame(index=[0])
some_steps = st.lists(st.integers(0, 11), min_size=1, max_size=3)


def steps_for(pack, choices):
    n = pp.simulate(pack, "Rest for 1 s")["Voltage [V]"].entries[0] // 3.5
    wave = np.column_stack([np.arange(0, 121, 15), [0, 3, 4, -2, -3, 1, 5, 5, 0]])
    known = [
        "Discharge at 1C for 5 minutes",
        "Discharge at 1.5C until any cell reaches 3.3 V",
        f"Charge at C/2 until {3.98 * n} V or any cell reaches 70% SoC",
        f"Hold at {3.8 * n} V for 10 minutes or until C/8",
        "Hold highest cell at 3.9 V for 6 minutes",
        "Hold lowest cell at 3.7 V for 4 minutes or until any cell falls to 40% SoC",
        f"Discharge at {6 * n} W for 8 minutes or until any cell reaches 6 A",
        f"Discharge at {2 * n} Ohm for 3 minutes",
        "Rest for 20 minutes or until any cell rises to 58% SoC",
        pp.step("Discharge at 2C for 40 minutes", temperature="10oC"),
        pybamm.step.current(wave, duration=300),
        pp.step(pybamm.step.power(wave * [1, 3 * n]), until="any cell falls to 3.62 V"),
    ]
    return [known[choice] for choice in choices]


def test_every_part_is_tried():
    assert set(PARTS) == {each.name for each in PART_FIELDS}


@examples(5)
@example(EVERY_PART, [1, 4, 10], 0.5)
@given(
    st.booleans().flatmap(lambda warm: nestings(rich_cells(warm), curve=KNEE)),
    some_steps,
    st.sampled_from([0.0, 0.5]),
)
def test_groups_and_strings(pack, choices, conductance):
    if pack.all_cells[0].thermal_mass:
        pack = dataclasses.replace(pack, thermal_conductance=conductance)
    assert_both_engines_agree(pack, steps_for(pack, choices))


@st.composite
def meshes(draw, cells):
    """Rows of cells on strips, with some strips missing, and some of no resistance."""
    height, width = draw(st.integers(1, 3)), draw(st.integers(2, 4))
    rows = [(draw(cells), (s, p), (s + 1, p)) for s in range(height) for p in range(width)]
    inner = st.sampled_from([None, 0.0, 1e-4, 3e-3])
    strips = [
        (ohms, (s, p), (s, p + 1))
        for s in range(height + 1)
        for p in range(width - 1)
        if (ohms := draw(inner if 0 < s < height else inner.filter(bool))) is not None
    ]
    ends = (0, 0), (height, draw(st.integers(0, width - 1)))
    return pp.Netlist(rows, strips, ends, KNEE, nominal_capacity=4 * width)


@examples(4)
@given(st.booleans().flatmap(lambda warm: meshes(rich_cells(warm))), some_steps)
def test_netlists(pack, choices):
    assert_both_engines_agree(pack, steps_for(pack, choices))


def own_model(name):
    if name == "Thevenin":
        values = pybamm.ParameterValues("ECM_Example")
        values.update({"Cell capacity [A.h]": 5, "Nominal cell capacity [A.h]": 5})
        return pybamm.equivalent_circuit.Thevenin(), values, None
    options = {"thermal": "lumped", "SEI": "reaction limited"} if "ageing" in name else {}
    model = getattr(pybamm.lithium_ion, name.split()[0])(options)
    coarse = dict.fromkeys(["x_n", "x_s", "x_p", "r_n", "r_p"], 5)
    return model, pybamm.ParameterValues("Chen2020"), model.default_var_pts | coarse


@pytest.mark.parametrize(
    "name",
    [
        "SPM",
        "Thevenin",
        *(pytest.param(x, marks=pytest.mark.whole) for x in ("SPM ageing", "SPMe")),
    ],
)
def test_pybamms_own_cells_beside_ours(name):
    model, values, points = own_model(name)
    own = st.builds(
        lambda soc, ohms: pp.PyBaMMCell(
            model, values, soc, contact_resistance=ohms, var_pts=points
        ),
        st.floats(0.45, 0.6),
        st.sampled_from([5e-3, 0.02]),
    )
    cells = own | st.builds(pp.Cell, st.floats(2, 6), st.just(0.03), st.floats(0.45, 0.6))
    mixed = [pp.PyBaMMCell(model, values, 0.5, var_pts=points), pp.Cell(4, 0.03, 0.5)]

    @examples(1)
    @example(pp.Series([pp.Group(mixed * 2, KNEE, 1e-3)] * 3), [1, 4, 6])
    @given(meshes(cells) | nestings(cells, curve=KNEE), some_steps)
    def agree(pack, choices):
        assert_both_engines_agree(pack, steps_for(pack, choices))

    agree()


def assert_both_engines_agree(pack, steps):
    row, right = (
        pp.sweep(pack, steps, ONE_CASE, engine).iloc[0] for engine in ("kernel", "pybamm")
    )
    assert row["Termination"] == right["Termination"]
    for like, within in (("Time", 0.5), ("SoC", 1e-5), ("[A]", 1e-3), ("[V]", 2e-4)):
        names = right.filter(like=like).index
        assert row[names].to_dict() == pytest.approx(
            right[names].to_dict(), abs=within, nan_ok=True
        )
    if np.isnan(right["Time [s]"]):
        return
    run, model = (pp.simulate(pack, steps, engine=engine) for engine in ("kernel", "pybamm"))
    assert run.termination == model.termination
    time = np.linspace(0.013, 0.987, 23) * model.cycles[0].t[-1]
    for name, within in (
        ("Cell SoCs", 1e-5),
        ("Cell currents [A]", 1e-3),
        ("Cell temperatures [K]", 0.01),
    ):
        assert run[name](time) == pytest.approx(model[name](time), abs=within), name
    for name in set(model.all_models[-1].variables) & set(run.all_models[-1].variables):
        if name.endswith(("[A]", "[V]", "[A.h]", "[W.h]")) and "open contacts" not in name:
            assert last(run, name) == pytest.approx(
                last(model, name), abs=1e-3, rel=1e-4, nan_ok=True
            ), name

import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pybamm
import pytest
from support import AFFINE, PAIR, WITH_PLATEAU

import pybamm_parallel as pp

GOOD = pp.Cell(5.0, 0.05, 0.5)


def rich_group():
    heat = {"thermal_mass": 60.0, "cooling": 0.1}
    table = pp.resistance.arrhenius(pp.resistance.from_table([0, 0.5, 1], [0.05, 0.03, 0.04]), 2e4)
    cells = [
        pp.Cell(4.0, table, 0.4, WITH_PLATEAU, temperature=305.0, lost_capacity=0.5, **heat),
        pp.Cell(5.0, lambda z: 0.04 - 0.01 * z, 0.7, rc_pairs=[(0.01, 2e3)], **heat),
        pp.Cell(6.0, 0.02, 0.0, contact_resistance=1e-3, **heat),
    ]
    curve = pp.ocv.from_function(lambda z: 3 + z + 0.2 * z**2)
    extras = {"lead_resistance": 1e-3, "thermal_conductance": 0.2, "nominal_capacity": 12.0}
    return pp.Group(cells, curve, [1e-4, 2e-4], "opposite", voltage_limits=(2.9, 4.3), **extras)


@pytest.mark.parametrize("group", [PAIR, rich_group()])
def test_a_group_survives_parameter_values_and_pickling(group):
    assert pp.Group.from_parameter_values(group.parameter_values()) == group
    assert pickle.loads(pickle.dumps(group)) == group


def test_a_group_pickled_by_version_0_1_still_opens():
    stored = pickle.loads(Path(__file__).with_name("group_0_1.pickle").read_bytes())
    assert stored == rich_group()


def test_the_fullest_cell_has_no_offset():
    values = PAIR.parameter_values()
    assert values["Initial SoC"] == 0.85
    assert [values[f"Cell {k} initial SoC offset"] for k in (1, 2)] == [-0.05, 0]
    assert values["Nominal cell capacity [A.h]"] == 10.6


def test_a_group_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        PAIR.terminals = "opposite"


def test_at_voltage_uses_each_cells_curve():
    group = pp.Group([GOOD, pp.Cell(5, 0.05, 0.1, WITH_PLATEAU)], AFFINE).at_voltage(3.9)
    assert [cell.soc for cell in group.cells] == pytest.approx([0.75, 0.825])


def test_a_default_argument_is_a_constant_unless_it_is_the_temperature():
    assert pp.Cell(5, lambda soc, r=0.02: r * (2 - soc), 0.5).resistance(0.5, 280) == pytest.approx(
        0.03
    )
    assert pp.Cell(5, lambda soc, T=300: 7 / T, 0.5).resistance(0.5, 280) == pytest.approx(0.025)


def test_arrhenius_and_tables():
    by_law = pp.resistance.arrhenius(0.05, 30_000)
    expected = 0.05 * np.exp(30_000 / 8.314462618 * (1 / 280 - 1 / 298.15))
    assert by_law(0.5, 280.0) == pytest.approx(expected)
    kelvin = [270.0, 298.15, 320.0]
    table = pp.resistance.from_table(
        [0, 1], [[by_law(0, t), 2 * by_law(0, t)] for t in kelvin], kelvin
    )
    assert table([0, 1], 280.0) == pytest.approx([expected, 2 * expected])


@pytest.mark.parametrize("value", [0, -1.0, np.nan, np.inf, "5", None, True])
@pytest.mark.parametrize("field", ["capacity", "resistance"])
def test_a_bad_size_names_the_cell_the_value_and_the_remedy(field, value):
    with pytest.raises(ValueError, match=f"Cell 'A': {field} is {value!r}; give a finite number"):
        dataclasses.replace(GOOD, name="A", **{field: value})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Cell(5, 0.05, 80), r"soc=80\): soc is 80; give a fraction"),
        (lambda: pp.Cell(5, 0.05, 0.5, temperature=25), "temperature is 25; give kelvin"),
        (lambda: pp.Cell(5, 0.05, 0.5, rc_pairs=(0.01, 100)), "give a list of"),
        (lambda: pp.Cell(5, 0.05, 0.5, rc_pairs=[(0.01, 0)]), "pair 1's capacitance is 0"),
        (lambda: pp.Cell(5, 0.05, 0.5, cooling=1), "needs a thermal_mass"),
        (lambda: pp.Group([GOOD], "Chen2020"), "ocv.from_pybamm"),
        (lambda: pp.Group([GOOD]), "Cell 1 has no OCV curve"),
        (lambda: pp.Group([], AFFINE), "number of cells is 0"),
        (lambda: pp.Group([GOOD] * 10_001, AFFINE), "from 1 to 10,000"),
        (lambda: pp.Group([GOOD, 5], AFFINE), "Cell 2 is 5"),
        (lambda: pp.Group([GOOD], AFFINE, terminals="oposite"), "'oposite'; .* 'opposite'"),
        (lambda: pp.Group([GOOD] * 3, AFFINE, [1e-3] * 3), "3 values, but 3 cells have 2 links"),
        (lambda: pp.Group([GOOD] * 3, AFFINE, [0, -1e-3]), "cell 2 and cell 3 is -0.001"),
        (lambda: pp.Group([GOOD], AFFINE, ambient_temperature=25), "is 25; give kelvin"),
        (lambda: pp.Group([GOOD], AFFINE, thermal_conductance=1), "thermal_mass"),
        (lambda: pp.Group([GOOD, pp.Cell(5, 0.05, 0.5, thermal_mass=9)], AFFINE), "Cell 1 has no"),
        (
            lambda: pp.Group([GOOD, pp.Cell(5, lambda z: 0.05 - 0.1 * z, 0.2)], AFFINE),
            "Cell 2: the resistance at SoC 0.5",
        ),
        (
            lambda: pp.Group([pp.Cell(5, lambda z, t: np.sqrt(z - 0.1), 0.5)], AFFINE),
            "Cell 1: the resistance at SoC 0 and 298.15 K is nan",
        ),
        (
            lambda: pp.Group([GOOD, pp.Cell(5, 0.05, 0.5, pp.ocv.affine(1.5, 1.2))], AFFINE),
            "Cell 2 works from 1.5 to 2.7 V and cell 1 .* do not overlap",
        ),
        (
            lambda: pp.Group([GOOD], pp.ocv.from_table([0.6, 1], [3.8, 4.2])),
            "Cell 1 starts at SoC 0.5, but is described only from 0.6",
        ),
        (lambda: PAIR.at_voltage(5), "Cell 1: No SoC rests at 5 V"),
    ],
)
def test_bad_descriptions_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_input_parameters_cannot_become_a_group():
    values = pybamm.ParameterValues("Weng2022")
    values["Cell 2 capacity [A.h]"] = "[input]"
    with pytest.raises(ValueError, match="Cell 2 capacity"):
        pp.Group.from_parameter_values(values)

"""Equipment that cannot work is refused, with the place and the remedy."""

import math
from dataclasses import replace

import pybamm
import pytest
from support import AFFINE, GROUPS, PAIR, SIX

import pybamm_parallel as pp

WARM = pp.Cell(5, 0.03, 0.8, AFFINE, thermal_mass=70)


def warm(**equipment):
    return pp.Series([pp.Group([WARM] * 4)] * 13, **equipment)


def cooled(paths, **more):
    return warm(coolant=pp.Coolant(5, 0.5, paths=paths), **more)


MISTAKES = {
    "path 2 has cell 53, but the pack has only 52": lambda: cooled([[1], [2, 53]]),
    "path 1 is 0, but cells count from 1": lambda: cooled([[0, 1]]),
    "Cell 2 is 2 times on the coolant's paths, on path 1 and 2": lambda: cooled([[1, 2], [2]]),
    "give a list of paths": lambda: cooled([1, 2]),
    r"give it grid=pp.Grid\(rows, columns\)": lambda: cooled("rows"),
    "'spiral'.*snake": lambda: cooled("spiral"),
    "4 by 12 places, but the pack has 52": lambda: warm(grid=pp.Grid(4, 12)),
    "path 1 has cell 1, which has no thermal mass; give it a thermal_mass": lambda: replace(
        GROUPS, coolant=pp.Coolant(5, 0.5)
    ),
    "set its model's option 'thermal' to 'lumped'": lambda: pp.Group(
        [pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.5)], coolant=pp.Coolant(5, 0.5)
    ),
    "Row 2 of heat_links has cell 99": lambda: warm(heat_links=[(1, 2, 1), (3, 99, 1)]),
    "Row 1 of heat_links has cell 1, which has no thermal": lambda: replace(
        GROUPS, heat_links=[(1, 2, 1)]
    ),
    "joins cell 3 to itself": lambda: warm(heat_links=[(3, 3, 1)]),
    "conductance that is -1": lambda: warm(heat_links=[(3, 4, -1)]),
    "wiring_heat is 50.*fraction": lambda: warm(wiring_heat=50),
    "give the lower value first": lambda: pp.BMS((4.2, 2.8)),
    "volts of one cell, and not those of the pack": lambda: warm(bms=pp.BMS((36.4, 54.6))),
    "derate.* 55.*kelvin": lambda: pp.BMS(discharge_limit=9, derate=(55, 60)),
    "inlet is 25.*kelvin": lambda: pp.Coolant(5, 0.5, 25),
    "ramp.* 30.*kelvin": lambda: pp.Coolant(5, 0.5, ramp=(30, 40)),
    "charge_limit is -50.*positive number also on charge": lambda: pp.BMS(charge_limit=-50),
    "derate scales its current limits, but it has none": lambda: pp.BMS(derate=(320, 330)),
    "depends on the current": lambda: pp.BMS(discharge_limit=lambda current: 1 + current**2),
    "Part 2 is an inner pack, and has a BMS; give bms= to the outermost": lambda: pp.Series(
        [PAIR, replace(PAIR, bms=pp.BMS((3, 4.2)))]
    ),
    "Group has a balancer, which goes on a string": lambda: replace(PAIR, balancer=pp.Balancer(33)),
    "fuse= to a Series, or to each cell": lambda: replace(PAIR, fuse=pp.Fuse(30, 400)),
    "volts of one part, and not those of the string": lambda: warm(balancer=pp.Balancer(33, 50)),
    r"threshold is 10.*\(10 mV is 0.01\)": lambda: pp.Balancer(33, 3.9, 10),
    "bms is.*BMS": lambda: warm(bms=(2.8, 4.2)),
    "rating is 0": lambda: pp.Fuse(0, 400),
    "'2 gallons'.*'2 L/min'": lambda: pp.Coolant("2 gallons", 0.5),
    "whose fluid.*oil.*glycol": lambda: pp.Coolant("2 L/min of oil", 0.5),
    "least_flow needs a ramp": lambda: pp.Coolant(5, 0.5, least_flow=1),
    "both.* 'a'": lambda: pp.Netlist(
        [(SIX[0], "a", "b")],
        [(pp.resistance.schedule({0: math.inf, 9: 1}), "a", "a")],
        ("a", "b"),
        AFFINE,
    ),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named(words):
    with pytest.raises((ValueError, TypeError), match=words):
        MISTAKES[words]()


@pytest.mark.parametrize(
    "equipment, words",
    [
        ({"bms": pp.BMS((3, 4.2))}, "a BMS"),
        ({"balancer": pp.Balancer(33)}, "a balancer"),
        ({"fuse": pp.Fuse(30, 400)}, "a fuse"),
    ],
)
def test_the_closed_form_refuses_by_name(equipment, words):
    with pytest.raises(ValueError, match=words):
        pp.closed_form.solve(replace(GROUPS, **equipment), "Rest for 1 minute")


@pytest.mark.parametrize("engine", ["kernel", "pybamm"])
def test_a_cell_above_150_celsius_gets_a_warning(engine):
    group = pp.Group([replace(WARM, leak_resistance=0.05), WARM])
    with pytest.warns(UserWarning, match="[Cc]ell 1 .*thermal runaway"):
        pp.simulate(group, "Rest for 80 seconds", engine=engine)

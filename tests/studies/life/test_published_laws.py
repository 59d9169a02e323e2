"""The published laws against a table from a separate implementation, in percent."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from life_support import LAWS, cell_for, cycling, lost_and_gained, quietly
from pytest import approx

import pybamm_parallel as pp

# By the temperature [Celsius] and the SoC of a year's storage: each law's loss and gain.
STORAGE = {
    (25, 0.5): [(2.384, 5.044), (4.252, 1.683), (3.68, 7.37)],
    (25, 0.9): [(4.015, 8.198), (5.543, 1.098), (5.53, 11.06)],
    (45, 0.5): [(10.375, 17.819), (6.564, 10.400), (6.08, 12.15)],
    (45, 0.9): [(17.476, 28.962), (8.557, 6.785), (9.12, 18.25)],
}
HOT_THEN_COOL = [(10.934, 18.462), (6.756, 4.234), (6.02, 12.05)]
COOL_THEN_HOT = [*HOT_THEN_COOL[:2], (6.78, 13.57)]
CYCLED = [(28.528, 93.201), (8.235, 1.094), (13.32, 26.64)]
DEEP_THEN_SHALLOW = [(22.028, 56.998), (7.555, 1.076), (10.27, 20.53)]
each_law = pytest.mark.parametrize("name", LAWS)


def expected(table, name, factor=1):
    return approx(table[LAWS.index(name)], abs=factor * (0.1 if name == "Luh2024" else 0.05))


def percent(table):
    return 100 * np.c_[1 - table["Relative capacity"], table["Relative resistance"] - 1]


@each_law
def test_predict_in_storage(name):
    table = pd.DataFrame(STORAGE.keys(), columns=["Temperature [degC]", "Mean SoC"])
    found = percent(pp.AgeingLaw(name).predict(table.assign(**{"Time [days]": 365})))
    assert list(found) == [expected(row, name) for row in STORAGE.values()]


@each_law
def test_predict_in_cycling(name):
    assert percent(pp.AgeingLaw(name).predict(cycling(1000, 0.8)))[0] == expected(CYCLED, name)


def stored(cell, name, celsius, soc, years, engine="kernel"):
    group = pp.Group([replace(cell, soc=soc)], ambient_temperature=celsius + 273.15)
    step, law = f"Rest for {years * 365 / 10} days", pp.AgeingLaw(name)
    return quietly(pp.age, group, step, law, years=years, engine=engine).group.cells[0]


@each_law
@pytest.mark.parametrize("engine", ["kernel", "pybamm"])
def test_age_in_storage(name, engine):
    for (celsius, soc), row in STORAGE.items():
        aged = stored(cell_for(name, soc, 280), name, celsius, soc, 1, engine)
        assert lost_and_gained(aged) == expected(row, name)


@each_law
@pytest.mark.parametrize("order, table", [(1, HOT_THEN_COOL), (-1, COOL_THEN_HOT)])
def test_age_under_a_change_of_storage(name, order, table):
    first, second = [(45, 0.9), (25, 0.5)][::order]
    cell = stored(stored(cell_for(name, first[1]), name, *first, 0.5), name, *second, 0.5)
    assert lost_and_gained(cell) == expected(table, name)


def cycled(cell, name, depth, full_cycles):
    """Cycle at 1C with no rest, for as long as that many full cycles take."""
    high, low = (f"{100 * (0.5 + x * depth / 2):g}% SoC" for x in (1, -1))
    steps = [f"Charge at 1C until {high}", f"Discharge at 1C until {low}"]
    group = pp.Group([cell], ambient_temperature=308.15, nominal_capacity=3.0)
    years = 2 * full_cycles / 8760
    return quietly(
        pp.age, group, steps, pp.AgeingLaw(name), years=years, engine="kernel"
    ).group.cells[0]


@each_law
def test_age_agrees_with_the_table_for_the_same_throughput(name):
    """The table takes the calendar terms at the mean SoC, and `age` along the swing."""
    assert lost_and_gained(cycled(cell_for(name, 0.1), name, 0.8, 1000)) == expected(
        CYCLED, name, 3
    )
    halfway = cycled(cell_for(name, 0.1), name, 0.8, 500)
    assert lost_and_gained(cycled(halfway, name, 0.2, 500)) == expected(DEEP_THEN_SHALLOW, name, 3)


def test_luhs_law_runs_out_of_capacity_in_the_cold():
    table = pp.AgeingLaw("Luh2024").predict(cycling(1000, 0.8, celsius=10))
    assert table["Relative capacity"].tolist() == [0]


@each_law
def test_a_law_goes_through_json_and_a_pickle(name, tmp_path):
    law = pp.AgeingLaw(name)
    law.predict(cycling(1, 0.5))
    law.to_json(tmp_path / "law.json")
    assert pp.AgeingLaw.from_json(tmp_path / "law.json") == law == pickle.loads(pickle.dumps(law))


@pytest.mark.parametrize(
    "change, words",
    [
        ({"Mean SoC": 50}, "'Mean SoC' is 50; give a fraction"),
        ({"Temperature [degC]": 308.15}, "give degrees Celsius"),
        ({"Charge C-rate": 0}, "has cycles, but its 'Charge C-rate' is 0"),
        ({"Full cycles": 1000}, "take 83.33 days"),
        ({"Mean SoC": 0.9}, "passes empty or full"),
    ],
)
def test_predict_refuses_conditions_that_cannot_be(change, words):
    with pytest.raises(ValueError, match=words):
        pp.AgeingLaw("Naumann2020").predict(cycling(10, 0.8) | change)


def test_a_misspelt_law_gets_the_names():
    with pytest.raises(ValueError, match="'Naumann'; choose one of 'Naumann2020'"):
        pp.AgeingLaw("Naumann")

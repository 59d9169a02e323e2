"""What the user gave is kept, a default stays a default, and what can do nothing says so."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, PAIR, WITH_PLATEAU, last

import pybamm_parallel as pp

STEP = "Discharge at 1 A for 1 minute"
COLD = pybamm.step.current(1, duration=60, temperature=280)
WARMING = pp.Group([pp.Cell(5, pp.resistance.arrhenius(0.05, 3e4), 0.5)], AFFINE)


@pytest.mark.parametrize(
    "given",
    [
        {"nominal_capacity": 10.6},
        {"voltage_limits": (3.0, 4.2)},
        {"ambient_temperature": 298.15},
        {"initial_temperature": 298.15},
        {"cells": [pp.Cell(5, 0.05, 0.5, AFFINE)]},
        {"cells": [pp.Cell(5, 0.05, 0.5, AFFINE)], "ocv": None},
    ],
)
def test_a_given_value_that_equals_its_default_survives_json(given, tmp_path):
    group = dataclasses.replace(PAIR, **given)
    group.parameter_values().to_json(str(tmp_path / "group.json"))
    values = pybamm.ParameterValues.from_json(str(tmp_path / "group.json"))
    assert pp.Group.from_parameter_values(values) == group


@pytest.mark.filterwarnings("ignore:Doubt this fit")
@pytest.mark.parametrize(("given", "amps"), [(None, 10.6), (12.0, 12.0)])
def test_a_fitted_groups_1c_follows_its_cells_unless_it_was_given(given, amps):
    run = pp.closed_form.solve(
        PAIR.at_voltage(3.9), ["Rest for 5 minutes", "Discharge at 5 A for 30 minutes"]
    )
    time = np.r_[0:300:20, 300, 300.001, 320:2100:20]
    measured = pp.Measurement(time, run["Voltage [V]"](time), run["Cell currents [A]"](time))
    guess = pp.Group(
        [pp.Cell(6, 0.05, 0.5), pp.Cell(6, 0.033, 0.5)], AFFINE, nominal_capacity=given
    )
    fitted = pp.fit(guess, measured, ["Cell 1 capacity [A.h]", "Cell 2 capacity [A.h]"]).group
    seen = last(pp.simulate(fitted, "Discharge at 1C for 1 minute"), "Current [A]")
    assert seen == pytest.approx(amps, abs=1e-3)


def test_a_cell_may_state_its_rest_voltage():
    group = pp.Group([pp.Cell(5, 0.05, "3.9 V"), pp.Cell(5, 0.05, "3.9V", WITH_PLATEAU)], AFFINE)
    assert [cell.soc for cell in group.all_cells] == pytest.approx([0.75, 0.825])
    with pytest.warns(UserWarning, match="within 1 mV of 3.6 V, the SoC runs from 0.40 to 0.60"):
        pp.Group([pp.Cell(5, 0.05, "3.6 V")], WITH_PLATEAU)
    with pytest.raises(ValueError, match="Cell 2: No SoC rests at 5 V"):
        pp.Group([pp.Cell(5, 0.05, "3.6 V"), pp.Cell(5, 0.05, "5 V")], AFFINE)


def swept(group, column, value, step=STEP):
    return lambda: pp.sweep(group, step, pd.DataFrame({column: [value]}), "pybamm")


def spm():
    return pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.9)])


def changed(**changes):
    return dataclasses.replace(PAIR, **changes)


TWO_TEMPERATURES = changed(cells=[pp.Cell(5, 0.03, 0.9, temperature=x) for x in (273, 333)])
NO_WEAR = pp.PowerLaw("soc", 0, 1)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: pp.simulate(TWO_TEMPERATURES, STEP), r"of Cell 1 \(like 1 more\).*arrhenius"),
        (lambda: pp.closed_form.solve(TWO_TEMPERATURES, STEP), "temperature of Cell 1"),
        (lambda: pp.age(TWO_TEMPERATURES, STEP, NO_WEAR, 1), "temperature of Cell 1"),
        (lambda: pp.tolerance.study(TWO_TEMPERATURES, STEP, 1), "temperature of Cell 1"),
        (lambda: pp.simulate(PAIR, COLD), "temperature of 'Current"),
        (lambda: pp.simulate(changed(ambient_temperature=280), STEP), "ambient_temperature"),
        (lambda: pp.simulate(changed(initial_temperature=280), STEP), "no cell has a heat balance"),
        (
            lambda: pp.simulate(PAIR, pybamm.Experiment([STEP], termination="80% capacity")),
            "pp.age",
        ),
        (lambda: pp.simulate(PAIR, "Hold at 4.1 V until > C/5"), "Give that limit in amps"),
        (lambda: pp.simulate(PAIR, STEP, inputs={"Cell 2 resistence": 1}), "best matches"),
        (lambda: pp.simulate(PAIR, STEP, t_eval=[0, 1]), "t_eval"),
        (lambda: pp.simulate(PAIR, STEP, direction="charge"), "direction"),
        (lambda: pp.tolerance.draw(PAIR, 3, capacity=0.1, correlation=0.5), "correlation"),
        (swept(PAIR, "Cell 1 temperature offset [K]", 5), "depends on temperature"),
        (swept(PAIR, "Nominal cell capacity [A.h]", 5), "no step has a C-rate"),
        (swept(WARMING, "Ambient temperature [K]", 290, COLD), "every step has a temperature"),
        (swept(WARMING, "Initial temperature [K]", 290), "heat balance"),
        (lambda: swept(spm(), "Cell 1 Contact resistance [Ohm]", 0.05)(), "never reads it"),
    ],
)
def test_what_can_have_no_effect_says_what_would_give_it_one(work, message):
    with pytest.warns(UserWarning, match="has no effect") as said:
        work()
    assert len(said) == 1
    assert re.search(message, str(said[0].message))


def test_a_law_of_ones_own_may_use_the_temperature():
    aged = pp.age(TWO_TEMPERATURES, STEP, lambda stresses: stresses.temperature * 1e-4, 1)
    assert [cell.capacity for cell in aged.group.cells] == pytest.approx([4.9727, 4.9667])

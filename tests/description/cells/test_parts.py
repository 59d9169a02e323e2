"""A part declares itself once, and whatever does not know it refuses it."""

import ast
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

PART = """
from dataclasses import dataclass

from ...checks import POSITIVE
from ...names.parameters import Quantity
from .part import Part, declare

RISE = Quantity("voltage rise [V]", POSITIVE)


@dataclass(frozen=True, kw_only=True)
class Rise(Part):
    _phrase = "a voltage rise"

    voltage_rise: float | None = declare(RISE, None)
"""
LAW = """
from ..._description.cells.parts.rise import RISE, Rise
from ..._description.names.variables import VOLTAGES
from ..parameters import where_given
from .base import PartLaw


class RiseLaw(PartLaw):
    part, option = Rise, "rise"

    def get_coupled_variables(self, variables):
        rise = where_given(RISE, 0.0)
        return {VOLTAGES: variables[VOLTAGES] + rise, "Cell voltage rises [V]": rise}
"""
TRIALS = """
import pandas as pd, pybamm, pybamm_parallel as pp
cells = [pp.Cell(5, 0.05, 0.5), pp.Cell(5, 0.05, 0.5, voltage_rise=0.1)]
group = pp.Group(cells, pp.ocv.affine(3, 0))
step, cases = "Rest for 1 second", pd.DataFrame({"Cell 2 voltage rise [V]": [0.2]})
values = group.parameter_values()
def swept(engine):
    return round(float(pp.sweep(group, step, cases, engine)["Cell 2 current [A]"][0]), 6)
def run(engine, name):
    return round(float(pp.simulate(group, step, engine=engine)[name](1)), 6)
trials = {
    "check": lambda: pp.Cell(5, 0.05, 0.5, voltage_rise=-1),
    "round trip": lambda: pp.Group.from_parameter_values(values) == group,
    "closed form": lambda: pp.closed_form.solve(group, step),
    "plain": lambda: pybamm.Simulation(pp.ParallelCells(), step, parameter_values=values).solve(),
    "model": lambda: run("pybamm", "Cell 2 current [A]"),
    "variable": lambda: run("pybamm", "Cell 2 voltage rise [V]"),
    "sweep": lambda: swept("pybamm"),
    "kernel": lambda: swept("kernel"),
    "run": lambda: run("kernel", "Cell 2 voltage rise [V]"),
}
found = {}
for name, trial in trials.items():
    try:
        found[name] = repr(trial())
    except ValueError as error:
        found[name] = str(error)
print(found)
"""


def add(package, new_file, text, listed_in, anchor, name):
    """Write a file, and put its class at the head of a list in another."""
    (package / new_file).write_text(text)
    module = "pybamm_parallel." + new_file.removesuffix(".py").replace("/", ".")
    source = (package / listed_in).read_text()
    assert anchor in source
    changed = source.replace(anchor, f"{anchor}{name}, ", 1)
    (package / listed_in).write_text(f"from {module} import {name}\n{changed}")


def try_it(folder):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", TRIALS], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return ast.literal_eval(done.stdout)


@pytest.mark.whole
def test_the_manuals_recipe_for_a_new_law(tmp_path):
    package = shutil.copytree(ROOT / "pybamm_parallel", tmp_path / "pybamm_parallel")
    cells, submodels = "_description/cells", "_model/submodels"

    add(package, f"{cells}/parts/rise.py", PART, f"{cells}/cell.py", "class Cell(", "Rise")
    declared = try_it(tmp_path)
    assert "voltage_rise is -1; give a finite number above zero" in declared["check"]
    assert declared["round trip"] == "True"
    for way in ("closed form", "kernel", "model", "sweep"):
        assert "a voltage rise, which Cell 2 has" in declared[way]
    assert "'Cell 2 voltage rise [V]'" in declared["plain"]

    add(package, f"{submodels}/rise.py", LAW, f"{submodels}/laws.py", "...] = (", "RiseLaw")
    solved = try_it(tmp_path)
    # 0.1 V, and then 0.2 V, round a loop of 0.1 Ohm.
    assert (solved["model"], solved["sweep"], solved["variable"]) == ("1.0", "2.0", "0.1")
    assert "set its option 'rise' to 'true'" in solved["plain"]
    assert (solved["kernel"], solved["run"]) == ("2.0", "0.1")
    assert solved["closed form"] == declared["closed form"]

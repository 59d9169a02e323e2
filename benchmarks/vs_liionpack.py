"""Thevenin and SPM ladders against liionpack 0.4.0, building included and imports not.

liionpack needs an environment of its own; give that environment's Python as the argument:

    python -m venv liionpack-env
    liionpack-env/bin/pip install liionpack==0.4.0 pybamm==24.9.0 "pandas<3"
    python benchmarks/vs_liionpack.py liionpack-env/bin/python
"""

from timing import best_of, report  # isort: skip

import io
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import ladder
import numpy as np
import pandas as pd
import pybamm

import pybamm_parallel as pp

CONTACT, LEAD = 1e-3, 1e-6


def theirs(kind: str, n_cells: int, period: float, steps: list[str], n_series: int = 1) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "out.npz"))
        script = Path(__file__).with_name("liionpack_side.py").absolute()
        arguments = json.dumps([kind, n_cells, period, steps, n_series, path])
        subprocess.run([sys.argv[1], script, arguments], check=True, capture_output=True)
        return dict(np.load(path))


def ours(kind: str, n_cells: int, steps: list[str]) -> object:
    capacities, resistances, link = ladder.sizes(n_cells)
    if kind == "spm":
        model, values = pybamm.lithium_ion.SPM(), pybamm.ParameterValues("Chen2020")
        cells = [pp.PyBaMMCell(model, values, 0.9, contact_resistance=CONTACT)] * n_cells
    else:
        curve, pairs = (
            pp.ocv.from_function(ladder.formula),
            zip(capacities, resistances, strict=True),
        )
        cells = [pp.Cell(q, r, ladder.SOC, curve, contact_resistance=CONTACT) for q, r in pairs]
    currents = pp.simulate(pp.Group(cells, None, link, lead_resistance=LEAD), steps)[
        "Cell currents [A]"
    ]
    currents(ladder.TIMES[:2])
    return currents


def race(kind: str, n_cells: int, periods: tuple[float, ...]) -> float:
    """Return our lead over liionpack at its first time step; shorter ones show its error shrink."""
    steps = [f"Discharge at {5 * n_cells} A for {ladder.DURATION:g} seconds"]
    currents, leads = ours(kind, n_cells, steps), []
    (seconds,) = best_of(3, partial(ours, kind, n_cells, steps))
    for period in periods:
        result = theirs(kind, n_cells, period, steps)
        # liionpack starts from a guess at the cells' voltages, and repeats its last currents.
        settled = (result["time"] >= 120) & (result["time"] < result["time"][-1])
        mine = currents(result["time"][settled].astype(float))
        error = abs(result["currents"][:, settled] - mine).max()
        print(
            f"{kind}, {n_cells} cells: ours {seconds:.2f} s, liionpack {result['seconds']:.1f} s "
            f"(step {period} s), currents within {1e3 * error:.2g} mA"
        )
        leads.append(float(result["seconds"]) / seconds)
    return leads[0]


def race_on_its_netlist(n_series: int, n_parallel: int) -> float:
    """Return our lead on liionpack's own netlist of SPM cells."""
    steps = [f"Discharge at {5 * n_parallel} A for {ladder.DURATION:g} seconds"]
    result = theirs("spm", n_parallel, 10, steps, n_series)
    table = pd.read_json(io.StringIO(str(result["netlist"])))
    settled = (result["time"] >= 120) & (result["time"] < result["time"][-1])

    def solve() -> np.ndarray:
        cell = pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.9)
        run = pp.simulate(pp.Netlist.from_liionpack(table, cell), steps)
        return run["Cell currents [A]"](result["time"][settled].astype(float))

    error, (seconds,) = abs(solve() - result["currents"][:, settled]).max(), best_of(3, solve)
    print(
        f"{n_series}s{n_parallel}p: ours {seconds:.2f} s, liionpack {result['seconds']:.1f} s, "
        f"currents within {1e3 * error:.2g} mA"
    )
    return float(result["seconds"]) / seconds


if __name__ == "__main__":
    report("Times as fast as liionpack, 16s4p SPM", race_on_its_netlist(16, 4), at_least=20)
    for n_cells, periods in ((2, (10, 2)), (16, (10,)), (128, (10,))):
        lead = race("spm", n_cells, periods)
        report(f"Times as fast as liionpack, {n_cells} SPM cells", lead, at_least=10)
    lead = race("thevenin", 128, (10, 2))
    report("Times as fast as liionpack, 128 Thevenin cells", lead, at_least=50)

"""liionpack's side of vs_liionpack.py. It runs in liionpack's own environment."""

from timing import best_of  # isort: skip

import json
import sys

import ladder
import liionpack
import numpy as np
import pybamm

CONTACT, LEAD = 1e-3, 1e-6
NETLISTS = []


def thevenin_simulation(values: pybamm.ParameterValues) -> pybamm.Simulation:
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 0})
    model.variables["Terminal voltage [V]"] = model.variables["Voltage [V]"]
    model.variables["Surface open-circuit voltage [V]"] = model.variables[
        "Open-circuit voltage [V]"
    ]
    model = liionpack.add_events_to_model(model)
    return pybamm.Simulation(
        model, parameter_values=values, solver=pybamm.CasadiSolver(mode="safe")
    )


def solve(kind: str, n_cells: int, period: float, steps: list[str], n_series: int = 1) -> dict:
    capacities, resistances, link = ladder.sizes(n_cells)
    netlist = liionpack.setup_circuit(
        Np=n_cells, Ns=n_series, Rb=link, Rc=CONTACT, Rt=LEAD / 2, Ri=0.03, V=4.1, I=5.0 * n_cells
    )
    NETLISTS.append(netlist.to_json())
    options = {
        "netlist": netlist,
        "experiment": pybamm.Experiment(steps, period=f"{period} seconds"),
    }
    if kind == "spm":
        return liionpack.solve(
            parameter_values=pybamm.ParameterValues("Chen2020"), initial_soc=0.9, **options
        )
    values = pybamm.ParameterValues("ECM_Example")
    # liionpack passes the current first, and PyBaMM sorts the inputs, so these names must sort
    # later.
    inputs = {"Q": capacities, "R": resistances}
    values["Cell capacity [A.h]"], values["R0 [Ohm]"] = map(pybamm.InputParameter, inputs)
    values.update({"Open-circuit voltage [V]": ladder.formula, "Initial SoC": ladder.SOC})
    values.update({"Lower voltage cut-off [V]": 2.5, "Entropic change [V/K]": 0.0})
    return liionpack.solve(
        sim_func=thevenin_simulation, parameter_values=values, inputs=inputs, **options
    )


if __name__ == "__main__":
    kind, n_cells, period, steps, n_series, path = json.loads(sys.argv[1])
    solve(kind, 2, 60, ["Discharge at 10 A for 3 minutes"])  # so that no first-call cost is timed
    outputs = []
    (seconds,) = best_of(
        1 if n_cells * n_series > 16 else 2,
        lambda: outputs.append(solve(kind, n_cells, period, steps, n_series)),
    )
    np.savez(
        path,
        seconds=seconds,
        netlist=NETLISTS[-1],
        time=outputs[0]["Time [s]"],
        currents=outputs[0]["Cell current [A]"].T,
    )

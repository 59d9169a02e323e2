"""The paper's cycle on two cells, against a like cycle on PyBaMM's one-cell Thevenin model."""

from timing import best_of, report  # isort: skip

import pybamm

import pybamm_parallel as pp


def ours() -> None:
    cycle = (
        "Charge at 1.67 A until 4.2 V",
        "Hold at 4.2 V until 83 mA",
        "Discharge at 1.67 A for 1 hour",
    )
    group = pp.Group(
        [pp.Cell(5.0, 0.050, 0.80), pp.Cell(5.6, 0.033, 0.85)], pp.ocv.affine(3.0, 1.2)
    )
    pp.simulate(group, pybamm.Experiment([cycle]))["Voltage [V]"].entries  # noqa: B018


def thevenin() -> None:
    # The same C-rates on its 100 A.h cell.
    cycle = (
        "Charge at 15.8 A until 4.1 V",
        "Hold at 4.1 V until 0.78 A",
        "Discharge at 15.8 A for 1 hour",
    )
    model = pybamm.equivalent_circuit.Thevenin()
    pybamm.Simulation(model, experiment=pybamm.Experiment([cycle])).solve()["Voltage [V]"].entries  # noqa: B018


if __name__ == "__main__":
    pair, one = best_of(10, ours, thevenin)
    print(f"simulate, two cells: {pair:.3f} s; Thevenin, one cell: {one:.3f} s")
    report("Time over Thevenin's", pair / one, at_most=0.5)

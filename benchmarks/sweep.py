"""Figure 4's map: the kernel against a warm PyBaMM loop, its cold start, and a million cases."""

from timing import best_of, peak_memory, report  # isort: skip

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pybamm

import pybamm_parallel as pp

GROUP, CHARGE = pp.Group.from_parameter_values("Weng2022_Chen2020"), "Charge at 1.67 A until 4.2 V"
VARIED = ["Cell 2 capacity [A.h]", "Cell 2 resistance [Ohm]"]
RESULTS = ["Time [s]", "Cell 1 SoC", "Cell 1 current [A]"]


def kernel(n_q: int, n_r: int) -> object:
    return pp.qr_map(
        GROUP, CHARGE, np.linspace(0.5, 1.5, n_q), np.linspace(0.5, 1.5, n_r), "kernel"
    )


def loop(simulation: pybamm.Simulation, cases: object) -> np.ndarray:
    ends = (simulation.solve(inputs=case).last_state for case in cases[VARIED].to_dict("records"))
    return np.array([[end[name].entries[-1] for name in RESULTS] for end in ends])


def simulation(tolerance: float) -> pybamm.Simulation:
    values = GROUP.parameter_values()
    values.update(dict.fromkeys(VARIED, "[input]"))
    solver = pybamm.IDAKLUSolver(rtol=tolerance, atol=tolerance)
    return pybamm.Simulation(pp.ParallelCells(), CHARGE, parameter_values=values, solver=solver)


def first_sweep(cache: str) -> float:
    command = [sys.executable, __file__, "first"]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)


def main() -> None:
    cases = kernel(10, 10)
    truth, warm = loop(simulation(1e-10), cases), simulation(1e-7)
    for name, found in (("kernel", cases[RESULTS].to_numpy()), ("PyBaMM loop", loop(warm, cases))):
        print(
            "{}: within {:.1e} s, {:.1e} in SoC, {:.1e} A".format(
                name, *abs(found - truth).max(axis=0)
            )
        )
    looped, paper, small, large = best_of(
        3,
        partial(loop, warm, cases),
        partial(kernel, 101, 101),
        partial(kernel, 100, 1000),
        partial(kernel, 1000, 1000),
    )
    per_case = looped / len(cases)
    print(
        f"Microseconds a case: PyBaMM loop {1e6 * per_case:.0f}; kernel "
        f"{1e6 * paper / 101**2:.2f} on 101 x 101, {large:.2f} on a million"
    )
    report("Times as fast, 101 x 101", per_case / (paper / 101**2), at_least=500)
    report("Times as fast, a million cases", per_case / (large / 1e6), at_least=2000)
    report("Time for ten times the cases", large / small, at_most=11)
    report("Peak memory [GB]", peak_memory(), at_most=1)
    with tempfile.TemporaryDirectory() as cache:
        print(
            f"First sweep: {first_sweep(cache):.1f} s compiling; {first_sweep(cache):.1f} s from "
            f"the cache"
        )


if __name__ == "__main__":
    print(*best_of(1, partial(kernel, 2, 2))) if sys.argv[1:] else main()

"""Ageing against the same cycles as a PyBaMM experiment, a large map, and memory."""

from timing import best_of, report  # isort: skip

import tracemalloc

import numpy as np
import pybamm

import pybamm_parallel as pp

GROUP = pp.Group.from_parameter_values("Weng2022_Chen2020")
CYCLE = ("Charge at 3 A until 4.2 V", "Hold at 4.2 V until 0.25 A", "Discharge at 3 A until 3.0 V")
LAW = pp.PowerLaw("current", rate=0.005, exponent=0.5, resistance_growth=1.0)


def age(cycles: int = 1000) -> pp.Ageing:
    return pp.age(GROUP, CYCLE, LAW, cycles, engine="kernel")


def experiment() -> None:
    values = GROUP.parameter_values()
    pybamm.Simulation(pp.ParallelCells(), [CYCLE] * 1000, parameter_values=values).solve()


def memory(cycles: int) -> int:
    tracemalloc.start()
    age(cycles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    age(1)  # compiles the kernel
    ours, with_control, theirs = best_of(2, age, lambda: age().control, experiment)
    print(
        f"1,000 cycles: age {ours:.2f} s ({with_control:.2f} s with its control); experiment "
        f"{theirs:.1f} s"
    )
    report("Times as fast", theirs / ours, at_least=50)
    ratios = np.linspace(0.5, 1.5, 41)
    (seconds,) = best_of(
        1, lambda: pp.age_map(GROUP, CYCLE, LAW, 500, ratios, ratios, end_of_life=None)
    )
    report("41 x 41 map of 500 cycles [s]", seconds, at_most=60)
    row = 8 * age(1).history.shape[1]
    print(
        f"Peak memory grows by {(memory(8000) - memory(4000)) / 4000:.0f} bytes a cycle; a row "
        f"of history is {row}"
    )

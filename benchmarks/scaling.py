"""Time and memory from 1,000 to 10,000 cells, building included."""

from timing import best_of, peak_memory, report  # isort: skip

from functools import partial

import ladder
import pybamm

import pybamm_parallel as pp


def discharge(n_cells: int, ideal: bool) -> None:
    capacities, resistances, link = ladder.sizes(n_cells)
    cells = [pp.Cell(q, r, ladder.SOC) for q, r in zip(capacities, resistances, strict=True)]
    group = pp.Group(cells, pp.ocv.from_function(ladder.formula), 0.0 if ideal else link)
    step = pybamm.step.current(5.0 * n_cells, duration=ladder.DURATION)
    pp.simulate(group, step)["Cell currents [A]"](ladder.TIMES)


if __name__ == "__main__":
    for name, ideal in (("ideal", True), ("resistive", False)):
        small, large = best_of(
            4, partial(discharge, 1_000, ideal), partial(discharge, 10_000, ideal)
        )
        print(f"{name} busbars: 1,000 cells {small:.2f} s; 10,000 cells {large:.2f} s")
        report("Time for ten times the cells", large / small, at_most=15)
    report("Peak memory [GB]", peak_memory(), at_most=2)

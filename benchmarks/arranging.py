"""Arrange lots of cells, and compare with dealing them by capacity.

    python benchmarks/arranging.py [retired] [used] [new] [large]

`retired` needs RETIRED to name the file of 52 cells that docs/benchmarks.md describes.
"""

from timing import best_of, report  # isort: skip
import os
import sys

import numpy as np

import pybamm_parallel as pp

CURVE, STEP = pp.ocv.from_pybamm("Chen2020"), "Discharge at {} A until any cell reaches 3.0 V"


def lot(count: int, capacity: float, resistance: float, seed: int = 0) -> list:
    """Draw cells of 5 A.h and 30 mOhm, with these standard deviations as fractions."""
    first, second = np.random.default_rng(seed).standard_normal((2, count))
    sizes = zip(5 * (1 + capacity * first), 0.03 * np.exp(resistance * second), strict=True)
    return [pp.Cell(q, r, 0.95) for q, r in sizes]


def arrange(cells: list, width: int, link: float, amps: float, peak: float, seconds: float) -> None:
    starts = range(0, len(cells), width)
    pack = pp.Series([pp.Group(cells[k : k + width], CURVE, link) for k in starts])
    found = []
    (taken,) = best_of(1, lambda: found.append(pp.arrange(pack, STEP.format(amps))))
    print(found[0])
    report("Peak C-rate", found[0].comparison["Peak C-rate"]["Arranged"], at_most=peak)
    report("Time [s]", taken, at_most=seconds)


if __name__ == "__main__":
    pp.arrange(pp.Group(lot(2, 0.1, 0.1), CURVE), STEP.format(10))  # Loads or compiles the kernel.
    for part in sys.argv[1:] or ["retired"] * ("RETIRED" in os.environ) + ["used", "new", "large"]:
        print(f"== {part}")
        if part == "retired":
            cells = pp.read_cells(os.environ["RETIRED"], defaults={"soc": 0.95})
            arrange(cells, 4, 2e-5, 82.324, 1.245, 30)
        elif part == "new":
            arrange(lot(96, 0.01, 0.04), 8, 1e-4, 40, 1.055, 60)
        elif part == "used":
            arrange(lot(96, 0.08, 0.2), 8, 1e-4, 40, 1.2, 60)
        else:
            arrange(lot(768, 0.08, 0.2), 8, 1e-4, 40, 1.3, 300)

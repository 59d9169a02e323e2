"""A sweep over a number in an OCV formula, against a sweep over a resistance on that curve."""

from timing import best_of, report  # isort: skip
from functools import partial

import numpy as np
import pandas as pd
import pybamm

import pybamm_parallel as pp

CASES, HEIGHT = 100_000, 0.05
CELLS = [pp.Cell(4, 0.05, 0.9), pp.Cell(5, 0.03, 0.9)]
STEP = "Discharge at 5 A until 3.1 V"


def sweep(height: object, column: str, values: np.ndarray) -> pd.DataFrame:
    def stepped(soc: object) -> object:
        return 3.1 + soc + height * np.tanh(12 * (soc - 0.5))

    return pp.sweep(pp.Group(CELLS, stepped), STEP, pd.DataFrame({column: values}), "kernel")


def main() -> None:
    spread = np.linspace(0.5, 1.5, CASES)
    number, resistance = best_of(
        5,
        partial(sweep, pybamm.InputParameter("height"), "height", HEIGHT * spread),
        partial(sweep, HEIGHT, "Cell 1 resistance [Ohm]", 0.05 * spread),
    )
    print(f"{CASES:,} cases: over the number {number:.3f} s; over a resistance {resistance:.3f} s")
    report("The number over the resistance", number / resistance, at_most=2)


if __name__ == "__main__":
    main()

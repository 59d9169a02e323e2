"""Fit four measured LG M50T cells on one run, and predict their currents in the other.

    python benchmarks/four_cells.py FOLDER

The folder holds ocv.csv, run_1mohm.csv and run_3mohm.csv; docs/validation.md says what they are.
"""

import timing  # noqa: F401  # isort: skip
import dataclasses
import sys
import warnings
from pathlib import Path

import numpy as np
import pybamm

import pybamm_parallel as pp

LINKS = {"3 mOhm": 3e-3, "1 mOhm": 1e-3}
#: Table I of Lone et al., with the mean of their RC pair's resistance.
CAPACITY, SERIES, PAIR = 4.952, [-0.056, 0.116, -0.073, 0.0393], (0.0117, 2913.1)
#: The first guesses: factors on the two resistances, and the rise at empty [Ohm].
FIRST = {"series": 1.0, "pair": 1.0, "rise": 0.05}
#: The SoC over which that rise falls by a factor of e.
REACH = 0.04


def read(folder: Path, link: str) -> pp.Measurement:
    currents = [f"Cell {k} [A]" for k in range(1, 5)]
    path = folder / f"run_{link.replace(' ', '').lower()}.csv"
    return pp.read_measurement(path, currents=currents, discharge_sign=1)


def group(folder: Path, link: str) -> pp.Group:
    """The four cells are alike, and share the input parameters."""
    series, pair, rise = map(pybamm.InputParameter, FIRST)
    cell = pp.Cell(
        CAPACITY,
        lambda soc: series * np.polyval(SERIES, soc) + rise * np.exp(-soc / REACH),
        1.0,
        rc_pairs=[(lambda soc: pair * PAIR[0], PAIR[1])],
    )
    return pp.Group([cell] * 4, pp.ocv.read(folder / "ocv.csv"), LINKS[link])


def milliamps(compared: pp.Comparison) -> float:
    """Return the RMS error of the four currents."""
    return 1e3 * float(np.sqrt(np.mean(compared.errors["rms"].iloc[:4] ** 2)))


def predicted(folder: Path, link: str, fitted: list[str]) -> tuple[float, float]:
    """Return a run's error [mA] by a fit to the other run, and that fit's own."""
    (other,), values = set(LINKS) - {link}, FIRST | {"rise": FIRST["rise"] * ("rise" in fitted)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # What is left over is systematic.
        fit = pp.fit(
            group(folder, other), read(folder, other), fitted, keep_soc=True, inputs=values
        )
        rewired = dataclasses.replace(fit.group, busbar_resistance=LINKS[link])
        compared = pp.replay(rewired, read(folder, link), keep_soc=True)
    return milliamps(compared), milliamps(fit.comparison)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for link in LINKS:
        run = read(folder, link)
        unfitted = pp.replay(group(folder, link), run, keep_soc=True, inputs=FIRST | {"rise": 0})
        equal = 1e3 * np.std(run.currents - run.currents.mean(axis=0))
        print(f"{link}: an equal split {equal:.0f} mA, nothing fitted {milliamps(unfitted):.0f} mA")
        for fitted in (["series", "pair"], list(FIRST)):
            errors = predicted(folder, link, fitted)
            print("  with {} from the other run: {:.0f} mA (there {:.0f})".format(fitted, *errors))

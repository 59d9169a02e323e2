"""Fit four measured LG M50T cells on one run, and predict their currents in the other.

    python benchmarks/four_cells.py FOLDER

The folder holds ocv.csv, run_1mohm.csv and run_3mohm.csv; docs/validation.md says what they are.
"""

import timing  # noqa: F401  # isort: skip
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import pybamm_parallel as pp

LINKS = {"3 mOhm": 3e-3, "1 mOhm": 1e-3}
CURRENTS = [f"Cell {k} [A]" for k in range(1, 5)]
#: Table I of Lone et al., with the mean of their RC pair's resistance.
CAPACITY, SERIES, PAIR = 4.952, [-0.056, 0.116, -0.073, 0.0393], (0.0117, 2913.1)
#: For each further piece of physics, the first value of what it adds to the fit.
PHYSICS = {
    "nothing": {},
    "hysteresis": {"half gap": 0.01},
    "diffusion": {"diffusion time": 1000.0},
    "diffusion and heat": {"diffusion time": 1000.0, "activation energy": 2e4},
    "a blurred OCV": {"blur": 0.03},
    "a blurred OCV and each cell's contact": {"blur": 0.03} | dict.fromkeys(CURRENTS, 1e-3),
}


def read(folder: Path, link: str, every: int = 1) -> pp.Measurement:
    table = pd.read_csv(folder / f"run_{link.replace(' ', '').lower()}.csv")[::every]
    columns = {"time": "Time [s]", "voltage": "Voltage [V]", "currents": CURRENTS}
    return pp.read_measurement(table, discharge_sign=1, **columns)


def group(curve: object, link: str, values: dict[str, float]) -> pp.Group:
    parts: dict[str, object] = {}

    def series(soc: float) -> float:
        return np.polyval(SERIES, soc)

    ohms = series
    if "activation energy" in values:
        ohms = pp.resistance.arrhenius(series, values["activation energy"])
        parts |= {"thermal_mass": 70.0, "cooling": 0.15}
    if "half gap" in values:
        parts["hysteresis"] = pp.Hysteresis(values["half gap"], 20, 1)
    pair = (PAIR[0] * values.get("pair", 1), PAIR[1])
    cell = pp.Cell(
        CAPACITY, ohms, 1.0, rc_pairs=[pair], diffusion_time=values.get("diffusion time"), **parts
    )
    cell = cell.scaled(
        CAPACITY * values.get("capacity", 1), cell.resistance(0.5) * values.get("series", 1)
    )
    if "blur" in values:
        # Under load a cell is not at one SoC throughout, which smooths its curve's features.
        soc, reach = np.linspace(0, 1, 201), np.linspace(-2, 2, 41)
        around = (
            soc[:, None] + np.minimum(values["blur"], np.minimum(soc, 1 - soc) / 2)[:, None] * reach
        )
        volts = np.average(curve(around.clip(0, 1)), axis=1, weights=np.exp(-(reach**2) / 2))
        curve = pp.ocv.from_table(soc, np.maximum.accumulate(volts))
    cells = [cell.scaled(contact_resistance=values.get(name, 0.0)) for name in CURRENTS]
    return pp.Group(cells, curve, LINKS[link])


def misses(pack: pp.Group, run: pp.Measurement) -> np.ndarray:
    """Return the errors of the four currents [A] and of the voltage [V], a column for each."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # A trial may run past the curve's end.
        result = pp.replay(pack, run, keep_soc=True)
    return (result.a - result.b).to_numpy()


def fitted(folder: Path, curve: object, link: str, physics: str) -> dict[str, float]:
    """Fit factors on the capacity and the resistances, and the values of some further physics."""
    first = {"capacity": 1.0, "series": 1.0, "pair": 1.0} | PHYSICS[physics]
    run = read(folder, link, every=30)

    def values(x: np.ndarray) -> dict[str, float]:
        return dict(zip(first, np.exp(x) * list(first.values()), strict=True))

    def residuals(x: np.ndarray) -> np.ndarray:
        return misses(group(curve, link, values(x - 1)), run).ravel()

    found = least_squares(residuals, np.ones(len(first)), bounds=(-3, 3), diff_step=1e-3, ftol=1e-3)
    return values(found.x - 1)


def rms(errors: np.ndarray) -> str:
    return f"{1e3 * np.sqrt(np.mean(errors[:, :4] ** 2)):.0f} mA"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    curve, runs = pp.ocv.read(folder / "ocv.csv"), {link: read(folder, link) for link in LINKS}
    for link, run in runs.items():
        equal = (run.currents - run.currents.mean(axis=0)).T
        unfitted = misses(group(curve, link, {}), run)
        print(f"{link}: an equal split {rms(equal)}, nothing fitted {rms(unfitted)}")
    for physics in PHYSICS:
        for link in LINKS:
            values = fitted(folder, curve, link, physics)
            errors = {
                other: rms(misses(group(curve, other, values), runs[other])) for other in LINKS
            }
            print(
                f"With {physics}, fitted to {link}:",
                errors,
                {k: round(float(v), 4) for k, v in values.items()},
            )

"""Derive the shapes of ``Cell.from_datasheet`` from public data, and write them into the package.

    python benchmarks/derive_typical_cells.py FOLDER

The folder holds panasonic/ and a123/; docs/validation.md says what they are. It takes two minutes.
"""

import timing  # noqa: F401  # isort: skip
import json
import sys
from pathlib import Path

import numpy as np
from scipy.constants import R

import pybamm_parallel as pp

TARGET = Path(__file__).parents[1] / "pybamm_parallel/_description/cells/typical_cells.json"
WARM, COLD = 298.15, 273.15
SOC = np.array([0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1])
FINE_SOC = np.unique(np.r_[0:0.06:0.005, 0.06:0.96:0.02, 0.96:1.001:0.005].round(3))
#: A pair quicker than this [s] is the logger's lag, and belongs to the series resistance.
LAG = 0.5
CREDITS = {
    "NCA": "Fitted to tests of a Panasonic 18650PF by Phillip Kollmeyer, "
    "doi:10.17632/wykht8y7tg.1.",
    "NMC": "The OCV is that of PyBaMM's set Chen2020, an LG M50, by Chen et al., J. Electrochem. "
    "Soc. 167 (2020) 080534. The resistances are those of NCA.",
    "LFP": "Fitted to tests of an A123 cell at 25 C by Gregory Plett, "
    "github.com/batterysim/esctoolbox-python. The activation energies are those of NCA.",
}


def rounded(values: object) -> object:
    return np.vectorize(lambda x: float(f"{x:.5g}"))(values).tolist()


def energy(cold_over_warm: float) -> float:
    return rounded(max(R * np.log(cold_over_warm) / (1 / COLD - 1 / WARM), 0))


def resistance(capacity: float, *parts: object) -> dict[str, object]:
    """Tabulate the sum of some resistances, for 1 A.h."""
    warm, cold = (sum(part(0.5, kelvin) for part in parts) for kelvin in (WARM, COLD))
    ohms = capacity * sum(part(SOC) for part in parts)
    return {"resistance": rounded(ohms), "energy": energy(cold / warm)}


def curve_of(curve: object, full: float) -> dict[str, object]:
    """Let the curve end at the usual voltage of a charge, so that a hold there can finish."""
    return {"soc": FINE_SOC.tolist(), "voltage": [*rounded(curve(FINE_SOC[:-1])), full]}


def settled_diffusion(cell: pp.Cell) -> object:
    """Give the resistance that a slab's surface makes, when it leads by a third of its time."""

    def ohms(soc: object, kelvin: float = WARM) -> object:
        # Near empty the curve is too steep for a slope to stand for it.
        low, high = np.clip(np.add.outer([-0.05, 0.05], soc), 0.02, 1)
        slope = (cell.ocv(high) - cell.ocv(low)) / (high - low)
        time = cell.diffusion_time
        return slope * (time(soc, kelvin) if callable(time) else time) / (3 * 3600 * cell.capacity)

    return ohms


def shape_of(cell: pp.Cell, full: float) -> dict[str, object]:
    lags = [ohms for ohms, farads in cell.rc_pairs if ohms(0.5) * farads(0.5) < LAG]
    shape = {"soc": SOC.tolist(), "ocv": curve_of(cell.ocv, full)}
    shape["series"] = resistance(cell.capacity, cell.resistance, *lags)
    # Few states keep a large pack quick, so the slowest pair stands for diffusion too.
    more = {cell.rc_pairs[-1][0]: [settled_diffusion(cell)] if cell.diffusion_time else []}
    shape["pairs"] = [
        resistance(cell.capacity, ohms, *more.get(ohms, []))
        | {
            "time": rounded(ohms(0.5) * farads(0.5)),
            "capacitance's energy": rounded(
                R * np.log(farads(0.5, COLD) / farads(0.5)) / (1 / COLD - 1 / WARM)
            ),
        }
        for ohms, farads in cell.rc_pairs[len(lags) :]
    ]
    if transfer := cell.charge_transfer:
        shape["charge transfer"] = resistance(cell.capacity, transfer.resistance) | {
            "capacitance": rounded(transfer.capacitance / cell.capacity),
            "voltage": rounded(transfer.voltage),
        }
    return shape


def with_the_energies_of(source: dict, shape: dict) -> dict:
    """Let the series resistance rise as the source's does with its charge transfer, and so on."""
    quick = [source["series"], source["charge transfer"]]
    warm = np.array([np.interp(0.5, SOC, part["resistance"]) for part in quick])
    cold = warm * np.exp([part["energy"] / R * (1 / COLD - 1 / WARM) for part in quick])
    shape["series"]["energy"] = energy(cold.sum() / warm.sum())
    for pair in shape["pairs"]:
        nearest = min(source["pairs"], key=lambda x: abs(np.log(x["time"] / pair["time"])))
        pair |= {name: nearest[name] for name in ("energy", "capacitance's energy")}
    return shape


def read(folder: Path, *names: str) -> list[pp.Measurement]:
    return [pp.read_measurement(folder / f"{name}.csv", discharge_sign=1) for name in names]


if __name__ == "__main__":
    data = Path(sys.argv[1])
    slow, *dynamic = read(
        data / "panasonic", "c20_25C", "hppc_25C", "hppc_10C", "hppc_0C", "us06_25C"
    )
    nca = shape_of(pp.fit_cell(slow, dynamic).cell, 4.2)
    *slow, dynamic = read(data / "a123", "slow_discharge_25C", "slow_charge_25C", "dynamic_25C")
    lfp = pp.fit_cell(slow, dynamic, rc_pairs=2, diffusion=False, charge_transfer=False).cell
    chemistries = {
        "NMC": nca | {"ocv": curve_of(pp.ocv.from_pybamm("Chen2020"), 4.2)},
        "NCA": nca,
        "LFP": with_the_energies_of(nca, shape_of(lfp, 3.65)),
    }
    lines = ",\n".join(
        f'  "{name}": {{\n'
        + ",\n".join(f'   "{k}": {json.dumps(x)}' for k, x in own.items())
        + "\n  }"
        for name, own in chemistries.items()
    )
    credits = json.dumps(CREDITS, indent=2)[:-1] + " }"
    TARGET.write_text(f'{{\n "credits": {credits},\n "chemistries": {{\n{lines}\n }}\n}}\n')

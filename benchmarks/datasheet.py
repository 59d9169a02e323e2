"""Measure how wrong a cell from a datasheet is.

    python benchmarks/datasheet.py FOLDER

The folder holds four_cells/, measured/ and panasonic/; docs/validation.md says what they are.
"""

import timing  # noqa: F401  # isort: skip
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import four_cells
import numpy as np
import pybamm

import pybamm_parallel as pp

Case = tuple[str, pp.Group, pp.Measurement]


def of_four_cells(data: Path) -> Iterator[Case]:
    """The resistance is that of Lone et al.'s Table I after 10 s, and an M50T weighs 69 g."""
    ohms, farads = four_cells.PAIR
    ohms = np.polyval(four_cells.SERIES, 0.5) - ohms * np.expm1(-10 / (ohms * farads))
    for chemistry in ("NMC", "NCA"):
        cell = pp.Cell.from_datasheet(four_cells.CAPACITY, ohms, chemistry, 0.069, pulse=10)
        for link, wire in four_cells.LINKS.items():
            run = four_cells.read(data / "four_cells", link)
            yield f"{chemistry}, four M50T on {link}", pp.Group([cell] * 4, None, wire), run


def of_the_pair(data: Path) -> Iterator[Case]:
    columns = {
        "time": "test_time_s",
        "voltage": "voltage_v",
        "currents": ["current_1", "current_2"],
    }
    run = pp.read_measurement(data / "measured/expt_c_over_4.csv", discharge_sign=-1, **columns)
    sizes = ((1.83, 0.54935), (1.93, 0.27726))
    cells = [pp.Cell.from_datasheet(*each, "NMC", pulse=30) for each in sizes]
    yield "NMC, the pair of pouch cells", pp.Group(cells), run


def ten_second_resistance(run: pp.Measurement, amps: float, charge: float) -> float:
    """Read it from the pulse of this current that is nearest to this discharge [A.h]."""
    starts = np.flatnonzero(np.isclose(np.diff(run.current), amps, rtol=0.1))
    start = starts[abs(run.charge[starts] - charge).argmin()]
    return (run.voltage[start] - np.interp(run.time[start] + 9.9, run.time, run.voltage)) / amps


def of_the_panasonic(data: Path) -> Iterator[Case]:
    def read(name: str) -> pp.Measurement:
        return pp.read_measurement(data / f"panasonic/{name}.csv", discharge_sign=1)

    ohms = ten_second_resistance(read("hppc_25C"), 2.9, 1.45)
    for chemistry in ("NCA", "NMC"):
        cell = pp.Cell.from_datasheet(2.9, ohms, chemistry, 0.048, pulse=10)
        for name in ("mixed_25C", "us06_10C", "us06_0C"):
            yield f"{chemistry}, Panasonic {name}", pp.Group([cell]), read(name)


def of_a_simulated_cell(chemistry: str, name: str, temperatures: list[float]) -> Iterator[Case]:
    """PyBaMM's SPMe stands for the cell, and gives its own datasheet."""
    values = pybamm.ParameterValues(name)
    one_c = values["Nominal cell capacity [A.h]"]

    def run(steps: list, kelvin: float, soc: float) -> tuple[pp.Measurement, float]:
        values["Ambient temperature [K]"] = values["Initial temperature [K]"] = kelvin
        cell = pp.PyBaMMCell(pybamm.lithium_ion.SPMe(), values, soc)
        found = pp.simulate(pp.Group([cell]), ["Rest for 10 seconds", *steps], engine="kernel")
        volts, amps = (found[x].entries for x in ("Voltage [V]", "Current [A]"))
        return pp.Measurement(found.t, volts, [amps], temperature=kelvin), cell.capacity

    pulse, capacity = run(["Discharge at 1C for 10 seconds"], 298.15, 0.5)
    ohms = np.ptp(pulse.voltage) / one_c
    cell = pp.Cell.from_datasheet(capacity, ohms, chemistry, soc=0.97, pulse=10)
    c_rates = np.random.default_rng(0).normal(0.45, 0.5, 600).clip(-0.3, 1.5).repeat(10)
    drive = pybamm.step.current(np.c_[np.arange(6000.0), one_c * c_rates], period=1)
    for kelvin in temperatures:
        yield f"{chemistry}, {name} at {kelvin} K", pp.Group([cell]), run([drive], kelvin, 0.97)[0]


if __name__ == "__main__":
    data = Path(sys.argv[1])
    warnings.simplefilter("ignore")  # Some runs start or end a little off the typical curve.
    for what, group, run in (
        *of_four_cells(data),
        *of_the_pair(data),
        *of_a_simulated_cell("NMC", "Ecker2015", [298.15, 273.15]),
        *of_a_simulated_cell("LFP", "Prada2013", [298.15]),
        *of_the_panasonic(data),
    ):
        *amps, volts = 1e3 * pp.replay(group, run, keep_soc="pair" not in what).errors["rms"]
        branches = f", {np.sqrt(np.mean(np.square(amps))):.0f} mA" * (len(amps) > 1)
        print(f"{what}: {volts:.0f} mV{branches}", flush=True)

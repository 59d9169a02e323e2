"""A fresh and an aged Chen2020 cell on a fast charge: which comes closer to plating?"""

import matplotlib.pyplot as plt
import numpy as np
import pybamm

import pybamm_parallel as pp

# Lithium can plate where this falls below zero.
MARGIN = "Negative electrode surface potential difference at separator interface [V]"

fresh = pybamm.ParameterValues("Chen2020")
aged = fresh.copy()
aged["Initial concentration in negative electrode [mol.m-3]"] *= 0.88  # lost lithium
aged["Negative electrode active material volume fraction"] *= 0.92
aged["Positive electrode active material volume fraction"] *= 0.92

model = pybamm.lithium_ion.DFN()
cells = [
    pp.PyBaMMCell(model, aged, soc=0.1, name="aged", contact_resistance=0.008),
    pp.PyBaMMCell(model, fresh, soc=0.1, name="fresh"),
]
charge = ["Charge at 1.2C until 4.2 V", "Hold at 4.2 V until C/10"]
solution = pp.simulate(pp.Group(cells), charge)


def as_ocv_r(cell: pp.PyBaMMCell) -> pp.Cell:
    """Keep the cell's capacity and OCV, with the mean resistance of a charge on its own."""
    alone = pp.simulate(pp.Group([cell]), "Charge at 1.2C for 25 minutes")
    time = np.linspace(0, 1500, 100)
    drop = cell.ocv(alone["Cell 1 SoC"](time)) - alone["Voltage [V]"](time)
    return pp.Cell(cell.capacity, np.mean(drop / alone["Current [A]"](time)), cell.soc, cell.ocv)


predicted = pp.simulate(pp.Group([as_ocv_r(cell) for cell in cells]), charge)

figure, (top, bottom) = plt.subplots(2, 1, sharex=True, figsize=(7, 6), layout="constrained")
for k, cell in enumerate(cells, start=1):
    (line,) = top.plot(
        solution.t / 60, -solution[f"Cell {k} C-rate"].entries, label=f"{cell.name}, DFN"
    )
    rate = -predicted[f"Cell {k} C-rate"].entries
    top.plot(predicted.t / 60, rate, "--", color=line.get_color(), label=f"{cell.name}, OCV-R")
    margin = 1e3 * solution[f"Cell {k} {MARGIN}"].entries
    bottom.plot(solution.t / 60, margin, label=cell.name)
    print(f"{cell.name}: lowest plating margin {margin.min():.1f} mV; OCV-R peak {rate.max():.2f}C")
bottom.axhline(0, color="black", lw=0.8)
top.set(ylabel="Charging C-rate")
bottom.set(xlabel="Time [min]", ylabel="Plating margin [mV]")
top.legend()
figure.savefig("plating_margin.png", dpi=150)

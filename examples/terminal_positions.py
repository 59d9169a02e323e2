"""Where to put the terminals of twelve cells on two busbars."""

import matplotlib.pyplot as plt

import pybamm_parallel as pp

nmc, places = pp.ocv.from_pybamm("Chen2020"), range(1, 13)
cells = [(pp.Cell(5.0, 0.025, 0.9), ("+", k), ("-", k)) for k in places]
links = [(2e-4, (rail, k), (rail, k + 1)) for rail in "+-" for k in places[:-1]]
choices = {
    "one end": (1, 1),
    "opposite ends": (1, 12),
    "the middle": (6, 7),
    "a quarter in": (3, 10),
}
figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
for name, (positive, negative) in choices.items():
    pack = pp.Netlist(cells, links, (("+", positive), ("-", negative)), nmc, nominal_capacity=60)
    peaks = pp.summary(pp.simulate(pack, "Discharge at 1C for 30 minutes"))["Peak C-rate"]
    print(f"Terminals at {name}: cell {peaks.idxmax()} reaches {peaks.max():.3f} C")
    ax.plot(peaks, "o-", label=name)
ax.set(xlabel="Cell", ylabel="Peak C-rate", xticks=places)
ax.legend(title="Terminals at")
figure.savefig("terminal_positions.png", dpi=150)

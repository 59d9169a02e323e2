"""A hundred equal cells on busbars: both terminals at one end, or at opposite ends."""

import matplotlib.pyplot as plt

import pybamm_parallel as pp

cells, curve = [pp.Cell(5.0, 0.025, soc=0.95)] * 100, pp.ocv.from_pybamm("Chen2020")

figure, axes = plt.subplots(2, 1, figsize=(7, 6.5), layout="constrained")
for ax, terminals in zip(axes, ("same", "opposite"), strict=True):
    group = pp.Group(cells, curve, busbar_resistance=3e-6, terminals=terminals)
    solution = pp.simulate(group, "Discharge at 1C until 3.0 V")
    peaks = pp.summary(solution)["Peak C-rate"]
    print(f"Terminals {terminals}: cell {peaks.idxmax()} works hardest, at {peaks.max():.2f}C")
    pp.plot.currents(solution, ax).set_title(f"Terminals: {terminals}")
    ax.collections[0].set_clim(2, 8.5)  # one scale for both
figure.savefig("busbar_layout.png", dpi=150)

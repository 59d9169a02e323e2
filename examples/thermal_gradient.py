"""Twelve equal cells along a coolant path that warms by 15 K: who works hardest, and when?"""

import matplotlib.pyplot as plt
import numpy as np

import pybamm_parallel as pp

by_soc = pp.resistance.from_table([0.0, 0.1, 0.3, 1.0], [0.050, 0.035, 0.028, 0.025])
resistance = pp.resistance.arrhenius(by_soc, activation_energy=30_000)
heat = {"thermal_mass": 70.0, "cooling": 0.1}
cells = [
    pp.Cell(5.0, resistance, soc=0.95, rc_pairs=[(0.01, 3000)], temperature=kelvin, **heat)
    for kelvin in np.linspace(288.15, 303.15, 12)
]
group = pp.Group(cells, pp.ocv.from_pybamm("Chen2020"), thermal_conductance=0.05)
solution = pp.simulate(group, "Discharge at 1C until 3.0 V")
print(pp.summary(solution).round(3).to_string())

figure, axes = plt.subplots(2, 1, figsize=(7, 6.5), layout="constrained")
pp.plot.currents(solution, axes[0])
pp.plot.currents(solution, axes[1], "Cell temperatures [K]")
figure.savefig("thermal_gradient.png", dpi=150)

"""What a coolant's gradient does to the sharing of current in a 12s4p pack, for two paths.

Along the rows, a group's four cells lie side by side in the flow and stay alike. Along the snake,
they lie far apart on the one path, so the warm ones take more than their share.
"""

import matplotlib.pyplot as plt

import pybamm_parallel as pp

ohms = pp.resistance.arrhenius(0.03, activation_energy=30_000)
cell = pp.Cell(5.0, ohms, soc=0.95, thermal_mass=70.0)
groups = [pp.Group([cell] * 4, pp.ocv.from_pybamm("Chen2020"))] * 12

figure, axes = plt.subplots(2, 2, figsize=(11, 5), layout="constrained")
for row, paths in zip(axes, ("rows", "snake"), strict=True):
    coolant = pp.Coolant("0.15 L/min", conductance=0.5, inlet=298.15, paths=paths)
    pack = pp.Series(groups, grid=pp.Grid(4, 12), coolant=coolant)
    table = pp.summary(pp.simulate(pack, "Discharge at 2C until any cell reaches 3.0 V"))
    for ax, column in zip(row, ("Peak temperature [K]", "Peak C-rate"), strict=True):
        pp.plot.pack_map(pack, table[column], ax)
        print(f"{paths}: {column} from {table[column].min():.2f} to {table[column].max():.2f}")
figure.savefig("coolant_paths.png", dpi=150)

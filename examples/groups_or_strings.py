"""The same 48 used cells as twelve groups of four in series, and as four strings of twelve."""

import matplotlib.pyplot as plt
import numpy as np

import pybamm_parallel as pp

random, nmc = np.random.default_rng(1), pp.ocv.from_pybamm("Chen2020")
sizes = zip(random.normal(4.5, 0.3, 48), random.normal(0.035, 0.005, 48), strict=True)
cells = [pp.Cell(capacity, ohms, 0.95) for capacity, ohms in sizes]
packs = {
    "Groups in series": pp.Series([pp.Group(cells[k : k + 4], nmc) for k in range(0, 48, 4)]),
    "Strings in parallel": pp.Group([pp.Series(cells[k::4], nmc) for k in range(4)]),
}
figure, axes = plt.subplots(2, figsize=(8, 5), layout="constrained")
for ax, (name, pack) in zip(axes, packs.items(), strict=True):
    run = pp.simulate(pack, "Discharge at 18 A until any cell reaches 3.0 V")
    table, delivered = pp.summary(run, pack), run["Discharge capacity [A.h]"].entries[-1]
    print(
        f"{name}: {delivered:.2f} A.h, at most {table['Peak C-rate'].max():.2f} C; "
        f"{run.termination}"
    )
    pp.plot.pack_map(pack, table["Minimum SoC"], ax, label="SoC left unused").set_ylabel(name)
figure.savefig("groups_or_strings.png", dpi=150)

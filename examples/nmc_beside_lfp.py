"""How the OCV curve shapes imbalance: the same mismatch on NMC and on LFP, then one of each."""

import matplotlib.pyplot as plt

import pybamm_parallel as pp

nmc, lfp = pp.ocv.from_pybamm("Chen2020"), pp.ocv.from_pybamm("Prada2013")
cells = [pp.Cell(2.0, 0.060, soc=0.95, name="aged"), pp.Cell(2.3, 0.030, soc=0.95, name="fresh")]
unlike = [pp.Cell(2.3, 0.030, 0.5, nmc, name="NMC"), pp.Cell(2.3, 0.030, 0.5, lfp, name="LFP")]
groups = {
    "NMC pair": pp.Group(cells, nmc),
    "LFP pair": pp.Group(cells, lfp),
    "NMC beside LFP": pp.Group(unlike).at_voltage(3.55),
}

figure, axes = plt.subplots(4, 3, figsize=(12, 8), sharex="col", layout="constrained")
for column, (title, group) in zip(axes.T, groups.items(), strict=True):
    solution = pp.simulate(group, ["Discharge at C/2 until 2.8 V", "Rest for 30 minutes"])
    pp.plot.cycle(solution, column, group)[0].set_title(title)
    print(f"{title}: the SoCs drift up to {solution['SoC spread'].entries.max():.1%} apart")
figure.savefig("nmc_beside_lfp.png")

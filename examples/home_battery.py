"""Four strings of 16 LFP cells serve a home for ten years. Is a balancer of 100 mA enough?"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pybamm

import pybamm_parallel as pp

warnings.filterwarnings("ignore", "This run is beyond the tests")
lfp = pp.ocv.from_pybamm("Prada2013")
sizes = np.random.default_rng(0).normal((280, 5e-4, 1500), (3, 2e-5, 100), (4, 16, 3))
cells = [[pp.Cell(q, r, 0.5, lfp, leak_resistance=leak) for q, r, leak in own] for own in sizes]
hours = np.arange(0, 24.1, 0.25)
load = 600 + 2500 * np.exp(-(((hours - 19) / 2) ** 2))
sun = 7000 * np.maximum(np.cos(np.pi * (hours - 12) / 12) - 0.2, 0)
day = pybamm.step.power(np.column_stack([3600 * hours, load - sun]))

figure, axes = plt.subplots(3, 2, figsize=(11, 7), sharey="row", layout="constrained")
for column, balancer in zip(axes.T, (None, pp.Balancer(resistance=34, above=3.3)), strict=True):
    cables = zip(cells, (1e-3, 2e-3, 3e-3, 5e-3), strict=True)
    strings = [pp.Series(own, lead_resistance=ohms, balancer=balancer) for own, ohms in cables]
    pack = pp.Group(strings, bms=pp.BMS(cell_voltage=(2.9, 3.5)))
    life = pp.age(pack, day, pp.AgeingLaw("Naumann2020"), years=10)
    print(balancer, life.history.iloc[-1].filter(regex="Usable|Lost").round(1), sep="\n")
    pp.plot.life(life, column)[0].set_title("With a balancer" if balancer else "With none")
figure.savefig("home_battery.png", dpi=150)

"""Cell 7 of a 1s20p group shorts after 10 s. Does its fuse open, and do the others follow?"""

import math
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt

import pybamm_parallel as pp

cell = pp.Cell(4.2, 0.016, 0.9, contact_resistance=4e-3, fuse=pp.Fuse(rating=15, i2t=400))
shorted = replace(cell, leak_resistance=pp.resistance.schedule({0: math.inf, 10: 5e-3}))
group = pp.Group([*[cell] * 6, shorted, *[cell] * 13], pp.ocv.from_pybamm("Chen2020"), 2e-5)

figure, axes = plt.subplots(2, 1, figsize=(7, 6), layout="constrained")
for ax, amps in zip(axes, (150, 240), strict=True):
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        run = pp.simulate(group, f"Discharge at {amps} A for 17 s")
    print(f"At {amps} A:", pp.summary(run, group, by="fuse").head(), sep="\n")
    print(*(each.message for each in doubts))
    pp.plot.currents(run, ax, "Cell fuse heats")
    ax.set_title(f"At {amps} A. A fuse opens when its heat reaches 1.")
figure.savefig("short_and_fuses.png", dpi=150)

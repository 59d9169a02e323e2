"""In a 3s4p pack, cell 2's weld worsens, and later cell 7's fuse opens."""

import math

import pybamm_parallel as pp

contacts = {
    2: pp.resistance.schedule({0: 1e-3, 300: 0.01, 600: 0.03}),
    7: pp.resistance.schedule({0: 1e-3, 1200: math.inf}),
}
cells = [pp.Cell(5.0, 0.025, 0.95, contact_resistance=contacts.get(k, 1e-3)) for k in range(1, 13)]
nmc = pp.ocv.from_pybamm("Chen2020")
pack = pp.Series([pp.Group(cells[k : k + 4], nmc, 1e-4) for k in (0, 4, 8)], link_resistance=2e-4)
run = pp.simulate(pack, "Discharge at 1C until any cell reaches 3.0 V")
print(run.termination)
print(pp.summary(run, pack, by="group")[["Peak C-rate", "Worst cell", "Minimum SoC", "Limiting"]])
pp.plot.currents(run).figure.savefig("weld_and_fuse.png", dpi=150)

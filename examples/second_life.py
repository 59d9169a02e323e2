"""A used cell beside a new one: do they age together or apart? The rates are made up."""

import numpy as np

import pybamm_parallel as pp

used = pp.Cell(4.2, 0.045, soc=0.3, name="used", lost_capacity=0.8)
new = pp.Cell(5.0, 0.030, soc=0.3, name="new")
curve = pp.ocv.from_pybamm("Chen2020")
cycle = ["Charge at 4 A until 4.15 V", "Discharge at 4 A until 3.3 V"]

# The paper's two mechanisms compete: plating follows current, loss of active material follows SoC.
plating = pp.PowerLaw("current", rate=0.004, exponent=0.5, resistance_growth=2.0)
material_loss = pp.PowerLaw("soc", rate=0.01, exponent=0.5)

result = pp.age(pp.Group([used, new], curve), cycle, plating + material_loss, cycles=1000)
print(result.summary().round(3).to_string())
pp.plot.ageing(result)[0].figure.savefig("second_life.png", dpi=150)

# A second-life string: one cell leaks, so the SoCs drift apart from cycle to cycle.
cells = [pp.Cell(4.2, 0.045, 0.3, leak_resistance=ohms) for ohms in (2e3, 1e5, 1e5, 1e5)]
guarded = [
    "Charge at 2 A until any cell reaches 4.15 V",
    "Discharge at 2 A until any cell reaches 3.3 V",
]
string = pp.age(pp.Series(cells, curve), guarded, material_loss, cycles=20)
print(string.history[["Cycle", "Time [h]", "SoC spread"]].iloc[::5].round(3).to_string(index=False))

# For two cells with no history, the verdict depends on how they differ.
ratios = np.linspace(0.7, 1.3, 15)
steady_loss = pp.PowerLaw("soc", rate=2e-3, exponent=1.0)
plane = pp.age_map(pp.Group([new, new], curve), cycle, steady_loss, 400, q=ratios, r=ratios)
print(plane["Verdict"].value_counts().to_string())
pp.plot.age_map(plane)[0].figure.savefig("second_life_map.png", dpi=150)

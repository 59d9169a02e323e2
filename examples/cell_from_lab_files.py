"""From one cell's lab files to a predicted pair: fit it, and scale it to two screened cells."""

from pathlib import Path

import pybamm_parallel as pp

data = Path(__file__).parent / "data"
columns = {"time": "Time [s]", "voltage": "Voltage [V]", "currents": ["Current [A]"]}
slow, pulses = (
    pp.read_measurement(data / name, discharge_sign=-1, **columns)
    for name in ("slow.csv", "pulses.csv")
)
# The files are synthetic, with 0.5 mV of noise. docs/characterising.md gives the true cell.
fitted = pp.fit_cell(slow, pulses, rc_pairs=2)
print(fitted)
pp.plot.cell_fit(fitted)[0].figure.savefig("cell_from_lab_files.png", dpi=150)

# Screening gave each cell a capacity, and a resistance from a pulse of ten seconds.
screened = {"used": (4.2, 0.055), "fresh": (5.0, 0.040)}
cells = [fitted.cell.scaled(*row, pulse=10, soc=0.9, name=name) for name, row in screened.items()]
pair = pp.Group(cells)
print(pp.summary(pp.simulate(pair, "Discharge at 1C until 3.2 V"), pair))

"""From files to a fitted group: read cells and a curve, replay a run, and fit to it."""

from pathlib import Path

import pybamm_parallel as pp

data = Path(__file__).parent / "data"
cells = pp.read_cells(data / "pair.csv", verbose=True)
group = pp.Group(cells, pp.ocv.read(data / "ocv.csv", verbose=True))
run = pp.read_measurement(
    data / "run.csv", time="Time", voltage="Voltage", currents=["Used", "Fresh"], discharge_sign=-1
)
print("As the file has them:", pp.replay(group, run), sep="\n")

# The run is synthetic, of (3.9 A.h, 55 mOhm) and (5.0 A.h, 30 mOhm) with noise added.
names = [f"Cell {k} {name}" for k in (1, 2) for name in ("capacity [A.h]", "resistance [Ohm]")]
result = pp.fit(group, run, names)
print("Fitted:", result, result.comparison, sep="\n")
pp.plot.comparison(result.comparison)[0].figure.savefig("replay_and_fit.png", dpi=150)

"""Fifty screened cells and a 12s4p pack: which cell goes where, and which two stay out?"""

from pathlib import Path

import pybamm_parallel as pp

cells = pp.read_cells(Path(__file__).parent / "data" / "lot.csv", defaults={"soc": 0.95})
curve = pp.ocv.from_pybamm("Chen2020")
pack = pp.Series([pp.Group(cells[k : k + 4], curve, 3e-4) for k in range(0, 48, 4)])

# A twentieth of the usual search, to be quick.
step = "Discharge at 1C until any cell reaches 3.0 V"
best = pp.arrange(pack, step, spares=cells[48:], effort=0.05)
print(best, best.table.head(8), sep="\n")
pp.plot.pack_map(best.pack, best.table["Peak C-rate"]).figure.savefig("arrange_a_pack.png", dpi=150)

"""Build a cooled and managed 96s8p pack as an FMU, and run it in FMPy beside the clock."""

from timing import best_of, report  # isort: skip
import tempfile
from functools import partial
from pathlib import Path

import fmpy
import numpy as np
from equipment import equipped, fused_cells
from warm_cells import cells, nest

import pybamm_parallel as pp

SECONDS = 1800
times = np.arange(SECONDS + 1.0)
load = np.rec.fromarrays([times, 16 + 30 * np.sin(times / 20)], names="time,current")

for name, pack in (("warm RC cells", nest(cells(768))), ("equipped", equipped(fused_cells(768)))):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pack.fmu")
        run = partial(
            fmpy.simulate_fmu, str(path), stop_time=SECONDS, output_interval=1, input=load
        )
        building, running = best_of(1, partial(pp.export.fmu, pack, path), run)
    report(f"{name}: seconds to build", building, at_most=30)
    report(f"{name}: times as fast as real time", SECONDS / running, at_least=200)

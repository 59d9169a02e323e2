"""Time and memory to read a measurement, from 100,000 rows to a million."""

from timing import best_of, report  # isort: skip

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import pybamm_parallel as pp


def read(path: Path) -> None:
    pp.read_measurement(path, time="t", voltage="V", currents=["I1", "I2"], discharge_sign=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        paths, peaks = [Path(folder, f"{rows}.csv") for rows in (100_000, 1_000_000)], []
        for path in paths:
            t = np.arange(int(path.stem), dtype=float)
            table = np.column_stack(
                [t, 3.7 - 0.3 * np.sin(t / 1e4), np.cos(t / 1e4), 0.9 * np.cos(t / 1e4)]
            )
            np.savetxt(path, table, "%.6f", ",", header="t [s],V [V],I1 [A],I2 [A]", comments="")
        small, large = best_of(3, *(partial(read, path) for path in paths))
        for path in paths:
            tracemalloc.start()
            read(path)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        print(
            f"A million rows, {paths[1].stat().st_size / 1e6:.0f} MB: {large:.1f} s, "
            f"{peaks[1] / 1e6:.0f} MB"
        )
    report("Time for ten times the rows", large / small, at_most=12)
    report("Memory for ten times the rows", peaks[1] / peaks[0], at_most=12)

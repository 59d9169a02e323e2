"""Solve a ladder of OCV-R cells with ngspice. The tests use this too."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np


def table_expression(soc: Sequence[float], voltage: Sequence[float]) -> str:
    """Write a table as an ngspice expression in {z}."""
    return (
        "pwl({z}, "
        + ", ".join(f"{x:.10g}, {y:.10g}" for x, y in zip(soc, voltage, strict=True))
        + ")"
    )


def cell_currents(
    cells: Sequence[tuple[float, float, float]],
    ocv: str,
    links: Sequence[float],
    opposite: bool,
    current: float,
    times: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """Discharge cells of (capacity, resistance, SoC). Return their currents, (cells, times)."""
    n_cells = len(cells)
    max_step = np.diff(times).min()
    ground = n_cells - 1 if opposite else 0
    negative = ["0" if k == ground else f"n{k}" for k in range(n_cells)]
    lines = ["ladder", f"Iload p0 0 {current}"]
    for k, (capacity, resistance, soc) in enumerate(cells):
        # The SoC is the voltage on a capacitor, which the cell's current drains.
        lines += [
            f"B{k} u{k} {negative[k]} V = {ocv.format(z=f'v(z{k})')}",
            f"V{k} u{k} m{k} 0",
            f"R{k} m{k} p{k} {resistance}",
            f"C{k} z{k} 0 {3600 * capacity}",
            f"F{k} z{k} 0 V{k} 1",
            f".ic v(z{k})={soc}",
        ]
    for k, link in enumerate(links):
        lines += [f"Rp{k} p{k} p{k + 1} {link}", f"Rn{k} {negative[k]} {negative[k + 1]} {link}"]
    # A source with a corner at each wanted time makes ngspice land there, so nothing is
    # interpolated.
    corners = " ".join(f"{time} {k % 2}" for k, time in enumerate([0, *times]))
    lines += [f"Iclock 0 clock PWL({corners})", "Rclock clock 0 1"]
    lines += [f".save i(V{k})" for k in range(n_cells)]
    lines += [
        f".options abstol=1e-6 reltol={tolerance} noinit",
        f".tran {max_step} {times[-1]} 0 {max_step} uic",
        ".end",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ladder.cir").write_text("\n".join(lines) + "\n")
        command = ["ngspice", "-b", "-r", "out.raw", "ladder.cir"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        binary = Path(folder, "out.raw").read_bytes().partition(b"Binary:\n")[2]
    time, *rows = np.frombuffer(binary).reshape(-1, n_cells + 1).T
    return np.array([np.interp(times, time, row) for row in rows])

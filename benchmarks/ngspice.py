"""Solve cells in any wiring with ngspice. The tests use this too."""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np


def table_expression(soc: Sequence[float], voltage: Sequence[float]) -> str:
    """Write a table as an ngspice expression in {z}."""
    return (
        "pwl({z}, "
        + ", ".join(f"{x:.10g}, {y:.10g}" for x, y in zip(soc, voltage, strict=True))
        + ")"
    )


def ladder(
    first: int, top: str, bottom: str, links: Sequence[float], opposite: bool = False
) -> tuple:
    """Wire the cells from number ``first`` on between two nodes: their ends, and the resistors."""
    last = len(links) if opposite else 0
    tops = [top, *(f"p{first + k}" for k in range(1, len(links) + 1))]
    bottoms = [bottom if k == last else f"n{first + k}" for k in range(len(links) + 1)]
    resistors = [
        (ohms, *rail[k : k + 2]) for rail in (tops, bottoms) for k, ohms in enumerate(links)
    ]
    return list(zip(tops, bottoms, strict=True)), resistors


def groups_in_series(n_series: int, n_parallel: int, busbar: float, link: float) -> tuple:
    """Wire ladders in series from node "top" to node "0": the cells' ends, and the resistors."""
    ends, resistors = [], []
    for k in range(n_series):
        top, bottom = f"t{k}" if k else "top", f"b{k}" if k < n_series - 1 else "0"
        own, rails = ladder(k * n_parallel, top, bottom, [busbar] * (n_parallel - 1))
        ends += own
        resistors += rails + [(link, f"b{k - 1}", top)] * bool(k)
    return ends, resistors


def plain_cell(k: int, top: str, bottom: str, cell: Sequence[float], ocv: str) -> list[str]:
    """Write a cell of (capacity, resistance, SoC). The source Vk measures its current."""
    capacity, resistance, soc = cell
    # The SoC is the voltage on a capacitor, which the cell's current drains.
    return [
        f"B{k} u{k} {bottom} V = {ocv.format(z=f'v(z{k})')}",
        f"V{k} u{k} m{k} 0",
        f"R{k} m{k} {top} {resistance}",
        f"C{k} z{k} 0 {3600 * capacity}",
        f"F{k} z{k} 0 V{k} 1",
        f".ic v(z{k})={soc}",
    ]


def cell_currents(
    cells: Sequence[tuple[float, float, float]],
    ocv: str,
    links: Sequence[float],
    opposite: bool,
    current: float,
    times: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """Discharge one group of plain cells. Return their currents, (cells, times)."""
    wiring = ladder(0, "top", "0", links, opposite)
    return pack_currents(cells, ocv, *wiring, current, times, tolerance)


def pack_currents(
    cells: Sequence[Sequence[float]],
    ocv: str,
    ends: Sequence[tuple[str, str]],
    resistors: Sequence[tuple[float, str, str]],
    current: float | str,
    times: np.ndarray,
    tolerance: float,
    write_cell: Callable[..., list[str]] = plain_cell,
) -> np.ndarray:
    """Draw a current from node "top" to node "0". Return the cells' currents, (cells, times)."""
    n_cells, max_step = len(cells), np.diff(times).min()
    lines = ["pack", f"Iload top 0 {current}"]
    for k, (cell, nodes) in enumerate(zip(cells, ends, strict=True)):
        lines += write_cell(k, *nodes, cell, ocv)
    lines += [f"Rw{k} {first} {second} {ohms}" for k, (ohms, first, second) in enumerate(resistors)]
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
        Path(folder, "pack.cir").write_text("\n".join(lines) + "\n")
        command = ["ngspice", "-b", "-r", "out.raw", "pack.cir"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        binary = Path(folder, "out.raw").read_bytes().partition(b"Binary:\n")[2]
    time, *rows = np.frombuffer(binary).reshape(-1, n_cells + 1).T
    return np.array([np.interp(times, time, row) for row in rows])

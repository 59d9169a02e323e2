"""Whole packs on the PyBaMM model, building included, with every current right to 1 mA."""

from timing import best_of, peak_memory, report  # isort: skip
from functools import partial

import ladder
import ngspice
import numpy as np
import pybamm
from vs_ngspice import TOLERANCES, loosest

import pybamm_parallel as pp

LINK = 2e-4


def make(wiring: str, n_series: int, n_parallel: int) -> object:
    capacities, resistances, _ = ladder.sizes(n_series * n_parallel)
    cells = [pp.Cell(q, r, ladder.SOC) for q, r in zip(capacities, resistances, strict=True)]
    curve, busbar = pp.ocv.from_function(ladder.formula), ladder.sizes(n_parallel)[2]
    if wiring == "one group":
        return pp.Group(cells, curve, ladder.sizes(len(cells))[2])
    if wiring == "strings":
        starts = range(0, len(cells), n_series)
        return pp.Group(
            [pp.Series(cells[k : k + n_series], curve, LINK) for k in starts], None, busbar
        )
    if wiring == "groups":
        starts = range(0, len(cells), n_parallel)
        return pp.Series(
            [pp.Group(cells[k : k + n_parallel], curve, busbar) for k in starts], None, LINK
        )
    rows = [
        (cell, divmod(k, n_parallel), divmod(k + n_parallel, n_parallel))
        for k, cell in enumerate(cells)
    ]
    strips = [
        (busbar, (s, p), (s, p + 1)) for s in range(n_series + 1) for p in range(n_parallel - 1)
    ]
    return pp.Netlist(rows, strips, ((0, 0), (n_series, 0)), curve)


def ours(wiring: str, n_series: int, n_parallel: int, tolerance: float | None) -> np.ndarray:
    side_by_side = n_parallel * (n_series if wiring == "one group" else 1)
    step = pybamm.step.current(5.0 * side_by_side, duration=ladder.DURATION)
    options = {"suppress_algebraic_error": True}
    solver = pybamm.IDAKLUSolver(tolerance, tolerance, options=options)
    return pp.simulate(make(wiring, n_series, n_parallel), step, solver)["Cell currents [A]"](
        ladder.TIMES
    )


def theirs(n_series: int, n_parallel: int, reltol: float) -> np.ndarray:
    capacities, resistances, _ = ladder.sizes(n_series * n_parallel)
    cells = [(q, r, ladder.SOC) for q, r in zip(capacities, resistances, strict=True)]
    wiring = ngspice.groups_in_series(n_series, n_parallel, ladder.sizes(n_parallel)[2], LINK)
    return ngspice.pack_currents(
        cells, ladder.FORMULA, *wiring, 5.0 * n_parallel, ladder.TIMES, reltol
    )


def at_one_milliamp(*pack: object) -> partial:
    """Fix the loosest tolerance that is good enough."""
    solve = partial(ours, *pack)
    return partial(solve, loosest(solve, TOLERANCES, solve(1e-10))[0])


if __name__ == "__main__":
    group, pack = best_of(9, at_one_milliamp("one group", 96, 8), at_one_milliamp("groups", 96, 8))
    print(f"One group of 768: {group:.3f} s; 96s8p: {pack:.3f} s")
    report("96s8p over one group", pack / group, at_most=1.5)

    spice = partial(theirs, 96, 74)
    reltol, error = loosest(spice, TOLERANCES, ours("groups", 96, 74, 1e-10))
    mine, other = best_of(2, at_one_milliamp("groups", 96, 74), partial(spice, reltol))
    print(f"96s74p: ours {mine:.2f} s; ngspice {other:.1f} s, off by {1e3 * error:.2f} mA")
    report("Times as fast as ngspice, 96s74p", other / mine, at_least=8)
    report("Peak memory so far [GB]", peak_memory(), at_most=2)

    for wiring in ("groups", "strings", "mesh"):
        small, large = best_of(
            3, at_one_milliamp(wiring, 100, 20), at_one_milliamp(wiring, 250, 80)
        )
        print(f"{wiring}: 2,000 cells {small:.2f} s; 20,000 cells {large:.2f} s")
        report("Time for ten times the cells", large / small, at_most=15)
    print(f"Peak memory: {peak_memory():.2f} GB")

"""A mismatched ladder against ngspice. Each gets its loosest tolerance that is right to 1 mA."""

from timing import best_of, report  # isort: skip

from functools import partial

import ladder
import ngspice
import numpy as np
import pybamm

import pybamm_parallel as pp

TOLERANCES = (1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9)
KNOTS = np.linspace(0, 1, 101)
CURVES = {
    "formula": (partial(pp.ocv.from_function, ladder.formula), ladder.FORMULA),
    "table": (
        partial(pp.ocv.piecewise_affine, KNOTS, ladder.formula(KNOTS)),
        ngspice.table_expression(KNOTS, ladder.formula(KNOTS)),
    ),
}
SMOOTH = {"smooth": (partial(pp.ocv.from_table, KNOTS, ladder.formula(KNOTS)),)}


def ours(n_cells: int, kind: str, tolerance: float | None) -> np.ndarray:
    capacities, resistances, link = ladder.sizes(n_cells)
    cells = [pp.Cell(q, r, ladder.SOC) for q, r in zip(capacities, resistances, strict=True)]
    step = pybamm.step.current(5.0 * n_cells, duration=ladder.DURATION)
    # Like ngspice, control the error of the stored charge alone. None is our default solver.
    options = {"suppress_algebraic_error": True}
    solver = tolerance and pybamm.IDAKLUSolver(rtol=tolerance, atol=tolerance, options=options)
    return pp.simulate(pp.Group(cells, (CURVES | SMOOTH)[kind][0](), link), step, solver)[
        "Cell currents [A]"
    ](ladder.TIMES)


def theirs(n_cells: int, kind: str, reltol: float) -> np.ndarray:
    capacities, resistances, link = ladder.sizes(n_cells)
    cells = [(q, r, ladder.SOC) for q, r in zip(capacities, resistances, strict=True)]
    links = [link] * (n_cells - 1)
    return ngspice.cell_currents(
        cells, CURVES[kind][1], links, False, 5.0 * n_cells, ladder.TIMES, reltol
    )


def loosest(solve: object, settings: tuple[float, ...], truth: np.ndarray) -> tuple[float, float]:
    for setting in settings:
        if (error := abs(solve(setting) - truth).max()) < 1e-3:
            break
    return setting, error


if __name__ == "__main__":
    for kind in CURVES:
        for n_cells in (16, 64, 256, 1024):
            a, b = partial(ours, n_cells, kind), partial(theirs, n_cells, kind)
            truth = a(1e-11)
            tolerance, our_error = loosest(a, TOLERANCES, truth)
            reltol, their_error = loosest(b, TOLERANCES, truth)
            mine, spice, default = best_of(
                5, partial(a, tolerance), partial(b, reltol), partial(a, None)
            )
            print(
                f"{kind}, {n_cells} cells: ours {mine:.3f} s (tolerance {tolerance:g}, off by "
                f"{1e3 * our_error:.2f} mA; {default:.2f} s by default), ngspice {spice:.3f} s "
                f"(reltol {reltol:g}, off by {1e3 * their_error:.2f} mA), ratio {spice / mine:.2f}"
            )
        report(f"Times as fast as ngspice, {kind}, 1,024 cells", spice / mine, at_least=2)
    (smooth,) = best_of(3, partial(ours, 1024, "smooth", None))
    print(f"The same table through ocv.from_table, 1,024 cells, by default: {smooth:.2f} s")

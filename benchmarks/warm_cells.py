"""Cells with an RC pair, R(SoC, T) and heat, the packs made of them, and their profile."""

import ladder
import numpy as np

import pybamm_parallel as pp

SOC, ENERGY, BUSBAR, LINK = 0.8, 3e4, 1e-4, 2e-4
RC_PAIR, THERMAL_MASS, COOLING = (0.01, 2000), 70, 0.1
CYCLE = ["Charge at 1C until 4.15 V", "Hold at 4.15 V until C/20", "Discharge at 1C until 3.2 V"]
TIMES = np.arange(75.0, 1801, 75)
CURVE = pp.ocv.from_function(ladder.formula)


def by_soc(z: object) -> object:
    return 1 + 0.5 * np.exp(-5 * z)


SHAPE = pp.resistance.arrhenius(by_soc, ENERGY)


def profile(amps: float, seconds: int = 1800, mean: float = 0.4) -> np.ndarray:
    t = np.arange(seconds + 1.0)
    return np.column_stack([t, amps * (mean + 0.5 * np.sin(t / 37) + 0.3 * np.sin(t / 7.3))])


def cells(count: int, plain: bool = False, **more: object) -> list:
    parts = {"rc_pairs": [RC_PAIR], "thermal_mass": THERMAL_MASS, "cooling": COOLING} | more
    sizes = zip(*ladder.sizes(count)[:2], strict=True)
    return [pp.Cell(q, r, SOC) if plain else pp.Cell(q, r * SHAPE, SOC, **parts) for q, r in sizes]


def nest(all_cells: list, **equipment: object) -> object:
    """Put groups of eight in series."""
    groups = [pp.Group(all_cells[k : k + 8], CURVE, BUSBAR) for k in range(0, len(all_cells), 8)]
    return pp.Series(groups, link_resistance=LINK, **equipment)


def mesh(all_cells: list) -> object:
    """Lay rows of eight on strips, each of which serves the row above it and the row below."""
    rows = [(cell, divmod(k, 8), divmod(k + 8, 8)) for k, cell in enumerate(all_cells)]
    n_series = len(all_cells) // 8
    strips = [(BUSBAR, (s, p), (s, p + 1)) for s in range(n_series + 1) for p in range(7)]
    return pp.Netlist(rows, strips, ((0, 0), (n_series, 0)), CURVE)

"""Random packs to export, and a load for them."""

import math
from dataclasses import replace

import numpy as np
import pybamm
from rich_cells import HEAT, KNEE, PARTS, TABLE, by_current

import pybamm_parallel as pp

CURVES = (
    KNEE,
    pp.ocv.from_pybamm("Chen2020"),
    pp.ocv.from_table([0, 0.2, 0.5, 1], [3, 3.5, 3.7, 4.2]),
)
TIMES = np.arange(0.0, 601, 20)


def drawn_pack(seed, managed):
    """Only an FMU holds a pack that is ``managed``, by a BMS and fuses."""
    random = np.random.default_rng(seed)

    def one_of(values):
        return values[random.integers(len(values))]

    def maybe(value):
        return value if random.random() < 0.6 else None

    wiring, is_warm = ("groups", "strings", "mesh")[seed % 3], random.random() < 0.7
    optional = [x for x in PARTS if x not in (*HEAT, "fuse") and random.random() < 0.4]
    ohms, cells = one_of([0.03, TABLE, by_current]), []
    is_fused = managed and seed % 2
    for index in range(12):
        parts = {x: one_of(PARTS[x]) for x in (*optional, *HEAT * is_warm)}
        # If every contact opened, no path would be left.
        parts |= {"contact_resistance": 1e-3} if index != 4 else {}
        parts |= (
            {"fuse": pp.Fuse(1.0 if index == 7 else 30, 300)}
            if is_fused and wiring != "strings"
            else {}
        )
        cells.append(pp.Cell(random.uniform(4, 5), ohms, random.uniform(0.53, 0.57), **parts))
    curve, wire, balancer = one_of(CURVES), one_of([0.0, 2e-3]), maybe(pp.Balancer(20, 0, 0.005))
    if wiring == "groups":
        groups = [pp.Group(cells[k : k + 3], curve, wire, "opposite") for k in range(0, 12, 3)]
        pack = pp.Series(groups, None, wire, balancer=balancer)
    elif wiring == "strings":
        leads = (maybe(pp.resistance.schedule({0: 0, 250: math.inf, 450: 0.01})) or 0, 0, 5e-3)
        strings = [
            pp.Series(cells[4 * k : 4 * k + 4], curve, wire, lead_resistance=x, balancer=balancer)
            for k, x in enumerate(leads)
        ]
        strings[2] = replace(strings[2], fuse=pp.Fuse(1.0, 300) if is_fused else None)
        pack = pp.Group(strings, None, wire)
    else:
        rows = [
            (cell, (s, p), (s + 1, p)) for cell, (s, p) in zip(cells, np.ndindex(4, 3), strict=True)
        ]
        strips = [(wire, (s, p), (s, p + 1)) for s, p in np.ndindex(5, 2)]
        pack = pp.Netlist(rows, strips, ((0, 0), (4, 2)), curve)
    pieces = (
        {"bms": maybe(pp.BMS((3.45, 3.95), 9, ([0, 1], [9, 3]), (298.5, 305)))} if managed else {}
    )
    if is_warm:
        coolant = pp.Coolant(1.0, 0.3, 290, "snake", ramp=maybe((295, 300)))
        pieces |= {
            "grid": pp.Grid(3, 4, conductance=0.2),
            "coolant": maybe(coolant),
            "wiring_heat": maybe(1.0) or 0,
        }
    return replace(pack, **pieces), 10 * np.sin(TIMES / 47 + seed) + random.uniform(
        -2, 2, len(TIMES)
    )


def simulated(pack, amps, times=TIMES):
    step = pybamm.step.current(np.c_[times, amps])
    return pp.simulate(pack, step, engine="pybamm")

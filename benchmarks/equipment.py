"""Managed and cooled packs beside bare ones. Describing and building are included.

    python benchmarks/equipment.py [pack] [home] [typical] [scaling]

Each part runs in a process of its own, so that its memory is its own.
"""

from timing import best_of, peak_memory, report  # isort: skip
import subprocess
import sys
from functools import partial

import home_battery
import numpy as np
import pybamm
from real_work import EXACT, currents, milliamps_off, on_profile
from warm_cells import cells, nest

import pybamm_parallel as pp


def fused_cells(count: int) -> list:
    return cells(count, fuse=pp.Fuse(15, 900))


def equipped(all_cells: list, paths: object = "rows") -> object:
    """The load peaks at 48 A and at -16 A, so both current limits bind."""
    count = len(all_cells)
    return nest(
        all_cells,
        bms=pp.BMS((3.55, 4.2), 42, 12, derate=(318.15, 333.15)),
        balancer=pp.Balancer(33, above=3.6, threshold=0.005),
        grid=pp.Grid(8, count // 8),
        coolant=pp.Coolant(count / 5, 0.5, 293.15, paths),
    )


def pack() -> None:
    bare = partial(currents, partial(cells, 768))
    managed = partial(currents, partial(fused_cells, 768), equipped)
    plain, full = best_of(8, bare, managed)
    print(f"96s8p on the profile: bare {plain:.3f} s; with all the equipment {full:.3f} s")
    report("Times the bare pack", full / plain, at_most=2)
    run = on_profile(whole := equipped(fused_cells(768)))
    print(pp.summary(run, whole, by="limit").round(2).to_string())
    print(f"Bled: {run['Balancing energy [W.h]'].entries[-1]:.2f} W.h")
    milliamps_off(managed(), managed(engine="pybamm", solver=EXACT))


def home(is_typical: bool = False) -> None:
    def year() -> None:
        found[:] = [pp.simulate(make(), home_battery.power())]

    make, found = partial(home_battery.pack, is_typical=is_typical), []
    (seconds,) = best_of(3, year)
    report(f"A year of the home battery{', of typical cells' * is_typical} [s]", seconds, at_most=3)
    report("Peak memory [GB]", peak_memory(), at_most=1)
    print(pp.summary(found[0], make(), by="limit").round().to_string())
    right = pp.simulate(make(), home_battery.power(4), pybamm.IDAKLUSolver(1e-9, 1e-9))
    times = np.arange(900.0, 4 * home_battery.DAY, 900)
    milliamps_off(*(run["Cell currents [A]"](times) for run in (found[0], right)))


def typical() -> None:
    home(is_typical=True)


def scaling() -> None:
    for paths in ("rows", "snake"):
        wire = partial(equipped, paths=paths)
        runs = (partial(currents, partial(fused_cells, count), wire) for count in (384, 3840))
        small, large = best_of(3, *runs)
        report(f"Time for ten times the cells, with paths={paths!r}", large / small, at_most=12)


PARTS = {each.__name__: each for each in (pack, home, typical, scaling)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        if name.startswith("--"):
            PARTS[name[2:]]()
        else:
            subprocess.run([sys.executable, __file__, f"--{name}"], check=True)

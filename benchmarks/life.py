"""Ten years of two packs, with cycles skipped and with every one solved.

    python benchmarks/life.py [home] [car] [balanced] [fit]

Solving every day of the car takes long, so that is done only for YEARS years, by default a half.
"""

from timing import best_of, peak_memory, report  # isort: skip
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial

import home_battery
import numpy as np
import pybamm
from warm_cells import cells, nest, profile

import pybamm_parallel as pp

USABLE = "Usable capacity [A.h]"


def timed(run: Callable, **options: object) -> tuple[float, object]:
    found = []
    (seconds,) = best_of(1, lambda: found.append(run(**options).history))
    return seconds, found[0]


def compare(run: Callable, target: float, years: float) -> None:
    run(years=0.01)  # This compiles.
    seconds, life = timed(run, years=10)
    left = life[USABLE].iloc[-1] / life[USABLE].iloc[0]
    print(f"{life['Solved'].sum() - 1} of {len(life) - 1} rows were solved; {left:.1%} is left")
    report("Ten years [s]", seconds, at_most=target)
    report("Peak memory [GB]", peak_memory(), at_most=1)
    slowly, right = timed(run, years=years, skip=False)
    print(f"Solving every cycle takes {slowly * 10 / years:.0f} s for ten years")
    for name, columns, most in (
        ("a capacity", r"Cell \d+ capacity", 0.2),
        ("usable", "Usable cap", 0.5),
    ):
        ratios = life.filter(regex=columns)[: len(right)] / right.filter(regex=columns)
        report(f"Skipping misses {name} by [%]", 100 * abs(ratios - 1).max().max(), at_most=most)


def home() -> None:
    law = pp.AgeingLaw("Naumann2020")
    compare(partial(pp.age, home_battery.pack(), home_battery.power(), law), 20, 10)


def car(balancer: object = None) -> None:
    equipment = {"bms": pp.BMS((3.0, 4.2), 80, 40), "balancer": balancer}
    coolant = pp.Coolant(60, 0.5, 298.15, "rows")
    pack = nest(cells(768), grid=pp.Grid(8, 96), coolant=coolant, **equipment)
    day = [pybamm.step.current(profile(80)), "Rest for 8 hours"]
    day += ["Charge at C/3 until any cell reaches 4.1 V"]
    run = partial(pp.age, pack, day, pp.AgeingLaw("Luh2024"), period="24 h")
    compare(run, 60, float(os.environ.get("YEARS", 0.5)))


def balanced() -> None:
    car(pp.Balancer(33, 3.9))


def fit() -> None:
    """CHECKUPS names a table of Naumann's tests."""
    table, found = pp.read_checkups(os.environ["CHECKUPS"]), []
    print(f"The fit takes {best_of(1, lambda: found.append(pp.fit_ageing(table)))[0]:.1f} s")
    tests = table.groupby("Test").max()
    kinds = np.select(
        [tests["Depth"] == 0, tests["Discharge C-rate"] > 1.5, tests["Depth"] >= 0.8],
        ["storage", "2C", "deep"],
        "shallow",
    )
    squares = found[0].errors.filter(like="left out").loc[tests.index] ** 2
    print((100 * squares.groupby(kinds).mean() ** 0.5).round(2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[1:] or ("home", "car"):
        if name.startswith("--"):
            {each.__name__: each for each in (home, car, balanced, fit)}[name[2:]]()
        else:
            subprocess.run([sys.executable, __file__, f"--{name}"], check=True)

"""Packs and sweeps of realistic cells on the kernel. Describing and building are included.

    python benchmarks/real_work.py [pack] [spm] [spme] [mesh] [sweeps] [cold]
    python benchmarks/real_work.py [ageing] [cycles] [scaling] [ngspice] [model]

With no part named, all but the last two run. Each runs in a process of its own, so that its memory
is its own. Some also time a release, if RELEASE names a folder from which that can be imported.
"""

from timing import best_of, peak_memory, report  # isort: skip
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial

import ladder
import ngspice
import numpy as np
import pandas as pd
import pybamm
from warm_cells import BUSBAR, CURVE, CYCLE, ENERGY, LINK, SOC, TIMES, cells, mesh, nest, profile

import pybamm_parallel as pp

EXACT = pybamm.IDAKLUSolver(1e-8, 1e-8)
CELL_CYCLE = [
    "Charge at 1C until any cell reaches 4.15 V",
    "Hold highest cell at 4.15 V until C/20",
    "Discharge at 1C until any cell reaches 3.2 V",
]


def pybamm_cells(kind: str, count: int) -> list:
    """Each cell has its own parameter values, with its own area, and its own weld."""
    model, values = getattr(pybamm.lithium_ion, kind)(), pybamm.ParameterValues("Chen2020")
    width, found = values["Electrode width [m]"], []
    for capacity, ohms in zip(*ladder.sizes(count)[:2], strict=True):
        values["Electrode width [m]"] = width * capacity / 5
        found.append(pp.PyBaMMCell(model, values, SOC, contact_resistance=ohms - 0.024))
    return found


def on_profile(pack: object, seconds: int = 1800, mean: float = 0.4, **options: object) -> object:
    step = pybamm.step.current(profile(40, seconds, mean))
    return pp.simulate(pack, step, **{"engine": "kernel"} | options)


def currents(make_cells: Callable, wire: Callable = nest, **options: object) -> np.ndarray:
    return on_profile(wire(make_cells()), **options)["Cell currents [A]"](TIMES)


def bare() -> np.ndarray:
    import bare_loop

    return bare_loop.currents(96, profile(40)[:, 1], TIMES)


def elsewhere(part: str, folder: str | None = None, **settings: str) -> np.ndarray:
    """Run a part in a new process, on the release in a folder, and return the numbers it prints."""
    environment = os.environ | settings | ({"PYTHONPATH": folder} if folder else {})
    command = [sys.executable, __file__, f"--{part}"]
    done = subprocess.run(command, env=environment, check=True, capture_output=True)
    return np.array(done.stdout.split(), dtype=float)


def milliamps_off(found: np.ndarray, right: np.ndarray) -> None:
    report("The worst current is off by [mA]", 1e3 * abs(found - right).max(), at_most=1)


def pack_alone() -> None:
    print(*best_of(8, partial(currents, partial(cells, 768))))


def pack() -> None:
    run = partial(currents, partial(cells, 768))
    found = run()
    report("Peak memory [GB]", peak_memory(), at_most=0.6)
    milliamps_off(found, bare())
    ours, baseline = best_of(8, run, bare)
    print(f"96s8p of warm RC cells: {ours:.3f} s; the bare loop: {baseline:.3f} s")
    report("Times the bare loop", ours / baseline, at_most=5)
    if release := os.environ.get("RELEASE"):
        (before,) = elsewhere("pack_alone", release)
        print(f"The release: {before:.3f} s, {before / baseline:.1f} times the bare loop")


def spm() -> None:
    make = partial(pybamm_cells, "SPM", 768)
    found = currents(make)
    report("Peak memory [GB]", peak_memory(), at_most=1.5)
    ours, baseline = best_of(3, partial(currents, make), bare)
    print(f"96s8p of SPM cells: {ours:.2f} s; the bare loop: {baseline:.3f} s")
    report("Times the bare loop", ours / baseline, at_most=150)
    # A group in a string under a given current does not feel the others.
    milliamps_off(found[:8], currents(lambda: make()[:8], engine="pybamm", solver=EXACT))


def spme() -> None:
    """PyBaMM's solver gets one of the twelve groups; the whole takes it over 15 minutes."""
    make, found = partial(pybamm_cells, "SPMe", 96), []
    (ours,) = best_of(3, partial(currents, make))
    (theirs,) = best_of(1, lambda: found.append(currents(lambda: make()[:8], engine="pybamm")))
    print(f"12s8p of SPMe cells: {ours:.2f} s; one group on PyBaMM's solver: {theirs:.0f} s")
    report("Times as fast, by proportion", 12 * theirs / ours, at_least=50)
    milliamps_off(currents(make)[:8], found[0])


def as_a_mesh() -> None:
    make = partial(cells, 96)
    meshed, nested = best_of(8, partial(currents, make, mesh), partial(currents, make))
    print(f"12s8p: as a mesh {meshed:.3f} s; as a nest {nested:.3f} s")
    report("The mesh over the nest", meshed / nested, at_most=3)
    milliamps_off(currents(make, mesh), currents(make, mesh, engine="pybamm"))


def sweep_of(plain: bool, steps: object, count: int, engine: str = "kernel") -> Callable:
    cases = pd.DataFrame({"Cell 1 capacity [A.h]": np.linspace(4, 6, count)})
    return partial(pp.sweep, pp.Group(cells(4, plain), CURVE, BUSBAR), steps, cases, engine)


def sweeps_alone() -> None:
    pair, ratios = pp.Group.from_parameter_values("Weng2022_Chen2020"), np.linspace(0.5, 1.5, 300)
    figure_4 = partial(pp.qr_map, pair, "Charge at 1.67 A until 4.2 V", ratios, ratios, "kernel")
    ride = pybamm.step.current(profile(20))
    work = sweep_of(False, CYCLE, 10_000), sweep_of(False, ride, 512), sweep_of(True, CYCLE, 40_000)
    print(*1e6 * np.divide(best_of(5, *work, figure_4), [10_000, 512, 40_000, 300**2]))


def sweeps() -> None:
    release = os.environ.get("RELEASE")
    rounds = [[elsewhere("sweeps_alone", x) for x in (None, release)] for _ in range(2)]
    names = ("Rich cells, CC-CV", "Rich cells, the profile", "Plain cells, CC-CV", "Figure 4's map")
    for name, most, now, before in zip(
        names, (0.5, 0.5, 1.3, 1.3), *np.min(rounds, 0), strict=True
    ):
        print(f"{name}: {now:.3g} microseconds a case")
        if release:
            report(f"  over the release's {before:.3g}", now / before, at_most=most)


def cold_alone() -> None:
    other = pp.Cell(5, 0.03, SOC, diffusion_time=500, hysteresis=pp.Hysteresis(0.02, 40))
    third = partial(
        pp.sweep, pp.Group([other] * 4, CURVE), CYCLE, pd.DataFrame(index=[0]), "kernel"
    )
    plain, rich, further = best_of(1, sweep_of(True, CYCLE, 99), sweep_of(False, CYCLE, 99), third)
    print(plain + rich, further)


def cold() -> None:
    def start(folder: str | None) -> np.ndarray:
        with tempfile.TemporaryDirectory() as cache:
            return elsewhere("cold_alone", folder, NUMBA_CACHE_DIR=cache)

    both, further = start(None)
    print(f"A cold start, through one plain and one rich sweep: {both:.1f} s")
    report("A further kind of circuit cell [s]", further, at_most=1)
    if release := os.environ.get("RELEASE"):
        before = start(release)[0]
        report(f"The start over the release's {before:.1f} s", both / before, at_most=0.5)


def ageing() -> None:
    law, found = pp.PowerLaw("current", 0.002, 0.5, 1.0), []
    (seconds,) = best_of(1, lambda: found.append(pp.age(nest(cells(768)), CELL_CYCLE, law, 1000)))
    report(f"1,000 cycles of 96s8p, {found[0].termination} [s]", seconds, at_most=60)


def many_cycles() -> None:
    small, found = nest(cells(96)), []
    run = partial(pp.simulate, small, [tuple(CELL_CYCLE)] * 100, engine="kernel")
    (solving,) = best_of(1, lambda: found.append(run()))
    (summing,) = best_of(1, partial(pp.summary, found[0], small))
    with tempfile.TemporaryDirectory() as folder:
        (writing,) = best_of(1, partial(pp.report, found[0], small, f"{folder}/report.html"))
    print(f"100 cycles of 12s8p: {solving:.2f} s; summary {summing:.3f} s; report {writing:.1f} s")
    report("Peak memory [GB]", peak_memory(), at_most=1)


def scaling() -> None:
    def cost(n_cells: int, seconds: int) -> np.ndarray:
        def run() -> None:
            on_profile(nest(cells(n_cells)), seconds, 0.04)

        (best,) = best_of(3, run)
        tracemalloc.start()
        run()
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([best, memory])

    usual = cost(384, 1800)
    for what, size in (("cells", (3840, 1800)), ("profile", (384, 18_000))):
        for measure, ratio in zip(("Time", "Memory"), cost(*size) / usual, strict=True):
            report(f"{measure} for ten times the {what}", ratio, at_most=12)


def spice_cell(k: int, top: str, bottom: str, cell: tuple, ocv: str) -> list[str]:
    """The temperature above 298.15 K is the voltage on a capacitor, as the SoC is."""
    warmth = f"exp({ENERGY / 8.314462618}*(1/(298.15+v(w{k}))-1/298.15))"
    ohms = f"{cell[1]}*(1+0.5*exp(-5*v(z{k})))*{warmth}"
    return [
        f"B{k} u{k} {bottom} V = {ocv.format(z=f'v(z{k})')}",
        f"V{k} u{k} m{k} 0",
        f"Br{k} m{k} r{k} V = i(V{k})*{ohms}",
        f"R{k} r{k} {top} 0.01",
        f"Cp{k} r{k} {top} 2000",
        f"C{k} z{k} 0 {3600 * cell[0]}",
        f"F{k} z{k} 0 V{k} 1",
        f"Bw{k} 0 w{k} I = i(V{k})*v(m{k},r{k}) + v(r{k},{top})*v(r{k},{top})/0.01",
        f"Cw{k} w{k} 0 70",
        f"Rc{k} w{k} 0 10",
        f".ic v(z{k})={SOC}",
    ]


def against_ngspice() -> None:
    run, found = partial(currents, partial(cells, 768)), []
    sizes = list(zip(*ladder.sizes(768)[:2], strict=True))
    load = "PWL(" + " ".join(f"{x:.9g}" for x in profile(40).ravel()) + ")"
    wiring = ngspice.groups_in_series(96, 8, BUSBAR, LINK)
    spice = partial(ngspice.pack_currents, sizes, ladder.FORMULA, *wiring)
    (theirs,) = best_of(1, lambda: found.append(spice(load, TIMES, 1e-3, spice_cell)))
    (ours,) = best_of(5, run)
    print(f"96s8p: the kernel {ours:.2f} s, ngspice {theirs:.0f} s")
    report("Times as fast as ngspice", theirs / ours, at_least=300)
    milliamps_off(run(), found[0])


def on_the_model() -> None:
    make, found = partial(cells, 768), []
    (seconds,) = best_of(1, lambda: found.append(currents(make, engine="pybamm")))
    print(f"96s8p on PyBaMM's solver: {seconds:.1f} s")
    report("Peak memory [GB]", peak_memory(), at_most=1.5)
    milliamps_off(found[0], currents(make))


USUAL = {x.__name__: x for x in (pack, spm, spme, sweeps, cold, ageing, scaling)}
USUAL |= {"mesh": as_a_mesh, "cycles": many_cycles}
OTHERS = {x.__name__: x for x in (pack_alone, sweeps_alone, cold_alone)}
OTHERS |= {"ngspice": against_ngspice, "model": on_the_model}

if __name__ == "__main__":
    for name in sys.argv[1:] or USUAL:
        if name.startswith("--"):
            (USUAL | OTHERS)[name[2:]]()
        else:
            subprocess.run([sys.executable, __file__, f"--{name}"], check=True)

"""Cells with an RC pair, R(SoC, T) and heat, in packs and on a profile. Building is included.

    python benchmarks/real_work.py [pack] [model] [sweeps] [ageing] [scaling]

`model` also times the release if RELEASE names a folder that holds its checkout.
"""

from timing import best_of, peak_memory, report  # isort: skip
import os
import subprocess
import sys
import time
import tracemalloc
from functools import partial

import ladder
import ngspice
import numpy as np
import pandas as pd
import pybamm

import pybamm_parallel as pp

SOC, ENERGY, BUSBAR, LINK = 0.8, 3e4, 1e-4, 2e-4
CYCLE = ["Charge at 1C until 4.15 V", "Hold at 4.15 V until C/20", "Discharge at 1C until 3.2 V"]
TIMES = np.arange(75.0, 1801, 75)
CURVE = pp.ocv.from_function(ladder.formula)
SHAPE = pp.resistance.arrhenius(lambda z: 1 + 0.5 * np.exp(-5 * z), ENERGY)


def profile(amps: float, seconds: int = 1800, mean: float = 0.4) -> np.ndarray:
    t = np.arange(seconds + 1.0)
    return np.column_stack([t, amps * (mean + 0.5 * np.sin(t / 37) + 0.3 * np.sin(t / 7.3))])


def cells(count: int, plain: bool = False) -> list:
    parts = {} if plain else {"rc_pairs": [(0.01, 2000)], "thermal_mass": 70, "cooling": 0.1}
    sizes = zip(*ladder.sizes(count)[:2], strict=True)
    return [pp.Cell(q, r if plain else r * SHAPE, SOC, **parts) for q, r in sizes]


def pack(n_series: int) -> object:
    all_cells = cells(8 * n_series)
    groups = [pp.Group(all_cells[k : k + 8], CURVE, BUSBAR) for k in range(0, 8 * n_series, 8)]
    return pp.Series(groups, link_resistance=LINK)


def on_profile(engine: str, n_series: int = 96, seconds: int = 1800, mean: float = 0.4) -> object:
    return pp.simulate(
        pack(n_series), pybamm.step.current(profile(40, seconds, mean)), engine=engine
    )


def currents(engine: str) -> np.ndarray:
    return on_profile(engine)["Cell currents [A]"](TIMES)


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
    ours = currents("kernel")
    (seconds,) = best_of(5, partial(currents, "kernel"))
    report("Peak memory on the kernel [GB]", peak_memory(), at_most=1)
    sizes, found = list(zip(*ladder.sizes(768)[:2], strict=True)), []
    load = "PWL(" + " ".join(f"{x:.9g}" for x in profile(40).ravel()) + ")"
    spice = partial(
        ngspice.pack_currents, sizes, ladder.FORMULA, *ngspice.groups_in_series(96, 8, BUSBAR, LINK)
    )
    (theirs,) = best_of(1, lambda: found.append(spice(load, TIMES, 1e-3, spice_cell)))
    (again,) = best_of(3, partial(currents, "kernel"))
    seconds, error = min(seconds, again), abs(found[0] - ours).max()
    print(f"96s8p: the kernel {seconds:.2f} s, ngspice {theirs:.0f} s, within {1e3 * error:.2f} mA")
    report("Times as fast as ngspice", theirs / seconds, at_least=300)


def one_group() -> None:
    """The release has no Series and no engine to choose."""
    group, step = (
        pp.Group(cells(768), CURVE, ladder.sizes(768)[2]),
        pybamm.step.current(profile(3840)),
    )
    print(*best_of(1, lambda: pp.simulate(group, step)["Cell currents [A]"](TIMES)), peak_memory())


def on_the_model() -> None:
    found = []
    (seconds,) = best_of(1, lambda: found.append(on_profile("pybamm")))
    (summing,) = best_of(1, partial(pp.summary, found[0]))
    report("Peak memory on the PyBaMM engine [GB]", peak_memory(), at_most=1.5)
    error = abs(found[0]["Cell currents [A]"](TIMES) - currents("kernel")).max()
    print(
        f"96s8p on the model: {seconds:.1f} s, summary {summing:.1f} s; {1e3 * error:.2f} mA off "
        "the kernel"
    )
    if release := os.environ.get("RELEASE"):
        command, path = [sys.executable, __file__, "one_group"], {"PYTHONPATH": release}
        before, memory = map(float, subprocess.check_output(command, env=os.environ | path).split())
        print(f"The release, on one group of 768: {before:.0f} s and {memory:.1f} GB")
        report("Times as fast as the release", before / seconds, at_least=3)


def per_case(plain: bool, steps: object, engine: str, count: int) -> float:
    """Return the processor's time [s] for a case of four cells."""
    cases = pd.DataFrame({"Cell 1 capacity [A.h]": np.linspace(4, 6, count)})
    sweep = partial(pp.sweep, pp.Group(cells(4, plain), CURVE, BUSBAR), steps, cases, engine)
    times = []
    for _ in range(3 if engine == "kernel" else 1):
        start = time.process_time()
        sweep()
        times.append(time.process_time() - start)
    return min(times) / count


def sweeps() -> None:
    plain, rich = per_case(True, CYCLE, "kernel", 20_000), per_case(False, CYCLE, "kernel", 5_000)
    print(f"A CC-CV case: plain {1e6 * plain:.0f} us, rich {1e6 * rich:.0f} us")
    report("A rich case over a plain one", rich / plain, at_most=10)
    step = pybamm.step.current(profile(20))
    kernel, model = per_case(False, step, "kernel", 512), per_case(False, step, "pybamm", 3)
    print(f"A case on the profile: the kernel {1e3 * kernel:.2f} ms, the model {model:.2f} s")
    report("Times as fast as the PyBaMM engine", model / kernel, at_least=300)


def ageing() -> None:
    cycle = [
        "Charge at 1C until any cell reaches 4.15 V",
        "Hold highest cell at 4.15 V until C/20",
        "Discharge at 1C until any cell reaches 3.2 V",
    ]
    law, found = pp.PowerLaw("current", 0.002, 0.5, 1.0), []
    (seconds,) = best_of(1, lambda: found.append(pp.age(pack(96), cycle, law, 1000)))
    report(f"1,000 cycles of 96s8p, {found[0].termination} [s]", seconds, at_most=60)


def scaling() -> None:
    def cost(*size: object) -> np.ndarray:
        (seconds,) = best_of(2, partial(on_profile, "kernel", *size))
        tracemalloc.start()
        on_profile("kernel", *size)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([seconds, memory])

    usual = cost(48, 1800, 0.04)
    for what, size in (("cells", (480, 1800, 0.04)), ("profile", (48, 18_000, 0.04))):
        for measure, ratio in zip(("Time", "Memory"), cost(*size) / usual, strict=True):
            report(f"{measure} for ten times the {what}", ratio, at_most=12)


if __name__ == "__main__":
    parts = {
        "pack": against_ngspice,
        "model": on_the_model,
        "sweeps": sweeps,
        "ageing": ageing,
        "scaling": scaling,
    }
    for name in sys.argv[1:] or parts:
        (parts | {"one_group": one_group})[name]()

"""Stored packs, and the files that the commands write."""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pybamm

import pybamm_parallel as pp

from .forms import MODEL_JSON, PICKLE, SAVE, VALUES_JSON
from .groups import cell_fit, cell_with_every_part, pulse_test
from .readings import (
    of_built_model,
    of_cell,
    of_group,
    of_simulation,
    of_solution,
    of_whole_solution,
)
from .samples import LAW, SHORT, plain_pair, simulation, solved

KINDS = {}


def nested():
    return pp.Series(
        [plain_pair(), pp.Group([pp.Series(plain_pair().cells[:1], plain_pair().ocv)])], None, 1e-3
    )


def netlist():
    rows = [(cell, f"a{k}", "b") for k, cell in enumerate(plain_pair().cells)]
    return pp.Netlist(rows, [(1e-3, "a0", "a1")], ("a0", "b"), plain_pair().ocv)


def by_cell(pack):
    return pp.simulate(
        pack,
        ["Discharge at 3 A until any cell reaches 3.5 V", "Hold highest cell at 3.8 V for 9 s"],
    )


if hasattr(pp, "Series"):
    for make in (nested, netlist):
        KINDS |= {
            make.__name__: (PICKLE, make, lambda pack: of_solution(by_cell(pack))),
            f"solution of {make.__name__}": (
                SAVE,
                lambda make=make: by_cell(make()),
                of_whole_solution,
            ),
            f"{make.__name__} as json": (
                VALUES_JSON,
                lambda make=make: make().parameter_values(),
                lambda values, make=make: of_solution(
                    by_cell(type(make()).from_parameter_values(values))
                ),
            ),
        }


if hasattr(pp, "arrange"):
    KINDS["arrangement"] = (
        PICKLE,
        lambda: pp.arrange(plain_pair(), SHORT[0], [pp.Cell(5, 0.04, 0.65)]),
        lambda best: [best.comparison, best.table["Listed as"], *of_group(best.pack)],
    )


def rich_pack():
    pair = plain_pair()
    groups = [pp.Group([cell_with_every_part(), cell], pair.ocv, 1e-3) for cell in pair.cells]
    return pp.Series(groups, link_resistance=2e-3)


def steps_on_cells():
    ride = pybamm.step.current(np.array([[0, 1], [70, 9], [200, 2.0]]))
    return [
        pp.step(ride, until="any cell falls to 59% SoC"),
        pp.step("Hold lowest cell at 3.6 V for 1 minute or until any cell reaches 9 A"),
    ]


def of_steps_on(pack):
    return of_solution(pp.simulate(pack, SHORT[0], pybamm.IDAKLUSolver(1e-10, 1e-10)))


def of_steps(steps):
    return of_whole_solution(pp.simulate(nested(), steps, pybamm.IDAKLUSolver(1e-10, 1e-10)))


def command(*words):
    from pybamm_parallel._cli.main import main

    assert main([str(word) for word in words]) == 0


def save_fitted_cell(_, path):
    """Write the cell.json that the command does."""
    run, log = pulse_test(), path.with_suffix(".log.csv")
    columns = {"Time [s]": run.time, "Voltage [V]": run.voltage}
    pd.DataFrame(columns | {"Discharge current [A]": run.current}).to_csv(log, index=False)
    command("fit-cell", "--dynamic", log, "--rc-pairs", 1, "--out", path.with_suffix(""))
    shutil.copy(path.with_suffix("") / "cell.json", path)


def save_arranged_sheet(_, path):
    """Write the arranged.csv that the command does."""
    sheet = path.with_suffix(".sheet.csv")
    sheet.write_text("Name,Capacity [Ah],IR [mOhm]\na,5,30\nb,4,45\nc,4.5,35\nd,5,31\n=e,5.5,25\n")
    cells = [sheet, "--ocv", "Weng2022", "--soc", "80%", "--series", 2, "--parallel", 2]
    command("arrange", *cells, "--step", SHORT[0], "--effort", 0.1, "--out", path.with_suffix(""))
    shutil.copy(path.with_suffix("") / "arranged.csv", path)


def of_command(path, *cells):
    out = path.with_suffix(".run")
    command("run", *cells, "--step", SHORT[0], "--out", out)
    table = pd.read_csv(out / "summary.csv")
    return [table[["Peak current [A]", "Minimum SoC"]], [sum(map(ord, x)) for x in table["Name"]]]


def of_cell_file(path):
    (sheet := path.with_suffix(".sheet.csv")).write_text("Name,Capacity [Ah]\na,5\nb,4\n")
    return of_command(path, sheet, "--cell", path, "--soc", 0.7)


if hasattr(pp, "arrange"):
    on_the_kernel = partial(pp.simulate, experiment=steps_on_cells(), engine="kernel")
    KINDS |= {
        "steps": (PICKLE, steps_on_cells, of_steps),
        "experiment": (PICKLE, lambda: pybamm.Experiment(steps_on_cells()), of_steps),
        "rich pack": (PICKLE, rich_pack, lambda pack: of_solution(by_cell(pack))),
        "kernel's solution": (SAVE, lambda: on_the_kernel(rich_pack()), of_whole_solution),
        "simulation of a pack": (
            SAVE,
            lambda: simulation(nested(), SHORT[0]),
            lambda loaded: of_solution(loaded.solve()),
        ),
        "simulation of a netlist": (SAVE, lambda: solved(netlist()), of_simulation),
        "model of a pack as json": (MODEL_JSON, nested, of_built_model),
        "fitted cell": (PICKLE, lambda: cell_fit().cell, of_cell),
        "ageing of a pack": (
            PICKLE,
            lambda: pp.age(nested(), SHORT[0], LAW, 2, engine="pybamm"),
            lambda aged: [aged.history, aged.control, *of_steps_on(aged.group)],
        ),
        "cell file": ((".json", save_fitted_cell, Path), lambda: None, of_cell_file),
        "arranged sheet": (
            (".csv", save_arranged_sheet, Path),
            lambda: None,
            lambda path: of_command(path, path, "--ocv", "Weng2022"),
        ),
    }

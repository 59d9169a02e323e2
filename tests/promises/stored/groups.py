"""Stored cells, curves and groups, and the results of studies on them."""

import warnings
from functools import partial

import numpy as np
import pybamm

import pybamm_parallel as pp

from .forms import MODEL_JSON, PICKLE, SAVE, VALUES_JSON
from .readings import (
    of_ageing,
    of_built_model,
    of_cell,
    of_comparison,
    of_curve,
    of_fit,
    of_group,
    of_law,
    of_model,
    of_simulation,
    of_values,
    of_whole_solution,
)
from .samples import (
    LAW,
    SHORT,
    SOCS,
    STEPS,
    by_soc_and_kelvin,
    large_group,
    measurement,
    mixed_group,
    plain_pair,
    public_objects,
    rich_group,
    simulation,
    solved,
)

tolerance_options = {"n": 10, "resistance": 0.1, "engine": "pybamm"}

#: By name: how it is stored, how it is made, and the numbers to get from it.
KINDS = {
    "public names": (
        PICKLE,
        lambda: dict(public_objects()),
        lambda named: [each is dict(public_objects())[name] for name, each in named.items()],
    ),
    "cell": (PICKLE, lambda: rich_group().cells[1], of_cell),
    "pybamm cell": (PICKLE, lambda: mixed_group().cells[0], lambda c: [c.capacity, *of_cell(c)]),
    "table curve": (PICKLE, lambda: pp.ocv.from_table([0, 0.3, 1], [3, 3.6, 4.2]), of_curve),
    "formula curve": (PICKLE, lambda: pp.ocv.from_pybamm("Chen2020"), of_curve),
    "resistance": (PICKLE, lambda: 2 * by_soc_and_kelvin(), lambda ohms: [ohms(SOCS, 290.0)]),
    "power law": (PICKLE, lambda: LAW, of_law),
    "sum of laws": (PICKLE, lambda: LAW + pp.PowerLaw("soc", 0.01, 1), of_law),
    "stresses": (PICKLE, lambda: pp.Stresses(*range(9)), lambda s: [*s[:9], s.duration]),
    "measurement": (PICKLE, measurement, lambda m: [m.time, m.voltage, m.currents, m.current]),
    "ageing": (PICKLE, lambda: pp.age(plain_pair(), STEPS, LAW, 2, engine="pybamm"), of_ageing),
    "replay": (PICKLE, lambda: pp.replay(plain_pair(), measurement()), of_comparison),
    "fit": (PICKLE, lambda: pp.fit(plain_pair(), measurement(), ["Cell 1 capacity [A.h]"]), of_fit),
    "study": (
        PICKLE,
        lambda: pp.tolerance.study(plain_pair(), SHORT[0], **tolerance_options),
        lambda study: [study.percentiles, study.share_under(1.2), study.cases["Overload"]],
    ),
    "largest spread": (
        PICKLE,
        lambda: pp.tolerance.largest_spread(large_group(), SHORT[0], 1.6, 0.5, **tolerance_options),
        lambda found: [found.scale, found.interval, found.spreads["resistance"]],
    ),
    "exact solution": (
        PICKLE,
        lambda: pp.closed_form.solve(plain_pair(), STEPS),
        of_whole_solution,
    ),
    "exact variable": (
        PICKLE,
        lambda: pp.closed_form.solve(plain_pair(), STEPS)["Cell 1 SoC"],
        lambda variable: [variable(100.0), variable.entries[-1]],
    ),
    "model": (PICKLE, lambda: pp.ParallelCells.from_group(rich_group()), of_model),
    "unsolved simulation": (SAVE, lambda: simulation(rich_group(), SHORT), of_simulation),
    "values": (PICKLE, lambda: rich_group().parameter_values(), of_values),
    "rich values as json": (VALUES_JSON, lambda: rich_group().parameter_values(), of_values),
    "chen2020 as json": (
        VALUES_JSON,
        lambda: pybamm.ParameterValues("Weng2022_Chen2020"),
        of_values,
    ),
    "plain model as json": (MODEL_JSON, plain_pair, of_built_model),
    "rich model as json": (MODEL_JSON, rich_group, of_built_model),
}
for make in (plain_pair, rich_group, large_group, mixed_group):
    run = partial(lambda make: pp.simulate(make(), SHORT), make)
    KINDS |= {
        make.__name__: (PICKLE, make, of_group),
        f"solution of {make.__name__}": (SAVE, run, of_whole_solution),
        f"simulation of {make.__name__}": (SAVE, lambda make=make: solved(make()), of_simulation),
    }


def cell_with_every_part():
    leak = pp.resistance.schedule({0: np.inf, 60: 5.0})
    parts = {"diffusion_time": 500, "entropic_change": lambda z: 1e-4 * z, "leak_resistance": leak}
    return pp.Cell(5, 0.03, 0.6, hysteresis=pp.Hysteresis(lambda z: 0.02 * z, 30, 1), **parts)


def pulse_test():
    cell = pp.Group([pp.Cell(5, 0.03, 0.9, rc_pairs=[(0.01, 3000)])], pp.ocv.affine(3.0, 1.2))
    level = ("Discharge at 5 A for 10 minutes", "Rest for 5 minutes")
    run = pp.simulate(cell, pybamm.Experiment([level] * 5, period=10))
    return pp.Measurement(run.t, run["Voltage [V]"].entries, [run["Current [A]"].entries])


def cell_fit():
    with warnings.catch_warnings(action="ignore"):
        return pp.fit_cell(None, pulse_test(), rc_pairs=1, diffusion=False)


if hasattr(pp, "fit_cell"):
    KINDS |= {
        "cell with every part": (PICKLE, cell_with_every_part, of_cell),
        "hysteresis": (PICKLE, lambda: pp.Hysteresis(0.02, 30, 1), lambda h: [h.voltage, h.state]),
        "schedule": (PICKLE, lambda: pp.resistance.schedule({0: 1, 9: 2}), lambda s: s.changes),
        "cell fit": (PICKLE, cell_fit, lambda fit: [fit.errors, fit.cell.resistance(SOCS)]),
    }

"""Stored equipment, ageing laws, lives and designs."""

import tempfile
import warnings
from pathlib import Path

import pandas as pd
import pybamm

import pybamm_parallel as pp

from .forms import PICKLE, SAVE, VALUES_JSON
from .readings import of_cell, of_solution
from .samples import SHORT, SOCS, plain_pair

KINDS = {}


def cold_cell():
    transfer = pp.ChargeTransfer(lambda z: 0.02 - 0.01 * z, 200)
    seen = pp.FittedRange(0.1, 0.9, 5, 270, 310)
    ohms = pp.resistance.arrhenius(lambda current: 0.02 + 0.01 / (1 + current**2), 2e4)
    return pp.Cell(5, ohms, 0.6, charge_transfer=transfer, fitted_range=seen)


if hasattr(pp, "ChargeTransfer"):
    KINDS |= {
        "cold cell": (PICKLE, cold_cell, of_cell),
        "charge transfer": (
            PICKLE,
            lambda: cold_cell().charge_transfer,
            lambda x: [x.resistance(SOCS)],
        ),
        "fitted range": (PICKLE, lambda: cold_cell().fitted_range, lambda x: [*vars(x).values()]),
        "typical cell": (
            PICKLE,
            lambda: pp.Cell.from_datasheet(5, 0.02, "NMC", 0.07, 0.6),
            of_cell,
        ),
    }


def equipped_pack():
    cell = pp.Cell(5, 0.03, 0.7, thermal_mass=60, fuse=pp.Fuse(30, 400))
    groups = [pp.Group([cell, cell.scaled(size)], plain_pair().ocv, 1e-3) for size in (0.8, 1.1)]
    return pp.Series(
        groups,
        fuse=pp.Fuse(50, 900),
        bms=pp.BMS((3.0, 4.1), ([0, 1], [1.0, 3.0]), 2.0, (298.0, 310.0)),
        balancer=pp.Balancer(33, 3.5, 0.001),
        grid=pp.Grid(2, 2, conductance=0.1),
        coolant=pp.Coolant("0.1 L/min", 0.4, [(0, 295), (1e3, 300)], "snake", ramp=(290, 300)),
        heat_links=[(1, 4, 0.2)],
        wiring_heat=0.5,
    )


def of_equipped(solution):
    names = ("Unserved energy [W.h]", "Balancing energy [W.h]", "Coolant outlet temperature [K]")
    return [*of_solution(solution), *(solution[name].entries[-1] for name in names)]


def of_equipped_pack(pack):
    return of_equipped(pp.simulate(pack, SHORT[0], pybamm.IDAKLUSolver(1e-10, 1e-10)))


if hasattr(pp, "BMS"):
    KINDS |= {
        "grid": (PICKLE, lambda: equipped_pack().grid, lambda x: [*vars(x).values()]),
        "fuse": (PICKLE, lambda: equipped_pack().fuse, lambda x: [*vars(x).values()]),
        "balancer": (PICKLE, lambda: equipped_pack().balancer, lambda x: [*vars(x).values()]),
        "bms": (PICKLE, lambda: equipped_pack().bms, lambda x: [x.derate, x.discharge_limit(SOCS)]),
        "coolant": (PICKLE, lambda: equipped_pack().coolant, lambda x: [x.flow, x.ramp]),
        "equipped pack": (PICKLE, equipped_pack, of_equipped_pack),
        "equipped pack as json": (
            VALUES_JSON,
            lambda: equipped_pack().parameter_values(),
            lambda values: of_equipped_pack(pp.Series.from_parameter_values(values)),
        ),
        "equipped solution": (SAVE, lambda: pp.simulate(equipped_pack(), SHORT[0]), of_equipped),
    }


def checkups():
    rows = [(f"{x} C", days, x, 0.5) for x in (25, 35, 45) for days in (0, 30, 90, 200)]
    table = pd.DataFrame(rows, columns=["Test", "Time [days]", "Temperature [degC]", "Mean SoC"])
    return pp.AgeingLaw("Naumann2020").predict(table)


def ageing_fit():
    with warnings.catch_warnings(action="ignore"):
        return pp.fit_ageing(checkups(), chemistry="NMC")


def of_a_calibrated_law(law):
    return [law.predict(checkups()).iloc[:, -2:], len(law.blind_to)]


def a_life(function, *more, **options):
    law, options = pp.AgeingLaw("Luh2024"), {"years": 0.03, "engine": "pybamm"} | options
    return function(plain_pair(), "Rest for 1 hour", law, *more, period="24 h", **options)


if hasattr(pp, "AgeingLaw"):
    LAW_JSON = (".json", pp.AgeingLaw.to_json, pp.AgeingLaw.from_json)
    KINDS |= {
        "published law": (PICKLE, lambda: pp.AgeingLaw("Luh2024"), of_a_calibrated_law),
        "published law as json": (LAW_JSON, lambda: pp.AgeingLaw("Luh2024"), of_a_calibrated_law),
        "fitted law as json": (LAW_JSON, lambda: ageing_fit().law, of_a_calibrated_law),
        "ageing fit": (PICKLE, ageing_fit, lambda fit: of_a_calibrated_law(fit.law)),
        "life": (PICKLE, lambda: a_life(pp.age), lambda life: [life.history, life.control]),
        "lives": (
            PICKLE,
            lambda: a_life(pp.tolerance.life, 2, capacity=0.02),
            lambda lives: [lives.cases["Usable capacity [A.h]"]],
        ),
    }


DESIGN = """[cell]
datasheet = { capacity = "4.2 Ah", resistance = "16 mOhm", chemistry = "NMC", mass = "70 g" }
soc = "60%"
[spread]
capacity = "2%"
[pack]
series = 2
parallel = 2
busbar_resistance = "0.3 mOhm"
[bms]
discharge_limit = "9 A"
[duty]
steps = ["Discharge at 50 W for 1 minute"]
"""


def a_design():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "pack.toml")).write_text(DESIGN)
        return pp.read_design(path)


def of_a_design(design):
    run = pp.simulate(design.pack, design.steps, engine="pybamm")
    return [run["Cell SoCs"].entries[:, -1]]


if hasattr(pp, "read_design"):
    TOML = (".toml", lambda text, path: path.write_text(text), pp.read_design)
    KINDS |= {
        "design file": (TOML, lambda: DESIGN, of_a_design),
        "design": (PICKLE, a_design, of_a_design),
    }

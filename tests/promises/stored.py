"""What users store, and the numbers that they can get from it afterwards.

Each release runs `write`, and today's code runs `read` on those files. So this module uses only
what every release has; guard a later class with `hasattr(pp, ...)`.
"""

import json
import pickle
import shutil
import tempfile
import types
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pybamm

import pybamm_parallel as pp

STEPS = ["Discharge at 3 A for 10 minutes", "Charge at 3 A until 4.1 V", "Hold at 4.1 V until 1 A"]
SHORT = ["Discharge at 3 A for 2 minutes", "Hold at 3.7 V for 1 minute"]
LAW = pp.PowerLaw("current", 0.02, 0.5, resistance_growth=1.0)
SOCS = np.linspace(0.1, 0.9, 5)
BY_CELL = ["Cell 1 SoC", "Cell 2 current [A]", "Cell 2 C-rate", "Cell 1 open-circuit voltage [V]"]


def public_objects(module=pp, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if isinstance(value, types.ModuleType):
            yield from public_objects(value, f"{name}.")
        else:
            yield prefix + name, value


def plain_pair():
    return pp.Group([pp.Cell(4, 0.05, 0.6), pp.Cell(5, 0.03, 0.7)], pp.ocv.affine(3.0, 1.2), 1e-3)


def by_soc_and_kelvin():
    return pp.resistance.from_table([0, 0.5, 1], [[0.06, 0.04, 0.05], [0.03] * 3], [270, 330])


def rich_group():
    heat = {"thermal_mass": 60.0, "cooling": 0.1}
    corners = pp.ocv.piecewise_affine([0, 0.4, 1], [3.0, 3.6, 4.2])
    pairs = [(0.01, 2e3), (pp.resistance.arrhenius(0.005, 2e4), 1e4)]
    cells = [
        pp.Cell(4, by_soc_and_kelvin(), 0.4, corners, temperature=305, lost_capacity=0.5, **heat),
        pp.Cell(5, lambda z: 0.04 - 0.01 * z, 0.7, name="B", rc_pairs=pairs, **heat),
        pp.Cell(6, 0.02, 0.5, contact_resistance=1e-3, **heat),
    ]
    curve = pp.ocv.from_function(lambda z: 3 + z + 0.2 * z**2)
    extras = {"lead_resistance": 1e-3, "thermal_conductance": 0.2, "nominal_capacity": 12.0}
    return pp.Group(cells, curve, [1e-4, 2e-4], "opposite", voltage_limits=(2.9, 4.3), **extras)


def large_group():
    return pp.Group([pp.Cell(1 + k / 20, 0.05, 0.6) for k in range(20)], pp.ocv.affine(3.0, 1.2))


def mixed_group():
    physical = pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.6, contact_resistance=1e-3)
    return pp.Group([physical, pp.Cell(5, 0.03, 0.5, pp.ocv.from_pybamm("Chen2020"))])


def measurement():
    run = pp.closed_form.solve(plain_pair().at_voltage(3.8), ["Rest for 5 minutes", *STEPS[:1]])
    time = np.linspace(0, 900, 31)
    return pp.Measurement(time, run["Voltage [V]"](time), run["Cell currents [A]"](time))


def simulation(group, steps=None):
    model, values = pp.ParallelCells.from_group(group), group.parameter_values()
    return pybamm.Simulation(model, steps, parameter_values=values)


def solved(group):
    made = simulation(group, SHORT)
    made.solve()
    return made


def of_solution(solution):
    time = np.linspace(1, 100, 4)
    return [solution.t[-1], *(solution[name](time) for name in ("Voltage [V]", *BY_CELL))]


def of_whole_solution(solution):
    step = solution.cycles[-1].steps[-1]
    columns = ["Peak current [A]", "Throughput [A.h]", "Minimum SoC"]
    return [*of_solution(solution), step["Cell 2 SoC"].entries[-1], pp.summary(solution)[columns]]


def of_group(group):
    return of_solution(pp.simulate(group, SHORT, pybamm.IDAKLUSolver(1e-10, 1e-10)))


def of_cell(cell):
    other = pp.Cell(5, 0.03, 0.6, thermal_mass=getattr(cell, "thermal_mass", None))
    return of_group(pp.Group([cell, other], pp.ocv.affine(3.0, 1.2)))


def of_curve(curve):
    return [curve(SOCS), curve.slope(SOCS), curve.window, curve.soc_at(3.7)]


def of_ageing(result):
    numbers = [result.history, result.control, result.threshold, *of_group(result.group)]
    return [*numbers, result.verdict == "converging", result.termination == "completed"]


def of_law(law):
    history = pp.age(plain_pair(), STEPS, law, 2, engine="pybamm").history
    # Later releases add columns after those of the first.
    return [history.loc[:, :"Relative capacity spread"]]


def of_simulation(loaded):
    """Read what it holds, solve it again, and solve it from another start."""
    found = of_solution(loaded.solution) if loaded.solution else []
    return [*found, *of_solution(loaded.solve()), *of_solution(loaded.solve(initial_soc=0.65))]


def of_built_model(model):
    solution = model.default_solver.solve(model, [0, 100])
    return [solution["Cell SoCs"].entries[:, -1], solution["Voltage [V]"].entries[-1]]


def of_values(values):
    """Both as a group, and in a plain simulation."""
    group = pp.Group.from_parameter_values(values)
    plain = pybamm.Simulation(pp.ParallelCells.from_group(group), SHORT, parameter_values=values)
    return [*of_group(group), *of_solution(plain.solve())]


def of_model(model):
    values = rich_group().parameter_values()
    return of_solution(pybamm.Simulation(model, SHORT, parameter_values=values).solve())


def of_comparison(result):
    return [result.errors, result.step_ends, result.a, result.b]


def of_fit(result):
    found = [result.estimates, result.correlation, len(result.doubts)]
    return [*found, *of_comparison(result.comparison), *of_group(result.group)]


def dump(value, path):
    path.write_bytes(pickle.dumps(value))


def undump(path):
    return pickle.loads(path.read_bytes())


def save_built_model(group, path):
    built = simulation(group)
    built.solve([0, 100])
    built.save_model(str(path.with_suffix("")), mesh=True)


PICKLE = (".pickle", dump, undump)
SAVE = (".pkl", lambda value, path: value.save(path), pybamm.load)
MODEL_JSON = (".json", save_built_model, lambda path: pybamm.load_model(str(path)))
VALUES_JSON = (
    ".json",
    lambda values, path: values.to_json(str(path)),
    lambda path: pybamm.ParameterValues.from_json(str(path)),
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


def load(name, folder):
    (suffix, _, opener), *_ = KINDS[name]
    return opener(folder / f"{name}{suffix}")


def read(name, folder):
    """Open a stored file, and return its numbers as one list."""
    found = KINDS[name][2](load(name, folder))
    return np.concatenate([np.ravel(np.asarray(each, float)) for each in found]).tolist()


def write(folder):
    """Store every kind, with the numbers that the same release gets back from it."""
    warnings.simplefilter("ignore")
    for name, ((suffix, save, _), make, _) in KINDS.items():
        save(make(), folder / f"{name}{suffix}")
    numbers = {name: read(name, folder) for name in KINDS}
    (folder / "numbers.json").write_text(json.dumps(numbers))

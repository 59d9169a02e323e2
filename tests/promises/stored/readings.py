"""The numbers that a user can get from each sort of object."""

import numpy as np
import pybamm

import pybamm_parallel as pp

from .samples import BY_CELL, SHORT, SOCS, STEPS, plain_pair, rich_group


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

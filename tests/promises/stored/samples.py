"""The objects of every release that the stored kinds are made from."""

import types

import numpy as np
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

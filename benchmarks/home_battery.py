"""Four strings of 16 LFP cells, and a synthetic year of solar power and load."""

import numpy as np
import pybamm

import pybamm_parallel as pp

DAY, ROW = 86_400, 900
BALANCER = pp.Balancer(resistance=34, above=3.3)


def pack(balancer: object = BALANCER, is_typical: bool = False) -> object:
    """The cables and the self-discharge are unequal. A typical cell has tables and two RC pairs."""
    random, curve = np.random.default_rng(0), pp.ocv.from_pybamm("Prada2013")
    sizes = np.c_[random.normal((280, 5e-4), (3, 2e-5), (64, 2)), random.uniform(800, 1200, 64)]
    cells = [
        pp.Cell.from_datasheet(q, r, "LFP", soc=0.5, pulse=10, leak_resistance=leak)
        if is_typical
        else pp.Cell(q, r, 0.5, curve, leak_resistance=leak)
        for q, r, leak in sizes
    ]
    strings = [
        pp.Series(cells[16 * k : 16 * k + 16], None, 1e-4, lead_resistance=x, balancer=balancer)
        for k, x in enumerate((1e-3, 2e-3, 3e-3, 5e-3))
    ]
    return pp.Group(strings, bms=pp.BMS((2.9, 3.5), discharge_limit=200, charge_limit=200))


def power(days: int = 365) -> object:
    """The load less the sun, every 15 minutes."""
    time, random = np.arange(0.0, 365 * DAY + 1, ROW), np.random.default_rng(1)
    hour, summer = time / 3600 % 24, -np.cos(2 * np.pi * time / (365 * DAY))
    clouds = random.uniform(0.3, 1, 366)[(time // DAY).astype(int)]
    sun = (11e3 + 5e3 * summer) * clouds * np.maximum(np.cos(np.pi * (hour - 12) / 12) - 0.2, 0)
    load = 400 + 2500 * np.exp(-(((hour - 19) / 2) ** 2)) + random.uniform(0, 800, len(time))
    return pybamm.step.power(np.column_stack([time, load - sun])[time <= days * DAY])

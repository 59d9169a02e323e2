"""Packs of users' sizes and sequences of steps, drawn from a seed, with what each step asks."""

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pybamm
from support import AFFINE, knee

import pybamm_parallel as pp

CURVES = (AFFINE, pp.ocv.from_function(knee), pp.ocv.from_pybamm("Chen2020"))
WARMED = pp.resistance.arrhenius(1.0, 3e4)


class Drawn(NamedTuple):
    pack: object
    n_series: int
    one_c: float
    has_ideal_wires: bool


class Asked(NamedTuple):
    """``holds`` and ``margin`` take a step's solution, and give an array over its times.

    The first is zero while the step gives what it asked. The second is above zero until its limit.
    """

    words: object
    holds: Callable
    seconds: float
    limit: str | None = None
    margin: Callable | None = None
    period: float | None = None

    def step(self):
        if isinstance(self.words, str):
            text = self.words + f" or until {self.limit}" * bool(self.limit)
            return pp.step(text, period=self.period)
        return pp.step(self.words, until=self.limit)


@cache
def falling_with_the_current(size):
    return pp.resistance.arrhenius(
        lambda current: 0.6 + 0.4 / np.sqrt(1 + (current / size) ** 2), 0
    )


def draw_pack(random):
    n_series, n_parallel, wiring = [
        (13, 4, "groups"),
        (28, 4, "groups"),
        (16, 4, "strings"),
        (6, 5, "mesh"),
    ][random.integers(4)]
    size, spread = random.choice([3.0, 5.0, 50.0, 280.0]), random.choice([0.0, 0.03])
    soc, curve, sort = random.uniform(0.35, 0.75), CURVES[random.integers(3)], random.integers(6)
    cells = []
    for _ in range(n_series * n_parallel):
        capacity, ohms, own_soc = 1 + spread * random.uniform(-1, 1, 3) * [1, 3, 0.5]
        ohms, parts = ohms * 0.12 / size, {}
        if sort in (1, 2):
            parts["rc_pairs"] = [(0.05 / size, 400 * size)]
        if sort == 2:
            ohms, parts = ohms * WARMED, parts | {"thermal_mass": 14 * size, "cooling": size / 50}
        if sort == 5:
            ohms = ohms * falling_with_the_current(size)
            parts["charge_transfer"] = pp.ChargeTransfer(0.1 / size, 4 * size)
        cells.append(pp.Cell(size * capacity, ohms, soc * own_soc, **parts))
    if sort == 3 and wiring != "strings":
        opens = float(random.integers(1, 600))
        weld = pp.resistance.schedule({0: 0, opens: math.inf, opens + 400: 0})
        cells[1] = dataclasses.replace(cells[1], contact_resistance=weld)
    wire = random.choice([0.0, 2e-3]) / size
    options = {"nominal_capacity": size * n_parallel}
    if wiring == "groups":
        starts = range(0, len(cells), n_parallel)
        groups = [pp.Group(cells[k : k + n_parallel], curve, wire) for k in starts]
        pack = pp.Series(groups, None, wire, **options)
    elif wiring == "strings":
        strings = [pp.Series(cells[k : k + n_series], curve, wire) for k in range(0, 64, 16)]
        pack = pp.Group(strings, None, wire, **options)
    else:
        places = list(np.ndindex(n_series, n_parallel))
        rows = [(cell, (s, p), (s + 1, p)) for cell, (s, p) in zip(cells, places, strict=True)]
        strips = [(wire, (s, p), (s, p + 1)) for s, p in np.ndindex(n_series + 1, n_parallel - 1)]
        pack = pp.Netlist(rows, strips, ((0, 0), (n_series, n_parallel - 1)), curve, **options)
    return Drawn(pack, n_series, size * n_parallel, not wire and sort != 3)


def values(run, name):
    return run[name].entries


def sensed(run, name, extreme):
    """Take an extreme over the cells whose contacts are closed."""
    has_welds = "Open contacts" in run.all_models[0].variables
    is_open = values(run, "Open contacts") > 0.5 if has_welds else False
    return extreme(np.where(is_open, np.nan, values(run, name)), axis=0)


def passed(run, name):
    return abs(values(run, name) - values(run, name)[0])


def draw_step(random, drawn):
    """Every number is rounded as its words have it."""
    n, one_c, sign = drawn.n_series, drawn.one_c, int(random.choice([1, -1]))
    verb, seconds = "Discharge" if sign > 0 else "Charge", float(random.choice([30, 600, 2400]))
    amps = round(one_c * random.choice([0.2, 0.7, 1.5]), 3)
    kilowatts, volts = round(3.7e-3 * n * amps, 4), round(random.uniform(3.5, 4.0), 2)
    time = np.linspace(0, seconds, 16)
    wave = np.round(random.uniform(-0.6, 1, 16), 2)

    def follows(name, right, size):
        return lambda run: (values(run, name) - right(run.t - run.t[0])) / size

    def constant(name, value):
        return follows(name, lambda _: value, abs(value) or one_c)

    def profile(kind, name, size):
        step = kind(np.c_[time, size * wave])
        return Asked(step, follows(name, lambda t: np.interp(t, time, size * wave), size), seconds)

    def hold(which, extreme):
        words = f"Hold {which} cell at {volts} V for {seconds} seconds"
        return Asked(
            words, lambda run: sensed(run, "Cell voltages [V]", extreme) / volts - 1, seconds
        )

    ohms, rest = round(3.7 * n / amps, 5), str(random.choice(["500 ms", "10 minutes", "2 days"]))
    rests = {"500 ms": 0.5, "10 minutes": 600, "2 days": 172_800}
    span = f"for {seconds} seconds"
    kind = random.integers(10)
    asked = [
        Asked(f"Rest for {rest}", constant("Current [A]", 0), rests[rest]),
        *[Asked(f"{verb} at {amps} A {span}", constant("Current [A]", sign * amps), seconds)] * 2,
        Asked(
            f"{verb} at {kilowatts} kW {span}",
            constant("Power [W]", 1e3 * sign * kilowatts),
            seconds,
        ),
        Asked(f"Discharge at {ohms} Ohm {span}", constant("Resistance [Ohm]", ohms), seconds),
        Asked(f"Hold at {n * volts:.2f} V {span}", constant("Voltage [V]", n * volts), seconds),
        hold("highest", np.nanmax),
        hold("lowest", np.nanmin),
        profile(pybamm.step.current, "Current [A]", amps),
        profile(pybamm.step.power, "Power [W]", 1e3 * kilowatts),
    ][kind]
    if kind == 0:
        return asked
    side = 1 if kind == 4 else sign
    words, extreme = ("falls to", np.nanmin) if side > 0 else ("rises to", np.nanmax)
    words = "reaches" if kind < 5 else words
    bound = round(random.uniform(3.3, 3.7) if side > 0 else random.uniform(3.8, 4.15), 2)
    percent, amp_hours = int(random.integers(25, 85)), round(one_c * random.uniform(0.02, 0.3), 2)
    mark, watt_hours = ("< " if side > 0 else "> ") * int(kind >= 5), round(3.7 * n * amp_hours, 1)
    limits = [
        (
            f"any cell {words} {bound} V",
            lambda x: side * (sensed(x, "Cell voltages [V]", extreme) - bound),
        ),
        (
            f"any cell {words} {percent}% SoC",
            lambda x: side * (sensed(x, "Cell SoCs", extreme) - percent / 100),
        ),
        (f"{mark}{percent}% SoC", lambda x: side * (values(x, "SoC") - percent / 100)),
        (f"{amp_hours} Ah", lambda x: (amp_hours - passed(x, "Discharge capacity [A.h]")) / one_c),
        (f"{watt_hours} Wh", lambda x: 1 - passed(x, "Discharge energy [W.h]") / watt_hours),
        (f"{mark}{n * bound:.2f} V", lambda x: side * (values(x, "Voltage [V]") / n - bound)),
        (None, None),
    ]
    if kind in (5, 6, 7):
        limits[5] = ("C/10", lambda x: abs(values(x, "Current [A]")) / one_c - 0.1)
    limit, margin = limits[random.integers(len(limits))]
    period = seconds / 2 if kind < 8 and random.random() < 0.2 else None
    return asked._replace(limit=limit, margin=margin, period=period)


def draw_run(seed):
    random = np.random.default_rng(seed)
    drawn = draw_pack(random)
    return drawn, [draw_step(random, drawn) for _ in range(random.integers(2, 5))]

"""Any step may follow any step, on a pack of a user's size with any equipment.

PYBAMM_PARALLEL_SEEDS="0 500" chooses other draws.
"""

import math
import os
import warnings
from dataclasses import replace

import numpy as np
import pytest
from drawn_runs import draw_run, values
from pytest import approx
from support import last

import pybamm_parallel as pp

USUAL = "0 60" if os.environ["PYBAMM_PARALLEL_WHOLE"] else "0 6"
SEEDS = range(*map(int, os.environ.get("PYBAMM_PARALLEL_SEEDS", USUAL).split()))


def with_cells(pack, change):
    if isinstance(pack, pp.Netlist):
        return replace(pack, cells=[(change(cell), *ends) for cell, *ends in pack.cells])
    if isinstance(pack, pp.Cell):
        return change(pack)
    name = "parts" if isinstance(pack, pp.Series) else "cells"
    return replace(pack, **{name: [with_cells(each, change) for each in getattr(pack, name)]})


def by_soc_and_warmth(amps):
    return [0, 0.4, 0.7, 1], [290, 320], amps * np.array([[0.2, 0.8, 0.6, 0.1], [0.3, 1, 1, 0.2]])


def equipped(seed):
    drawn, asked = draw_run(seed)
    random, pack, one_c = np.random.default_rng([seed, 1]), drawn.pack, drawn.one_c
    n_cells, size = len(pack.all_cells), pack.all_cells[0].capacity

    def maybe(value, chance=0.6):
        return value if random.random() < chance else None

    fuse = maybe(pp.Fuse(size * random.choice([1.0, 3.0]), 300 * size**2), 0.4)
    is_warm = pack.all_cells[0].thermal_mass or maybe(True)
    parts = {"fuse": fuse} | ({"thermal_mass": 14 * size, "cooling": size / 200} if is_warm else {})
    pack, pieces = with_cells(pack, lambda cell: replace(cell, **parts)), {}
    limits = [maybe(one_c * random.uniform(0.3, 1.2), 0.7) for _ in range(2)]
    limits = [x and (maybe(by_soc_and_warmth(x), 0.3) or x) for x in limits]
    window = (round(random.uniform(3.2, 3.6), 2), round(random.uniform(3.8, 4.15), 2))
    derate = maybe((299.0, 306.0)) if is_warm and any(limits) else None
    pieces["bms"] = maybe(pp.BMS(window, *limits, derate), 0.85)
    balancer = maybe(pp.Balancer(random.choice([30, 400]) / size, random.choice([0, 3.7]), 0.005))
    if isinstance(pack, pp.Series):
        pieces["balancer"] = balancer
    elif isinstance(pack, pp.Group):
        strings = [replace(each, balancer=balancer) for each in pack.cells]
        opens = float(random.integers(1, 600))
        contactor = pp.resistance.schedule({0: 0, opens: math.inf, opens + 400: 0})
        strings[0] = replace(strings[0], lead_resistance=maybe(contactor) or 0.0)
        strings[1] = replace(strings[1], fuse=maybe(pp.Fuse(0.5 * size, 100 * size**2)))
        pack = replace(pack, cells=strings)
    if is_warm:
        rows = n_cells // drawn.n_series
        pieces["grid"] = pp.Grid(rows, drawn.n_series, conductance=maybe(size / 20) or 0)
        inlet = maybe([(0, 298), (900, 292), (1e6, 300)], 0.3) or 295
        paths = str(random.choice(["rows", "columns", "snake"]))
        coolant = pp.Coolant(
            size * n_cells / 20, size / 20, inlet, paths, ramp=maybe((298, 303), 0.4)
        )
        pieces |= {"coolant": maybe(coolant), "wiring_heat": maybe(1.0, 0.4) or 0.0}
    steps = ("Rest for 1 second", *(each.step() for each in asked))
    return drawn._replace(pack=replace(pack, **pieces)), steps


def run_on(engine, pack, steps):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        run = pp.simulate(pack, steps, engine=engine)
    for words in (str(x.message) for x in said if "The experiment stopped" in str(x.message)):
        assert any(x in words for x in ("is empty", "is full", "voltage_limits", "every path"))
    return run


@pytest.mark.parametrize("seed", SEEDS)
def test_both_engines_keep_the_laws_and_agree(seed):
    drawn, steps = equipped(seed)
    pack, one_c = drawn.pack, drawn.one_c
    ours, theirs = runs = [run_on(engine, pack, steps) for engine in ("kernel", "pybamm")]
    for run in runs:
        if pack.bms:
            assert_it_is_clipped_just_enough(pack.bms, run, one_c)
        assert_the_energy_balances(drawn, run)
    if pack.all_cells[0].thermal_mass and not any(getattr(x, "period", None) for x in steps):
        assert_the_heat_balances(pack, ours)
    assert ours.t[-1] == approx(theirs.t[-1], rel=1e-3, abs=0.5)
    within = {"Cell SoCs": 2e-4, "Cell temperatures [K]": 0.02}
    within |= {f"{x} energy [W.h]": 0.02 * one_c for x in ("Unserved", "Curtailed", "Balancing")}
    for name in filter(ours.all_models[0].variables.__contains__, within):
        assert last(ours, name) == approx(
            last(theirs, name), rel=1e-3 * ("energy" in name), abs=within[name]
        )
    fuses = [pp.summary(run, pack, by="fuse").set_index("Fuse").iloc[:, 0] for run in runs]
    assert fuses[0].to_dict() == approx(fuses[1].to_dict(), rel=1e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        row = pp.tolerance.study(pack, steps, n=9, engine="kernel").cases.iloc[-1]
    assert row["Time [s]"] == approx(ours.t[-1], rel=1e-3, abs=0.5)
    if pack.bms:
        tables = [pp.summary(run, pack, by="limit") for run in runs]
        for name in ("Unserved energy [W.h]", "Curtailed energy [W.h]"):
            totals = [row[name], *(table[name].sum() for table in tables)]
            assert totals == approx([last(theirs, name).item()] * 3, rel=3e-3, abs=0.02 * one_c)


def assert_it_is_clipped_just_enough(bms, run, one_c):
    given, asked = values(run, "Current [A]"), values(run, "Asked current [A]")
    volts = np.where(values(run, "Cut-off cells") > 0.5, np.nan, values(run, "Cell voltages [V]"))
    slack = 2e-4 * one_c
    for sign, edge, word in zip((1, -1), bms.cell_voltage, ("discharge", "charge"), strict=True):
        amps, margin = sign * given, np.fmin.reduce(sign * (volts - edge))
        has_limit = getattr(bms, f"{word}_limit") is not None
        allowed = values(run, f"Allowed {word} current [A]") if has_limit else np.inf
        assert not (margin[amps > slack] < -2e-5).any()
        assert (amps < np.minimum(allowed, np.maximum(sign * asked, 0)) + slack).all()
        is_free = (margin > 2e-5) & (amps < allowed - slack)
        assert (sign * asked - amps)[is_free & (sign * asked > 0)].max(initial=0) < slack


def assert_the_energy_balances(drawn, run):
    has_balancer = "Balancing energy [W.h]" in run.all_models[0].variables
    bled = last(run, "Balancing energy [W.h]") if has_balancer else 0
    lost = pp.summary(run)["Energy [W.h]"].sum() - last(run, "Discharge energy [W.h]") - bled
    slack = (
        3e-4 * (last(run, "Throughput energy [W.h]") + 10 * bled)
        + 1e-5 * drawn.one_c * drawn.n_series
    )
    assert -slack < lost < (slack if drawn.has_ideal_wires else 300 * slack)


def assert_the_heat_balances(pack, run):
    """The kernel's samples are close enough to be joined by straight lines."""

    def joules(name):
        is_there = name in run.all_models[0].variables
        return np.trapezoid(values(run, name), run.t).sum() if is_there else 0.0

    rises = last(run, "Cell temperatures [K]") - values(run, "Cell temperatures [K]")[:, 0]
    stored = rises @ [cell.thermal_mass for cell in pack.all_cells]
    made, carried = joules("Cell heat generation [W]"), joules("Coolant heat flow [W]")
    # The links only move heat about, so all else that the cells gain is the wiring's.
    of_wires = joules("Cell heat gains [W]") + carried
    lost, size = joules("Cell heat loss [W]"), pack.all_cells[0].thermal_mass * len(rises)
    assert made + of_wires == approx(
        stored + carried + lost, rel=0.01, abs=0.02 * size + 0.01 * abs(lost)
    )
    assert pack.wiring_heat or of_wires == approx(0, abs=1e-6 * size)


@pytest.mark.parametrize("engine", ["kernel", "pybamm"])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_a_bms_that_never_binds_changes_nothing(seed, engine):
    drawn, asked = draw_run(seed)
    steps = ("Rest for 1 second", *(each.step() for each in asked))
    lax = pp.BMS((0.5, 6.0), 1e3 * drawn.one_c, 1e3 * drawn.one_c)
    bare, managed = (run_on(engine, replace(drawn.pack, bms=x), steps) for x in (None, lax))
    assert managed.t[-1] == approx(bare.t[-1], abs=0.01)
    assert last(managed, "Cell SoCs") == approx(last(bare, "Cell SoCs"), abs=1e-6)
    for name in ("Unserved energy [W.h]", "Curtailed energy [W.h]"):
        assert last(managed, name) == approx(0, abs=1e-5 * drawn.one_c)

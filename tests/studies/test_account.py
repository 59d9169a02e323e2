"""Every study reads one account of a run, which does not depend on the samples."""

import dataclasses
import html
import math
import pickle
import re

import numpy as np
import pandas as pd
import pybamm
import pytest
from scipy.integrate import cumulative_trapezoid
from support import AFFINE, GROUPS, last

import pybamm_parallel as pp

CELL, ONE_CASE = pp.Cell(5, 0.03, 0.8, AFFINE), pd.DataFrame(index=[0])
both_engines = pytest.mark.parametrize("engine", ["kernel", "pybamm"])


def in_series(cells, width):
    return pp.Series([pp.Group(cells[k : k + width], AFFINE) for k in range(0, len(cells), width)])


def words_of(run, pack, folder):
    return html.unescape(pp.report(run, pack, folder / "report.html").read_text("utf-8"))


@pytest.mark.filterwarnings("ignore:.*outside its own limit")
@both_engines
def test_the_totals_of_a_long_noisy_profile(engine):
    """Equal cells on ideal wires share equally, so each total is one integral."""
    time = np.arange(1001.0)
    amps = (100 + 200 * np.random.default_rng(0).standard_normal(len(time))) / 60
    fine = np.linspace(0, 1000, 1_000_001)
    load = np.interp(fine, time, amps)
    soc = 0.8 - cumulative_trapezoid(load, fine, initial=0) / 18_000
    watts = load * (3 + 1.2 * soc - 0.03 * load)
    pack, ride = in_series([CELL] * 52, 4), pybamm.step.current(np.c_[time, 4 * amps])
    run = pp.simulate(pack, ride, engine=engine)
    totals = [np.trapezoid(each, fine) / 3600 for each in (abs(load), watts)]
    summary = pp.summary(run)
    assert summary["Throughput [A.h]"].tolist() == pytest.approx([totals[0]] * 52, 1e-3)
    assert summary["Energy [W.h]"].tolist() == pytest.approx([totals[1]] * 52, 1e-3)
    assert last(run, "Throughput capacity [A.h]") == pytest.approx(4 * totals[0], 1e-3)
    assert last(run, "Discharge energy [W.h]") == pytest.approx(52 * totals[1], 1e-3)


@both_engines
def test_a_period_hides_nothing_also_from_a_stored_run(engine):
    """The load falls from 8 A to -8 A in an hour, so it draws 2 A.h and gives them back."""
    cell = dataclasses.replace(CELL, thermal_mass=20, cooling=0.5)
    pack, ramp = in_series([cell] * 4, 2), np.array([[0, 8], [3600, -8.0]])
    run = pp.simulate(pack, pybamm.step.current(ramp, period=3600), engine=engine)
    assert len(run.t) == 2
    run, dense = pickle.loads(pickle.dumps(run)), pp.simulate(pack, pybamm.step.current(ramp))
    row = pp.summary(run, pack).iloc[0]
    assert [row["Throughput [A.h]"], row["Minimum SoC"]] == pytest.approx([2, 0.6], abs=1e-4)
    hottest = dense["Cell 1 temperature [K]"](np.linspace(0, 3600, 2000)).max()
    assert row["Peak temperature [K]"] == pytest.approx(hottest, abs=1e-3)
    usable = pp.summary(run, pack, by="group")["Usable capacity [A.h]"]
    assert usable.tolist() == pytest.approx([2, 2], abs=1e-4)
    assert pp.summary(run.last_state)["Throughput [A.h]"].tolist() == [0] * 4


@both_engines
def test_the_usable_charge_and_energy_are_those_of_the_deepest_discharge(engine):
    """From SoC 0.9 to 0.3 at 5 A, the mean voltage is 3 + 1.2 * 0.6 - 0.15."""
    steps = [
        f"{x} at 5 A for {y} minutes"
        for x, y in (("Charge", 6), ("Discharge", 24), ("Charge", 3), ("Discharge", 15))
    ]
    row = pp.sweep(pp.Group([CELL]), steps, ONE_CASE, engine).iloc[0]
    there_and_back = 0.25 * 2 * 0.15
    assert row["Usable capacity [A.h]"] == pytest.approx(3)
    assert row["Usable energy [W.h]"] == pytest.approx(3 * 3.57 - there_and_back, abs=1e-4)
    assert row["Peak temperature [K]"] == 298.15
    pack = in_series([CELL] * 4, 2)
    day = pybamm.step.current(np.c_[[0, 1800, 1801, 3600.0], [8, 8, -8, -8]])
    found = pp.arrange(pack, day, effort=0.01, engine=engine).comparison["Usable capacity [A.h]"]
    assert found.tolist() == pytest.approx([4 + 2 / 3600] * 3, abs=1e-4)


def strings_as_a_netlist(cells):
    rows = [
        (x, "+" if k % 2 == 0 else k // 2, k // 2 if k % 2 == 0 else "-")
        for k, x in enumerate(cells)
    ]
    return pp.Netlist(rows, [], ("+", "-"))


@both_engines
@pytest.mark.parametrize(
    ("wire", "held", "room"),
    [
        (pp.Series, 1.6, 1.0),
        (lambda cells: in_series(cells, 2), 5.6, 3.4),
        (lambda cells: pp.Group([pp.Series(cells[:2]), pp.Series(cells[2:])]), 1.6 + 3, 1 + 2),
        (strings_as_a_netlist, 1.6 + 3, 1 + 2),
    ],
)
def test_a_packs_soc_and_capacity(wire, held, room, engine):
    """The cells hold 4, 1.6, 3 and 3 A.h, and have room for 1, 2.4, 2 and 3."""
    sizes = [(5, 0.8), (4, 0.4), (5, 0.6), (6, 0.5)]
    pack = wire([pp.Cell(q, 0.03, soc, AFFINE) for q, soc in sizes])
    run = pp.simulate(pack, "Discharge at 2 A until 30% SoC", engine=engine)
    assert run["Capacity [A.h]"].entries == pytest.approx(held + room)
    assert run["SoC"].entries[[0, -1]] == pytest.approx([held / (held + room), 0.3])
    assert run.t[-1] == pytest.approx(1800 * (held - 0.3 * (held + room)), abs=0.01)


def test_the_limiting_group_and_its_cause_are_named_only_where_the_run_shows_them(tmp_path):
    step = "Discharge at 5 A until any cell reaches 3.5 V"
    equal = in_series([CELL] * 8, 2)
    run = pp.simulate(equal, step)
    assert not pp.summary(run, equal, by="group")["Limiting"].any()
    assert "Limiting group" not in words_of(run, equal, tmp_path)
    for change, cause in (
        ({"capacity": 4.0}, "holds 9 A.h against a mean of 9.75 A.h"),
        ({"soc": 0.7}, r"began at SoC 0.75 against a mean of 0.78\d"),
        ({"resistance": 0.05}, r"was \d+ mV from its OCV against a mean of \d+ mV"),
    ):
        pack = in_series([CELL] * 4 + [dataclasses.replace(CELL, **change)] + [CELL] * 3, 2)
        words = words_of(pp.simulate(pack, step), pack, tmp_path)
        assert re.search(f"Limiting group: 3, which {cause}\\.", words)
    words = words_of(pp.simulate(pack, "Discharge at 5 A until 1 Ah"), pack, tmp_path)
    assert "No group ended the run, but the lowest is 3" in words


def test_an_open_cell_limits_nothing():
    unplugged = pp.Cell(5, 0.03, 0.1, contact_resistance=pp.resistance.schedule({0: math.inf}))
    pack = in_series([CELL, CELL, unplugged] + [pp.Cell(2.5, 0.06, 0.8)] * 3, 3)
    run = pp.simulate(pack, "Discharge at 5 A until any cell reaches 3.5 V")
    assert pp.summary(run, pack, by="group")["Limiting"].tolist() == [False, True]
    assert run["Capacity [A.h]"].entries == pytest.approx(7.5)


def test_a_report_is_of_the_run_that_was_made(tmp_path):
    options = {
        "initial_soc": 0.5,
        "inputs": {"Cell 1 capacity [A.h]": 2.0, "Lead resistance [Ohm]": 0.007},
    }
    run = pp.simulate(GROUPS, "Discharge at 5 A for 10 minutes", **options)
    words = words_of(run, GROUPS, tmp_path)
    table = words.partition("Cells, the worst first")[2]
    heads, values = re.findall(r'"button">(.*?)<', table), re.findall(r"<td[^>]*>(.*?)<", table)
    row = dict(zip(heads, values, strict=False))
    assert [float(row[x]) for x in ("Cell", "Capacity [A.h]", "Initial SoC")] == [1, 2, 0.5]
    assert "7 mOhm in the leads" in words
    rewired = pp.Group([pp.Series(GROUPS.all_cells[k : k + 3], AFFINE) for k in (0, 3)])
    for study in (pp.summary, lambda *given: words_of(*given, tmp_path)):
        with pytest.raises(ValueError, match="wired in another way"):
            study(run, rewired)


def test_a_study_too_large_for_memory_is_refused_at_once():
    ratios, step = np.linspace(0.5, 1.5, 300_000), "Discharge at 1 A for 1 minute"
    pair, law = pp.Group([CELL] * 2), pp.PowerLaw("soc", 0.1, 1)
    large, rows = pp.Group([CELL] * 9000), pd.DataFrame(index=pd.RangeIndex(10**9))
    for study in (
        lambda: pp.qr_map(pair, step, ratios, ratios),
        lambda: pp.age_map(pair, step, law, 1, ratios, ratios),
        lambda: pp.tolerance.study(large, step, n=10**8, capacity=0.01),
        lambda: pp.tolerance.largest_spread(large, step, 1.2, n=10**8, capacity=0.01),
        lambda: pp.sweep(large, step, rows),
    ):
        with pytest.raises(ValueError, match=r"half this machine's memory.*at most [\d,]+ cases"):
            study()

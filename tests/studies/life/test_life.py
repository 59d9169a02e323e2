"""A pack's life in calendar time."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pybamm
import pytest
from life_support import DAY, cell_for, quietly, thirteen_by_four
from pytest import approx
from support import AFFINE

import pybamm_parallel as pp

both = pytest.mark.parametrize("engine", ["kernel", "pybamm"])
LUH, NAUMANN = pp.AgeingLaw("Luh2024"), pp.AgeingLaw("Naumann2020")
USABLE, YEAR = "Usable capacity [A.h]", 365 * 86_400
LOSSES = [f"Lost to {cause} [A.h]" for cause in ("fade", "spread", "imbalance")]
SHELF = pp.Group([cell_for("Naumann2020", 0.5)])
# The share that Naumann's law takes from that cell in the first year.
A_YEAR = 1.2571e-5 * 0.60225 * math.sqrt(YEAR)


def age(*arguments, **options):
    return quietly(pp.age, *arguments, **{"engine": "kernel"} | options)


def seasons(time):
    return 288.15 - 10 * np.cos(2 * np.pi * time / YEAR)


MANAGED = {
    "bms": pp.BMS((3.0, 4.15), 18),
    "balancer": pp.Balancer(100, 3.9),
    "coolant": pp.Coolant(3, 0.2, 293.15),
}
# With no balancer, quicker leaks would empty a cell within a year.
SLOW = (2e4, 2e5)
PACKS = {
    "drifting": (thirteen_by_four(SLOW), LUH),
    "managed": (thirteen_by_four(**MANAGED), LUH),
    "seasons": (
        thirteen_by_four(SLOW, ambient_temperature=seasons),
        pp.AgeingLaw("Schmalstieg2014"),
    ),
    "own laws": (
        thirteen_by_four(SLOW),
        pp.PowerLaw("soc", 3e-3, 0.5, 1) + (lambda x: 2e-5 * x.throughput * x.mean_soc),
    ),
}


@pytest.mark.parametrize(
    "name, years",
    [("managed", 0.5), *(pytest.param(x, 2.5, marks=pytest.mark.whole) for x in PACKS)],
)
def test_skipping_stays_near_to_solving_every_cycle(name, years):
    pack, law = PACKS[name]
    quick, slow = (age(pack, DAY, law, years=years, period="24 h", skip=x) for x in (None, False))
    assert quick.history["Solved"].mean() < 0.2 < slow.history["Solved"].min()
    assert quick.history["Time [days]"].tolist() == approx(range(math.ceil(365 * years) + 1))
    capacities = [
        each.history.filter(regex=r"Cell \d+ capacity").to_numpy() for each in (quick, slow)
    ]
    assert capacities[0] == approx(capacities[1], rel=2e-3)
    for column in (USABLE, "Usable energy [W.h]", "Resistance of the cells [Ohm]"):
        assert quick.history[column].tolist() == approx(slow.history[column].tolist(), rel=5e-3)
    totals = [
        each.history.filter(regex="Delivered|Unserved").sum().tolist() for each in (quick, slow)
    ]
    assert totals[0] == approx(totals[1], rel=5e-3)
    last = quick.history.iloc[-1]
    assert last[LOSSES].sum() == approx(quick.history[USABLE][0] - last[USABLE])


def test_both_engines_live_the_same_life():
    pack = replace(
        pack := thirteen_by_four(), parts=pack.parts[::6], **MANAGED, ambient_temperature=seasons
    )
    ours, theirs = (
        age(pack, DAY, LUH, years=0.05, period="1 day", engine=x).history
        for x in ("kernel", "pybamm")
    )
    assert ours["Solved"].min() == theirs["Solved"].min() == 0
    for name, values in ours.drop(columns="Solved").items():
        assert values.tolist() == approx(theirs[name].tolist(), rel=1e-3, abs=2e-3), name


@both
def test_a_period_fills_each_cycle_up_and_the_stresses_tell_the_time(engine):
    told = []

    def law(stresses):
        told.append((stresses.duration, stresses.elapsed, stresses.mean_soc, len(stresses)))
        return 0.0

    steps = ["Discharge at 3 A for 30 minutes", "Charge at 3 A until 90% SoC"]
    history = age(
        pp.Group([pp.Cell(3, 0.05, 0.9, AFFINE)]), steps, law, 2, period="10 h", engine=engine
    ).history
    assert told == [approx((36_000, elapsed, 0.875, 9), abs=1e-3) for elapsed in (0, 36_000)]
    assert history["Delivered energy [W.h]"].tolist() == approx(
        [0, *[1.5 * (3.78 - 0.15)] * 2], abs=1e-3
    )


def test_the_years_to_the_end_of_life():
    life = age(SHELF, "Rest for 1 day", NAUMANN, years=30, end_of_life=0.85)
    assert life.termination == "end of life"
    assert life.years_to_end_of_life == approx((0.15 / A_YEAR) ** 2, rel=1e-5)
    assert len(life.history) - 1 == math.ceil(365 * (0.15 / A_YEAR) ** 2)
    assert life.history["Solved"].sum() < 60
    assert life.control["Cell 1 capacity [A.h]"].iloc[-1] == approx(life.history[USABLE].iloc[-1])
    assert age(SHELF, "Rest for 1 day", NAUMANN, years=1).years_to_end_of_life is None


def test_the_loss_is_split_by_its_cause():
    """The first cell loses 0.1 A.h a day and the second 0.3. The second also leaks 0.2 A.h."""
    cells = [
        pp.Cell(4, 0.05, 0.5, temperature=300),
        pp.Cell(4, 0.05, 0.5, leak_resistance=3.6 * 120),
    ]
    pack, flat = pp.Series(cells, pp.ocv.affine(3.6, 1e-6)), 3.6
    row = age(
        pack, "Rest for 1 day", lambda x: 0.1 if x.temperature > 299 else 0.3, 1
    ).history.iloc[-1]
    usable = 3.7 * 0.45 + 3.9 * 0.5
    assert row[[USABLE, *LOSSES]].tolist() == approx([usable, 0.2, 0.1, 3.7 - usable], abs=1e-3)
    assert row["Usable energy [W.h]"] == approx(2 * flat * usable, rel=1e-3)


@both
def test_rc_pairs_and_charge_transfer_age_with_the_series_resistance(engine):
    cell = replace(
        SHELF.cells[0], rc_pairs=[(0.02, 50)], charge_transfer=pp.ChargeTransfer(0.01, 50, 2)
    )
    pulse = ["Discharge at 3 A for 100 s", "Charge at 3 A for 100 s"]
    life = age(
        pp.Group([cell], ambient_temperature=333.15),
        pulse,
        NAUMANN,
        2,
        period="1 year",
        engine=engine,
    )
    aged, history = life.group.cells[0], life.history
    factor = 1 + aged.gained_resistance
    assert factor > 1.7
    assert [aged.resistance, aged.rc_pairs[0][0], aged.charge_transfer.resistance] == approx(
        factor * np.array([0.05, 0.02, 0.01])
    )
    sags = 3 * history["Resistance of the cells [Ohm]"][:2]
    energy = history["Delivered energy [W.h]"]
    assert energy[1] - energy[2] == approx(3 * 100 / 3600 * np.diff(sags)[0], rel=0.04)


def test_a_cell_is_replaced_in_mid_life():
    pack = pp.Series(SHELF.cells * 2)
    life = age(pack, "Rest for 1 day", NAUMANN, years=4, replacements=[(3, 2, SHELF.cells[0])])
    assert [cell.capacity for cell in life.group.all_cells] == approx(
        [3 - 6 * A_YEAR, 3 - 3 * A_YEAR]
    )
    assert life.history["Cycle"].tolist() == list(range(1461))
    assert life.history["Cell 2 resistance [Ohm]"].iloc[-1] == approx(0.05 * 1.01683, rel=1e-4)
    assert len(life.control) == 1096


def test_no_jump_passes_over_a_fault():
    leak = pp.resistance.schedule({0: math.inf, 200 * 86_400: 800.0, 203 * 86_400: math.inf})
    pack = pp.Group([replace(SHELF.cells[0], leak_resistance=leak)])
    life = age(pack, "Rest for 1 day", lambda _: 0.0, years=1)
    assert life.group.cells[0].soc == approx(0.5 - 72 * 3.235 / 800 / 3, abs=1e-3)


def test_a_years_table_of_the_ambient_repeats():
    months = np.linspace(0, YEAR, 121)
    tabled, exact = (
        age(replace(SHELF, ambient_temperature=x), "Rest for 1 day", NAUMANN, years=3).group.cells[
            0
        ]
        for x in (np.c_[months, seasons(months)], seasons)
    )
    rates = np.exp(-17_126 / 8.31446 * (1 / seasons(months[1:]) - 1 / 298.15))
    expected = 3 * A_YEAR * np.sqrt(3 * np.mean(rates**2))
    assert [tabled.lost_capacity, exact.lost_capacity] == approx([expected] * 2, rel=2e-3)


def test_no_jump_passes_over_warm_weekends():
    week = np.c_[
        86_400 * np.array([0, 4.999, 5, 6.999, 7]), [298.15, 298.15, 318.15, 318.15, 298.15]
    ]
    life = age(replace(SHELF, ambient_temperature=week), "Rest for 1 day", NAUMANN, years=364 / 365)
    warm = np.exp(-17_126 / 8.31446 * (1 / 318.15 - 1 / 298.15))
    expected = 3 * A_YEAR * np.sqrt(52 * (5 + 2 * warm**2) / 365)
    assert life.group.cells[0].lost_capacity == approx(expected, rel=2e-3)


@both
def test_the_control_and_the_studies_go_on_in_the_same_season(engine):
    options = {"years": 0.25, "period": 365 * 86_400 / 24, "engine": engine}
    spring = age(replace(SHELF, ambient_temperature=seasons), "Rest for 1 h", NAUMANN, **options)
    summer = age(spring.group, "Rest for 1 h", NAUMANN, **options)
    cases = {"Cell 1 resistance scale": [1.0, 2.0]}
    table = quietly(pp.age_sweep, spring.group, "Rest for 1 h", NAUMANN, cases, **options)
    found = [*table[USABLE], summer.control["Cell 1 capacity [A.h]"].iloc[-1]]
    assert found == approx([summer.group.cells[0].capacity] * 3, rel=1e-5)


def test_cells_behind_a_netlists_open_resistor_are_not_usable():
    opens, cell = pp.resistance.schedule({0: 1e-3, 2.5 * 86_400: math.inf}), SHELF.cells[0]
    wires = [(1e-3, "b", "plus"), (opens, "c", "plus")]
    pack = pp.Netlist([(cell, "b", "minus"), (cell, "c", "minus")], wires, ("plus", "minus"))
    history = age(pack, "Rest for 1 day", lambda _: 0.0, 4).history
    assert history[USABLE].tolist() == approx([6, 6, 6, 3, 3])


def test_a_late_replacement_adds_no_cycle():
    swap = [(1.8, 1, SHELF.cells[0])]
    assert len(age(SHELF, "Rest for 365 days", NAUMANN, years=2, replacements=swap).history) == 3


def test_a_used_cell_goes_on_as_if_the_law_had_worn_it():
    used = replace(SHELF.cells[0], capacity=3 - 3 * A_YEAR, lost_capacity=3 * A_YEAR)
    life = age(pp.Group([used]), "Rest for 1 day", NAUMANN, years=3)
    assert life.group.cells[0].lost_capacity == approx(6 * A_YEAR)


def test_a_table_of_designs_equals_single_lives():
    pack = replace(pack := thirteen_by_four(), parts=pack.parts[::4], **MANAGED)
    cases = pd.DataFrame(
        {"Coolant inlet temperature [K]": np.linspace(293, 313, 9)}, index=list("abcdefghi")
    )
    options = {"years": 2, "period": "24 h", "end_of_life": 0.92, "engine": "kernel"}
    with ThreadPoolExecutor(2) as executor:
        table = quietly(pp.age_sweep, pack, DAY, LUH, cases, executor=executor, **options)
    for label, kelvin in (("a", 293), ("i", 313)):
        one = age(replace(pack, coolant=pp.Coolant(3, 0.2, kelvin)), DAY, LUH, **options)
        assert table.loc[label, "Years to end of life"] == approx(
            one.years_to_end_of_life, rel=5e-3
        )
        assert table.loc[label, LOSSES].tolist() == approx(
            one.history.iloc[-1][LOSSES].tolist(), abs=0.02
        )


def test_random_packs_give_percentiles_of_life(tmp_path):
    """In storage every cell loses the same share, so only a drawn SoC changes the life."""
    options = {"years": 40, "capacity": 0.05, "resistance": 0.1, "engine": "kernel"}
    alike = quietly(pp.tolerance.life, SHELF, "Rest for 7 days", NAUMANN, 20, **options)
    assert alike.percentiles.tolist() == approx([(0.2 / A_YEAR) ** 2] * 4, rel=1e-4)
    drawn = quietly(pp.tolerance.life, SHELF, "Rest for 7 days", NAUMANN, 20, soc=0.15, **options)
    factors = 1 + 2.8575 / 0.60225 * drawn.cases["Cell 1 initial SoC offset"] ** 3
    assert drawn.cases["Years to end of life"].tolist() == approx(
        ((0.2 / A_YEAR / factors) ** 2).tolist(), rel=1e-4
    )
    assert "95% last" in pp.report(drawn, SHELF, tmp_path / "lives.html").read_text("utf-8")


def test_the_report_of_a_life_starts_with_its_years(tmp_path):
    page = pp.report(age(SHELF, "Rest for 30 days", NAUMANN, years=30), path=tmp_path / "life.html")
    text = page.read_text("utf-8")
    assert text.index("comes after 22.1 years") < text.index("Verdict: ")
    assert "beyond the tests of Naumann2020" in text


SWING = ["Discharge at 1C for 20 minutes", "Charge at 1C for 20 minutes"]
WARM = pp.Group([replace(SHELF.cells[0], thermal_mass=70)], coolant=pp.Coolant(5, 0.5))


@pytest.mark.parametrize(
    "pack, steps, words",
    [
        (
            replace(SHELF, ambient_temperature=343.15),
            "Rest for 1 day",
            "is at 70 °C .tested up to 60",
        ),
        (replace(SHELF, ambient_temperature=278.15), SWING, "cycles at 5 °C .tested down to 25"),
        (SHELF, [SWING[0], "Charge at 2C for 10 minutes"], "mean charge is 2C .tested up to 1C"),
        (SHELF, [x.replace("20", "1") for x in SWING], "swings by 1.7% .tested from 5%"),
        (SHELF, "Rest for 2000 days", "lasts 2,000 days .tested for 885"),
        (WARM, SWING, "no temperature in its cycle term, so it cannot judge a cooling design"),
        (
            pp.Group([pp.Cell(3, 0.05, 0.5, AFFINE)]),
            SWING,
            "is for LFP cells, but cell 1 has 3.60 V",
        ),
    ],
)
def test_a_law_warns_of_what_it_cannot_know(pack, steps, words):
    with pytest.warns(UserWarning, match=words):
        pp.age(pack, steps, NAUMANN, 1, engine="kernel")


def test_a_law_is_silent_within_its_tests():
    assert (
        pp.age(SHELF, SWING, NAUMANN, years=1, period="24 h", engine="kernel").termination
        == "completed"
    )


@pytest.mark.parametrize(
    "options, words",
    [
        ({"cycles": 5, "years": 1}, "either cycles or years, not both"),
        ({}, "either cycles or years"),
        ({"years": 1, "period": "30 min"}, "the cycle lasts 0.6667 hours; give a longer period"),
        ({"years": 1, "period": 24}, "period is 24; give a minute or more"),
        ({"years": 1, "period": "24"}, "give a number and a unit of time"),
        ({"years": 3650}, "at most 100"),
        ({"years": 1, "replacements": [(2, 1, SHELF.cells[0])]}, "give a time within the life"),
        (
            {"years": 1, "replacements": [(0.5, 2, SHELF.cells[0])]},
            "cell is 2; give a whole number",
        ),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        age(SHELF, SWING, NAUMANN, **options)


def test_a_pybamm_cell_is_sent_to_its_own_degradation():
    group = pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.5)])
    with pytest.raises(ValueError, match="PyBaMM's degradation options, such as 'SEI'"):
        pp.age(group, SWING, LUH, years=1)


def _resting(pack, **options):
    return pp.age(pack, "Rest for 1 day", pp.PowerLaw("soc", 1e-9, 0.5), years=30 / 365, **options)


@pytest.mark.parametrize("skip", [True, False])
def test_only_a_contact_that_stays_open_ends_a_life(skip):
    def pack(changes):
        cell, weld = pp.Cell(5, 0.03, 0.5, AFFINE), pp.resistance.schedule({0: 0, **changes})
        return pp.Group([*[cell] * 3, replace(cell, contact_resistance=weld)])

    day, options = 86_400, {"end_of_life": 0.8, "skip": skip}
    mended = _resting(pack({4.5 * day: np.inf, 12.5 * day: 0}), **options)
    assert mended.termination == "completed" and mended.years_to_end_of_life is None
    usable = mended.history["Usable capacity [A.h]"]
    assert list(usable[[4, 5, 12, 13, 30]]) == approx([20, 15, 15, 20, 20])
    broken = _resting(pack({4.5 * day: np.inf}), **options)
    assert broken.termination == "end of life" and len(broken.history) == 6


def test_a_bypassed_cell_does_not_limit_its_string():
    schedule, later = pp.resistance.schedule, 4.5 * 86_400
    weak = pp.Cell(3, 0.05, 0.5, contact_resistance=schedule({0: 0, later: np.inf}))
    cells = [(pp.Cell(5, 0.03, 0.5), "top", "a"), (weak, "a", "b"), (pp.Cell(6, 0.02, 0.5), "b", 0)]
    bypass = (schedule({0: np.inf, later: 1e-3}), "a", "b")
    pack = pp.Netlist(cells, [bypass], ("top", 0), AFFINE, voltage_limits=(6, 13))
    history = _resting(pack).history.iloc[[0, -1]]
    assert list(history["Usable capacity [A.h]"]) == pytest.approx([3, 5])
    assert list(history["Usable energy [W.h]"]) == pytest.approx([3 * 3 * 3.6, 2 * 5 * 3.6])
    assert list(history["Resistance of the cells [Ohm]"]) == pytest.approx([0.1, 0.05])


def test_a_law_that_a_pool_cannot_be_sent_is_named():
    pair, cases = pp.Group.from_parameter_values("Weng2022"), {"Cell 1 capacity [A.h]": [4, 5]}
    with ProcessPoolExecutor(1) as pool, pytest.raises(ValueError, match="lambda.*with def"):
        pp.age_sweep(pair, "Rest for 1 hour", lambda _: 1e-3, cases, cycles=2, executor=pool)


def test_a_duty_that_only_discharges_has_its_own_c_rate():
    cell = pp.Group([cell_for("Luh2024", 0.9)])
    with pytest.warns(UserWarning, match="mean discharge is 1.5C"):
        pp.age(cell, "Discharge at 1.5C for 10 minutes", LUH, cycles=2)


def test_a_contactor_that_is_yet_to_close_counts_in_the_first_row():
    late, cell = pp.resistance.schedule({0: np.inf, 10: 1e-3}), pp.Cell(5, 0.03, 0.5, AFFINE)
    pack = pp.Group([pp.Series([cell] * 16, lead_resistance=x) for x in (0, 0, 0, late)])
    history = _resting(pack).history
    assert list(history[USABLE][[0, 30]]) == approx([20, 20])


def test_a_fuse_that_opens_in_a_life_gets_a_warning():
    cell = pp.Cell(5, 0.03, 0.8, AFFINE)
    pack = pp.Group([replace(cell, fuse=pp.Fuse(2, 200)), cell, cell])
    with pytest.warns(UserWarning, match="A fuse has cut off cell 1"):
        pp.age(pack, SWING, pp.PowerLaw("soc", 1e-3, 0.5), cycles=2)


@both
@pytest.mark.parametrize(
    "switch",
    [{"lead_resistance": pp.resistance.schedule({0: 0, 1: 1e-9})}, {"fuse": pp.Fuse(99, 9)}],
)
def test_plain_cells_behind_a_switch_are_solved_with_their_aged_capacities(engine, switch):
    """A switch has more states than such a cell, whose numbers must not be taken for states."""
    pack = pp.Series([pp.Cell(5, 0.03, 0.9, AFFINE)] * 16, **switch)
    cycle = ["Discharge at 1 A for 1 hour"]
    aged = pp.age(pack, cycle, lambda stresses: (0.5, 0.2), cycles=3, engine=engine)
    assert aged.group.all_cells[0].soc == approx(0.9 - 1 / 5 - 1 / 4.5 - 1 / 4, abs=1e-5)
    volts = 3 + 1.2 * (0.9 - 1 / 5 - 1 / 4.5 - 1 / 8) - 0.03 * 1.4
    assert aged.history["Delivered energy [W.h]"][3] == approx(16 * volts, rel=1e-4)

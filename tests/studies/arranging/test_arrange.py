import dataclasses
import itertools
import pickle

import numpy as np
import pybamm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import AFFINE, GROUPS, SIX, STRINGS, cells, grid, nodal_currents

import pybamm_parallel as pp

DISCHARGE = "Discharge at 9 A until any cell reaches 3.2 V"
PEAK, USABLE = "Peak C-rate", "Usable capacity [A.h]"


def lot(count, seed=0, **parts):
    sizes = np.random.default_rng(seed).normal([5, 0.03], [0.4, 0.006], (count, 2))
    return [pp.Cell(q, r, 0.9, name=f"c{k}", **parts) for k, (q, r) in enumerate(sizes)]


def in_groups(some, width, link=5e-4, curve=AFFINE):
    starts = range(0, len(some), width)
    return pp.Series([pp.Group(some[k : k + width], curve, link) for k in starts])


def by_brute_force(some, link, amps, floor):
    """Run every ladder of four cells on the straight curve, by nodal analysis and eigenvectors."""
    found = {}
    for chosen in itertools.permutations(range(len(some)), 4):
        q, r = np.transpose([(some[k].capacity, some[k].resistance) for k in chosen])
        links = [link] * 3
        gain = np.transpose([nodal_currents(e, r, links, False, 0)[0] for e in np.eye(4)])
        first = nodal_currents(np.zeros(4), r, links, False, amps)[0]
        rates, modes = np.linalg.eig(-1.2 * gain / (3600 * q))
        time = np.linspace(0, 3600 * q.sum() / amps, 400)
        weights, rates = np.linalg.solve(modes, first)[:, None], rates[:, None] - 1e-15
        currents = (modes @ (weights * np.exp(rates * time))).real
        passed = (modes @ (weights * np.expm1(rates * time) / rates)).real / 3600
        lowest = (3 + 1.2 * (0.9 - passed / q[:, None]) - r[:, None] * currents).min(axis=0)
        peaks = np.maximum.accumulate((currents / q[:, None]).max(axis=0))
        found[chosen] = np.interp(-floor, -lowest, time), time, peaks
    return found


def test_eight_cells_match_an_exhaustive_search():
    some = lot(8)
    ladders = by_brute_force(some, 5e-4, 18, 3.2)

    def run(order):
        halves = ladders[order[:4]], ladders[order[4:]]
        end = min(half[0] for half in halves)
        return max(np.interp(end, *half[1:]) for half in halves), 18 * end / 3600

    peaks, usable = np.transpose([run(order) for order in itertools.permutations(range(8))])
    best = pp.arrange(in_groups(some, 4), "Discharge at 18 A until any cell reaches 3.2 V")
    table = best.comparison
    assert table.loc["As listed", [PEAK, USABLE]].tolist() == pytest.approx(
        [peaks[0], usable[0]], abs=1e-3
    )
    allowed = usable >= 0.99 * table[USABLE]["By capacity"]
    assert not allowed.all()
    assert table[PEAK]["Arranged"] == pytest.approx(peaks[allowed].min(), abs=2e-4)
    assert run(tuple(best.table["Listed as"] - 1))[0] == pytest.approx(peaks[allowed].min(), 2e-4)


@pytest.mark.parametrize(
    ("effort", "most"), [(0.1, 1.28), pytest.param(1, 1.245, marks=pytest.mark.whole)]
)
def test_the_retired_cells(shared_data, effort, most):
    some = pp.read_cells(shared_data / "retired" / "nmc_21Ah.csv", defaults={"soc": 0.95})
    pack = in_groups(some, 4, 2e-5, pp.ocv.from_pybamm("Chen2020"))
    step = "Discharge at 82.324 A until any cell reaches 3.0 V"
    table = pp.arrange(pack, step, effort=effort).comparison
    assert table[USABLE][:2].tolist() == pytest.approx([71.204, 71.416], abs=1e-3)
    assert table[PEAK][:2].tolist() == pytest.approx([1.356, 1.348], abs=1e-3)
    assert table[PEAK]["Arranged"] <= most
    assert table[USABLE]["Arranged"] >= 0.99 * 71.416


@pytest.mark.filterwarnings("ignore:The order as listed does better")
@settings(max_examples=6)
@given(st.lists(cells, min_size=10, max_size=11), st.sampled_from(["c-rate", "capacity"]))
def test_it_is_never_worse_and_says_what_the_model_finds(some, aim):
    some = [dataclasses.replace(x, soc=0.8, name=str(k)) for k, x in enumerate(some)]
    best = pp.arrange(in_groups(some[:9], 3), DISCHARGE, some[9:], aim=aim, effort=0.05)
    listed, dealt, arranged = (row for _, row in best.comparison.iterrows())
    if aim == "capacity":
        assert arranged[USABLE] >= max(listed[USABLE], dealt[USABLE]) - 1e-9
    else:
        assert arranged[USABLE] >= 0.99 * dealt[USABLE] - 1e-9
        allowed = [x[PEAK] for x in (listed, dealt) if x[USABLE] >= 0.99 * dealt[USABLE]]
        assert arranged[PEAK] <= min(allowed) + 1e-9
    assert sorted([*best.pack.all_cells, *best.spares], key=lambda x: int(x.name)) == some
    assert [some[k - 1] for k in best.table["Listed as"]] == list(best.pack.all_cells)
    run = pp.simulate(best.pack, DISCHARGE, engine="pybamm")
    assert best.table[PEAK].tolist() == pytest.approx(pp.summary(run)[PEAK].tolist(), abs=5e-4)
    assert arranged[USABLE] == pytest.approx(9 * run.t[-1] / 3600, abs=1e-3)


def test_a_seed_gives_one_result():
    def order(seed):
        best = pp.arrange(in_groups(lot(24), 4), DISCHARGE, effort=0.03, seed=seed)
        return best.table["Name"].tolist()

    assert order(1) == order(1) != order(2)


def test_cells_of_equal_r_q_are_chosen_from_the_spares():
    """By the paper, such cells run at one C-rate."""
    odd = [pp.Cell(5.0, 0.02, 0.9, name="quick"), pp.Cell(5.0, 0.03, 0.9, name="A")]
    spares = [pp.Cell(5.0, 0.05, 0.9, name="slow"), pp.Cell(6.0, 0.025, 0.9, name="B")]
    best = pp.arrange(pp.Group(odd, AFFINE), DISCHARGE, spares, keep=0.9)
    assert set(best.table["Name"]) == {"A", "B"}
    assert best.table[PEAK].tolist() == pytest.approx([9 / 11] * 2, abs=1e-5)
    assert {cell.name for cell in best.spares} == {"quick", "slow"}


def test_what_belongs_to_a_place_stays_there():
    places = [
        {"temperature": 320.0, "cooling": 0.02, "contact_resistance": 0.0},
        {"temperature": 298.0, "cooling": 0.3, "contact_resistance": 2e-3},
    ]
    hot, cool = (pp.Cell(5, ohms, 0.9, thermal_mass=70) for ohms in (0.06, 0.02))
    placed = [dataclasses.replace(x, **own) for x, own in zip((hot, cool), places, strict=True)]
    best = pp.arrange(pp.Series(placed, AFFINE, 1e-3), DISCHARGE, aim="temperature", keep=0.5)
    swapped = [dataclasses.replace(x, **own) for x, own in zip((cool, hot), places, strict=True)]
    assert best.pack == pp.Series(swapped, AFFINE, 1e-3, nominal_capacity=5)
    seconds = best.comparison[USABLE]["Arranged"] / 9 * 3600
    rise = 9**2 * 0.02 / 0.02 * -np.expm1(-0.02 * seconds / 70)
    assert best.comparison["Peak temperature [K]"]["Arranged"] == pytest.approx(
        320 + rise, abs=0.01
    )


def test_one_c_stays_that_of_the_pack_as_given():
    pair = pp.Group(SIX[:2], AFFINE)
    best = pp.arrange(pair, "Discharge at 1C for 5 minutes", [pp.Cell(7, 0.15 / 7, 0.8)])
    run = pp.simulate(best.pack, "Discharge at 1C for 5 minutes")
    assert sum(best.table["Capacity [A.h]"]) == 12
    assert run["Current [A]"].entries[0] == pytest.approx(9)


def test_errors_of_measurement_eat_the_gain():
    def surviving(error):
        errors = {"capacity_error": error / 5, "resistance_error": error}
        return pp.arrange(in_groups(lot(12), 4), DISCHARGE, effort=0.1, **errors).surviving_gain

    assert surviving(0) == pytest.approx(1, abs=1e-6)
    assert 0.9 > surviving(0.25) > 0


@pytest.mark.parametrize("pack", [STRINGS, grid()], ids=["strings", "netlist"])
def test_any_wiring_is_kept(pack):
    best = pp.arrange(pack, DISCHARGE, effort=0.05)
    peak = pp.summary(pp.simulate(best.pack, DISCHARGE))[PEAK].max()
    assert type(best.pack) is type(pack)
    assert peak == pytest.approx(best.comparison[PEAK]["Arranged"], abs=5e-4)
    assert peak < pp.summary(pp.simulate(pack, DISCHARGE))[PEAK].max() - 0.01


@pytest.mark.whole
def test_electrochemical_cells_are_arranged_by_the_model():
    values = pybamm.ParameterValues("Chen2020")
    values["Contact resistance [Ohm]"] = 0.01
    plain, slow = (
        pp.PyBaMMCell(pybamm.lithium_ion.SPM({"contact resistance": on}), values, 0.8, name=on)
        for on in ("false", "true")
    )
    best = pp.arrange(pp.Group([plain, slow], None, 5e-3), "Discharge at 10 A for 5 minutes")
    # The link's two rails then make up for the other cell's contact.
    assert best.table["Name"].tolist() == ["true", "false"]
    assert best.table[PEAK].tolist() == pytest.approx([1, 1], abs=1e-4)
    assert np.isnan(pickle.loads(pickle.dumps(best)).surviving_gain)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"aim": "peak"}, "aim is 'peak'"),
        ({"aim": "temperature"}, "give the cells a thermal_mass"),
        ({"keep": 99}, "99% is 0.99"),
        ({"resistance_error": 3}, "resistance_error is 3"),
        ({"effort": 0}, "effort is 0"),
        ({"spares": SIX[0]}, "give a list of cells"),
        ({"spares": [5.0]}, "Spare 1 is 5.0"),
        ({"spares": lot(1) * 2}, "have one name"),
        ({"pack": pp.Group(SIX[:1], AFFINE)}, "One cell cannot be arranged"),
        (
            {"experiment": pybamm.step.current(lambda t: t, duration=9), "engine": "kernel"},
            "kernel does not cover",
        ),
        ({"experiment": "Charge at 9 A until any cell reaches 3 V"}, "already"),
        ({"experiment": "Rest for 1 hour"}, "give it a load"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        pp.arrange(**{"pack": GROUPS, "experiment": DISCHARGE} | changes)


@pytest.mark.filterwarnings("ignore:The order as listed does better")
def test_input_without_effect_is_named():
    with pytest.warns(UserWarning, match="keep has no effect"):
        pp.arrange(GROUPS, DISCHARGE, aim="capacity", keep=0.9)
    with pytest.warns(UserWarning, match="spare's contact_resistance has no effect"):
        pp.arrange(GROUPS, DISCHARGE, lot(1, contact_resistance=1e-3))


def test_an_order_may_not_win_by_stopping_before_the_peak():
    hill = pybamm.step.current(np.array([[0, 3], [6000, 3], [6100, 16], [6110, 16.0]]))
    sizes = [(5, 0.05), (5, 0.02), (4, 0.02), (4, 0.05)]
    pack = in_groups([pp.Cell(q, r, 0.9) for q, r in sizes], 2, 0.0)
    load = pp.step(hill, until="any cell falls to 3.1 V")
    # The two cells of 50 mOhm together would lose 0.4 V at the peak, from an OCV near 3.4 V.
    best = pp.arrange(pack, load, keep=0.5)
    assert pp.simulate(best.pack, load).t[-1] == 6110


@pytest.mark.parametrize("bad", [pp.Cell(7, 0.02, 0.01), pp.Cell(7, 0.1, 0.9)])
def test_a_large_spare_that_would_spoil_the_pack_is_left_out_and_named(bad):
    with pytest.warns(UserWarning, match="Cell 4 would cut the usable capacity"):
        best = pp.arrange(pp.Series(lot(3), AFFINE), DISCHARGE, [bad])
    assert best.spares == [bad]


def test_it_gives_up_capacity_to_do_as_well_as_the_listed_order_unless_told_to_keep_it():
    """Like beside like, the small cells share 9 A equally. Mixed, a large one takes 5/6 of it."""
    large, small = pp.Cell(5, 0.01, 0.9), pp.Cell(4, 0.05, 0.9)
    pack = in_groups([large, large, small, small], 2, link=0)
    peaks = pp.arrange(pack, DISCHARGE).comparison[PEAK]
    assert peaks.tolist() == pytest.approx([4.5 / 4, 7.5 / 5, 4.5 / 4], abs=1e-3)
    with pytest.warns(UserWarning, match="as listed does better.*lower keep"):
        kept = pp.arrange(pack, DISCHARGE, keep=0.99).comparison
    assert kept[PEAK].iloc[-1] == pytest.approx(7.5 / 5, abs=1e-3)

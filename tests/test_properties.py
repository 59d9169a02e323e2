"""Laws that hold for any cells and any experiment."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import AFFINE, WITH_PLATEAU, cells, gentle_steps, knee, last, pairs

import pybamm_parallel as pp

KNEE = pp.ocv.from_function(knee)
straight_curves = st.sampled_from([AFFINE, WITH_PLATEAU])


@given(pairs, st.sampled_from([AFFINE, WITH_PLATEAU, KNEE]), gentle_steps)
def test_current_and_charge_are_conserved_and_the_bound_holds(pair, curve, steps):
    group = pp.Group(pair, curve)
    solution = pp.simulate(group, steps)
    applied = solution["Current [A]"].entries
    np.testing.assert_allclose(
        solution["Cell currents [A]"].entries.sum(axis=0), applied, atol=1e-7
    )
    given_up = sum(
        cell.capacity * (cell.soc - solution[f"Cell {k} SoC"].entries)
        for k, cell in enumerate(pair, start=1)
    )
    np.testing.assert_allclose(given_up, solution["Discharge capacity [A.h]"].entries, atol=1e-6)
    bound = pp.closed_form.soc_imbalance_bound(group, applied, solution.t)
    assert (abs(solution["SoC imbalance"].entries) <= bound + 1e-7).all()


@settings(max_examples=6)
@given(pairs, gentle_steps)
def test_swapping_the_cells_flips_the_imbalance(pair, steps):
    forward, backward = (pp.simulate(pp.Group(each, KNEE), steps) for each in (pair, pair[::-1]))
    for name in ("SoC imbalance", "Current imbalance [A]"):
        assert last(forward, name) == pytest.approx(-last(backward, name), abs=1e-6)


def assert_model_is_exact(group, steps):
    result = pp.compare(pp.simulate(group, steps), pp.closed_form.solve(group, steps))
    assert result.errors.filter(like="SoC", axis=0)["max"].max() < 1e-6
    assert result.errors.filter(like="[A]", axis=0)["max"].max() < 1e-4
    assert result.errors.loc["Voltage [V]", "max"] < 1e-5
    assert result.step_ends["Difference [s]"].abs().max() < 0.05


@given(pairs, straight_curves, gentle_steps)
def test_the_model_equals_the_closed_form_for_pairs(pair, curve, steps):
    assert_model_is_exact(pp.Group(pair, curve), steps)


@settings(max_examples=6)
@given(st.lists(cells, min_size=1, max_size=8), straight_curves, gentle_steps, st.data())
def test_the_model_equals_the_closed_form_on_busbars(some, curve, steps, data):
    link = st.sampled_from([0.0, 1e-10, 1e-4, 1e-3])
    links = data.draw(st.lists(link, min_size=len(some) - 1, max_size=len(some) - 1))
    terminals = data.draw(st.sampled_from(["same", "opposite"]))
    assert_model_is_exact(pp.Group(some, curve, links, terminals, lead_resistance=1e-3), steps)


@pytest.mark.parametrize(("seed", "terminals"), [(0, "same"), (1, "opposite")])
def test_the_model_equals_the_closed_form_for_32_cells_on_their_own_curves(seed, terminals):
    random = np.random.default_rng(seed)
    many = [
        pp.Cell(*random.uniform([3, 0.02, 0.3], [6, 0.06, 0.7]), curve, contact_resistance=1e-3)
        for curve in [AFFINE, WITH_PLATEAU] * 16
    ]
    group = pp.Group(many, None, random.uniform(0, 1e-5, 31), terminals)
    steps = ("Rest for 5 minutes", "Charge at C/2 until 4.1 V", "Hold at 4.1 V until C/20")
    assert_model_is_exact(group, (*steps, "Discharge at 0.05 Ohm until 3.4 V"))

"""Our counting against the package `rainflow`, and what it does for a law."""

import numpy as np
import pybamm
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from life_support import cell_for, lost_and_gained, quietly
from pytest import approx

import pybamm_parallel as pp
from pybamm_parallel._studies.ageing.calibrated.rainflow import closed_swings, legs_between

paths = st.lists(st.integers(0, 20).map(lambda x: x / 20), min_size=2, max_size=40)


@given(st.lists(paths, min_size=1, max_size=4))
def test_the_swings_are_those_of_the_path_repeated(socs):
    socs = [np.array([*own, own[0]]) for own in socs]
    cells = np.repeat(np.arange(len(socs)), [len(own) for own in socs])
    travelled = np.concatenate([np.r_[0, abs(np.diff(own)).cumsum()] for own in socs])
    found = closed_swings(legs_between(cells, np.concatenate(socs), travelled[None]))
    assert found.loads[0] == approx(2 * found.change, abs=1e-7)
    for index, own in enumerate(socs):
        loop = np.r_[-1, np.roll(own[:-1], -own.argmax()), own.max(), -1]
        counted = [x for x in rainflow.extract_cycles(loop) if x[1] >= x[0] / 2 - 1e-9]
        mine = found.at(found.cell == index)
        for power in (1, 2):
            theirs = sum(count * depth**power * mean for depth, mean, count, *_ in counted)
            assert (mine.change**power * (mine.start + mine.change / 2)).sum() == approx(
                theirs, abs=1e-7
            )


def test_a_drive_cycles_small_swings_are_not_taken_for_deep_ones():
    """Each of 50 swings of 0.01 lies within one of 0.51."""
    edges = np.cumsum([0, *[72, 36] * 50])
    time = np.c_[edges[:-1], edges[1:] - 1e-3].ravel()
    drive = pybamm.step.current(np.c_[time, np.tile([3, 3, -3, -3], 50)])
    group = pp.Group([cell_for("Naumann2020", 0.8)])
    law, steps = pp.AgeingLaw("Naumann2020"), [drive, "Charge at 3 A for 1800 s"]
    aged = quietly(pp.age, group, steps, law, 1, engine="kernel").group.cells[0]
    rates = 0.1601 * (4.0253 * (np.array([0.01, 0.51]) - 0.6) ** 3 + 1.0923)
    by_cycling = np.sqrt(rates**2 @ [49 * 0.01, 0.51])
    by_time = 100 * 1.2571e-5 * 0.615 * np.sqrt(7200)
    assert lost_and_gained(aged)[0] == approx(by_cycling + by_time, rel=0.005)

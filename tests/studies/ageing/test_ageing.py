import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pybamm
import pytest
from support import AFFINE, last

import pybamm_parallel as pp

GROUP = pp.Group([pp.Cell(4, 0.05, 0.2), pp.Cell(5, 0.05, 0.2)], AFFINE)
CYCLE = ["Charge at 3 A until 4.2 V", "Discharge at 3 A until 3.2 V"]
TIMED = ["Charge at 2 A for 30 minutes", "Discharge at 2 A for 30 minutes"]
BY_CURRENT = pp.PowerLaw("current", 0.02, 0.5)
both_engines = pytest.mark.parametrize("engine", ["kernel", "pybamm"])


def age(group=GROUP, cycle=CYCLE, law=BY_CURRENT, cycles=20, engine="kernel", **options):
    return pp.age(group, cycle, law, cycles, engine=engine, **options)


def capacities(history):
    return history.filter(regex=r"Cell \d+ capacity").to_numpy()


@both_engines
@pytest.mark.parametrize(
    ("law", "expected", "ohms", "verdict"),
    [
        (BY_CURRENT, [3.46491, 4.35490], [0.05, 0.05], "converging"),
        (
            pp.PowerLaw("current", 0.02, 0.5, 1),
            [3.46793, 4.36067],
            [0.056651, 0.056393],
            "converging",
        ),
        (pp.PowerLaw("soc", 0.03, 0.5), [3.44077, 4.44978], [0.05, 0.05], "diverging"),
    ],
)
def test_the_reference(engine, law, expected, ohms, verdict):
    result = age(law=law, cycles=100, engine=engine)
    assert result.history["Cycle"].tolist() == list(range(101))
    assert capacities(result.history)[-1] == pytest.approx(expected, abs=1e-5)
    assert [cell.capacity for cell in result.group.cells] == pytest.approx(expected, abs=1e-5)
    assert [cell.resistance for cell in result.group.cells] == pytest.approx(ohms, abs=1e-6)
    assert result.history["Relative capacity spread"].iloc[-1] == pytest.approx(
        1 - expected[0] / expected[1], abs=1e-5
    )
    assert (result.verdict, result.termination, result.engine) == (verdict, "completed", engine)


def test_equal_cells_stay_equal_and_lose_k_t_to_the_p():
    result = age(
        pp.Group([pp.Cell(5, 0.05, 0.4)] * 4, AFFINE), TIMED, pp.PowerLaw("current", 0.04, 0.7)
    )
    expected = 5 - 0.04 * 0.5 * np.arange(21) ** 0.7
    for history in (result.history, result.control):
        np.testing.assert_allclose(capacities(history), np.tile(expected, (4, 1)).T, atol=1e-9)
    assert result.verdict == "neutral"


def test_a_tiny_exponent_does_not_underflow():
    result = age(pp.Group(GROUP.cells[1:], AFFINE), TIMED, pp.PowerLaw("current", 1e-4, 0.01), 3)
    assert result.group.cells[0].lost_capacity == pytest.approx(2e-4 * 3**0.01)


def test_a_rate_of_zero_changes_nothing():
    used = pp.Group(
        [dataclasses.replace(GROUP.cells[0], lost_capacity=0.7), GROUP.cells[1]], AFFINE
    )
    nothing = pp.PowerLaw("soc", 0.0, 0.3, 1.0)
    result = age(used, law=nothing)
    assert (result.history.filter(like="Cell") == [4, 5, 0.05, 0.05]).all(axis=None)
    assert result.verdict == "neutral"
    pd.testing.assert_frame_equal(age(used, law=BY_CURRENT + nothing).history, age(used).history)


@pytest.mark.parametrize(("ohms", "fuller"), [(0.05, 0), (0.08, 1)])
def test_the_cell_with_the_smaller_rq_ends_the_charge_fuller_and_ages_faster(ohms, fuller):
    group = pp.Group([pp.Cell(4, ohms, 0.2), GROUP.cells[1]], AFFINE)
    result = age(group, law=pp.PowerLaw("soc", 0.03, 0.5))
    assert np.argmax(-np.diff(capacities(result.history)[[0, -1]], axis=0)) == fuller


def test_a_used_cell_goes_on_from_its_loss():
    law = pp.PowerLaw("current", 0.02, 0.5, 1.5)
    whole, half = age(law=law), age(law=law, cycles=10)
    resumed = age(half.group, law=law, cycles=10)
    columns = whole.history.filter(like="Cell").columns
    assert resumed.history[columns].iloc[-1].tolist() == pytest.approx(
        whole.history[columns].iloc[-1].tolist(), rel=1e-7
    )


@both_engines
def test_the_control_gives_each_cell_an_equal_share(engine):
    result = age(cycle=TIMED, cycles=4, engine=engine, threshold=1e-3)
    assert capacities(result.control)[-1] == pytest.approx(
        np.array([4, 5]) - 0.02 * 1.0 * 2, abs=1e-6
    )
    assert result.summary()["Verdict"].tolist() == ["converging", "neutral"]


@both_engines
def test_a_law_of_ones_own_sees_the_stresses_and_adds(engine):
    seen = []

    def law(stresses):
        seen.append(stresses)
        return 0.01 * stresses.throughput, 0.1

    group = pp.Group([pp.Cell(5, 0.05, 0.4, temperature=310.0, lost_capacity=0.2)], AFFINE)
    result = age(group, TIMED, law + pp.PowerLaw("current", 0.005, 1), 2, engine)
    assert seen[0] == pytest.approx((2, 2, 2, 0.4, 0.6, 310, 3600, 5, 0.2), abs=1e-6)
    assert capacities(result.history)[:, 0] == pytest.approx([5, 4.97, 4.94], abs=1e-7)
    assert result.history["Cell 1 resistance [Ohm]"].tolist() == pytest.approx([0.05, 0.055, 0.06])


def test_rich_cells_carry_their_state_from_cycle_to_cycle():
    cell = pp.Cell(
        5, pp.resistance.arrhenius(0.05, 2e4), 0.4, rc_pairs=[(0.05, 4e4)], thermal_mass=200
    )
    group, seen = pp.Group([cell, dataclasses.replace(cell, capacity=4)], AFFINE), []
    result = age(group, TIMED, lambda stresses: seen.append(stresses.temperature) or 0.0, 3, "auto")
    solution = pp.simulate(group, [tuple(TIMED)] * 3)
    assert [cell.soc for cell in result.group.cells] == pytest.approx(
        last(solution, "Cell SoCs"), abs=1e-6
    )
    mean = solution["Cell 2 temperature [K]"](np.linspace(7200, 10800, 2000)).mean()
    assert seen[-1] == pytest.approx(mean, abs=1e-2)


def test_end_of_life():
    result = age(cycle=TIMED, law=lambda stresses: 0.1, cycles=100, end_of_life=0.81)
    assert (len(result.history) - 1, result.termination) == (9, "end of life")


@both_engines
@pytest.mark.parametrize(
    ("cycle", "cycles_done", "reason"),
    [
        (CYCLE, 2, "cell 1 ran out of capacity in cycle 3"),
        (["Charge at 3 A for 1 hour"], 1, "cycle 2 could not be completed: event: Cell 1 is full"),
    ],
)
def test_a_run_that_cannot_go_on_keeps_its_history(engine, cycle, cycles_done, reason):
    with pytest.warns(pybamm.SolverWarning, match=reason):
        result = age(cycle=cycle, law=lambda stresses: 1.5, engine=engine)
    assert result.termination == reason
    assert capacities(result.history)[:, 0].tolist() == [4, 2.5, 1][: cycles_done + 1]


def test_the_map_is_age_at_each_point_whatever_runs_it():
    law, q, r = pp.PowerLaw("soc", 0.005, 1.0), np.linspace(0.6, 1.4, 12), np.linspace(0.6, 1.4, 12)
    table = pp.age_map(GROUP, CYCLE, law, 55, q, r, engine="kernel")
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(
            pp.age_map(GROUP, CYCLE, law, 55, q, r, engine="kernel", executor=executor), table
        )
    assert 0 < table["Cycles to end of life"].isna().sum() < len(table)
    for _, row in table.iloc[[0, 11, 70, 143]].iterrows():
        group = pp.Group([GROUP.cells[0], pp.Cell(4 / row["q"], 0.05 / row["r"], 0.2)], AFFINE)
        alone = age(group, law=law, cycles=55, end_of_life=0.8)
        assert (row["Cycles"], row["Termination"], row["Verdict"]) == (
            len(alone.history) - 1,
            alone.termination,
            alone.verdict,
        )
        change = alone.history["Capacity spread [A.h]"].iloc[[0, -1]].diff().iloc[-1]
        assert row["Capacity spread change [A.h]"] == pytest.approx(change, abs=1e-9)
    assert len(pp.plot.age_map(table)[0].lines) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.PowerLaw("current", -1, 0.5), "rate is -1"),
        (lambda: pp.PowerLaw("current", 1, 0), "exponent is 0"),
        (lambda: pp.PowerLaw("heat", 1, 1), "stress is 'heat'"),
        (lambda: age(law=lambda stresses: np.nan), "<lambda> returned nan for cell 1 in cycle 1"),
        (lambda: age(law=lambda stresses: None), "returned None"),
        (lambda: age(law="fast"), "The law is 'fast'"),
        (lambda: age(cycles=-1), "cycles is -1"),
        (lambda: age(end_of_life=80), "end_of_life is 80"),
    ],
)
def test_bad_laws_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()

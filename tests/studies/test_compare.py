import numpy as np
import pybamm
import pytest
from support import AFFINE, CYCLE, PAIR, unequal

import pybamm_parallel as pp

exact = pp.closed_form.solve


def test_a_shifted_step_end_is_not_an_error_in_current():
    a, b = (
        exact(PAIR, [f"Charge at 2 A for {t} seconds", "Discharge at 2 A for 1 minute"])
        for t in (600, 600.2)
    )
    result = pp.compare(a, b)
    assert list(result.errors.columns) == ["max", "rms"]
    assert result.errors.loc["Cell 1 current [A]", "max"] < 1e-3
    assert result.step_ends["Difference [s]"].tolist() == pytest.approx([-0.2, -0.2])


def test_max_and_rms_are_over_time():
    a, b = (
        exact(pp.Group([pp.Cell(1, 0.01, 0.9)], AFFINE), f"Discharge at {amps} A for 1 hour")
        for amps in (0.5, 0.6)
    )
    errors = pp.compare(a, b).errors.loc["Cell 1 SoC"]
    assert errors.tolist() == pytest.approx([0.1, 0.1 / np.sqrt(3)], rel=1e-4)


def test_a_coarse_period_adds_no_error():
    coarse = pp.simulate(PAIR, pybamm.Experiment([CYCLE], period="600 seconds"))
    assert pp.compare(exact(PAIR, CYCLE), coarse).errors["max"].max() < 1e-5


def test_different_experiments_are_refused():
    with pytest.raises(ValueError, match="3 steps and the other 1"):
        pp.compare(exact(PAIR, CYCLE), exact(PAIR, CYCLE[0]))


@pytest.mark.parametrize("solve", [pp.simulate, exact])
def test_the_summary_of_a_rest(solve):
    table = pp.summary(solve(unequal(0.8, 0.4), "Rest for 10 hours"))
    expected = [[4.8, 1.6, 0.75, 0.5, 0.55, 0.8], [4.8, 0.96, 0.75, 0.5, 0.4, 0.55]]
    assert table.iloc[:, :6].to_numpy() == pytest.approx(np.array(expected), abs=1e-6)
    assert table.index.tolist() == [1, 2]

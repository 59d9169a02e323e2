import numpy as np
import pytest
from scipy import stats
from support import AFFINE

import pybamm_parallel as pp

# On a flat curve the current splits as 1 / R, so a pair's overload is 2 / (1 + R_low / R_high).
FLAT = pp.Group([pp.Cell(5, 0.03, 0.5)] * 2, pp.ocv.affine(3.3, 0.0))
STEP = "Discharge at 2 A for 1 minute"


def overload_at(share, deviation):
    width = np.sqrt(2 * np.log1p(deviation**2))
    return 2 / (1 + np.exp(-width * stats.norm.ppf((1 + share) / 2)))


def test_draws_are_seeded_and_have_the_spreads_asked_for():
    spreads = {
        "capacity": stats.uniform(0.9, 0.2),
        "resistance": 0.1,
        "soc": 0.02,
        "correlation": -0.7,
    }
    cases = pp.tolerance.draw(FLAT, 20_000, **spreads, seed=1)
    assert cases.equals(pp.tolerance.draw(FLAT, 20_000, **spreads, seed=1))
    assert not cases.equals(pp.tolerance.draw(FLAT, 20_000, **spreads, seed=2))
    own = cases.filter(like="Cell 1")
    assert own.mean().tolist() == pytest.approx([5, 0.03, 0], abs=0.01)
    assert own.std().tolist() == pytest.approx([1 / np.sqrt(12), 0.003, 0.02], rel=0.02)
    assert own.corr("spearman").iloc[0, 1] == pytest.approx(6 / np.pi * np.arcsin(-0.35), abs=0.02)
    assert abs(cases["Cell 1 capacity [A.h]"].corr(cases["Cell 2 capacity [A.h]"])) < 0.03


def test_percentiles_of_overload():
    study = pp.tolerance.study(FLAT, STEP, 40_000, resistance=0.1)
    for percentile in (50, 95):
        assert study.percentiles[percentile] == pytest.approx(
            overload_at(percentile / 100, 0.1), abs=2e-3
        )
    assert study.share_under(overload_at(0.9, 0.1)) == pytest.approx(0.9, abs=0.01)


def test_the_largest_spread_and_its_sampling_error():
    found = pp.tolerance.largest_spread(
        FLAT, STEP, overload_at(0.95, 0.08), 0.95, 10_000, resistance=0.05
    )
    low, high = found.interval
    assert low < found.scale < high
    assert low < 0.08 / 0.05 < high < 1.06 * low
    assert found.spreads == {"capacity": 0, "resistance": 0.05 * found.scale, "soc": 0}


def test_what_changes_the_answer_is_warned_of():
    full = pp.Group([pp.Cell(5, 0.03, 1.0)] * 2, AFFINE)
    with pytest.warns(UserWarning, match="of the drawn SoCs lay past"):
        pp.tolerance.draw(full, 100, soc=0.01)
    with pytest.warns(UserWarning, match="100 of 100 groups stopped early"):
        pp.tolerance.study(full, "Discharge at 1C for 2 hours", 100, capacity=0.02, engine="kernel")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": 2}, "2% is 0.02"),
        ({"capacity": stats.norm(5, 0.1)}, "centres on 5"),
        ({"resistance": stats.norm(1, 1)}, "stays above zero"),
        ({"resistance": 0.1, "correlation": 2}, "correlation is 2"),
        ({"resistance": 0.1, "n": 10}, "too few"),
        ({}, "no spread"),
    ],
)
def test_bad_spreads_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        pp.tolerance.largest_spread(FLAT, STEP, 1.1, **options)

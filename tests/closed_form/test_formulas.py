import numpy as np
import pybamm
import pytest
from support import AFFINE, CHARGE, PAIR, WITH_PLATEAU, integrate, knee, last, unequal

import pybamm_parallel as pp
from pybamm_parallel import closed_form


def test_the_papers_constants():
    assert closed_form.time_constant(PAIR) == pytest.approx(657.736, abs=5e-4)
    assert closed_form.soc_gain(PAIR) == pytest.approx(0.00512579, abs=5e-9)
    assert closed_form.cv_time_constants(PAIR) == pytest.approx([750, 554.4])
    steady = closed_form.steady_state(PAIR, -1.67)
    assert steady["SoC imbalance"] == pytest.approx(-0.0085601, abs=5e-8)
    assert steady["Current imbalance [A]"] == pytest.approx(0.094528, abs=5e-7)
    assert steady["Ohmic current imbalance [A]"] == pytest.approx(0.017 / 0.083 * 1.67)


def test_figure_3_and_the_c_rate_condition():
    table = closed_form.qr_map(PAIR, -1.67, q=[0.8, 1.0], r=[1.25])
    assert table["SoC imbalance"].tolist() == pytest.approx([0, -0.00695833], abs=5e-9)
    assert table["Current imbalance [A]"].tolist() == pytest.approx([0.185556, 0], abs=5e-7)
    group = pp.Group([pp.Cell(4, 0.035, 0.67), pp.Cell(5, 0.025, 0.67)], AFFINE)
    assert closed_form.max_c_rate(group, 0.33) == pytest.approx(0.99)
    assert closed_form.max_c_rate(group, (0.67, 1.0)) == pytest.approx(0.99)


def test_n_cells_settle_to_the_steady_state_at_the_slowest_time_constant():
    capacity, ohms, links = [4, 5, 6], np.array([0.03, 0.02, 0.025]), [1e-3, 2e-3]
    cells = [pp.Cell(q, r, 0.99) for q, r in zip(capacity, ohms, strict=True)]
    group, times = pp.Group(cells, AFFINE, links), [0, 4000, 4500, 12000]
    socs, currents, _ = integrate(
        capacity, lambda z: ohms, [0.99] * 3, lambda z: 3 + 1.2 * z, lambda t: 3, times, links
    )
    steady = closed_form.steady_state(group, 3.0)
    assert steady.filter(regex=r"Cell \d current").tolist() == pytest.approx(
        currents[:, -1], abs=1e-6
    )
    assert steady.filter(like="offset").tolist() == pytest.approx(
        socs[:, -1] - socs[:, -1].max(), abs=1e-7
    )
    remaining = currents[2, 1:3] - currents[2, -1]
    assert closed_form.time_constants(group).shape == (2,)
    assert closed_form.time_constant(group) == pytest.approx(
        500 / np.log(remaining[0] / remaining[1]), rel=0.02
    )


def test_a_lead_couples_the_cells_in_a_hold():
    group = pp.Group([pp.Cell(5, 0.05, 0.5)] * 2, AFFINE, lead_resistance=0.01)
    assert closed_form.cv_time_constants(group) == pytest.approx(
        np.array([0.07, 0.05]) * 18000 / 1.2
    )


def test_a_flat_curve_divides_by_nothing():
    group = pp.Group([pp.Cell(3, 0.02, 0.5), pp.Cell(5, 0.06, 0.5)], WITH_PLATEAU)
    assert closed_form.time_constant(group) == np.inf
    assert closed_form.soc_gain(group) == -np.inf
    assert closed_form.steady_state(group, 4.0)["Cell 1 current [A]"] == pytest.approx(3)
    assert closed_form.soc_imbalance_bound(group, 4.0, 360.0) == pytest.approx(0.1 - 0.02)


def test_the_bound_is_reached_on_a_straight_curve():
    time = np.array([0, 300, 3000])
    decay = np.exp(-time / 657.736)
    expected = 0.05 * decay + 0.00512579 * 1.67 * (1 - decay)
    assert closed_form.soc_imbalance_bound(PAIR, [-1.67, 1.0], time) == pytest.approx(
        expected, rel=1e-6
    )


def test_knots_and_a_plateau_against_an_integrator():
    times, ohms = np.linspace(0, 10800, 37), np.array([0.05, 0.05])
    curve = lambda z: np.interp(z, [0, 0.1, 0.4, 0.6, 0.9, 1], [3, 3.4, 3.6, 3.6, 4, 4.2])  # noqa: E731
    socs, currents, _ = integrate([3, 5], lambda z: ohms, [0.9, 0.6], curve, lambda t: 1.8, times)
    exact = closed_form.solve(unequal(0.9, 0.6, WITH_PLATEAU), "Discharge at 1.8 A for 3 hours")
    np.testing.assert_allclose(exact["Cell SoCs"](times), socs, atol=1e-6)
    np.testing.assert_allclose(exact["Cell currents [A]"](times), currents, atol=1e-5)


def test_a_limit_that_is_only_grazed_is_found():
    # The voltage first rises, as the small cell rebalances, and then falls.
    group = pp.Group([pp.Cell(1, 0.01, 0.3), pp.Cell(9, 0.1, 0.8)], AFFINE)
    time = np.linspace(0, 3600, 200_001)
    peak = closed_form.solve(group, "Discharge at 1 A for 1 hour")["Voltage [V]"](time).max()
    step = pybamm.step.current(1, duration=3600, termination=f"> {peak - 1e-8:.12f} V")
    assert last(closed_form.solve(group, step), "Voltage [V]") == pytest.approx(
        peak - 1e-8, abs=1e-11
    )


def test_it_answers_like_a_pybamm_solution():
    exact = closed_form.solve(PAIR, CHARGE)
    assert exact["Cell SoCs"].entries.shape == (2, len(exact.t))
    assert exact["Cell 1 SoC"](0.0) == 0.8
    assert np.isnan(exact["Cell 1 SoC"](1e5))
    with pytest.raises(KeyError, match="Cell 1 SoC"):
        exact["Cell 1 SOC"]


@pytest.mark.parametrize(
    ("group", "step", "message"),
    [
        (unequal(0.5, 0.5, knee), CHARGE, "smooth OCV curve.*fit_piecewise"),
        (PAIR, "Discharge at 8 W for 1 minute", "8 W.*simulate"),
        (PAIR, pybamm.step.current(np.array([[0, 1], [9, 2]])), "drive cycle.*simulate"),
        (
            pp.Group([pp.Cell(5, 0.05, 0.5, rc_pairs=[(1, 1)])], AFFINE),
            CHARGE,
            "RC pair, which Cell 1",
        ),
    ],
)
def test_what_it_cannot_solve_exactly_it_refuses(group, step, message):
    with pytest.raises(ValueError, match=message):
        closed_form.solve(group, step)

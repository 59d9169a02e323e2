"""Values from an independent program: a dense Kirchhoff solve, integrated by DOP853 at 1e-12."""

import warnings
from typing import NamedTuple

import numpy as np
import pybamm
import pytest
from support import AFFINE, CHARGE, CYCLE, PAIR, last, unequal

import pybamm_parallel as pp


class Way(NamedTuple):
    solve: object
    soc: float
    amps: float
    seconds: float


def with_casadi(group, experiment):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        return pp.simulate(group, experiment, pybamm.CasadiSolver())


WAYS = {
    "idaklu": Way(pp.simulate, 1e-6, 1e-4, 0.05),
    "casadi": Way(with_casadi, 5e-5, 1e-3, 0.5),
    # Half a unit of the last digit that the reference gives.
    "closed form": Way(pp.closed_form.solve, 5e-8, 5e-7, 5e-4),
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
by_model = pytest.mark.parametrize("way", list(WAYS.values())[:2], ids=list(WAYS)[:2])


def check(way, solution, time=None, socs=None, currents=None):
    if time is not None:
        assert solution.t[-1] == pytest.approx(time, abs=way.seconds)
    if socs is not None:
        assert last(solution, "Cell SoCs") == pytest.approx(socs, abs=way.soc)
    if currents is not None:
        assert last(solution, "Cell currents [A]") == pytest.approx(currents, abs=way.amps)


@every_way
def test_the_papers_cycle(way):
    solution = way.solve(pp.Group.from_parameter_values("Weng2022"), CYCLE)
    first = solution["Cell currents [A]"].entries[:, 0]
    assert first == pytest.approx([-1.386867, -0.283133], abs=way.amps)
    charge, hold, discharge = solution.cycles[0].steps
    check(way, charge, 3319.3516, [0.96701713, 0.97584369], [-0.7915888, -0.8784112])
    check(way, hold, 5284.3873, [0.99759887, 0.99930225], [-0.0576272, -0.0253728])
    check(way, discharge, 8884.3873, [0.84545114, 0.83693415], [0.7871130, 0.8828870])


def check_charge(way, group, time, soc_imbalance, current_imbalance):
    solution = way.solve(group, CHARGE)
    check(way, solution, time)
    assert last(solution, "SoC imbalance") == pytest.approx(soc_imbalance, abs=way.soc)
    assert last(solution, "Current imbalance [A]") == pytest.approx(current_imbalance, abs=way.amps)


@every_way
def test_figure_4_on_straight_curves(way):
    group = pp.Group.from_parameter_values("Weng2022_piecewise")
    check_charge(way, group, 3661.685, 0.0030905, 0.280693)
    check_charge(way, pp.Group(group.cells, AFFINE), 3561.377, 0.00043323, 0.197108)


@by_model
def test_figure_4_on_chen2020(way):
    group = pp.Group.from_parameter_values("Weng2022_Chen2020")
    check_charge(way, group, 3802.484, 0.00326493, 0.304491)
    fuller = pp.Group([group.cells[0], pp.Cell(6.25, 0.04, 0.90)], group.ocv)
    check_charge(way, fuller, 2453.911, -0.00733298, -0.079780)


@every_way
def test_a_rest_as_the_first_step(way):
    solution = way.solve(unequal(0.8, 0.4), ("Rest for 562.5 seconds", "Rest for 35437.5 seconds"))
    assert solution["Cell currents [A]"].entries[:, 0] == pytest.approx([4.8, -4.8], abs=way.amps)
    check(way, solution.cycles[0].steps[0], currents=[1.765821, -1.765821])
    check(way, solution, 36000, socs=[0.55, 0.55])


@every_way
def test_c_rates_count_the_whole_group(way):
    solution = way.solve(
        unequal(0.5, 0.5), ("Charge at 1C until 4.1 V", "Hold at 4.1 V until C/20")
    )
    assert solution["Current [A]"].entries[0] == pytest.approx(-8)
    check(way, solution.cycles[0].steps[0], 870.479)
    check(way, solution, 2816.489, currents=[-0.042539, -0.357461])


@by_model
def test_constant_power(way):
    solution = way.solve(unequal(0.5, 0.5), "Discharge at 8 W for 10 minutes")
    assert solution["Cell currents [A]"].entries[:, 0] == pytest.approx(1.128808, abs=way.amps)
    check(way, solution, 600, currents=[0.961372, 1.335288])
    assert last(solution, "Voltage [V]") == pytest.approx(3.483319, abs=way.soc)


@every_way
def test_the_limit_that_ends_a_step_is_named(way):
    solution = way.solve(unequal(0.9, 0.9), "Discharge at 2 A for 10 hours or until 3.3 V")
    assert solution.t[-1] == pytest.approx(8722.5, abs=max(way.seconds, 0.05))
    assert solution.termination == "event: Voltage < 3.3 [V] [experiment]"


@every_way
def test_a_step_longer_than_a_day_warns(way):
    with pytest.warns(pybamm.SolverWarning, match="default 24 hours"):
        way.solve(unequal(0.9, 0.9), "Discharge at 0.08 A until 3.0 V")


@pytest.mark.parametrize("way", [WAYS["idaklu"], WAYS["closed form"]], ids=["idaklu", "exact"])
def test_a_step_longer_than_a_day_gets_there_when_given_the_time(way):
    solution = way.solve(unequal(0.9, 0.9), "Discharge at 0.08 A for 100 hours or until 3.0 V")
    check(way, solution, 323362.5)


@pytest.mark.parametrize("period", ["1 second", "600 seconds"])
@pytest.mark.parametrize("way", [WAYS["idaklu"], WAYS["closed form"]], ids=["idaklu", "exact"])
def test_the_output_period_changes_nothing(way, period):
    solution = way.solve(PAIR, pybamm.Experiment([CYCLE], period=period))
    check(way, solution, 8884.3873, [0.84545114, 0.83693415], [0.7871130, 0.8828870])
    assert solution["Cell SoCs"](np.array([0.0, 10.0, 20.0]))[:, 0] == pytest.approx([0.8, 0.85])
    total = solution["Cell currents [A]"].entries.sum(axis=0)
    np.testing.assert_allclose(total, solution["Current [A]"].entries, atol=1e-8)


@every_way
def test_a_flat_curve_splits_the_current_by_resistance(way):
    group = pp.Group([pp.Cell(3, 0.02, 0.5), pp.Cell(5, 0.06, 0.7)], pp.ocv.affine(3.3, 0.0))
    check(way, way.solve(group, "Discharge at 4 A for 12 minutes"), 720, [0.3, 0.66], [3, 1])


@by_model
def test_lfp_from_exactly_full(way):
    cells = [pp.Cell(2.3, 0.030, 1.0), pp.Cell(2.0, 0.045, 1.0)]
    group = pp.Group(cells, pp.ocv.from_pybamm("Prada2013"))
    solution = way.solve(group, "Discharge at 2.15 A until 2.5 V")
    check(way, solution, 7018.676, currents=[1.134711, 1.015289])


BUSBARS = {
    "same": (
        [3.262201, 2.588421, 2.173484, 1.975894],
        [0.5354968, 0.5479372, 0.5562158, 0.5603503],
        3.5925131,
    ),
    "opposite": (
        [2.619048, 2.380952, 2.380952, 2.619048],
        [0.5479235, 0.5520765, 0.5520765, 0.5479235],
        3.5925004,
    ),
}


@every_way
@pytest.mark.parametrize("terminals", BUSBARS)
def test_busbars(way, terminals):
    first, socs, voltage = BUSBARS[terminals]
    group = pp.Group([pp.Cell(5, 0.02, 0.8)] * 4, AFFINE, 1e-3, terminals)
    solution = way.solve(group, "Discharge at 10 A for 30 minutes")
    assert solution["Cell currents [A]"].entries[:, 0] == pytest.approx(first, abs=way.amps)
    check(way, solution, 1800, socs)
    assert last(solution, "Voltage [V]") == pytest.approx(voltage, abs=way.soc)

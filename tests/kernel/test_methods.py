"""The tables of weights, tried on an equation whose solution is known."""

import numpy as np
import pytest

from pybamm_parallel._kernel.stepping.methods import RODAS4, ROS34PW2


def error_of(method, n_steps, factor_on_jacobian):
    """Follow dy/dt = -y^2 from 1 to 1/2."""
    y, h = 1.0, 1 / n_steps
    for _ in range(n_steps):
        increments = np.zeros(len(method.into_error))
        pivot = 1 + method.gamma * h * 2 * y * factor_on_jacobian
        for s in range(len(increments)):
            trial = y + method.into_state[s] @ increments
            carried = method.into_carry[s] @ increments
            increments[s] = (carried - method.gamma * h * trial**2) / pivot
        y = trial + increments[-1]
    return abs(y - 0.5)


@pytest.mark.parametrize(
    ("method", "factor_on_jacobian", "order"),
    [(RODAS4, 1, 4), (ROS34PW2, 1, 3), (ROS34PW2, 0.3, 3)],
)
def test_the_order(method, factor_on_jacobian, order):
    coarse, fine = (error_of(method, n, factor_on_jacobian) for n in (40, 80))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)

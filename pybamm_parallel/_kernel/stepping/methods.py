"""The methods, as tables of weights that one stepper follows.

With J the Jacobian at the step's start, stage s finds its increment k from

    (1 - gamma h J) k = gamma h f(y + sum of INTO_STATE k) + sum of INTO_CARRY k

over the earlier increments. In both methods the step ends at the last stage's state plus its
increment. Both are L-stable, so a tiny time constant costs no short steps.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Floats, Real, Whole, dtype_of

MOST_STAGES = 6
ByIncrement = Annotated[Floats, "f8", (MOST_STAGES,)]


class Method(NamedTuple):
    """Row s of each matrix is stage s's weights on the earlier increments."""

    gamma: float
    into_state: Floats
    into_carry: Floats
    into_error: Floats


def _lower(*rows: list[float]) -> Floats:
    return np.array([[*row, *[0.0] * (len(rows) + 1 - len(row))] for row in ([], *rows)])


#: Order four, with the true Jacobian (Hairer and Wanner, Solving ODEs II).
_LAST_STATE = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895]
RODAS4 = Method(
    0.25,
    _lower(
        [1.544],
        [0.9466785280815826, 0.2557011698983284],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817],
        _LAST_STATE,
        [*_LAST_STATE, 1.0],
    ),
    0.25
    * _lower(
        [-5.6688],
        [-2.430093356833875, -0.2063599157091915],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
        [
            8.083246795921522,
            -7.981132988064893,
            -31.52159432874371,
            16.31930543123136,
            -6.058818238834054,
        ],
    ),
    np.eye(6)[-1],
)


def _ros34pw2() -> Method:
    """Rang and Angermann give it in another form (BIT Numerical Mathematics 45, 2005)."""
    gamma = 0.43586652150845900
    alpha = _lower([0.87173304301691801], [0.84457060015369423, -0.11299064236484185], [0, 0, 1])
    coupling = gamma * np.eye(4) + _lower(
        [-0.87173304301691801],
        [-0.90338057013044082, 0.054180672388095326],
        [0.24212380706095346, -1.2232505839045147, 0.54526025533510214],
    )
    lower_order = [0.37810903145369372, -0.096042292212423178, 0.5, gamma / 2]
    inverse = np.linalg.inv(coupling)
    into_error = (alpha[-1] + coupling[-1] - lower_order) @ inverse
    return Method(gamma, np.tril(alpha @ inverse, -1), np.tril(-gamma * inverse, -1), into_error)


#: Order three, with any Jacobian. It serves where heat or a signal passes between cells, which the
#: Jacobian leaves out, and on a profile whose corners keep the steps short anyway.
ROS34PW2 = _ros34pw2()
#: With a step of zero, one stage is one of Newton's iterations on the currents.
NEWTON = Method(1.0, np.zeros((1, 1)), np.zeros((1, 1)), np.zeros(1))


class Tolerances(NamedTuple):
    """How closely a step is followed."""

    #: A factor on every estimate of the error.
    strictness: float = 1.0
    #: A cell's current may be wrong by these amps, and this fraction of itself.
    least_amps: float = 1e-5
    relative: float = 1e-4
    #: A factor on how far a straight line across the step misses. It is zero without samples.
    straightness: float = 0.0
    #: How far that line may miss a cell's current [A], and its voltage [V].
    sampled_amps: float = 5e-4
    sampled_volts: float = 5e-5


class Stage:
    """What a stage needs, or in the row after the last stage, what the step's end needs.

    The routines of a cell still hold the latest increment, so its weight is an array's last entry.
    """

    into_state: ByIncrement
    into_carry: ByIncrement
    into_error: ByIncrement
    #: These give the mean over the step, less the value at its start.
    into_mean: ByIncrement
    strictness: Real
    least_amps: Real
    relative: Real
    straightness: Real
    sampled_amps: Real
    sampled_volts: Real
    #: The same as ``into_state``, with each weight in its own place.
    of_earlier: ByIncrement
    #: How far through the step the load is met, and the stage's weight in a mean over the step.
    time: Real
    weight: Real
    gamma: Real
    n_stages: Whole


STAGE = dtype_of(Stage)


def stages_of(method: Method, tolerances: Tolerances) -> NDArray[Any]:
    """Write a method as ``Stage`` records."""
    count = len(method.into_error)
    # The increments of a state whose rate is given at each stage, for a step of one.
    integrate = method.gamma * np.linalg.inv(np.eye(count) - method.into_carry)
    with_own = method.into_state + np.eye(count)
    weights = with_own[-1] @ integrate

    def latest_last(row: Floats) -> Floats:
        return np.r_[row[:-1], np.zeros(MOST_STAGES - len(row)), row[-1]]

    stages = np.zeros(MOST_STAGES + 1, STAGE)
    for s in range(1, count):
        stages["into_state"][s] = latest_last(method.into_state[s, :s])
        stages["into_carry"][s] = latest_last(method.into_carry[s, :s])
    stages["into_error"][count] = latest_last(method.into_error)
    stages["into_mean"][count] = latest_last(weights @ with_own)
    stages["of_earlier"][:count, :count] = method.into_state
    stages["time"][:count], stages["weight"][:count] = with_own @ integrate.sum(axis=1), weights
    for name, value in {**tolerances._asdict(), "gamma": method.gamma, "n_stages": count}.items():
        stages[name] = value
    return stages

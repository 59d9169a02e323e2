"""The data of the kernel for packs.

Some cases advance side by side, each in a lane with its own step size. A cell in a lane is a slot:
cell k of lane c is slot ``k * width + c``. Each quantity is a row over all the slots, so that a
cell's law is one loop, be it over a few cells of many cases or over one large pack.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Buckets, Floats, Integers


def _numbers(*ends: int) -> list[Any]:
    """Numba compiles a function anew for each Python constant that it is given, but not NumPy's."""
    return [np.int64(number) for number in range(*ends)]


# What a step holds at its setting.
CURRENT, VOLTAGE, POWER, RESISTANCE, HIGHEST_CELL, LOWEST_CELL = _numbers(6)
# What a limit watches, besides CURRENT and VOLTAGE.
MAGNITUDE, CELL_VOLTAGE, CELL_CURRENT, CELL_SOC, CELL_TEMPERATURE = _numbers(2, 7)
# A step's margins: those that stop the whole run come first, then its own limits.
CELL_RANGE, MAXIMUM_POWER, LOWER_CUT_OFF, UPPER_CUT_OFF, FIRST_OWN_LIMIT = _numbers(5)
MARGINS = FIRST_OWN_LIMIT + 8
# A lane's status, if it is not the margin on which it ended.
TIME_UP, SKIPPED, FAILED, RUNNING, IDLE = _numbers(MARGINS, MARGINS + 5)

#: Stands for an open contact [Ohm], so that every node keeps a voltage.
OPEN = 1e10
#: The functions of temperature are tabulated between these [K].
COLDEST, HOTTEST = 150.0, 1000.0

# Rows of `fixed`, by slot. A conductance is that to the cell before.
PER_CHARGE, CONTACT, SURROUNDINGS, PER_HEAT, COOLING, CONDUCTANCE, HEAT_DECAY = _numbers(7)
BRANCH_RATE, DIFFUSES, EMPTY, FULL, SURFACE_EMPTY, SURFACE_FULL, COLD, HOT = _numbers(7, 15)
N_FIXED = HOT + 1
# Rows of the properties that may be functions. Each pair then has a resistance and a capacitance.
HALF_GAP, ENTROPIC, SERIES, DIFFUSION_TIME, LEAK, FIRST_PAIR = _numbers(6)
# Rows of `joints`, by node and lane. The nodes are the cells, and then the groups and strings.
LINK, LEAD, OPPOSITE = _numbers(3)
# Rows of `seen`, by slot: at the last accepted time, and over the whole run.
FLOW, VOLTS, PEAK_FLOW, THROUGHPUT, LOWEST_SOC, HIGHEST_SOC = _numbers(6)
KELVIN_SECONDS, PEAK_KELVIN, LOWEST_VOLTS, HIGHEST_VOLTS, N_SEEN = _numbers(6, 11)
# Rows of `lanes`. A side is 1 for an upper bound, -1 for a lower one, and 0 until it is known.
ELAPSED, LOAD, TERMINALS, CHARGE, CHARGE_BOTH_WAYS, ENERGY, ENERGY_BOTH_WAYS = _numbers(7)
SETTING, END, STATUS, HAS_BEGUN, PEAK_LOAD, PEAK_SPREAD, FIRST_KNOT, BOUND = _numbers(7, 15)
SIDE = BOUND + MARGINS
N_LANE_ROWS = SIDE + MARGINS
#: A sample holds this many of those rows, and then the states. After those, as far as it has room,
#: come each cell's current, voltage outside its contact, leak's current and open contact's voltage.
SAMPLED = 7

# Rows of `Work.cell`. A prefix NEW marks the state that was last evaluated.
KELVIN, SURFACE, OCV, SLOPE, FIRST_KELVIN, OHMS, INNER, NEW_FLOW, NEW_VOLTS, HEAT = _numbers(10)
SCRATCH, STEP, IMPLICIT_STEP, STIFFNESS, FIRST_OHMS, FIRST_LEAK, EXTRA_OHMS = _numbers(10, 17)
ACCEPTED, MEAN_LEAK, N_CELL_ROWS = _numbers(17, 20)
# Rows of `Work.node`. A node is EMF behind BRANCH. In a group it carries IDLE_FLOW, and shares of
# the group's load and of the rail's current at its joint.
EMF, BRANCH, IDLE_FLOW, OF_LOAD, OF_RAIL, NODE_FLOW, N_NODE_ROWS = _numbers(7)
# Rows of `Work.lane`.
TARGET, WARMTH, NEW_LOAD, NEW_TERMINALS, HEADROOM, HELD, H, WANTED, KNOT, ERROR = _numbers(10)
LEAST, MOST, MEAN_LOAD, MEAN_POWER, IS_ACCEPTED, MARGIN = _numbers(10, 16)
NEW_MARGIN = MARGIN + MARGINS
N_WORK_ROWS = NEW_MARGIN + MARGINS
STAGES = 4
#: The row of the SoC among the states.
(SOC,) = _numbers(1)


class Shape(NamedTuple):
    """What the cells have. Row 0 of the states is the SoC, and a row of -1 is a missing part."""

    n_cells: int
    width: int
    heat_row: int
    branch_row: int
    first_pair: int
    n_pairs: int
    first_mode: int
    n_modes: int
    has_leak: bool
    has_entropy: bool
    conducts: bool


class Wiring(NamedTuple):
    """The groups and strings, the inner ones first. Each one's members are a run of nodes."""

    is_series: Integers
    starts: Integers
    members: Integers


class Tables(NamedTuple):
    """Piecewise cubics of 0 to 1. ``varying`` lists the properties that are functions somewhere.

    A function is a run of ``terms``, each the product of a table of SoC and one of temperature (-1
    for none).
    """

    buckets: Buckets
    pieces: NDArray[np.void]
    varying: Integers
    term_starts: Integers
    terms: Integers


class Plan(NamedTuple):
    """One step. Its setting is a lane's times ``factors``, which is straight between ``times``.

    ``warmth`` [K] is added to the surroundings in the same way. A run with samples keeps the times
    marked ``kept``, or with ``is_dense`` so many that straight lines join them well.
    """

    control: int
    times: Floats
    factors: Floats
    warmth: Floats
    kept: Integers
    is_dense: bool
    watched: Integers
    has_limits: bool
    #: Whether the step ends when its current has died away.
    tapers: bool
    #: A factor on the error that one step may make.
    laxity: float = 1.0


class Batch(NamedTuple):
    """The cases that advance together. The kernel moves ``states``, ``seen`` and ``lanes`` on.

    ``uses`` has a row of each slot's table of OCV, and then one of its function for each property
    that is varying, with -1 for a number.
    """

    states: Floats
    fixed: Floats
    scales: Floats
    joints: Floats
    seen: Floats
    lanes: Floats
    uses: Integers


class Work(NamedTuple):
    """Room to work in. The arrays that have a row for each state are those from ``trial`` on."""

    properties: Floats
    cell: Floats
    node: Floats
    lane: Floats
    trial: Floats
    rates: Floats
    first_rates: Floats
    #: The Jacobian: a state's rate by the current, its own decay, and the source by the state.
    gains: Floats
    decays: Floats
    weights: Floats
    damping: Floats
    increments: Floats


def work_for(shape: Shape, n_nodes: int, n_properties: int) -> Work:
    """Make the room for one batch."""
    slots, n_states = shape.n_cells * shape.width, shape.first_mode + shape.n_modes
    arrays = [
        np.zeros((n_properties, slots)),
        np.zeros((N_CELL_ROWS, slots)),
        np.zeros((N_NODE_ROWS, n_nodes * shape.width)),
        np.zeros((N_WORK_ROWS, shape.width)),
        *np.zeros((7, n_states, slots)),
        np.zeros((STAGES, n_states, slots)),
    ]
    return Work(*arrays)

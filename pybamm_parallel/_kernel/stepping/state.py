"""What the stepper is given, what it works with, and what it hands back.

Up to ``LANES`` cases advance side by side, each with its own step size. A cell in one lane is a
slot. A single case takes one lane, and its cells then fill the vectors.
"""

from collections.abc import MutableSequence, Sequence
from enum import IntEnum, auto
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Flag, Floats, Index, Indices, Real, Whole, dtype_of
from ..wiring.signals import N_SIGNALS
from .methods import MOST_STAGES, Stage

LANES = 64
#: So many threads may share the cells of a single case.
MOST_PARTS = 4

# What a step holds at its setting.
CURRENT, VOLTAGE, POWER, RESISTANCE, HIGHEST_CELL, LOWEST_CELL = range(6)

# What decides a load that may be clipped. A cell at an edge still lets some current pass, and one
# beyond it lets none. Each bound on discharge has its twin on charge next.
AS_ASKED, MOST_DISCHARGE, MOST_CHARGE, LOWER_EDGE, UPPER_EDGE, NO_DISCHARGE, NO_CHARGE = range(7)

# What the stepper tells the cells: the step [s], and that times gamma; whether to move on to the
# attempt's end, and whether that counts as a part of the run; the ambient temperature [K]; and a
# time [s] just after the latest change of any schedule.
STEP, IMPLICIT_STEP, IS_ACCEPTED, IS_RECORDED, AMBIENT, MOMENT, N_TOLD = range(7)

# What has a least and a most over a lane's cells. A limit watches one of the first twelve. CHARGE
# and ENERGY [A.h, W.h] have passed the terminals in this step. RANGE is the margin to the ends of a
# cell's description, TO_LATCH that to a jump of its states, and REACH that to a load which is
# clipped to next to nothing. ERROR is in tolerances, and PACE [1/s] is how fast a cell can change.
LOAD, TERMINALS, CHARGE, ENERGY, PACK_SOC = range(5)
CELL_VOLTAGE, CELL_CURRENT, CELL_SOC, CELL_TEMPERATURE, RANGE = range(5, 10)
TO_LATCH, REACH, ERROR, PACE, NEXT_CHANGE, IS_OPEN, N_WATCHED = range(10, 17)
# A limit's side is 1 for an upper bound and -1 for a lower one, or else one of ``SideRule``.
UNDER_LOAD, BEFORE_THE_LOAD, BY_THE_SETTING = 0, 2, 3
# What is known of the fullest and of the emptiest cell: its SoC, how far that moved in the step,
# and the rates at the two ends, times the step.
SOC, MOVED, FIRST_SLOPE, LAST_SLOPE, N_OF_SOC = range(5)

# A step's limits: a LATCH is only a change, the next three stop the whole run, and its own follow.
LATCH, CELL_RANGE, LOWER_CUT_OFF, UPPER_CUT_OFF, FIRST_OWN_LIMIT = range(5)
N_LIMITS = FIRST_OWN_LIMIT + 8
# How a step ended, if not on a limit.
TIME_UP, SKIPPED, FAILED, OPEN_CIRCUIT, IDLE = range(N_LIMITS, N_LIMITS + 5)
# What a lane that has not ended does next, the most urgent last. It waits at a schedule's change,
# takes steps, seeks the currents with which it starts, or has yet to evaluate its cells.
AT_A_CHANGE, RUNNING, SETTLING, FRESH = range(IDLE + 1, IDLE + 5)

# The numbers of a step that may differ from case to case. The limits' bounds follow them.
SETTING, STEP_AMBIENT, ONE_C, FIRST_BOUND = range(4)
# The routines of a kind of cell. They are NumPy's integers, for which Numba compiles only once.
N_ROUTINES = 7
_ROUTINES: Any = np.arange(N_ROUTINES, dtype=np.int64)
START, PREPARE, BEGIN, STAGE, FINISH, ACCEPT, OBSERVE = _ROUTINES
#: An error of this size stands for one that is no number.
NO_NUMBER = 1e30


class Recorded(IntEnum):
    """The first rows of a slot: its values when last recorded, and those over the whole run."""

    CURRENT = 0
    VOLTAGE = auto()
    SOC = auto()
    TEMPERATURE = auto()
    PEAK_CURRENT = auto()
    #: In units of the SoC that is counted.
    THROUGHPUT = auto()
    LOWEST_SOC = auto()
    HIGHEST_SOC = auto()
    LOWEST_VOLTAGE = auto()
    HIGHEST_VOLTAGE = auto()
    JOULES = auto()
    KELVIN_SECONDS = auto()
    LOWEST_TEMPERATURE = auto()
    PEAK_TEMPERATURE = auto()
    # These are observed once, at the end.
    OCV = auto()
    CAPACITY = auto()
    IS_OPEN = auto()
    LEAST_MARGIN = auto()
    WHICH_MARGIN = auto()


Integers = NDArray[np.int64]
ByLane = Annotated[Floats, "f8", (LANES,)]
WholeByLane = Annotated[Integers, "i8", (LANES,)]
ByLimitAndLane = Annotated[Floats, "f8", (N_LIMITS, LANES)]
BySignalAndLane = Annotated[Floats, "f8", (N_SIGNALS, LANES)]
Triple = Annotated[Floats, "f8", (3,)]
WholeByLimit = Annotated[Integers, "i8", (N_LIMITS,)]


class Lanes:
    """The cases that advance together. A prefix "new" marks the end of the latest attempt."""

    told: Annotated[Floats, "f8", (N_TOLD, LANES)]
    least: Annotated[Floats, "f8", (N_WATCHED, LANES)]
    most: Annotated[Floats, "f8", (N_WATCHED, LANES)]
    fullest: Annotated[Floats, "f8", (N_OF_SOC, LANES)]
    emptiest: Annotated[Floats, "f8", (N_OF_SOC, LANES)]
    #: The cells give the signals that hang on their states in every stage, and the others once.
    varying_signals: BySignalAndLane
    steady_signals: BySignalAndLane
    signals: BySignalAndLane

    # At the terminals. The setting is `target` at the step's start, and rises by `ramp` a second.
    setting: ByLane
    target: ByLane
    ramp: ByLane
    stage_target: ByLane
    one_c: ByLane
    load: ByLane
    voltage: ByLane
    new_load: ByLane
    new_voltage: ByLane
    #: Once an attempt is accepted, those at its start.
    earlier_load: ByLane
    earlier_voltage: ByLane
    mean_load: ByLane
    mean_voltage: ByLane
    mean_power: ByLane
    #: What has passed since the step began [A.h, W.h].
    charge: ByLane
    energy: ByLane
    load_increments: Annotated[Floats, "f8", (MOST_STAGES, LANES)]
    voltage_increments: Annotated[Floats, "f8", (MOST_STAGES, LANES)]
    #: dP/dI [V], which falls to zero at the maximum power.
    headroom: ByLane
    #: The slot that a hold keeps at its voltage.
    held: WholeByLane

    # Where the load is clipped: what decides it, the load that is asked for, and the two limits.
    bound_by: WholeByLane
    new_bound: WholeByLane
    asked: ByLane
    new_asked: ByLane
    most_load: ByLane
    new_most: ByLane
    least_load: ByLane
    new_least: ByLane
    #: The slot that is at an edge, and how its voltage answers the load.
    at_edge: WholeByLane
    new_at_edge: WholeByLane
    volts_per_amp: ByLane
    new_volts_per_amp: ByLane
    #: How far through the attempt the new bound took over, and a shorter step [s] if one is due.
    takeover: ByLane
    corner_ahead: ByLane
    #: The ``Hold`` at the step's start, and the slot to blame for it.
    hold: WholeByLane
    blamed: WholeByLane

    #: The drains' mean power [W], and the most current [A] that they take from the terminals.
    mean_drained: ByLane
    most_drained: ByLane
    drains_moved: WholeByLane
    guessed_load: ByLane
    is_by_a_cell: WholeByLane
    #: The streams' temperature [K] once they are mixed.
    outlet: ByLane

    bound: ByLimitAndLane
    side: ByLimitAndLane
    margin: ByLimitAndLane
    new_margin: ByLimitAndLane
    #: The least of the new margins, and the time [s] from the step's start to the nearest limit.
    tightest: ByLane
    reach: ByLane

    #: The step [s] that the error allows, that which the limits do, and the error's factor on it.
    wanted: ByLane
    longest: ByLane
    growth: ByLane
    #: The step's end, and the next change of a schedule if that comes first [s].
    duration: ByLane
    until: ByLane
    corner: WholeByLane
    status: WholeByLane
    has_begun: WholeByLane
    #: Counts the attempts since the lane last made headway, and the time [s] at which it did.
    tries: WholeByLane
    #: Counts the attempts in a row that went past a limit.
    overshoots: WholeByLane
    headway: ByLane

    # How far the work has got, so that it can go on after a pause.
    first_case: Whole
    turn: Whole
    #: The most urgent status of any lane, or IDLE between steps.
    phase: Whole
    needs_start: Flag
    #: That of the present attempt's method.
    strictness: Real


class Case:
    """One case's terminals: when last recorded, and over the whole run."""

    #: At the run's start, at the step's start, and since then [s].
    began: Real
    time: Real
    elapsed: Real
    load: Real
    voltage: Real
    # In A.h and W.h.
    charge: Real
    charge_both_ways: Real
    energy: Real
    energy_both_ways: Real
    #: The energy that clipping has withheld on discharge and on charge, and that the drains took.
    withheld: Annotated[Floats, "f8", (2,)]
    drained: Real
    asked: Real
    outlet: Real
    # As in ``Account``.
    fullest: Triple
    emptiest: Triple
    deepest_discharge: Triple
    deepest_charge: Triple
    peak_load: Real
    peak_spread: Real
    #: How the last step that was not skipped ended, which step that was, and its limit's side.
    ending: Whole
    last_step: Whole
    side: Real
    #: The node of the cell whose equations last gave no number, or -1.
    culprit: Whole
    has_stopped: Flag


class Step:
    """A step of the experiment, but for the numbers that differ from case to case."""

    control: Whole
    duration: Real
    #: Whether the duration counts from the run's start.
    fills_the_run: Flag
    must_reach_limit: Flag
    needs_a_path: Flag
    #: Its row of ``Plan.stages``, and the place of its first corner.
    method: Whole
    first_corner: Whole
    samples_every_step: Flag
    n_limits: Whole
    watched: WholeByLimit
    side: WholeByLimit


class Corner:
    """The setting is a case's times ``factor``, which is straight from one corner to the next."""

    time: Real
    factor: Real
    is_sampled: Flag


class Kind:
    """The cells that share their equations."""

    routines: Annotated[Integers, "i8", (N_ROUTINES,)]
    #: Addresses: of its slots, of their first increments, and of its tables.
    own: Whole
    increments: Whole
    tables: Whole
    #: The bytes from one stage's increments to the next.
    increment_stride: Whole
    first_node: Index
    stop_node: Index
    #: Where its slots begin in ``Cells.memory``.
    offset: Index
    #: A slot's rows, those that it takes from ``Cases.stored``, and those that it hands back.
    n_rows: Index
    n_taken: Index
    n_returned: Index


class Team:
    """The routine to run, and the threads that share the slots of one large case."""

    # The counters come first, each on a cache line of its own. Row 0 numbers the latest job, and
    # rows 2k - 1 and 2k the last whose part k has been claimed and done.
    counters: Annotated[Integers, "i8", (2 * MOST_PARTS, 8)]
    n_parts: Whole
    routine: Whole
    weights: Whole
    stage: Whole
    ports: Whole
    port_stride: Whole
    lanes: Whole
    width: Whole
    #: The address of the system's function that lets another thread run.
    give_way: Whole


class Cells(NamedTuple):
    """The slots' memory, and what works on it. ``team`` and ``lanes`` have one record each."""

    kinds: Sequence[Kind]
    memory: Floats
    #: Each node's place in the pack.
    places: Indices
    team: Sequence[Team]
    lanes: Sequence[Lanes]
    #: The cells' nodes end here, and those of the wiring's switches follow.
    n_sensed_nodes: int


class Plan(NamedTuple):
    """An experiment. Row 0 of ``stages`` is Newton's method."""

    steps: Sequence[Step]
    #: A row for each step that is run: its index, and its position in its cycle.
    order: Integers
    corners: Sequence[Corner]
    stages: Sequence[Sequence[Stage]]
    #: By step, number and case.
    numbers: Floats
    #: For the pack's SoC, if a step watches that: the rows that ``fold_charges`` takes.
    folds: Indices


class Cases(NamedTuple):
    """A last axis is the case's. If that is too short, its last entry serves the rest."""

    totals: Sequence[Case]
    #: By row and place: what is ``Recorded``, the states, and the numbers of the equations. A state
    #: that is NaN gets its value at the start.
    stored: Floats
    #: By row of the ports that is given, and node.
    joints: Floats
    #: By setting, and drain.
    drains: Floats
    #: As in ``Account``.
    withheld: Floats


class Samples(NamedTuple):
    """Room for samples, each of which has the ``totals`` of every lane.

    ``values`` gets the ``sources`` from ``Cells.memory``, and then some ports. Each row of
    ``ported`` is a column of its own, and a row and a node.
    """

    totals: MutableSequence[Case]
    values: Floats
    sources: Indices
    ported: Indices


LANES_RECORD, CASE, STEP_RECORD, CORNER, KIND, TEAM = map(
    dtype_of, (Lanes, Case, Step, Corner, Kind, Team)
)

"""Run a routine on every slot. Other threads may help with one large case.

A part belongs to whichever thread claims it first. So a helper that gets no core is simply left
out, and never holds the others up for long.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..codegen.translate import BLOCK
from ..compiled import compiled
from .state import Kind, Team

#: As the number of the latest job, this sends the helpers home.
NO_MORE_JOBS = -1
# A waiting thread looks this many times before it lets another run.
_PATIENCE = 5000
# The row of the counter that numbers the jobs.
_JOBS: Any = np.int64(0)
_INTEGER, _BYTES = ir.IntType(64), 8


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the function at an address with a tuple of integers."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        given = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [_INTEGER] * len(given))
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    return types.void(address, arguments), write


def _counter(builder: Any, team: Any, row: Any) -> Any:
    first = builder.bitcast(team, _INTEGER.as_pointer())
    return builder.gep(first, [builder.mul(row, _INTEGER(8))])


@intrinsic
def _read(_: Any, team: Any, row: Any) -> Any:
    """Read a counter, and with it all that was written before it was raised."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_counter(builder, *values), "acquire", _BYTES)

    return types.int64(team, types.int64), write


@intrinsic
def _raise_to(_: Any, team: Any, row: Any, job: Any) -> Any:
    """Raise a counter to a job's number. Return whether no other thread had done so."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        before = builder.atomic_rmw("max", _counter(builder, *values[:2]), values[2], "acq_rel")
        return builder.icmp_signed("<", before, values[2])

    return types.boolean(team, types.int64, types.int64), write


@compiled
def _run_part(kinds: Sequence[Kind], team: Team, part: int) -> None:
    # Each part of a single case has its own columns of the lanes to report in.
    lanes, lane_mask = team.lanes + _BYTES * BLOCK * part, max(team.width, BLOCK) - 1
    for kind in kinds:
        first = int(kind.first_node) * team.width
        n_blocks = (int(kind.stop_node) * team.width - first) // BLOCK
        arguments = (
            kind.own,
            kind.increments + kind.increment_stride * (team.stage - 1),
            team.ports + _BYTES * first,
            team.port_stride,
            lanes,
            lane_mask,
            team.weights,
            kind.tables,
            BLOCK * (n_blocks * part // team.n_parts),
            BLOCK * (n_blocks * (part + 1) // team.n_parts),
        )
        call(kind.routines[team.routine], arguments)


@compiled
def _wait_for(team: Team, row: int, job: int) -> int:
    """Wait until a counter is at a job or past it, or the helpers are sent home. Return it."""
    while True:
        for _ in range(_PATIENCE):
            latest = _read(team, row)
            if latest >= job or latest == NO_MORE_JOBS:
                return latest
        call(team.give_way, ())


@compiled
def run_routine(kinds: Sequence[Kind], team: Team, routine: int) -> None:
    """Run a routine on each part that no helper claims, and wait for the others."""
    team.routine, job = routine, team.counters[_JOBS, 0] + 1
    if team.n_parts > 1:
        _raise_to(team, _JOBS, job)
    for part in range(team.n_parts):
        if part == 0 or _raise_to(team, 2 * part - 1, job):
            _run_part(kinds, team, part)
        else:
            _wait_for(team, 2 * part, job)


@compiled
def help_out(kinds: Sequence[Kind], team: Team, part: int) -> None:
    """Try to claim a part of each job, until sent home."""
    job = team.counters[2 * part, 0]
    while job != NO_MORE_JOBS:
        job = _wait_for(team, _JOBS, job + 1)
        if _raise_to(team, 2 * part - 1, job):
            _run_part(kinds, team, part)
            _raise_to(team, 2 * part, job)

"""The memory in which the kernel works, and the calls that make it go on."""

import ctypes
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ..._description.checks import Array
from ..._kernel.codegen.translate import BLOCK
from ..._kernel.records import aligned_zeros
from ..._kernel.stepping import state as at
from ..._kernel.stepping.run import run_cases, run_equipped_cases
from ..._kernel.stepping.team import NO_MORE_JOBS
from ..._kernel.wiring.layout import as_indices
from ..threads import count_free_cores, stop_if_abandoned
from .joints import Joints
from .kinds import Kind

# Cases that run side by side should fit in this many bytes of the processor's cache.
_CACHE = 400_000
# One call of the kernel does so many of the routines' operations, which takes a fraction of a
# second. Ctrl-C is heard between calls.
_OPERATIONS_A_CALL, _MOST_ATTEMPTS = 500_000_000, 50_000
# With fewer operations in an attempt than this, a thread costs more than it saves.
_WORTH_A_THREAD = 100_000
_FEWEST_SAMPLES, _A_ROOMFUL = 256, 1_000_000
_BYTES = 8
_NO_SAMPLES = at.Samples(np.zeros(0, at.CASE), np.zeros((0, 0)), as_indices([]), as_indices([], 3))  # type: ignore[arg-type]


def width_for(kinds: Sequence[Kind], n_cells: int, n_cases: int) -> int:
    """Choose how many cases run side by side."""
    size = _BYTES * n_cells * max(kind.code.rows.in_all for kind in kinds)
    fitting = [x for x in (at.LANES, 32, 16, BLOCK) if x < 2 * n_cases and x * size <= _CACHE]
    return fitting[0] if fitting else BLOCK if n_cells < 2 * BLOCK < 4 * n_cases else 1


@cache
def _address_of_giving_way() -> int:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _resize(count: int, *arrays: Array) -> None:
    """Change the number of rows in place. The system moves large arrays without copying them."""
    for array in arrays:
        array.resize((count, *array.shape[1:]), refcheck=False)


class Workspace:
    """Room for ``width`` cases of one layout. It serves one thread at a time."""

    def __init__(
        self, kinds: Sequence[Kind], tables: Sequence[Array], joints: Joints, width: int
    ) -> None:
        layout, self._equipment = joints.layout, joints.equipment(width)
        self._run = run_cases if self._equipment is None else run_equipped_cases
        self._layout, self._width, self._network = (
            layout,
            width,
            joints.network(width),
        )
        # These must outlive the addresses that are taken of them.
        self._kinds, self._tables = kinds, tables
        slots = {k: (stop - first) * width for k, (first, stop) in layout.spans.items()}
        ends = np.cumsum([0, *(count * kinds[k].code.rows.in_all for k, count in slots.items())])
        self._offsets = dict(zip(slots, ends.tolist(), strict=False))
        self._operations = sum(count * kinds[k].code.size for k, count in slots.items())
        self._budget = min(1 + _OPERATIONS_A_CALL // self._operations, _MOST_ATTEMPTS)
        memory, records = aligned_zeros(ends[-1]), np.zeros(len(slots), at.KIND)
        for place, (index, span) in enumerate(layout.spans.items()):
            code, offset = kinds[index].code, self._offsets[index]
            own, rows = memory.ctypes.data + _BYTES * offset, code.rows
            records[place] = (
                *(code.addresses, own, own + _BYTES * BLOCK * rows.first_increment),
                *(tables[index].ctypes.data, _BYTES * BLOCK * rows.rows_an_increment, *span),
                *(offset, rows.in_all, rows.first_work, rows.first_number),
            )
        self._team, self._lanes = aligned_zeros(1, at.TEAM), aligned_zeros(1, at.LANES_RECORD)
        ports = self._network.ports
        self._team["ports"], self._team["port_stride"] = ports.ctypes.data, ports.shape[1]
        self._team["lanes"], self._team["width"] = self._lanes.ctypes.data, width
        self._team["give_way"], self._team["n_parts"] = _address_of_giving_way(), 1
        self._lanes["phase"], self._first_case = at.IDLE, self._lanes["first_case"]
        places = layout.places.astype(np.uint64)
        n_sensed = max(stop for k, (_, stop) in layout.spans.items() if kinds[k].is_a_cell)
        self._cells = at.Cells(records, memory, places, self._team, self._lanes, n_sensed)  # type: ignore[arg-type]

    def sources(self, kind: int, places: Array, rows: Any) -> Array:
        """Find where the first lane keeps some rows of some cells, as an array by cell and row."""
        nodes = self._layout.of_cells[places] - self._layout.spans[kind][0]
        block, within = np.divmod(nodes.astype(int) * self._width, BLOCK)
        first = self._offsets[kind] + BLOCK * block * self._kinds[kind].code.rows.in_all + within
        return first[:, None] + BLOCK * np.asarray(rows)

    def run(
        self, plan: at.Plan, cases: at.Cases, sources: Array | None = None, ported: Any = ()
    ) -> at.Samples:
        """Take the cases through the plan. Of a single case, sample the values at the sources."""
        arguments, count = (self._cells, self._network, self._equipment, plan, cases), 0
        size = 0 if sources is None else _FEWEST_SAMPLES + len(plan.corners)
        sources = np.array(() if sources is None else sources, np.uint64)
        ported = as_indices(ported, 3)
        totals, values = np.empty(size, at.CASE), np.empty((size, len(sources)))
        self._first_case[0] = 0
        with self._helpers((*arguments, _NO_SAMPLES)):
            while self._first_case[0] < len(cases.totals):
                stop_if_abandoned()
                if size and count == size:
                    _resize(size := size + size // 4, totals, values)
                room = at.Samples(totals[count:], values[count:], sources, ported)  # type: ignore[arg-type]
                count += self._run(*arguments, room, self._budget, 0)
        _resize(count, totals, values)
        return at.Samples(totals, values, sources, ported)  # type: ignore[arg-type]

    def stream(
        self, plan: at.Plan, cases: at.Cases, sources: Array
    ) -> Iterator[tuple[int, Array, Array]]:
        """Take any cases through the plan, and yield their samples a roomful at a time.

        Each is the first case, the times by sample and lane, and the values by sample, row, cell
        and lane. Only cells of one kind can be followed in more than one lane.
        """
        blocks, within = np.divmod(np.arange(self._width), BLOCK)
        n_rows = int(self._cells.kinds[0]["n_rows"])  # type: ignore[index]
        in_lanes = sources.T[..., None] + BLOCK * blocks * n_rows + within
        size = max(_A_ROOMFUL // in_lanes.size, _FEWEST_SAMPLES)
        totals, values = np.zeros(size * self._width, at.CASE), np.empty((size, in_lanes.size))
        room = at.Samples(totals, values, in_lanes.ravel().astype(np.uint64), _NO_SAMPLES.ported)  # type: ignore[arg-type]
        arguments = (self._cells, self._network, self._equipment, plan, cases)
        self._first_case[0] = 0
        while (first := int(self._first_case[0])) < len(cases.totals):
            stop_if_abandoned()
            with self._helpers((*arguments, _NO_SAMPLES)):
                count = self._run(*arguments, room, self._budget, 0)
            if count:
                own = totals.reshape(size, -1)[:count]
                shape = (count, *in_lanes.shape)
                yield first, own["time"] + own["elapsed"], values[:count].reshape(shape)

    @contextmanager
    def _helpers(self, arguments: tuple[Any, ...]) -> Iterator[None]:
        """Let other cores share the cells of one large case."""
        n_parts = min(self._operations // _WORTH_A_THREAD, at.MOST_PARTS)
        if n_parts < 2 or self._width > 1 or (n_parts := min(n_parts, count_free_cores())) < 2:
            yield
            return
        self._run(*arguments, 0, 0)  # Only this thread hears Ctrl-C, so it must compile.
        self._team["counters"], self._team["n_parts"] = 0, n_parts
        helpers = [
            threading.Thread(target=self._run, args=(*arguments, 0, part), daemon=True)
            for part in range(1, n_parts)
        ]
        try:
            for helper in helpers:
                helper.start()
            yield
        finally:
            self._team["counters"][0, 0, 0] = NO_MORE_JOBS
            for helper in filter(threading.Thread.is_alive, helpers):
                helper.join()
            self._team["n_parts"] = 1

"""Share out work in chunks: here, on threads, or on any executor."""

import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pybamm
from tqdm import tqdm

from .._description.packs.pack import Pack
from .._description.runs.experiments import count_corners
from .._kernel.stepping.state import LANES
from .batch import Columns, Engine
from .choice import make_engine
from .threads import a_thread_for_each_core, count_cores

_Result = TypeVar("_Result")
# Enough to keep a large cluster busy, without holding every chunk's result at once.
_MAX_IN_FLIGHT = 512
# The engine of the latest job in this process. Its threads share it.
_latest: dict[str, Engine] = {}
_BUILDING = threading.Lock()


@dataclass
class Job:
    """What every chunk shares. It is sent to each worker, which builds the engine once."""

    group: Pack
    experiment: pybamm.Experiment
    engine_name: str
    #: The names of what differs from case to case.
    columns: tuple[str, ...] = ()
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def engine(self) -> Engine:
        with _BUILDING:
            if self.token not in _latest:
                _latest.clear()
                _latest[self.token] = make_engine(
                    self.engine_name, self.group, self.experiment, self.columns
                )
            return _latest[self.token]

    def chunk_size(self, n_cases: int, shared_out: bool) -> int:
        """Choose a size that takes a moment, so that Ctrl-C and the progress bar answer soon."""
        n_cells = len(self.group.all_cells)
        work = n_cells * sum(1 + count_corners(step) // 30 for step in self.experiment.steps)
        if self.engine_name == "pybamm":
            return max(1, min((200 if shared_out else 20) // work, n_cases // 8))
        lanes = LANES if n_cells <= 4 * LANES else 1
        return max(lanes, min(40_000 // work, -(-n_cases // 8)) // lanes * lanes)


def progress(total: int, unit: str) -> tqdm:
    """Make a bar that appears only on a long run."""
    return tqdm(total=total, unit=unit, delay=2.0, mininterval=0.5, leave=False)


def in_chunks(
    task: Callable[[Job, Columns, int], _Result],
    job: Job,
    columns: Columns,
    n_cases: int,
    size: int,
    executor: Executor | None,
) -> Iterator[tuple[slice, _Result]]:
    """Yield each chunk's rows and its result, in order."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor is {executor!r}; give a concurrent.futures.Executor.")
    if isinstance(executor, ProcessPoolExecutor):
        _require_a_pickle(task, job)
    chunks = [slice(start, min(start + size, n_cases)) for start in range(0, n_cases, size)]
    pending: deque[tuple[slice, Future[Any]]] = deque()
    with ExitStack() as stack:
        bar, in_flight = stack.enter_context(progress(n_cases, "case")), _MAX_IN_FLIGHT
        if executor is None and job.engine_name == "kernel" and len(chunks) > 1:
            executor, in_flight = stack.enter_context(a_thread_for_each_core()), 4 * count_cores()
        stack.callback(lambda: [future.cancel() for _, future in pending])
        for rows in chunks:
            part = {name: values[rows] for name, values in columns.items()}
            if executor is None:
                yield rows, task(job, part, rows.stop - rows.start)
                bar.update(rows.stop - rows.start)
                continue
            pending.append((rows, executor.submit(task, job, part, rows.stop - rows.start)))
            while pending and (len(pending) >= in_flight or rows is chunks[-1]):
                done, result = pending[0][0], _result_of(pending[0][1])
                pending.popleft()
                yield done, result
                bar.update(done.stop - done.start)


def _require_a_pickle(*sent: Any) -> None:
    try:
        pickle.dumps(sent)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            f"A pool of processes cannot be sent a function in the law or the steps ({error}); "
            "define it with def at the top of a module, or use Dask, or give no executor."
        ) from None


def _result_of(future: "Future[_Result]") -> _Result:
    # A wait with no timeout cannot be interrupted on Windows, and never hears of a cancellation
    # by an executor that has shut down.
    while not future.done():
        wait([future], timeout=0.2)
    if future.cancelled():
        raise CancelledError("The executor was shut down, or cancelled some of the cases.")
    return future.result()

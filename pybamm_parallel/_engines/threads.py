"""Threads that give up their work when nobody waits for it, as after Ctrl-C."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import parent_process

#: CasADi builds its expressions in shared, unguarded tables.
ONE_AT_A_TIME = threading.RLock()
_own = threading.local()


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def count_free_cores() -> int:
    """Count the cores that this thread may fill. Beside other workers, that is only its own."""
    is_alone = threading.current_thread() is threading.main_thread() and not parent_process()
    return count_cores() if is_alone else 1


@contextmanager
def a_thread_for_each_core() -> Iterator[ThreadPoolExecutor]:
    """On the way out, tell the threads to stop, and do not wait for them."""
    abandoned = threading.Event()
    threads = ThreadPoolExecutor(
        count_cores(), initializer=lambda: setattr(_own, "abandoned", abandoned)
    )
    try:
        yield threads
    finally:
        abandoned.set()
        threads.shutdown(wait=False, cancel_futures=True)


def stop_if_abandoned() -> None:
    """Call this often in any long loop that may run on one of those threads."""
    if (abandoned := getattr(_own, "abandoned", None)) and abandoned.is_set():
        raise CancelledError

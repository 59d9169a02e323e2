import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import CHARGE, CYCLE, PAIR

import pybamm_parallel as pp

R2 = "Cell 2 resistance [Ohm]"


def many_cases(n):
    return pd.DataFrame({R2: np.random.default_rng(0).uniform(0.01, 0.1, n)})


def test_auto_takes_the_kernel_for_many_cases_and_chunking_changes_no_bit():
    cases = many_cases(3000)
    whole = pp.sweep(PAIR, CYCLE, cases)
    assert whole.attrs["engine"] == "kernel"
    with ThreadPoolExecutor(3) as executor:
        parts = [
            pp.sweep(PAIR, CYCLE, cases[rows], "kernel", executor)
            for rows in (slice(1), slice(1, 78), slice(78, None))
        ]
        pd.testing.assert_frame_equal(pd.concat(parts), whole, check_exact=True)
        few = [pp.sweep(PAIR, CHARGE, cases[:6], "pybamm", each) for each in (executor, None)]
        pd.testing.assert_frame_equal(*few, check_exact=True)


@pytest.mark.whole
def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    cases = many_cases(160)
    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        pids = client.run(os.getpid)
        sweep = background.submit(pp.sweep, PAIR, CHARGE, cases, "pybamm", client.get_executor())
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not sweep.done()
            time.sleep(0.01)
        os.kill(pids[busy[0]], signal.SIGKILL)
        results = sweep.result(timeout=200)
        assert busy[0] not in client.nthreads()
    expected = pp.sweep(PAIR, CHARGE, cases, "kernel")
    pd.testing.assert_frame_equal(results, expected, atol=1e-3)


@pytest.mark.whole
def test_ctrl_c_stops_a_sweep_that_would_take_many_minutes():
    script = """
import os, signal, threading, pandas as pd, pybamm_parallel as pp
group = pp.Group.from_parameter_values("Weng2022")
steps = [("Charge at 1C until 4.2 V", "Discharge at 1C until 3.2 V")] * 200
cases = pd.DataFrame({"Cell 2 resistance [Ohm]": [0.03] * 1_000_000})
pp.sweep(group, steps, cases[:1], "kernel")
threading.Timer(1.0, os.kill, (os.getpid(), signal.SIGINT)).start()
signal.signal(signal.SIGINT, signal.default_int_handler)
pp.sweep(group, steps, cases, "kernel")
"""
    stopped = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=150
    )
    assert stopped.stderr.rstrip().endswith("KeyboardInterrupt")


def test_an_executor_that_is_shut_down_ends_the_sweep():
    executor, busy = ThreadPoolExecutor(1), threading.Event()
    executor.submit(busy.wait)
    threading.Timer(0.5, executor.shutdown, kwargs={"wait": False, "cancel_futures": True}).start()
    try:
        with pytest.raises((CancelledError, RuntimeError), match=r"shut ?down"):
            pp.sweep(PAIR, CHARGE, many_cases(20), "pybamm", executor)
    finally:
        busy.set()


def test_a_dask_client_serves_as_an_executor():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        processes=False, n_workers=1, dashboard_address="127.0.0.1:0"
    ) as client:
        results = pp.sweep(PAIR, CHARGE, pd.DataFrame({R2: [0.033]}), "pybamm", client)
    assert results["Time [s]"][0] == pytest.approx(3319.3516, abs=0.05)


@pytest.mark.whole
def test_the_kernel_runs_on_dask_workers():
    distributed = pytest.importorskip("distributed")
    cases, options = many_cases(300), {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    expected = pp.sweep(PAIR, CYCLE, cases, "kernel")
    with distributed.Client(n_workers=1, threads_per_worker=2, **options) as client:
        pd.testing.assert_frame_equal(pp.sweep(PAIR, CYCLE, cases, "kernel", client), expected)

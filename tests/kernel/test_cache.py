"""The kernel's cache on disk, tried on a function that compiles at once."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from pybamm_parallel._kernel.compiled import Entry

def fill(array):
    array[0] = 7.0

entry, array = Entry(fill), np.zeros(1)
was_compiled = entry.is_compiled()
entry(array)
print(was_compiled, array[0])
"""
ROUTINE = """
import ctypes
from pybamm_parallel._kernel.codegen.machine_code import MachineCode

code = MachineCode("define i32 @routine() { ret i32 42 }", entry.cache)
print(ctypes.CFUNCTYPE(ctypes.c_int)(code.address)())
"""


def run(script, **settings):
    environment = os.environ | settings
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.whole
def test_a_cache_counts_only_on_the_processor_that_it_was_made_for(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    assert run(script, NUMBA_CPU_NAME="generic") == "False 7.0"
    assert run(script) == "False 7.0"
    assert run(script) == "True 7.0"


@pytest.mark.whole
def test_with_no_folder_to_write_to_it_runs_uncached(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    # A file in a folder's place stops root too, as permissions would not.
    (blocked := tmp_path / "__pycache__").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert [run(script, **places) for _ in range(2)] == ["False 7.0"] * 2


@pytest.mark.whole
def test_a_damaged_cache_is_made_anew(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT + ROUTINE)
    cache = str(tmp_path / "cache")
    assert run(script, NUMBA_CACHE_DIR=cache) == "False 7.0\n42"
    files = [*tmp_path.rglob("*.nbc"), *tmp_path.rglob("*.routine")]
    assert len(files) == 2
    for path in files:
        content = path.read_bytes()
        path.write_bytes(content[:200] + bytes(len(content) - 200))
    assert run(script, NUMBA_CACHE_DIR=cache) == "False 7.0\n42"
    assert run(script, NUMBA_CACHE_DIR=cache) == "True 7.0\n42"


def test_threads_that_ask_at_once_get_the_same_code_for_the_bleed():
    """The kernel calls it by its address, so no copy may be made and then freed."""
    script = """
from concurrent.futures import ThreadPoolExecutor
from pybamm_parallel._engines.kernel.outfits import code_of_the_bleed
with ThreadPoolExecutor(4) as threads:
    print(len({id(x) for x in list(threads.map(lambda _: code_of_the_bleed(), range(4)))}))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "1", done.stderr

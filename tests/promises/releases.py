"""The released commits, and a way to run a script on one of them."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from support import ROOT

#: To add a release, add its commit here.
RELEASES = [
    "bd0fbb9",
    "4b07387",
]


def check_out(commit, folder):
    """Write a commit's files into a folder. With no history, skip; in CI, fail."""
    try:
        archive = subprocess.run(
            ["git", "-C", str(ROOT), "archive", commit], capture_output=True, check=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"release {commit} is taken from git history, which this copy lacks")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    shutil.copytree(folder / "parameter_sets", folder / "pybamm_parallel_parameter_sets")
    return folder


def run_on(checkout, module, folder):
    """Call a neighbouring module's `write(folder)` in a process that imports the checkout."""
    script = f"""
import pathlib, sys, pybamm_parallel, promises.{module}
assert pathlib.Path(pybamm_parallel.__file__).is_relative_to(sys.argv[1])
promises.{module}.write(pathlib.Path(sys.argv[2]))
"""
    path = os.pathsep.join([str(checkout), str(Path(__file__).parents[1])])
    done = subprocess.run(
        [sys.executable, "-c", script, str(checkout), str(folder)],
        # A release compiles its kernel for a few tiny runs, which need no optimising.
        env=os.environ | {"PYTHONPATH": path, "NUMBA_OPT": "0"},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return folder

import os

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
os.environ["MPLBACKEND"] = "agg"
# The workers already fill the cores.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# PyBaMM and Numba make many small objects, and Python would spend much of its time counting them.
gc.set_threshold(200_000, 20, 20)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=12,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever modules a worker has imported so far, so the
# examples would change from run to run. A setting that turns that off would retire this.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session", autouse=True)
def compile_the_two_kernels_side_by_side(request):
    """In a run of the suite, the workers would else both compile the one and then the other."""
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and len(request.session.items) > 1000:
        import pybamm_parallel as pp

        bms = pp.BMS((2.5, 4.2)) if worker == "gw1" else None
        group = pp.Group([pp.Cell(5, 0.02, 0.5)] * 2, pp.ocv.affine(3.0, 1.2), bms=bms)
        pp.simulate(group, "Discharge at 1 A for 1 second", engine="kernel")


@pytest.fixture
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data in ../shared/data is not part of the repository")
    return folder


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


def pytest_addoption(parser):
    parser.addoption("--whole", action="store_true", help="also run the slow tests marked 'whole'")


def pytest_configure(config):
    # Test modules read this as they are imported, to draw more examples.
    os.environ["PYBAMM_PARALLEL_WHOLE"] = "true" * config.getoption("--whole")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--whole"):
        items[:] = [item for item in items if not item.get_closest_marker("whole")]

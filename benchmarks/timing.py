"""What the benchmarks share. Importing it turns PyBaMM's telemetry off."""

import os
import sys
import time

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")


def best_of(repeats: int, *functions: object) -> list[float]:
    """Time each function [s]. They take turns, so that a busy machine slows them alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_memory() -> float:
    """Return the most memory that this process has held [GB]."""
    import resource  # not on Windows

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def report(claim: str, value: float, at_least: float = 0.0, at_most: float = float("inf")) -> None:
    """Print a figure beside its target."""
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{claim}: {value:.3g} ({target}: {'met' if at_least <= value <= at_most else 'MISSED'})")

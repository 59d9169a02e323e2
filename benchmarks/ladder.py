"""The mismatched ladder that the large-group benchmarks discharge."""

import numpy as np

FORMULA = "3.4 + 0.8*{z} - 0.4*exp(-20*{z})"
SOC, DURATION = 0.95, 2880.0
TIMES = np.linspace(0, DURATION, 25)[1:]


def formula(z: object) -> object:
    return 3.4 + 0.8 * z - 0.4 * np.exp(-20 * z)


def sizes(n_cells: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Return capacities, resistances and a link that gives the same spread at every size."""
    random = np.random.default_rng(0)
    capacities, resistances = (
        5 * random.uniform(0.9, 1.1, n_cells),
        random.uniform(0.024, 0.036, n_cells),
    )
    return capacities, resistances, 0.01 / n_cells**2

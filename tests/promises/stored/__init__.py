"""What users store, and the numbers that they can get from it afterwards.

Each release runs `write`, and today's code runs `read` on those files. So this package uses only
what every release has; guard a later class with `hasattr(pp, ...)`.
"""

import json
import warnings

import numpy as np

from . import designs, groups, packs

KINDS = groups.KINDS | packs.KINDS | designs.KINDS


def load(name, folder):
    (suffix, _, opener), *_ = KINDS[name]
    return opener(folder / f"{name}{suffix}")


def read(name, folder):
    """Open a stored file, and return its numbers as one list."""
    found = KINDS[name][2](load(name, folder))
    return np.concatenate([np.ravel(np.asarray(each, float)) for each in found]).tolist()


def write(folder):
    """Store every kind, with the numbers that the same release gets back from it."""
    warnings.simplefilter("ignore")
    for name, ((suffix, save, _), make, _) in KINDS.items():
        save(make(), folder / f"{name}{suffix}")
    numbers = {name: read(name, folder) for name in KINDS}
    (folder / "numbers.json").write_text(json.dumps(numbers))

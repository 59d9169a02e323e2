"""Refuse a table that this machine could not hold."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

# What is assumed [bytes] of a system that does not say.
_USUAL = 16e9
_OF_A_CONTAINER = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def _memory() -> float:
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _OF_A_CONTAINER:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes, default=_USUAL)


def require_room(n_cases: int, n_columns: int) -> None:
    """Raise an error if a table of numbers would take more than half the memory."""
    if (size := 8 * n_cases * n_columns) > (most := _memory() / 2):
        raise ValueError(
            f"{n_cases:,} cases of {n_columns:,} columns would take {size / 1e9:,.1f} GB, and the "
            f"limit is half this machine's memory, {most / 1e9:.1f} GB; run at most "
            f"{int(most // (8 * n_columns)):,} cases at a time."
        )

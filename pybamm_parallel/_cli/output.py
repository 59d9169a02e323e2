"""Write a command's results, all of them or none."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name such as "=new" as a formula."""
    is_risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky else value


class Results:
    """Takes tables and pictures into a folder that nobody else sees yet."""

    def __init__(self, staging: Path) -> None:
        self._staging = staging

    def table(self, name: str, table: pd.DataFrame) -> None:
        safe = {key: table[key].map(_as_text) for key in table.select_dtypes(exclude="number")}
        # Excel needs the byte-order mark to read anything but ASCII.
        is_ascii = all(str(text).isascii() for texts in safe.values() for text in texts)
        encoding = "utf-8" if is_ascii else "utf-8-sig"
        table.assign(**safe).to_csv(self._staging / f"{name}.csv", index=False, encoding=encoding)

    def picture(self, name: str, axes: Any, dpi: int = 150) -> None:
        figure = np.ravel(axes)[0].figure
        figure.savefig(self._staging / f"{name}.png", dpi=dpi)
        plt.close(figure)


@contextmanager
def results_in(folder: Path) -> Iterator[Results]:
    """Stage the results, and move them into the folder only if the command succeeds."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"{existing} is not a folder that can be written to; give another --out.")
    with tempfile.TemporaryDirectory(prefix=".pybamm-parallel-", dir=existing) as staging:
        yield Results(Path(staging))
        files = sorted(Path(staging).iterdir())
        for target in (folder / file.name for file in files):
            if target.is_dir():
                raise ValueError(f"{target} is a folder; move it, or give another --out.")
            if target.exists():
                # On Windows a file that is open in a spreadsheet fails here, before any is
                # replaced.
                target.open("ab").close()
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            file.replace(folder / file.name)
    print(f"\nWrote {', '.join(file.name for file in files)} to {folder}")


def show(table: pd.DataFrame, **options: Any) -> None:
    """Print a table, or the two ends of a long one."""
    print("\n" + table.to_string(float_format="{:.5g}".format, max_rows=40, **options))

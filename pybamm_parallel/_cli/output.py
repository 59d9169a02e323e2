"""Write a command's results, all of them or none."""

import argparse
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from .._report.page import Page, in_celsius, png_of
from .reading import Reading

_SOMETIMES_WRITTEN = {
    "groups.csv",
    "temperature_map.png",
    "power.png",
    "peak_power.csv",
    "life.png",
}


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name such as "=new" as a formula."""
    is_risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky else value


class Results:
    """Takes tables and pictures into a folder that nobody else sees yet."""

    def __init__(self, staging: Path, arguments: argparse.Namespace) -> None:
        self._staging, self._arguments, self.reading = staging, arguments, Reading()

    def path(self, name: str) -> Path:
        return self._staging / name

    def file(self, name: str, content: bytes) -> None:
        self.path(name).write_bytes(content)

    def report(self, page: Page, *tables: pd.DataFrame) -> None:
        """Print a page's answer above some tables, and write the page and its pictures."""
        print(*page.answer, sep="\n")
        for table in tables:
            show(in_celsius(table), index=False)
        page.warnings = list(dict.fromkeys(self._arguments.warnings))
        page.inputs = {"Command": [self._arguments.line], **page.inputs}
        page.inputs |= {"Files": self.reading.digests, "What was read": self.reading.notes}
        page.files = self.reading.copies
        self.file("report.html", page.html().encode(errors="replace"))
        for name, (_, png) in page.pictures.items():
            self.file(f"{name}.png", png)

    def table(self, name: str, table: pd.DataFrame) -> None:
        safe = {key: table[key].map(_as_text) for key in table.select_dtypes(exclude="number")}
        # Excel needs the byte-order mark to read anything but ASCII.
        is_ascii = all(str(text).isascii() for texts in safe.values() for text in texts)
        encoding = "utf-8" if is_ascii else "utf-8-sig"
        # Rounding hides the last digit's noise, but pandas takes long to do it to a large table.
        digits = "%.15g" if table.size < 200_000 else None
        table.assign(**safe).rename(columns=_as_text).to_csv(
            self._staging / f"{name}.csv", index=False, encoding=encoding, float_format=digits
        )

    def picture(self, name: str, axes: Any, dpi: int = 150) -> None:
        self.file(f"{name}.png", png_of(axes, dpi))


@contextmanager
def results_in(arguments: argparse.Namespace) -> Iterator[Results]:
    """Stage the results, and move them into the folder only if the command succeeds."""
    folder = arguments.out
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"{existing} is not a folder that can be written to; give another --out.")
    with tempfile.TemporaryDirectory(prefix=".pybamm-parallel-", dir=existing) as staging:
        yield (results := Results(Path(staging), arguments))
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
    others = sorted(_SOMETIMES_WRITTEN - {file.name for file in files})
    if stale := [name for name in others if (folder / name).exists()]:
        listed = f"{', '.join(stale)} {'are' if len(stale) > 1 else 'is'}"
        warnings.warn(f"In {folder}, {listed} left from an earlier run.", stacklevel=1)
    if results.reading.notes:
        print("", *results.reading.notes, sep="\n")
    print(f"\nWrote {', '.join(file.name for file in files)} to {folder}")


def show(table: pd.DataFrame, **options: Any) -> None:
    """Print a table, or the two ends of a long one."""
    print("\n" + table.to_string(float_format="{:.5g}".format, max_rows=40, **options))

"""Read the logs that a command names, each perhaps with a stretch and a chamber's temperature."""

import argparse
import dataclasses
import re
from pathlib import Path

from .._description.runs.measurement import Measurement
from .._files.measurement import read_measurement
from .._files.tables.temperatures import stated_kelvin
from .reading import Reading

_STRETCH = re.compile("{0}:{0}".format(r"([-+]?\d+\.?\d*(?:e\d+)?)?"))


def read_logs(arguments: argparse.Namespace, kind: str, reading: Reading) -> list[Measurement]:
    """Read the files of the flag ``--kind``, with the options of ``--kind-option``."""
    options = getattr(arguments, f"{kind}_option")
    if options and not getattr(arguments, kind):
        raise ValueError(f"--{kind}-option is for a --{kind} file; give one, or drop it.")
    logs = []
    for given in getattr(arguments, kind):
        path, additions = _split(given)
        log = reading.read(
            read_measurement,
            path,
            f"--{kind}-option",
            options,
            discharge_sign=arguments.discharge_sign,
        )
        for addition in additions:
            try:
                log = _with(log, addition)
            except ValueError as error:
                raise ValueError(f"{given}: {error}") from None
            is_a_stretch = _STRETCH.fullmatch(addition)
            what = (
                f"{len(log.time):,} rows" if is_a_stretch else "in place of any logged temperature"
            )
            reading.notes.append(f"  @{addition}: {what}")
        logs.append(log)
    return logs


def _split(given: str) -> tuple[str, list[str]]:
    """Part a path from the additions after it. A file's own name may hold an @ too."""
    words = given.split("@")
    for count in range(len(words), 0, -1):
        if Path(path := "@".join(words[:count])).exists():
            return path, words[count:]
    return given, []


def _with(log: Measurement, addition: str) -> Measurement:
    if stretch := _STRETCH.fullmatch(addition):
        return log.between(*(None if x is None else float(x) for x in stretch.groups()))
    if kelvin := stated_kelvin(addition):
        return dataclasses.replace(log, temperature=kelvin)  # type: ignore[arg-type]
    raise ValueError(
        f"@{addition} is neither a stretch in seconds, as in @6200:15200, nor a chamber's "
        "temperature, as in @10C."
    )

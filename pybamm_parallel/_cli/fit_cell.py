"""The command ``fit-cell``."""

import argparse

from .._description.packs.group import Group
from .._description.runs.measurement import Measurement
from .._files.measurement import read_measurement
from .._report.contents import of_a_cell
from .._report.report import as_json
from .._studies.characterising.fit_cell import fit_cell
from .output import results_in


def execute(arguments: argparse.Namespace) -> None:
    """Fit a cell to its tests, and store it for ``--cell``."""
    if arguments.slow_option and not arguments.slow:
        raise ValueError("--slow-option is for a --slow file; give one, or drop it.")
    with results_in(arguments) as results:

        def read(kind: str) -> list[Measurement]:
            options = (f"--{kind}-option", getattr(arguments, f"{kind}_option"))
            return [
                results.reading.read(
                    read_measurement, path, *options, discharge_sign=arguments.discharge_sign
                )
                for path in getattr(arguments, kind)
            ]

        fitted = fit_cell(
            read("slow") or None,
            read("dynamic"),
            rc_pairs=arguments.rc_pairs,
            diffusion=not arguments.no_diffusion,
            hysteresis=False if arguments.no_hysteresis else None,
        )
        results.file("cell.json", as_json(Group([fitted.cell])).encode())
        results.table("errors", errors := fitted.errors.reset_index())
        page = of_a_cell(fitted)
        page.answer.append(f"Use it with --cell {arguments.out / 'cell.json'}.")
        results.report(page, errors)

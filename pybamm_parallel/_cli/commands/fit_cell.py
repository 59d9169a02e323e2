"""The command ``fit-cell``."""

import argparse

from ..._description.packs.group import Group
from ..._report.contents import of_a_cell
from ..._report.report import as_json
from ..._studies.characterising.fit_cell import fit_cell
from ..given_cells import read_curve
from ..logs import read_logs
from ..output import results_in


def execute(arguments: argparse.Namespace) -> None:
    """Fit a cell to its tests, and store it for ``--cell``."""
    if arguments.slow and arguments.curve:
        raise ValueError("--curve stands for the slow test; give it or --slow, not both.")
    with results_in(arguments) as results:
        curve = read_curve(arguments, "curve", results.reading)
        fitted = fit_cell(
            read_logs(arguments, "slow", results.reading) or curve,
            read_logs(arguments, "dynamic", results.reading),
            rc_pairs=arguments.rc_pairs,
            diffusion=not arguments.no_diffusion,
            hysteresis=False if arguments.no_hysteresis else None,
            charge_transfer=not arguments.no_charge_transfer,
            heat_balance=not arguments.no_heat_balance,
            capacity=arguments.capacity,
        )
        results.file("cell.json", as_json(Group([fitted.cell])).encode())
        results.table("errors", errors := fitted.errors.reset_index())
        page = of_a_cell(fitted)
        page.answer.append(f"Use it with --cell {arguments.out / 'cell.json'}.")
        results.report(page, errors)

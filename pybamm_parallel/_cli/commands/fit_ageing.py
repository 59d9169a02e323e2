"""The command ``fit-ageing``."""

import argparse

from ..._files.checkups import read_checkups
from ..._report.of_ageing import of_an_ageing_fit
from ..._studies.ageing.calibrated.fit import fit_ageing
from ..output import results_in


def execute(arguments: argparse.Namespace) -> None:
    """Fit a law to some check-ups, and store it for ``--law``."""
    with results_in(arguments) as results:
        checkups = results.reading.read(
            read_checkups, arguments.checkups, "--checkups-option", arguments.checkups_option
        )
        fitted = fit_ageing(checkups, chemistry=arguments.chemistry)
        results.file("law.json", fitted.law.to_json().encode())
        results.table("errors", errors := fitted.errors.reset_index())
        page = of_an_ageing_fit(fitted)
        page.answer.append(f"Use it with --law {arguments.out / 'law.json'}.")
        results.report(page, errors)

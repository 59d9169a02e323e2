"""The command ``replay``."""

import argparse

import pandas as pd

from ..._report.contents import errors_by_run, of_a_replay
from ..._studies.compare import Comparison
from ..._studies.fitting.replay import replay
from ..designs import holds_a_pack
from ..inputs import read_pack
from ..logs import read_logs
from ..output import results_in


def execute(arguments: argparse.Namespace) -> None:
    """Drive the cells with each log's current, and compare them with what was measured."""
    if arguments.soc is not None and not arguments.keep_soc:
        raise ValueError(
            "--soc has no effect, since a log's first voltage sets it; add --keep-soc."
        )
    if not (arguments.keep_soc or holds_a_pack(arguments)):
        arguments.soc = 0.5  # The sheet then needs none.
    with results_in(arguments) as results:
        pack = read_pack(arguments, results.reading).pack
        logs = read_logs(arguments, "log", results.reading)
        compared = replay(pack, logs, keep_soc=arguments.keep_soc)
        results.table("errors", errors := errors_by_run(compared))
        both = pd.concat(_time_series(run, k) for k, run in enumerate(compared.runs, start=1))
        results.table("time_series", both)
        results.report(of_a_replay(compared, pack), errors)


def _time_series(run: Comparison, number: int) -> pd.DataFrame:
    sides = {"model": run.a, "measured": run.b}
    columns = {f"{x}, {side}": own[x].to_numpy() for x in run.a for side, own in sides.items()}
    return pd.DataFrame({"Log": number, "Time [s]": run.a.index, **columns})

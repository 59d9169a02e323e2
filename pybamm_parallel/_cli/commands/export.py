"""The command ``export``."""

import argparse
import re
from pathlib import Path

from ... import export
from ..._report.report import as_json
from ..inputs import read_pack
from ..output import results_in


def execute(arguments: argparse.Namespace) -> None:
    """Write the pack in each form that was asked for."""
    forms = arguments.to or ["spice", "fmu"]
    if arguments.platform and "fmu" not in forms:
        raise ValueError("--platform is for an FMU; give --to fmu, or drop it.")
    if arguments.leave_out and forms == ["json"]:
        raise ValueError("--leave-out is for SPICE or an FMU; JSON holds the whole pack.")
    # The stem names the subcircuit and the FMU's functions.
    stem = re.sub(r"\W", "_", Path(arguments.cells or "pack").stem, flags=re.ASCII)
    stem = stem if stem[0].isalpha() else f"pack_{stem}"
    with results_in(arguments) as results:
        pack, without = read_pack(arguments, results.reading).pack, arguments.leave_out
        if "spice" in forms:
            export.spice(pack, results.path(f"{stem}.lib"), leave_out=without)
            print(f"{stem}.lib holds the SPICE subcircuit '{stem}', with the pins plus and minus.")
        if "fmu" in forms:
            platforms = arguments.platform or None
            export.fmu(pack, results.path(f"{stem}.fmu"), platforms=platforms, leave_out=without)
            print(f"{stem}.fmu is an FMI 2.0 co-simulation unit, which runs without Python.")
        if "json" in forms:
            results.file(f"{stem}.json", as_json(pack).encode())
            print(f"{stem}.json holds the pack's parameter values, which every command takes.")
        if without:
            print(f"Left out: {', '.join(without)}.")

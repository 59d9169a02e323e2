"""The commands and their options. This imports nothing slow, so that --help answers at once."""

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

PROGRAM = "pybamm-parallel"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {message}; see '{self.prog} --help'.\n")


def make_parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    parser = _Parser(prog=PROGRAM, description="Simulate battery cells connected in parallel.")
    parser.add_argument(
        "--version", action="version", version=f"{PROGRAM} {version('pybamm_parallel')}"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        if name != "paper":
            _add_group(added)
        folder = Path("results", name)
        added.add_argument(
            "--out",
            type=Path,
            default=folder,
            metavar="DIR",
            help=f"the folder for the results (default: {folder})",
        )
        return added

    command("paper", "reproduce Figures 2 to 4 of Weng et al. 2022, and check the model")
    command("run", "run an experiment on your cells")
    _add_map(command("map", "map the first of two cells against partners of other sizes"))
    _add_age(command("age", "find whether your cells age together or apart"))
    return parser


def _add_group(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "cells", metavar="CELLS", help="a table (CSV, text or xlsx) of capacity, resistance and SoC"
    )
    add(
        "--ocv",
        required=True,
        metavar="NAME_OR_FILE",
        help="a PyBaMM parameter set, such as Chen2020 or Weng2022, or a table of OCV against SoC",
    )
    add(
        "--step",
        required=True,
        action="append",
        metavar="STEP",
        help="a PyBaMM step, such as 'Charge at 1C until 4.2 V'; give one --step for each",
    )
    add(
        "--busbar-resistance",
        type=float,
        default=0.0,
        metavar="OHM",
        help="of one link of one rail (default: 0)",
    )
    add(
        "--terminals",
        choices=("same", "opposite"),
        default="same",
        help="the end of the negative terminal (default: same)",
    )
    repeated: dict[str, Any] = {"action": "append", "default": [], "metavar": "KEY=VALUE"}
    add(
        "--cells-option",
        **repeated,
        help="settles a doubt about CELLS, as in units.resistance=mOhm or sheet=2",
    )
    add("--ocv-option", **repeated, help="settles a doubt about the OCV file, as in branch=mean")


def _add_map(parser: argparse.ArgumentParser) -> None:
    for name, ratio in (("q", "capacities"), ("r", "resistances")):
        parser.add_argument(
            f"--{name}",
            type=float,
            nargs=2,
            metavar=("LOW", "HIGH"),
            help=f"the range of the ratio of {ratio}, cell 1 over cell 2 "
            "(default: 0.5 1.5, or wide enough for your pair)",
        )
    parser.add_argument(
        "--points", type=int, default=21, metavar="N", help="along each axis (default: 21)"
    )


def _add_age(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--cycles",
        type=int,
        default=100,
        metavar="N",
        help="how often to repeat the steps (default: 100)",
    )
    add(
        "--stress",
        choices=("current", "soc"),
        default="current",
        help="what drives the loss (default: current)",
    )
    add(
        "--rate",
        type=float,
        required=True,
        help="A.h lost per unit of stress per hour^exponent; yours to calibrate",
    )
    add("--exponent", type=float, default=0.5, help="of time (default: 0.5)")
    add(
        "--resistance-growth",
        type=float,
        default=0.0,
        metavar="G",
        help="the fraction of resistance gained per fraction of capacity lost (default: 0)",
    )
    add(
        "--end-of-life",
        type=float,
        metavar="FRACTION",
        help="stop at this fraction of the group's starting capacity",
    )

"""The commands and their options. This imports nothing slow, so that --help answers at once."""

import argparse
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from . import quantities

PROGRAM = "pybamm-parallel"
_OPTIONS: dict[str, Any] = {"action": "append", "default": [], "metavar": "KEY=VALUE"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {message}; see '{self.prog} --help'.\n")

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        """Let a shortened flag keep the meaning that it had before later flags were added."""
        found = super()._get_option_tuples(option_string)
        first = min((_rank(each[1]) for each in found), default=0)
        return [each for each in found if _rank(each[1]) == first]


#: A shortened flag that fits several means the one of the lowest rank. Any other flag has rank 0.
_RANKS = {
    -1: (
        *("--help", "--version", "--out", "--ocv", "--step", "--busbar-resistance", "--terminals"),
        *("--cells-option", "--ocv-option", "--points", "--cycles", "--stress", "--rate"),
        *("--exponent", "--resistance-growth", "--end-of-life"),
    ),
    1: (
        *("--datasheet", "--no-charge-transfer", "--no-heat-balance", "--law", "--years"),
        *("--period", "--parallel"),
    ),
    2: ("--pack",),
}


def _rank(flag: str) -> int:
    return next((rank for rank, flags in _RANKS.items() if flag in flags), 0)


def make_parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    parser = _Parser(
        prog=PROGRAM, description="Simulate and arrange packs of mismatched battery cells."
    )
    parser.add_argument(
        "--version", action="version", version=f"{PROGRAM} {version('pybamm_parallel')}"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, *parts: Any) -> None:
        added = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        for add_part in parts:
            add_part(added)
        folder = Path("results", name)
        added.add_argument(
            "--out",
            type=Path,
            default=folder,
            metavar="DIR",
            help=f"the folder for the results (default: {folder})",
        )

    pack = (_add_cells, _add_wiring, _add_load)
    command("run", "find which of your cells works hardest under a load", *pack)
    command("arrange", "choose which cell goes where in a pack", *pack, _add_arrange)
    command(
        "age", "find how long a pack lasts, and whether its cells age together", *pack, _add_age
    )
    command("tolerance", "find the overload that random mismatch causes", *pack, _add_tolerance)
    command(
        "export",
        "write a pack as a SPICE subcircuit, an FMU or JSON",
        _add_cells,
        _add_wiring,
        _add_export,
    )
    command("fit-cell", "turn one cell's lab tests into a stored cell, for --cell", _add_fit_cell)
    command("fit-ageing", "turn ageing tests into a stored law, for --law", _add_fit_ageing)
    command(
        "replay",
        "drive cells with a log's current, and compare them with what was measured",
        *(partial(_add_cells, count="?"), _add_wiring, _add_replay),
    )
    command("map", "map the first of two cells against partners of other sizes", *pack, _add_map)
    command("paper", "reproduce Figures 2 to 4 of Weng et al. 2022, and check the model")
    return parser


def _add_cells(parser: argparse.ArgumentParser, count: Any = None) -> None:
    parser.add_argument(
        "cells",
        nargs=count,
        metavar="CELLS",
        help="a table (CSV, text or xlsx) with a row for each cell: its capacity, resistance and "
        "SoC; or a design file (.toml) or a stored pack (.json)"
        + "; without one, the --cell or the --datasheet alone"
        * bool(count),
    )
    parser.add_argument(
        "--pack",
        type=Path,
        metavar="FILE",
        help="a stored pack (.json), to take the place of a design file's own",
    )
    add = parser.add_argument_group("the cells (give --ocv, --cell or --datasheet)").add_argument
    add(
        "--ocv",
        metavar="NAME_OR_FILE",
        help="a PyBaMM parameter set, such as Chen2020 or Weng2022, or a table of OCV against SoC",
    )
    add("--cell", metavar="FILE", help="a cell that fit-cell stored, to be scaled to each row")
    add(
        "--datasheet",
        type=quantities.datasheet,
        metavar="NUMBERS",
        help="a typical cell to be scaled to each row: NMC, NCA or LFP, its capacity, resistance "
        "and perhaps mass, as in NMC,4.2Ah,10mOhm,70g",
    )
    add(
        "--pulse",
        type=float,
        metavar="SECONDS",
        help="how long the pulse was that measured the resistances of a --datasheet, or those in "
        "CELLS that scale it or a --cell (default: 0, for a meter at 1 kHz)",
    )
    add(
        "--soc",
        type=quantities.soc,
        help="for rows that lack one: 0.9, 90%% or a rest voltage as in 4.0V",
    )
    add(
        "--capacity",
        type=quantities.amp_hours,
        metavar="AH",
        help="for rows that lack one: 5 or 5000mAh",
    )
    add(
        "--temperature",
        type=quantities.kelvin,
        metavar="K",
        help="for rows that lack one: 298.15 or 25C",
    )
    add(
        "--cells-option",
        **_OPTIONS,
        help="settles a doubt about CELLS, as in units.resistance=mOhm or sheet=2",
    )
    add("--ocv-option", **_OPTIONS, help="settles a doubt about the OCV file, as in branch=mean")


def _add_wiring(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the wiring (by default, all cells in parallel)").add_argument
    add(
        "--series", type=int, metavar="N", help="take the rows in order as N equal groups in series"
    )
    add(
        "--parallel",
        type=int,
        metavar="N",
        help="cells in each group; the rows beyond those are spares",
    )
    add(
        "--group-column",
        metavar="HEADER",
        help="the column that names each cell's group (default: 'Series group', if there is one)",
    )
    ohms: dict[str, Any] = {"type": quantities.ohms, "metavar": "OHM"}
    add(
        "--busbar-resistance",
        **ohms,
        help="between neighbouring cells, in each of the two rails: 0.0001 or 0.1mOhm (default: 0)",
    )
    add("--link-resistance", **ohms, help="between neighbouring groups (default: 0)")
    add(
        "--terminals",
        choices=("same", "opposite"),
        help="whether a group's two terminals are at one end of its busbars, or at both "
        "(default: same)",
    )
    add(
        "--nominal-capacity",
        type=quantities.amp_hours,
        metavar="AH",
        help="sets 1C (default: the capacity of the smallest group)",
    )


def _add_load(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the load (steps and profiles run in the order given)"
    ).add_argument
    add(
        "--step",
        action="append",
        default=[],
        metavar="STEP",
        help="such as 'Discharge at 1C until any cell reaches 3.0 V'; give one --step for each",
    )
    add(
        "--profile",
        dest="step",
        action="append",
        type=Path,
        metavar="FILE",
        help="a table of current or power against time",
    )
    add(
        "--until",
        action="append",
        metavar="LIMIT",
        help="ends a profile early, as in 'any cell falls to 3.0 V'",
    )
    _add_sign(add)
    add(
        "--profile-option", **_OPTIONS, help="settles a doubt about a profile, as in units.power=kW"
    )


def _add_sign(add: Any) -> None:
    add(
        "--discharge-sign",
        type=int,
        choices=(1, -1),
        help="the sign that a discharge has in the file, if its voltage or its header does not "
        "show that",
    )


def _add_arrange(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the search").add_argument
    add(
        "--aim",
        choices=("c-rate", "capacity", "temperature"),
        default="c-rate",
        help="lower the highest C-rate, raise the usable capacity, or lower the peak temperature "
        "(default: c-rate)",
    )
    add(
        "--keep",
        type=quantities.fraction,
        metavar="SHARE",
        help="of the usable capacity that dealing by capacity gives (default: 99%%)",
    )
    for name, usual in (("capacity", 0.005), ("resistance", 0.03)):
        add(
            f"--{name}-error",
            type=quantities.spread,
            default=usual,
            metavar="SHARE",
            help=f"the standard deviation of your measurements (default: {100 * usual:g}%%)",
        )
    add(
        "--effort",
        type=float,
        default=1.0,
        help="a factor on the number of orders tried (default: 1)",
    )
    add("--seed", type=int, default=0, help="of the random search (default: 0)")


def _add_tolerance(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the spreads about the cells in CELLS").add_argument
    for name in ("capacity", "resistance", "soc"):
        add(
            f"--{name}-spread",
            type=quantities.spread,
            metavar="SHARE",
            help="a standard deviation, such as 2%% (default: 0)",
        )
    add(
        "--correlation",
        type=float,
        help="of capacity and resistance, from -1 to 1 (default: 0)",
    )
    add(
        "--limit",
        type=float,
        metavar="OVERLOAD",
        help="also find how wide the spreads may be, if 95%% of packs are to stay under this, "
        "such as 1.2",
    )
    add(
        "--cases",
        type=int,
        metavar="N",
        help="how many packs to draw (default: 2000)",
    )
    add("--seed", type=int, help="of the random draws (default: 0)")


def _add_export(parser: argparse.ArgumentParser) -> None:
    add = partial(
        parser.add_argument_group("the export").add_argument, action="extend", nargs="+", default=[]
    )
    add("--to", choices=("spice", "fmu", "json"), help="the forms to write (default: spice fmu)")
    add("--leave-out", metavar="PART", help="parts to do without, such as bms or fuse")
    add(
        "--platform",
        choices=("linux64", "win64", "darwin64"),
        help="what the FMU is to run on (default: this machine); another needs the extra 'fmu'",
    )


def _add_logs(add: Any, kind: str, purpose: str, required: bool = False) -> None:
    add(
        f"--{kind}",
        action="extend",
        nargs="+",
        default=[],
        metavar="FILE",
        required=required,
        help=f"{purpose}; FILE@6200:15200 takes those seconds, and FILE@10C gives the chamber's "
        "temperature",
    )
    add(
        f"--{kind}-option",
        **_OPTIONS,
        help=f"settles a doubt about each --{kind} file, as in currents=3 or units.time=h",
    )


def _add_fit_cell(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the tests").add_argument
    _add_logs(add, "slow", "a discharge at C/10 or less, and if you have one a slow charge")
    _add_logs(add, "dynamic", "pulse tests or drive cycles", required=True)
    add(
        "--curve",
        metavar="NAME_OR_FILE",
        help="in place of --slow, a table of OCV against SoC, or a PyBaMM parameter set",
    )
    add("--curve-option", **_OPTIONS, help="settles a doubt about that table, as in branch=mean")
    add(
        "--capacity",
        type=quantities.amp_hours,
        metavar="AH",
        help="with --curve, for single pulses that cannot show it",
    )
    _add_sign(add)
    add = parser.add_argument_group("the cell's parts").add_argument
    add("--rc-pairs", type=int, metavar="N", help="from 0 to 4 (default: as the data support)")
    for part in ("diffusion", "hysteresis", "charge-transfer", "heat-balance"):
        add(f"--no-{part}", action="store_true", help=f"fit no {part.replace('-', ' ')}")


def _add_fit_ageing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("checkups", metavar="CHECKUPS", help="a table with a row for each check-up of each test")
    add(
        "--checkups-option",
        **_OPTIONS,
        help="settles a doubt about CHECKUPS, as in units.time=h or columns.capacity=SoH",
    )
    add("--chemistry", choices=("LFP", "NMC", "NCA"), help="to be warned if it meets another")


def _add_replay(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the measurement").add_argument
    _add_logs(add, "log", "the time, the voltage, and the total current or each cell's", True)
    _add_sign(add)
    add(
        "--keep-soc",
        action="store_true",
        help="start from the cells' own SoCs, not from the log's first voltage",
    )


def _add_map(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the map").add_argument
    for name, ratio in (("q", "capacities"), ("r", "resistances")):
        add(
            f"--{name}",
            type=float,
            nargs=2,
            metavar=("LOW", "HIGH"),
            help=f"the range of the ratio of {ratio}, cell 1 over cell 2 (default: 0.5 1.5, or "
            "wide enough for your pair)",
        )
    add("--points", type=int, default=21, metavar="N", help="along each axis (default: 21)")


def _add_age(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the ageing").add_argument
    add(
        "--cycles",
        type=int,
        metavar="N",
        help="how often to repeat the steps (default: 100)",
    )
    add("--years", type=float, help="in the place of --cycles, how long to go on")
    add("--period", metavar="TIME", help="a rest fills each cycle up to this, such as 24h")
    add(
        "--law",
        metavar="NAME_OR_FILE",
        help="Naumann2020 (LFP), Schmalstieg2014 or Luh2024 (NMC), or a law that fit-ageing stored",
    )
    add(
        "--stress",
        choices=("current", "soc"),
        help="what drives the loss in a law of your own --rate (default: current)",
    )
    add(
        "--rate",
        type=float,
        help="in the place of a --law, the A.h lost per unit of stress per hour^exponent",
    )
    add("--exponent", type=float, help="of time (default: 0.5)")
    add(
        "--resistance-growth",
        type=float,
        metavar="G",
        help="the fraction of resistance gained per fraction of capacity lost (default: 0)",
    )
    add(
        "--end-of-life",
        type=quantities.fraction,
        metavar="FRACTION",
        help="stop at this share of the pack's starting capacity, such as 80%%",
    )

"""Start a command, and turn whatever goes wrong into one line."""

import argparse
import importlib
import io
import os
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from .arguments import PROGRAM, make_parser

# The studies' remedies name Python's arguments.
_AS_FLAGS = {
    "rc_pairs=": "--rc-pairs ",
    "diffusion=False": "--no-diffusion",
    "slow=None": "no --slow",
    "read it with charge=,": "give --dynamic-option charge=HEADER,",
    "give capacity=": "give --capacity",
    "capacity is for an OCV curve": "--capacity is for a --curve",
    "the chamber's as temperature=": "the chamber's as FILE@25C",
    "lower keep": "lower --keep",
    "keep has no": "--keep has no",
    "Give one a resistance such as pp.resistance.arrhenius(...), or a thermal_mass": (
        "Give a --cell that was fitted at several temperatures"
    ),
}


def _as_flags(message: object) -> str:
    text = re.sub(
        r"leave_out=\[(.*?)\]", lambda x: "--leave-out " + re.sub("[',]", "", x[1]), str(message)
    )
    for words, flag in _AS_FLAGS.items():
        text = text.replace(words, flag)
    return text


def _say(kind: str, message: object) -> None:
    print(f"{PROGRAM}: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = make_parser().parse_args(argv)
    arguments.line = shlex.join([PROGRAM, *(sys.argv[1:] if argv is None else argv)])
    # They wait for the end, so that the output starts with the answer.
    arguments.warnings = []
    # Before PyBaMM and Matplotlib are imported: a command neither prompts nor opens a window.
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    os.environ["MPLBACKEND"] = "agg"
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # A cell's name may fit no code page.
    # Printing waits too, so that a reader which stops early, as `head` does, costs no results.
    with redirect_stdout(io.StringIO()) as printed:
        status, error = _execute(arguments)
    try:
        print(printed.getvalue(), end="", flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it at exit.
    for message in dict.fromkeys(arguments.warnings):
        _say("warning", message)
    if status:
        _say("error", error)
    return status


def _execute(arguments: argparse.Namespace) -> tuple[int, str]:
    def keep(message: Warning | str, *details: Any, **more: Any) -> None:
        arguments.warnings.append(_as_flags(message))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = keep
            module = f"{__package__}.{arguments.command.replace('-', '_')}"
            importlib.import_module(module).execute(arguments)
    except KeyboardInterrupt:
        return 130, "interrupted; earlier results are untouched."
    except (ValueError, OSError) as error:
        return 1, _as_flags(error)
    except Exception as error:
        return 1, f"{type(error).__name__}: {error}"
    return 0, ""

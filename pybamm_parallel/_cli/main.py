"""Start a command, and turn whatever goes wrong into one line."""

import argparse
import importlib
import io
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from .._description.remedies import worded_by
from .arguments import PROGRAM, make_parser
from .voices import of_a_command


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
        arguments.warnings.append(str(message))

    try:
        with warnings.catch_warnings(), worded_by(of_a_command(arguments)):
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = keep
            module = f"{__package__}.commands.{arguments.command.replace('-', '_')}"
            importlib.import_module(module).execute(arguments)
    except KeyboardInterrupt:
        return 130, "interrupted; earlier results are untouched."
    except (ValueError, OSError) as error:
        return 1, str(error)
    except Exception as error:
        return 1, f"{type(error).__name__}: {error}"
    return 0, ""

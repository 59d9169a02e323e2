"""Start a command, and turn whatever goes wrong into one line."""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .arguments import PROGRAM, make_parser


def _say(kind: str, message: object) -> None:
    print(f"{PROGRAM}: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = make_parser().parse_args(argv)
    # Before PyBaMM and Matplotlib are imported: a command neither prompts nor opens a window.
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    os.environ["MPLBACKEND"] = "agg"
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # A cell's name may fit no code page.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            importlib.import_module(f"{__package__}.{arguments.command}").execute(arguments)
    except KeyboardInterrupt:
        _say("error", "interrupted; earlier results are untouched.")
        return 130
    except Exception as error:
        _say(
            "error",
            error
            if isinstance(error, ValueError | OSError)
            else f"{type(error).__name__}: {error}",
        )
        return 1
    return 0

"""From the command line's words to a group and an experiment."""

import argparse
import ast
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pybamm

from .. import ocv
from .._description.checks import nearest, one_of
from .._description.names.parameters import OCV
from .._description.packs.group import Group
from .._files.cells import read_cells


def read_group(arguments: argparse.Namespace) -> Group:
    """Read the curve and the cells, and print what was taken from each file."""
    curve = _curve(arguments.ocv, arguments.ocv_option)
    cells = _read(read_cells, "--cells-option", arguments.cells_option, arguments.cells, curve)
    return Group(cells, curve, arguments.busbar_resistance, arguments.terminals)


def read_experiment(arguments: argparse.Namespace) -> pybamm.Experiment:
    """Read the steps as one cycle."""
    for text in arguments.step:
        try:
            pybamm.step.string(text)
        except (ValueError, IndexError, ZeroDivisionError):
            raise ValueError(
                f"The step {text!r} is not understood; write it like 'Charge at 1C until 4.2 V', "
                "'Hold at 4.2 V until C/20', 'Discharge at 2 A for 1 hour' or 'Rest for 10 "
                "minutes'."
            ) from None
    return pybamm.Experiment([tuple(arguments.step)])


def _curve(name: str, options: list[str]) -> ocv.Curve:
    if Path(name).is_file():
        return _read(ocv.read, "--ocv-option", options, name)
    if name not in pybamm.parameter_sets:
        raise ValueError(
            f"--ocv {name!r} is neither a file nor a PyBaMM parameter set; the sets most like it "
            f"are {nearest(name, pybamm.parameter_sets)}."
        )
    if options:
        raise ValueError(f"--ocv-option is for a file, but {name!r} is a parameter set; drop it.")
    values = pybamm.ParameterValues(name)
    own = values.get(OCV.name)
    return own if isinstance(own, ocv.Curve) else ocv.from_pybamm(values)


def _read(reader: Callable[..., Any], flag: str, options: list[str], *given: Any) -> Any:
    """Call a reader with the flag's KEY=VALUE options, and word its remedies as that flag."""
    parameters = inspect.signature(reader).parameters.values()
    keys = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY and p.name != "verbose"]
    settings: dict[str, Any] = {}
    for option in options:
        key, equals, value = option.partition("=")
        key, _, quantity = key.partition(".")
        if not equals or (key in ("units", "defaults")) != bool(quantity):
            raise ValueError(
                f"{flag} {option!r} is not KEY=VALUE, units.QUANTITY=UNIT or "
                "defaults.QUANTITY=NUMBER."
            )
        if one_of(f"The key of {flag}", key, keys) == "units":
            settings.setdefault("units", {})[quantity] = value
        elif key == "defaults":
            settings.setdefault(key, {})[quantity] = _number(f"{flag} {option!r}", value)
        elif key == "evenly_spaced":
            settings[key] = one_of(f"{flag} {key}", value.lower(), ("true", "false")) == "true"
        else:
            settings[key] = int(value) if value.isdecimal() else value
    try:
        return reader(*given, **settings, verbose=True)
    except ValueError as error:

        def pairs(match: re.Match[str]) -> str:
            unknown = "'UNIT'" if match[1] == "units" else "'NUMBER'"
            given = ast.literal_eval(match[2].replace("...", unknown)).items()
            return " ".join(f"{flag} {match[1]}.{name}={value}" for name, value in given)

        message = re.sub(rf"(?<= )(?=(?:{'|'.join(keys)})=(?!{{))", f"{flag} ", str(error))
        raise ValueError(re.sub(r"(units|defaults)=(\{'[\w:', .%]*\})", pairs, message)) from None


def _number(what: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{what} does not end in a number; give one such as 0.5.") from None

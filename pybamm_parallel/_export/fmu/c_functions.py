"""Write CasADi's scalar functions, and arrays of numbers, as C."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import casadi
import numpy as np

from ..._kernel.codegen.translate import OPERATION_NAMES

# Any other operation is the C library's function of the same name.
_FORMS = {
    **{
        name: f"{{}} {sign} {{}}"
        for name, sign in (("add", "+"), ("sub", "-"), ("mul", "*"), ("div", "/"))
    },
    **{
        name: f"{{}} {sign} {{}}"
        for name, sign in (("lt", "<"), ("le", "<="), ("eq", "=="), ("ne", "!="))
    },
    "and": "{} && {}",
    "or": "{} || {}",
    "not": "!{}",
    "neg": "-{}",
    "twice": "2 * {}",
    "sq": "{0} * {0}",
    "inv": "1 / {}",
    "sign": "({0} > 0) - ({0} < 0)",
    "fmin": "lesser({}, {})",
    "fmax": "greater({}, {})",
    "constpow": "pow({}, {})",
    "if_else_zero": "{} ? {} : 0",
}


def number(value: float) -> str:
    """Write a double exactly."""
    if math.isfinite(value):
        return repr(float(value))
    return "NAN" if math.isnan(value) else "-" * (value < 0) + "INFINITY"


def array(kind: str, name: str, values: Any) -> str:
    """Define a constant array. It ends in a spare zero, since C allows none that is empty."""
    flat = [*np.ravel(values).tolist(), 0]
    entries = list(map(number if kind == "double" else "{:.0f}".format, flat))
    rows = (", ".join(entries[start : start + 8]) for start in range(0, len(entries), 8))
    return f"static const {kind} {name}[] = {{\n  " + ",\n  ".join(rows) + "\n};"


def function(
    head: str, written: casadi.Function, reads: Sequence[str], writes: Sequence[Sequence[str]]
) -> str:
    """``reads`` has a pattern for each argument's entries, and ``writes`` each result's places."""
    lines: list[str] = []
    for k in range(written.n_instructions()):
        name, given, made = (
            OPERATION_NAMES[written.instruction_id(k)],
            written.instruction_input(k),
            written.instruction_output(k),
        )
        operands = [f"w{index}" for index in given]
        if name == "output":
            lines.append(f"{writes[made[0]][made[1]]} = {operands[0]};")
        elif name == "call":
            lines += _look_up(operands, made)
        elif name == "const":
            lines.append(f"w{made[0]} = {number(written.instruction_constant(k))};")
        elif name == "input":
            lines.append(f"w{made[0]} = {reads[given[0]].format(given[1])};")
        else:
            form = _FORMS.get(name) or f"{name}({', '.join(['{}'] * len(given))})"
            lines.append(f"w{made[0]} = {form.format(*operands)};")
    declared = (f"double w{index};" for index in range(written.sz_w()))
    return "\n  ".join([f"static void {head} {{", *declared, *lines]) + "\n}"


def _look_up(operands: Sequence[str], made: Iterable[int]) -> list[str]:
    """A call with one operand reads an entry of the tables, and one with two finds a piece."""
    places = list(made)
    if len(operands) == 1:
        return [f"w{places[0]} = tables[(int){operands[0]}];"]
    found = f"const double *row = piece(tables + (int){operands[0]}, {operands[1]}, {len(places)});"
    copies = (f"w{index} = row[{k}];" for k, index in enumerate(places) if index >= 0)
    return [" ".join(["{", found, *copies, "}"])]

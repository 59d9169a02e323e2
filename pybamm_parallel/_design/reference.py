"""Write the manual's list of a design file's keys, from the schema."""

import typing
from typing import Any

from .._description.units import UNITS
from .schema import SECTIONS, Section
from .values import Written

_PLAIN = {int: "whole number", float: "number", str: "text", bool: "true or false"}
_HEADINGS = {
    ("cell", "ocv"): "An OCV file",
    ("faults",): "`[[faults]]`",
    ("duty", "steps"): "A profile among the steps",
}


def reference() -> str:
    """Return the page as Markdown."""
    lines = [
        "# The keys of a design file",
        "",
        "<!-- Made from the schema by: python -m pybamm_parallel._design.reference -->",
        "",
        "[Design files](design.md) says how to use them. A value is a number and its unit in",
        "quotes. A bare number is in the first unit of its row, but a fraction is from 0 to 1.",
        "",
        "| Quantity | Units |",
        "| --- | --- |",
        *(f"| {dimension} | {', '.join(units)} |" for dimension, units in UNITS.items()),
    ]
    for path, section in list(SECTIONS.items())[1:]:
        heading = _HEADINGS.get(path, f"`[{'.'.join(path)}]`")
        lines += ["", f"## {heading}", "", str(section.__doc__), ""]
        lines += ["| Key | Value | Meaning |", "| --- | --- | --- |"]
        for name, field in section.model_fields.items():
            meaning = f"{field.description}{' It is required.' * field.is_required()}"
            lines.append(f"| `{name}` | {_kind_of(field)} | {meaning} |")
    return "\n".join(lines) + "\n"


def _kind_of(field: Any) -> str:
    for written in (x for x in field.metadata if isinstance(x, Written)):
        return written.words
    kind, choices = field.annotation, typing.get_args(field.annotation)
    if (origin := typing.get_origin(kind)) is typing.Literal:
        return " or ".join(f"`{x!r}`".replace("'", '"') for x in choices)
    if origin is dict or (origin is None and issubclass(kind, Section)):
        return "table"
    return (
        "list" if origin is list else " or ".join(_PLAIN.get(x, "list") for x in choices or [kind])
    )


if __name__ == "__main__":
    print(reference(), end="")

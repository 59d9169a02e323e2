"""What a report holds, and that as HTML."""

import base64
import io
import re
import warnings
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from .._description.checks import is_number
from .._description.constants import ZERO_CELSIUS

_KELVIN = re.compile(r"(?!.*(spread|rise|difference)).*temperature.* \[K\]", re.IGNORECASE)


@dataclass
class Page:
    """Every string in it is shown as text."""

    title: str
    answer: list[str]
    #: By name, a caption and a PNG.
    pictures: dict[str, tuple[str, bytes]] = field(default_factory=dict)
    #: By heading. Those in ``overview`` are short, and stand above the pictures.
    overview: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: The headings of the tables that go on paper in full, however long.
    printed_whole: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    #: What it takes to get the result again: lines by heading, and files by name.
    inputs: dict[str, list[str]] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)

    def draw(self, name: str, caption: str, axes: Any) -> None:
        """Take over a picture, and close its figure."""
        self.pictures[name] = caption, png_of(axes)

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {
            "base64": lambda x: base64.b64encode(x).decode(),
            "columns": _columns,
        }
        versions = {name: version(name) for name in ("pybamm_parallel", "pybamm")}
        return environment.get_template("report.html").render(
            vars(self), versions=versions, zip=zip
        )


def png_of(axes: Any, dpi: int = 150) -> bytes:
    """Render the figure of some axes, and close it."""
    figure, buffer = np.ravel(axes)[0].figure, io.BytesIO()
    with warnings.catch_warnings(record=True) as doubts:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(buffer, format="png", dpi=dpi)
    lacking = "The pictures' font lacks a letter of some name; the tables have it."
    for text in dict.fromkeys(lacking if "Glyph" in str(x.message) else x.message for x in doubts):
        warnings.warn(text, stacklevel=2)
    plt.close(figure)
    return buffer.getvalue()


def in_celsius(table: pd.DataFrame) -> pd.DataFrame:
    """Show each column of temperatures in °C. A difference of two stays in kelvin."""
    names = [x for x in table if _KELVIN.fullmatch(str(x)) and table[x].dtype.kind == "f"]
    shifted = table.assign(**{name: table[name] - ZERO_CELSIUS for name in names})
    return shifted.rename(columns={name: name.replace("[K]", "[°C]") for name in names})


def _columns(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"name": name, "is_number": column.dtype.kind in "iuf", "cells": _formatted(column)}
        for name, column in in_celsius(table).items()
    ]


def _formatted(column: pd.Series) -> list[str]:
    """Give a column's numbers one count of decimals, which shows five digits of the largest."""
    if column.dtype.kind == "b":
        return ["yes" if each else "" for each in column]
    if column.dtype.kind != "f":
        return [
            "" if each is pd.NA or (is_number(each) and np.isnan(each)) else str(each)
            for each in column
        ]
    largest = np.abs(column[np.isfinite(column)].to_numpy()).max(initial=0.0) or 1.0
    decimals = int(np.clip(4 - np.floor(np.log10(largest)), 0, 7)) - (largest < 10)
    return [
        "" if np.isnan(each) else f"{round(each, decimals) + 0.0:.{decimals}f}" for each in column
    ]

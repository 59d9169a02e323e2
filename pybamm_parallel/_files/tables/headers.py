"""Find a sheet's header among its titles and notes, and read the columns' names and units."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from .numbers import is_value
from .sheets import Row
from .units import Unit, find_unit, is_unit, plain

_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_LAST_WORD = re.compile(r"(.*?[\w)>])(?: in |\s*[/,_ ]\s*|(?=%))([^/,_ ]+)")
_TWO_WORD_UNIT = re.compile(r"(.*?\w)\s*[/,_ ]\s*((?:m|milli|micro|m?a)[_ ]\w+)", re.IGNORECASE)
_WORD_START = re.compile(r"(?<=[a-z]{3})(?=[A-Z])")


@dataclass
class Column:
    """A column: its place from 1, its header as written, and what that says.

    ``unit_text`` is what stands where a unit would, known or not. ``above`` is the text over the
    header, as "Charge" is over the columns of one branch, and ``below`` that in a row of units.
    """

    place: int
    header: str = ""
    words: tuple[str, ...] = ()
    unit: Unit | None = None
    unit_text: str = ""
    above: str = ""
    below: str = ""
    cells: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"column {self.place}" + (f" ({self.header!r})" if self.header else "")


def read_header(place: int, header: str) -> Column:
    """Split a header such as "Q discharge/mA.h" or "R_mOhm" into words and a unit."""
    header = " ".join(header.split())
    name, unit_text = _split_unit(_WORD_START.sub(" ", header))
    words = tuple(re.findall(r"[^\W_]+", plain(name)))
    return Column(place, header, words, find_unit(unit_text) if unit_text else None, unit_text)


def _split_unit(header: str) -> tuple[str, str]:
    bracketed = _BRACKETS.findall(header)
    if known := [text for text in bracketed if text.strip() and find_unit(text)]:
        return _BRACKETS.sub(lambda m: " " if m[1] == known[-1] else m[0], header), known[-1]
    if (whole := find_unit(header)) and whole.dimension == "charge":
        return header, header  # "Amp hours" are not hours.
    if (last := _TWO_WORD_UNIT.fullmatch(header)) and find_unit(last[2].replace("_", "")):
        return last[1], last[2].replace("_", "")
    last = _LAST_WORD.fullmatch(header)
    # The 1 of "current_1" is no unit, and nor is the D of a column named for cell D.
    if last and not last[2].isdigit() and find_unit(last[2]):
        return last[1], last[2]
    if len(header) > 1 and header.isalpha() and find_unit(header):
        return header, header
    # What stands in brackets or after a slash is meant as a unit, though not one that we know.
    if bracketed:
        likely = [text for text in bracketed if text.strip() and is_unit(text)]
        return _BRACKETS.sub(" ", header), (likely or bracketed)[-1]
    return (last[1], last[2]) if last and "/" in header else (header, "")


def is_blank(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing."""
    return not "".join(cells).strip()


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row is a comment. One that starts with a cell named "#3" is not."""
    first = cells[0].lstrip() if cells else ""
    if not first.startswith(("#", "//", "%")):
        return False
    return not (re.match(r"#\w", first) and any(map(is_value, cells[1:])))


def _is_units_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    # A cycler also puts units of its own in brackets, such as "[Cnt]".
    likely = sum(is_unit(cell) or bool(_BRACKETS.fullmatch(cell.strip())) for cell in filled)
    is_mostly_units = any(map(is_unit, filled)) and 2 * likely >= len(filled)
    return is_mostly_units and not any(map(is_value, filled))


def _columns(cells: Sequence[str]) -> list[Column]:
    cells = [re.sub(r"^\s*(#+|//|% )\s*", "", cells[0]), *cells[1:]]
    return [read_header(place, cell) for place, cell in enumerate(cells, start=1)]


def find_header(head: list[Row], score: Callable[[list[Column]], int]) -> tuple[list[Column], int]:
    """Return the columns, or none if there is no header, and the index of the first row below.

    The header is the row that names most of what the reader wants, as counted by ``score``.
    """
    rows = [cells for _, cells in head]
    counts = [0 if is_comment(cells) else sum(map(is_value, cells)) for cells in rows]
    if not any(counts):
        raise ValueError("it holds no rows of numbers; check that this is the right file.")
    last = max(index for index, count in enumerate(counts) if count)
    best, best_score = None, 0
    for index, cells in enumerate(rows[:last]):
        if is_blank(cells) or 2 * counts[index] > len(cells):
            continue
        found = score(_columns(cells)) - (counts[index] > 0)
        # Of equals take the later, as a title may share a header's words, but not once data began.
        is_later_equal = best is not None and found == best_score and not any(counts[best:index])
        if found > best_score or (
            is_later_equal and not (is_comment(cells) or _is_units_row(cells))
        ):
            best, best_score = index, found
    if best is None:
        # The data is the last rows, and all before them that hold as many numbers or nearly.
        start = min(index for index, count in enumerate(counts) if count >= counts[last])
        while start and counts[start - 1] and len(rows[start - 1]) == len(rows[start]):
            start -= 1
        before = [k for k in range(start) if not (is_blank(rows[k]) or _is_units_row(rows[k]))]
        labels = [cell.strip() for cell in rows[before[-1]] if cell.strip()] if before else []
        # "Operator:" starts a note, not a header.
        if len(labels) < counts[last] or labels[0].endswith(":"):
            return [], start
        best = before[-1]
    # Under a row that labels whole blocks of columns, the next names each of them.
    below = rows[best + 1]
    if best + 1 < last and 2 * counts[best + 1] < len(below) and score(_columns(below)) > 1:
        is_text = [bool(cell.strip()) and not is_value(cell) for cell in below]
        over_values = any(a and is_value(b) for a, b in zip(is_text, rows[best + 2], strict=False))
        best += over_values and not (_is_units_row(below) or is_comment(below))
    return _with_neighbours(rows, best)


def _with_neighbours(rows: list[list[str]], index: int) -> tuple[list[Column], int]:
    """Add the units from the row below the header, and the labels from the row above."""
    columns, start = _columns(rows[index]), index + 1
    while is_blank(rows[start]):
        start += 1
    if _is_units_row(rows[start]):
        for column, text in zip(columns, rows[start], strict=False):
            column.below = text.strip()
            if text.strip(" -[]()") and not column.unit:
                bracketed = _BRACKETS.fullmatch(column.below)
                column.unit_text = bracketed[1].strip() if bracketed else column.below
                column.unit = find_unit(column.unit_text)
        start += 1
    _label_blocks(columns, rows[index - 1] if index else [])
    return columns, start


def _label_blocks(columns: list[Column], above: list[str]) -> None:
    """Let a label hold up to the next one, or over its whole block if gaps part the blocks."""
    labels = [plain(text) for text in above] + [""] * len(columns)
    label = ""
    for column, text in zip(columns, labels, strict=False):
        label = column.above = text or label
    by_gaps = itertools.groupby(columns, lambda x: bool(x.header or labels[x.place - 1]))
    blocks = [list(block) for is_filled, block in by_gaps if is_filled]
    for block in blocks if len(blocks) > 1 else ():
        if len(own := [labels[x.place - 1] for x in block if labels[x.place - 1]]) == 1:
            for column in block:
                column.above = own[0]

"""Numbered rows of text, and how a text file becomes them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from .decoding import decode
from .numbers import is_value

#: The most that a file, or a workbook when unpacked, may hold.
MAX_BYTES = 2**30
#: The most characters in a line of text, and the most columns, as in a spreadsheet.
MAX_LINE, MAX_COLUMNS = 1_000_000, 16_384
#: A header is looked for in this many rows.
HEAD_ROWS = 500

Row = tuple[int, list[str]]

# In order of preference. Two spaces stand for lined-up columns, and one for any run of spaces.
_SEPARATORS = ("\t", ";", "|", "  ", " ", ",")
_SPACES = {
    "  ": re.compile(r"(?<![# ])(?: {2,}|\t)[ \t]*"),
    " ": re.compile(r"(?<![# ])[ \t]++(?![\[(%])"),
}
_QUOTED_LINE = re.compile(r'(?m)^"((?:[^"\n]|"")*+)"$')
_BULKY_FIELD = re.compile(r'(?<=[,;\t|])"(?:\[[^"]*+|[^"\n,;\t|]*+\n[^"]*+)"(?=[,;\t|\n]|$)')


@dataclass
class Sheet:
    """Numbered rows of text. A workbook's sheet has a ``name``, a text file a ``separator``."""

    rows: Iterator[Row]
    name: str | None = None
    separator: str | None = None
    assumed_encoding: str | None = None
    ends_mid_line: bool = False


def text_sheet(data: bytes, encoding: str | None, separator: str | None) -> Sheet:
    """Decode a text file, and split it into rows."""
    text, assumed = decode(data, encoding)
    del data
    _refuse_a_long_line(text)
    text = _without_quotes_round_lines(text)
    if declared := re.match('"?sep=(.)"?\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    if separator is not None and len(separator) != 1:
        raise ValueError(f"separator is {separator!r}; give one character, such as ';' or ' '.")
    separator = separator or _find_separator(text)
    return Sheet(_text_rows(text, separator), None, separator, assumed, not text.endswith("\n"))


def refuse_large(size: int) -> None:
    """Raise an error for a file of more bytes than we read."""
    if size > MAX_BYTES:
        raise ValueError(
            f"it holds {size / 2**30:.1f} GiB, over the limit of {MAX_BYTES / 2**30:g} GiB; "
            "export fewer rows or columns."
        )


def _refuse_a_long_line(text: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE:
        if (end := text.rfind("\n", start, start + MAX_LINE + 1)) < 0:
            number = text.count("\n", 0, start) + 1
            raise ValueError(
                f"row {number} is over the limit of {MAX_LINE:,} characters; save the table with a "
                "line for each row."
            )
        start = end + 1


def _sample(text: str) -> list[str]:
    """Take some lines from past any title, with each array or text of many lines left out."""
    head = _BULKY_FIELD.sub("x", text[:200_000])
    return head.split("\n")[:HEAD_ROWS][-60:]


def _without_quotes_round_lines(text: str) -> str:
    """Undo what a spreadsheet does when it saves rows that it had taken for single cells."""
    lines = [line for line in _sample(text) if re.search(r"\d", line)][-10:]
    insides = [match[1] for line in lines if (match := _QUOTED_LINE.fullmatch(line))]
    # A lone number may be quoted for its decimal comma.
    rows = [each for each in insides if re.search("[,;\t]", each) and not is_value(each)]
    rows += [each for each in insides if each.count(",") > 1 and each not in rows]
    if not rows or len(rows) < min(2, len(lines)) or not _QUOTED_LINE.fullmatch(lines[-2:][0]):
        return text
    return _QUOTED_LINE.sub(lambda match: match[1].replace('""', '"'), text)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer("[^\n]*\n|[^\n]+", text))


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    lines = _lines(text)
    if separator in _SPACES:
        lines = (_SPACES[separator].sub("\t", line.strip()) for line in lines)
    delimiter = "\t" if separator in _SPACES else separator
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    unclosed = "has a quotation mark that is never closed; close or remove it."
    try:
        for row in reader:
            if reader.line_num > number and _hides_rows(row, delimiter):
                raise ValueError(f"row {number} {unclosed}")
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"row {number} is too long for a table, or {unclosed}") from None


def _hides_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell that spans lines has swallowed rows of numbers."""
    texts = (cell for cell in row if not (cell.startswith("[") and cell.endswith("]")))
    later_lines = (line for cell in texts for line in cell.split("\n")[1:])
    return any(sum(map(is_value, line.split(delimiter))) > 1 for line in later_lines)


def _find_separator(text: str) -> str:
    """Choose the separator that leaves the most whole numbers, and the fewest broken ones."""
    sample = "\n".join(_sample(text))
    counts = {mark: _count_numbers(sample, mark) for mark in _SEPARATORS if mark in sample}
    # Spaces also occur inside names and dates, so they separate only if nothing else does well.
    n_lines = len(re.findall(r"(?m)^.*\d", sample))
    sound = [
        m for m, (whole, broken) in counts.items() if 2 * whole >= n_lines and whole > 2 * broken
    ]
    sound = [m for m in sound if m not in _SPACES] or [
        m for m in sound if m == "  " and not counts[m][1]
    ]
    return max(sound or counts, key=lambda mark: counts[mark][0] - counts[mark][1], default="\t")


def _count_numbers(sample: str, separator: str) -> tuple[int, int]:
    """Count the cells that are values, and those that only start like one."""
    try:
        cells = [cell.strip() for _, row in _text_rows(sample, separator) for cell in row]
    except ValueError:
        cells = re.split(f"[\n{separator}]", sample)
    # Any text round a clock time passes for a value, so such a cell must hold no separator.
    whole = [is_value(c) and not (":" in c and re.search("[;|\t]|,.*[,.]", c)) for c in cells]
    return sum(whole), sum(c[:1].isdigit() for c, ok in zip(cells, whole, strict=True) if not ok)

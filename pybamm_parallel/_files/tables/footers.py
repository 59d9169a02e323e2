"""Tell the lines that end an export from the table's last rows, sound or damaged."""

import itertools
import re
from collections.abc import Collection, Sequence

from .numbers import cleaned, is_missing, is_value, split_number
from .sheets import Row

_SUM = re.compile(r"(totals?|sum(me)?|mean|average|avg|median|mittelwert)[.:]?", re.IGNORECASE)
SUMMARY_LABEL = re.compile(
    rf"{_SUM.pattern}|((min|max)(imum)?|std? ?(dev)?|sd)[.:]?", re.IGNORECASE
)
_ROWS = r"\b(?:lines|rows|records|points|samples|zeilen)\b"
_COUNT = re.compile(
    rf"\D*{_ROWS}\D*(\d{{1,12}})\W*|\D*(\d{{1,12}}) (?:data )?{_ROWS}\D*", re.IGNORECASE
)
_END_MARK = re.compile(r"[\W_]+|\W*(?:end|eof|ende)(?: of \w+)?\W*", re.IGNORECASE)
_STARTS_AS_A_NUMBER = re.compile(r"[+-]?[.,]?\d")
# A name has fewer words than a sentence.
_SENTENCE = 4


def text_of(cells: Sequence[str]) -> str:
    """Join what a row holds."""
    return " ".join(filter(None, map(str.strip, cells)))


def stated_count(cells: Sequence[str]) -> int | None:
    """Find how many rows a line says that the table has."""
    match = _COUNT.fullmatch(text_of(cells)[:200])
    return int(match[1] or match[2]) if match else None


def find_footer(tail: Sequence[Row], names: Collection[int]) -> list[Row]:
    """Find the footer in a table's last rows, the first of which is always a record.

    ``names`` holds the indices of the columns of names, in which any text may stand.
    """
    record = max((cells for _, cells in tail), key=lambda cells: sum(map(is_value, cells)))
    if sum(map(is_value, tail[0][1])) + 1 >= sum(map(is_value, record)):
        record = tail[0][1]
    has_sums = any(_SUM.fullmatch(_label(cells)[1]) for _, cells in tail[1:])
    has_remarks = not _is_a_remark(record, record, cannot_be_a_name=False)

    def is_footer(cells: Sequence[str]) -> bool:
        place, label = _label(cells)
        above = cleaned(record[place]) if place < len(record) else ""
        under_numbers = bool(_STARTS_AS_A_NUMBER.match(above))
        # "Max" alone may be the name of a curve's last point.
        if SUMMARY_LABEL.fullmatch(label) and (has_sums or under_numbers):
            return not SUMMARY_LABEL.fullmatch(above)
        cannot_be_a_name = (under_numbers or not above) and place not in names
        return is_an_end_mark(cells) or (
            has_remarks and _is_a_remark(cells, record, cannot_be_a_name)
        )

    return list(itertools.takewhile(lambda row: is_footer(row[1]), reversed(tail[1:])))[::-1]


def _label(cells: Sequence[str]) -> tuple[int, str]:
    return next(((k, cleaned(x)) for k, x in enumerate(cells) if x.strip()), (0, ""))


def is_an_end_mark(cells: Sequence[str]) -> bool:
    """Whether a line says only that the table ends, or how many rows it has."""
    filled = [cell for cell in cells if cell.strip()]
    if len(filled) > 1 and all(map(is_missing, filled)):
        return False
    return bool(_END_MARK.fullmatch(text_of(cells))) or stated_count(cells) is not None


def _is_a_remark(cells: Sequence[str], record: Sequence[str], cannot_be_a_name: bool) -> bool:
    """Whether a row is some words, or a label and its value, and not what is left of a record."""
    label, *rest = [cleaned(cell) for cell in cells if cell.strip()]
    if _STARTS_AS_A_NUMBER.match(label) or is_missing(label):
        return False
    place = _label(cells)[0]
    if not any(map(str.strip, record[place : place + 1])) and any(map(is_value, rest)):
        return False  # A mark in a column that is mostly empty, beside the row's own numbers.
    numbers = sum(split_number(cell) is not None for cell in rest)
    if label.endswith((":", "=")) and numbers <= 1:
        return True
    if not cannot_be_a_name:
        return not rest and (": " in label or len(label.split()) >= _SENTENCE)
    is_labelled_value = len(rest) == 1 and sum(map(is_value, record)) > 2
    is_sentence = len(cells) > len(record) and not any(map(split_number, cells[1:2]))
    return not numbers or is_labelled_value or (is_sentence and numbers <= 1)

"""From the text of cells to numbers."""

import re
import unicodedata
from collections.abc import Iterable

from .units import Unit, find_unit

_SPACED = r"\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d*)?"
_DIGITS = rf"[+-]?(?:{_SPACED}|\d[\d.,]*(?<!,)|[.,]\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"({_DIGITS})\s*([^\d\s.,:/-].*)?", re.IGNORECASE)
_CLOCK = re.compile(r".*\d:\d\d.*|\d{1,4}([-./])\d{1,2}\1\d{1,4}")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in (".", ",")}
_MISSING = re.compile(r"-*|[+-]?inf|nan|n/?a|null|none|#.*[!?]|#n/a", re.IGNORECASE)
OTHER_MARK = {".": ",", ",": "."}


class StoredNumber(str):
    """The text of what a workbook or a DataFrame holds as a number. Its point is a decimal one."""

    __slots__ = ()


def cleaned(text: str) -> str:
    """Remove what spreadsheets put round a value to keep it as text, and odd spaces and dashes."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u200b", "")
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'\"")


def split_number(text: str) -> tuple[str, Unit | None] | None:
    """Split "5 000,5 mAh" into its digits and its unit. None if it is not a number."""
    match = _NUMBER.fullmatch(cleaned(text))
    if match is None:
        return None
    unit = find_unit(match[2]) if match[2] else None
    return None if match[2] and unit is None else (re.sub("[ '’]", "", match[1]), unit)  # noqa: RUF001


def is_value(text: str) -> bool:
    """Whether a cell holds a number or a time."""
    return split_number(text) is not None or _CLOCK.fullmatch(text.strip()) is not None


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or holds what programs write for a value that they lack."""
    return _MISSING.fullmatch(text.strip()) is not None


def decimal_marks(digits: Iterable[str]) -> set[str]:
    """Find the marks that some number shows to be decimal. "5,000" shows nothing."""
    marks = set()
    for number in digits:
        found = [mark for mark in number if mark in ".,"]
        if len(set(found)) == 2:
            marks.add(found[-1])
        elif len(found) > 1:
            marks.update(OTHER_MARK[found[0]] if _GROUPED[found[0]].fullmatch(number) else "")
        elif found and not _GROUPED[found[0]].fullmatch(number):
            marks.add(found[0])
    return marks


def to_float(digits: str, decimal: str) -> float | None:
    """Read digits with this decimal mark. The other mark may only group thousands."""
    whole, _, fraction = digits.partition(decimal)
    other = OTHER_MARK[decimal]
    if other in fraction or (other in whole and not _GROUPED[other].fullmatch(whole)):
        return None
    try:
        return float(whole.replace(other, "") + ("." + fraction if decimal in digits else ""))
    except ValueError:
        return None

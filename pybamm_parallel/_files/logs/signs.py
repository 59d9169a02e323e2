"""Find which sign a discharge has by a load's header."""

import re

import numpy as np

from ..._description.checks import Array
from ..tables.headers import Column
from ..tables.units import is_unit, plain

# A header becomes a letter for each word: discharge, charge, positive, negative, or x for another.
_LETTERS = {
    "D": re.compile(r"discharg(?:e|es|ing)|dis?chg|dchg|disch|entlad\w*|放电\w*"),
    "C": re.compile(r"charg(?:e|es|ing)|chg|lade(?:n|strom|leistung)|regen|braking|充电\w*"),
    "P": re.compile(r"pos(?:itive?)?|\+(?:ve)?|> ?0"),
    "N": re.compile(r"neg(?:ative?)?|-(?:ve)?|< ?0"),
    "": re.compile(r"is|means|for|on|in|when|while|and|current|power|c|rate"),
}
# A minus counts only where it cannot be a hyphen or a dash.
_WORD = re.compile(r"[<>] ?0|[+-]ve\b|\+|(?<=[(=,;])\s*-|-(?=\s*[=)])|[^\W_]+")
_RULES = re.compile(r"x*(?:[DC]x*)??((?:[DC][PN])+|(?:[PN][DC])+)")
# Less than this share of the largest load may be a sensor's offset at rest.
_OFFSET = 0.05


def sign_by_header(column: Column, time: Array, load: Array) -> int | None:
    """Read "Discharge power", "Charging current" or "Current (+ = charge)". None means doubt."""
    header = column.header
    if column.unit_text and is_unit(column.unit_text):
        header = re.sub(rf"(?<![^\W_]){re.escape(column.unit_text)}(?![^\W_])", " ", header)
    letters = _letters(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", header))
    if rules := _RULES.fullmatch(letters):
        signs = {1 if set(x) in ({*"DP"}, {*"CN"}) else -1 for x in re.findall("..", rules[1])}
        return signs.pop() if len(signs) == 1 else None
    if ("D" in letters) == ("C" in letters):
        return None
    # Over numbers that are all negative, such a header names the test and not the sign.
    is_positive = bool((np.trapezoid(load, time) or load.sum()) > 0) or (
        "N" not in letters and load.max() > _OFFSET * abs(load).max()
    )
    return (1 if "D" in letters else -1) if is_positive else None


def _letters(text: str) -> str:
    words = map(str.strip, _WORD.findall(plain(text).replace("\u2212", "-")))
    return "".join(next((k for k, x in _LETTERS.items() if x.fullmatch(w)), "x") for w in words)

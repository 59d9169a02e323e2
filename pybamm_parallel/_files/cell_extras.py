"""The columns of a list of cells that it may lack: joints, temperatures, RC pairs and groups."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from .._description.checks import Array
from .._description.remedies import setting
from .tables import roles
from .tables.headers import Column, is_blank
from .tables.table import Choice, Table, matching
from .tables.temperatures import read_kelvin

#: The header by which a sheet says, with no option, which group each cell is in.
SERIES_GROUP = "Series group"
POSITION, SPARE = "Position", "spare"
#: By the key in ``units=``, the words of the header. A number in them counts the RC pair.
_HEADERS = {
    "contact_resistance": r"(?:contact|weld|joint)(?: resistance| r)?|r (?:contact|weld)",
    "lost_capacity": r"lost capacity",
    "temperature": r"(?:cell |ambient )?temp(?:erature?)?(?: (?:deg ?)?[ckf])?",
    "rc_resistance": r"r ?([1-9])|rc ?([1-9])? resistance",
    "rc_capacitance": r"(?:c ?([1-9])|rc ?([1-9])? capacitance)(?: k?f)?",
    "rc_time": r"tau ?([1-9])?|rc ?([1-9])? time(?: constant)?",
}
UNIT_NAMES = list(_HEADERS)
_DIMENSIONS = {"lost_capacity": "charge", "rc_time": "time"}
# Under these headers a column can mean nothing else, so an empty entry is worth a warning.
_CERTAIN = (("contact", "resistance"), ("lost", "capacity"))

Extras = dict[tuple[str, int], Column]


def as_it_was(name: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return re.sub(r"^'(?=[-=+@])", "", name)


def reserve(table: Table, chosen: Collection[Choice | None]) -> tuple[Extras, list[Column]]:
    """Find these columns by key and number of the pair, so that no other role claims them.

    Also list those that look like half an RC pair, which are not reserved.
    """
    named = {
        x.place for choice in chosen if choice is not None for x in matching(table.columns, choice)
    }
    found: Extras = {}
    for column in table.columns:
        words = " ".join(column.words)
        words = "temperature" if words == "t" and column.unit_text and not column.unit else words
        for key, pattern in _HEADERS.items():
            match = re.fullmatch(pattern, words)
            if match and column.place not in named and not is_blank(column.cells):
                found.setdefault((key, int(next(filter(None, match.groups()), 1))), column)
    # With nothing to go with it, "R1" is the cell's own resistance, or some other reading.
    halves = []
    for key, number in list(found):
        has_partner = {("rc_capacitance", number), ("rc_time", number)} & found.keys()
        if key.startswith("rc") and not (has_partner and ("rc_resistance", number) in found):
            halves.append(found.pop((key, number)))
    table.taken.update(column.place for column in found.values())
    return found, halves


def read_extras(table: Table, found: Extras, defaults: Collection[str]) -> dict[str, Any]:
    """Read the reserved columns as arguments of ``Cell``, with NaN or None for an empty entry."""
    values: dict[int, dict[str, Array]] = defaultdict(dict)
    for (key, number), column in found.items():
        is_certain = column.words in _CERTAIN
        with table.optional(column, is_certain and (key in table.units or key in defaults)):
            read = _read(table, column, key)
            # A weld may be ideal and a cell new, but an RC pair needs a size.
            for index in np.flatnonzero(read <= 0 if key.startswith("rc") else read < 0)[:1]:
                raise ValueError(
                    f"{table.where(column, index)} holds {column.cells[index]!r}, which is too "
                    "low for any cell; correct it."
                )
            values[number][key] = read
            if is_certain and key not in defaults and np.isnan(read).any():
                table.doubts.append(
                    f"{table.where(column, int(np.isnan(read).argmax()))} is empty, and was taken "
                    f"as 0; fill it in, or give {setting('defaults', {key: ...})}"
                )
    fields: dict[str, Any] = {key: x for key, x in values[1].items() if not key.startswith("rc")}
    pairs = [
        (
            own["rc_resistance"],
            own["rc_capacitance"]
            if "rc_capacitance" in own
            else own["rc_time"] / own["rc_resistance"].clip(1e-300),
        )
        for _, own in sorted(values.items())
        if "rc_resistance" in own and own.keys() & {"rc_capacitance", "rc_time"}
    ]
    if pairs:
        # Half a pair stays in, for the cell to refuse.
        rows = np.transpose(pairs, (2, 0, 1))
        fields["rc_pairs"] = [row[~np.isnan(row).all(axis=1)].tolist() or None for row in rows]
    return fields


def _read(table: Table, column: Column, key: str) -> Array:
    if key == "temperature":
        return read_kelvin(table, column, blanks=True)
    if key == "rc_capacitance":
        return table.in_own_units(column, key, {"F": 1.0, "kF": 1e3}, blanks=True)
    return table.quantity(column, key, _DIMENSIONS.get(key, "resistance"), blanks=True)


def read_groups(table: Table, choice: Choice | None) -> dict[str, list[int]] | None:
    """List the rows' indices in each group, if a column names the groups.

    Groups that are all numbers go in that order, and so do the cells by a column of positions.
    """
    if choice is None and not matching(table.columns, SERIES_GROUP):
        return None
    column = table.named(SERIES_GROUP if choice is None else choice, "group")
    table.taken.add(column.place)
    table.note(column, f"group: {column}")
    groups, spellings = defaultdict(list), {SPARE: SPARE, "spares": SPARE}
    for index, text in enumerate(map(str.strip, column.cells)):
        if not text:
            raise ValueError(
                f"{table.where(column, index)} is empty; name a group, or write {SPARE!r}."
            )
        # "2", "02" and "2.0" are one group, and so are "S2" and "s2".
        text = str(int(whole[1])) if (whole := re.fullmatch(r"(\d+)(?:[.,]0)?", text)) else text
        groups[spellings.setdefault(text.casefold(), as_it_was(text))].append(index)
    if position := table.only(roles.Role("position", None, (POSITION.lower(),))):
        with table.optional(position):
            places = table.numbers(position, blanks=True)[0]
            table.note(position, f"position in the group: {position}")
            for indices in groups.values():
                indices.sort(key=places.__getitem__)
    if all(name.isdecimal() for name in groups.keys() - {SPARE}):
        return dict(sorted(groups.items(), key=lambda x: np.inf if x[0] == SPARE else int(x[0])))
    return dict(groups)

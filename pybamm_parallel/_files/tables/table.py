"""A table's columns, found by their role and read as quantities. Every reader uses it."""

import copy
import dataclasses
import itertools
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ..._description.checks import Array, nearest
from ..._description.remedies import setting
from .headers import Column, is_blank, read_header
from .numbers import OTHER_MARK, StoredNumber, decimal_marks, split_number, to_float
from .records import Records
from .roles import Role
from .sheets import Row, Sheet
from .units import EXAMPLES, Unit, find_unit, plain

#: A column's header, or its place counted from 1.
Choice = str | int
_LEAST_VOLTS, _MOST_VOLTS = 0.05, 1500.0
_OUT_OF_RANGE = 1e30


class Table:
    """A sheet's columns as text. ``notes`` collects what was taken from them, and how."""

    def __init__(self, sheet: Sheet, columns: list[Column], rows: Iterator[Row]) -> None:
        records = Records(columns, rows, sheet.separator)
        self.sheet, self.columns, self.has_header = sheet, records.columns, bool(columns)
        self.rows, self.footer = records.numbers, records.footer
        self.decimal: str | None = None
        self.units: Mapping[str, str] = {}
        #: The reader's argument that maps roles to columns, unless each role has its own.
        self.choices_in: str | None = None
        self.notes = [f"sheet {sheet.name!r}"] if sheet.name else []
        if sheet.assumed_encoding:
            self.notes.append(f"not Unicode, so read as {sheet.assumed_encoding}")
        self.notes += records.notes
        #: What the user is to be warned of, and the keys of ``units`` that a reader looked up.
        self.doubts = records.doubts
        self.units_asked: set[str] = set()
        #: The places of the columns that a role may no longer claim, and of those that were read.
        self.taken: set[int] = set()
        self.used: set[int] = set()

    def trial(self) -> "Table":
        """Make a copy in which a column can be read without a trace in this table."""
        trial = copy.copy(self)
        trial.notes, trial.doubts, trial.used, trial.units_asked = [], [], set(), set()
        return trial

    def adopt(self, trial: "Table") -> None:
        """Keep what was noted in a trial."""
        self.notes += trial.notes
        self.doubts += trial.doubts
        self.used |= trial.used
        self.units_asked |= trial.units_asked

    @contextmanager
    def optional(self, column: Column, is_asked_for: bool = False) -> Iterator[None]:
        """Turn a fault in a column that nobody asked for into a warning that it was not used."""
        n_notes = len(self.notes)
        try:
            yield
        except ValueError as error:
            if is_asked_for:
                raise
            del self.notes[n_notes:]
            self.used.discard(column.place)
            fault = str(error).replace(" or delete the row", " to have it read").rstrip(".")
            self.doubts.append(f"{column} was not used, since {fault}")

    def named(self, choice: Choice, argument: str) -> Column:
        """Find the column that the user named."""
        found = matching(self.columns, choice)
        if len(found) > 1:
            raise ValueError(f"{found[0]} and {found[1]} both fit {argument}; give its number.")
        if not found:
            headers = [column.header for column in self.columns if column.header]
            best = f"the best matches are {nearest(choice, headers)}"
            remedy = best if headers else f"give a number from 1 to {len(self.columns)}"
            raise ValueError(f"there is no column {choice!r} for {argument}; {remedy}.")
        return found[0]

    def find(self, role: Role, choice: Choice | None) -> Column | None:
        """Find the one column for a role, by the user's choice or else by its header."""
        found = self.fitting(role) if choice is None else [self.named(choice, role.name)]
        if len(found) > 1:
            raise self.doubt_between(role, found)
        self.taken.update(column.place for column in found)
        return found[0] if found else None

    def fitting(self, role: Role) -> list[Column]:
        """Find the free columns whose headers fit a role best. An empty one yields to the rest."""
        found = role.candidates([x for x in self.columns if x.place not in self.taken])
        return [column for column in found if any(map(str.strip, column.cells))] or found

    def doubt_between(self, role: Role, found: Sequence[Column]) -> ValueError:
        return ValueError(
            f"{found[0]} and {found[1]} could each be the {role.name}; choose one, as in "
            f"{self._choosing(role.name, found[0].place)}."
        )

    def where_filled(self, *chosen: Column) -> tuple["Table", list[Column]]:
        """Leave out the rows that are empty in all these columns, and return those anew.

        Such rows belong to other columns, which are longer or were logged at other times.
        """
        if all(map(str.strip, chosen[0].cells)):
            return self, list(chosen)
        rows = zip(*(c.cells for c in chosen), strict=True)
        return self._keeping([not is_blank(cells) for cells in rows], chosen)

    def where_logged(self, clock: Column, *logged: Column) -> tuple["Table", list[Column]]:
        """As ``where_filled``, and also leave out rows whose time is that of another sensor."""
        table, chosen = self.where_filled(clock, *logged)
        if all(map(str.strip, chosen[1].cells)):
            return table, chosen
        filled = [[bool(text.strip()) for text in column.cells] for column in table.columns]
        is_filled = np.array(filled)
        is_own = is_filled[[column.place - 1 for column in logged]].any(axis=0)
        is_foreign = 2 * is_filled[:, is_own].sum(axis=1) < is_own.sum()
        return table._keeping((is_own | ~is_filled[is_foreign].any(axis=0)).tolist(), chosen)

    def _keeping(self, kept: list[bool], chosen: Sequence[Column]) -> tuple["Table", list[Column]]:
        if all(kept) or not any(kept):
            return self, list(chosen)
        part = copy.copy(self)
        part.rows = array("q", itertools.compress(self.rows, kept))
        part.columns = [
            dataclasses.replace(c, cells=list(itertools.compress(c.cells, kept)))
            for c in self.columns
        ]
        return part, [part.columns[column.place - 1] for column in chosen]

    def missing(self, what: str, *choices: str) -> ValueError:
        headers = ", ".join(repr(column.header) for column in self.columns[:12] if column.header)
        return ValueError(
            f"no column is headed as {what} (there are {headers or 'no headers'}); name it, or "
            f"give its number, with {' or '.join(map(self._choosing, choices))}."
        )

    def _choosing(self, name: str, place: object = ...) -> str:
        return setting(self.choices_in, {name: place}) if self.choices_in else setting(name, place)

    def note(self, column: Column, words: str) -> None:
        """Record that a column was read, and how."""
        self.used.add(column.place)
        self.notes.append(words)

    def note_the_unused(self) -> None:
        if unused := [
            str(x) for x in self.columns if x.place not in self.used and not is_blank(x.cells)
        ]:
            self.notes.append(f"not used: {', '.join(unused)}")

    def in_own_units(
        self, column: Column, name: str, sizes: Mapping[str, float], blanks: bool = False
    ) -> Array:
        """Read a column in one of a few units that no other column has, given with their sizes."""
        self.units_asked.add(name)
        values, in_cells = self.numbers(column, blanks)
        text = self.units.get(name) or column.unit_text or "".join(column.words[1:][-1:])
        unit = text if text in sizes else next((x for x in sizes if plain(x) == plain(text)), None)
        if unit is None or in_cells:
            raise ValueError(
                f"the unit of {column} is not clear ({' or '.join(sizes)}); put it in the header, "
                f"or give it as in {setting('units', {name: next(iter(sizes))})}."
            )
        self.note(column, f"{name}: {column}, in {unit}")
        return values * sizes[unit]

    def required(self, role: Role, choice: Choice | None) -> Column:
        """Find the one column for a role, or say how to name it."""
        if (column := self.find(role, choice)) is None:
            raise self.missing(f"the {role.name}", role.name)
        return column

    def only(self, role: Role) -> Column | None:
        """Find the column for a role that may go unfilled, unless several fit."""
        found = self.fitting(role)
        return found[0] if len(found) == 1 else None

    def where(self, column: Column, index: int) -> str:
        return f"row {self.rows[index]}, {column}"

    def quantity(
        self,
        column: Column,
        name: str,
        dimension: str,
        infer: Callable[[Array], str | None] | None = None,
        blanks: bool = False,
    ) -> Array:
        """Read a column in base units.

        The unit is the cell's own, else the one in ``units[name]``, else the header's. If no
        unit is stated anywhere, it is what ``infer`` makes of the numbers. With ``blanks`` an empty
        cell gives NaN.
        """
        values, own_units = self.numbers(column, blanks)
        for index, unit in own_units.items():
            if unit.dimension != dimension:
                raise ValueError(
                    f"{self.where(column, index)} holds {column.cells[index]!r}, which is not in a "
                    f"unit of {dimension}; correct it."
                )
        text, source = self._stated_unit(column, name, dimension)
        factors = np.ones(len(values))
        if text is None and len(own_units) == np.isfinite(values).sum():
            text, source = "the unit in each cell", ""
        elif text is None and (
            own_units or not infer or not (text := infer(values[np.isfinite(values)]))
        ):
            raise self.unit_doubt([(column, name, dimension)])
        else:
            factors *= find_unit(text).factor  # type: ignore[union-attr]
        for index, unit in own_units.items():
            factors[index] = unit.factor
        self.note(column, f"{name}: {column}, in {text}{source}")
        # Dividing by 1000 gives the float nearest to the true value; multiplying by 0.001 may not.
        values = np.where(factors < 1, values / np.ceil(1 / factors - 1e-6), values * factors)
        if text == "%" and name not in self.units and 0 < np.nanmax(values, initial=0) <= 0.0125:
            self.doubts.append(
                f"{column} is in percent, but never above {100 * np.nanmax(values):g}; if it holds "
                f"fractions, give {setting('units', {name: 'fraction'})}"
            )
        for index in np.flatnonzero(abs(values) > _OUT_OF_RANGE)[:1]:
            raise ValueError(
                f"{self.where(column, index)} holds {column.cells[index]!r}, as an instrument that "
                "is out of its range writes; correct it or delete the row."
            )
        if dimension == "voltage" and name not in self.units:
            self._refuse_impossible_volts(column, name, values)
        return values

    def _refuse_impossible_volts(self, column: Column, name: str, volts: Array) -> None:
        typical = np.median(abs(volts[np.isfinite(volts)])) if np.isfinite(volts).any() else 1.0
        if typical > _MOST_VOLTS or 0 < typical < _LEAST_VOLTS:
            likely = {name: "mV" if typical > 1 else "V"}
            raise ValueError(
                f"{column} would be about {typical:.4g} V, which no battery has, so its header "
                f"names the wrong unit; give the right one, as in {setting('units', likely)}."
            )

    def has_unit(self, column: Column, name: str) -> bool:
        """Whether the user, the header or the first cell states a unit."""
        first = split_number(next(filter(str.strip, column.cells), ""))
        return bool(name in self.units or column.unit_text or (first and first[1]))

    def unit_doubt(self, doubts: Sequence[tuple[Column, str, str]]) -> ValueError:
        columns = " and ".join(
            f"{column}, which starts {column.cells[0]!r}," for column, *_ in doubts
        )
        example = {name: EXAMPLES[dimension][1] for _, name, dimension in doubts}
        options = "; ".join(" or ".join(EXAMPLES[dimension]) for *_, dimension in doubts)
        return ValueError(
            f"the unit of {columns} is not clear ({options}); put it in the header, or give it as "
            f"in {setting('units', example)}."
        )

    def _stated_unit(self, column: Column, name: str, dimension: str) -> tuple[str | None, str]:
        self.units_asked.add(name)
        text = self.units.get(name) or column.unit_text
        if not text:
            return None, ", by its values"
        unit = find_unit(text)
        if unit is None or unit.dimension != dimension:
            raise ValueError(
                f"{text!r}, for {column}, is not a unit of {dimension}; choose another column, or "
                f"give one of {', '.join(EXAMPLES[dimension])} in "
                f"{setting('units', {name: ...})}."
            )
        return text, ", as given" if name in self.units else ""

    def numbers(self, column: Column, blanks: bool = False) -> tuple[Array, dict[int, Unit]]:
        """Read a column's numbers as written, and the units of the cells that have one."""
        self._refuse_a_cut_number(column)
        decimal = self._decimal_mark(column)
        try:
            joined = "\n".join(column.cells)
            if OTHER_MARK[decimal] not in joined and "_" not in joined:
                values = np.array(joined.replace(decimal, ".").split("\n"), dtype=float)
                if len(values) == len(column.cells) and np.isfinite(values).all():
                    return values, {}
        except ValueError:
            pass  # Some cell is more than a bare number, so take them one at a time.
        values, units = np.full(len(column.cells), np.nan), {}
        for index, text in enumerate(column.cells):
            if blanks and not text.strip():
                continue
            digits, unit = split_number(text) or ("", None)
            value = to_float(digits, decimal)
            if value is None or not np.isfinite(value):
                raise self._not_a_number(column, index)
            values[index] = value
            if unit:
                units[index] = unit
        return values, units

    def _not_a_number(self, column: Column, index: int) -> ValueError:
        text = column.cells[index].strip()
        fault = f"holds {text[:40]!r}, not a number" if text else "is empty"
        if text.startswith("=") and self.sheet.name:
            return ValueError(
                f"{self.where(column, index)} holds the formula {text[:40]!r}, which was never "
                "calculated; open the workbook in a spreadsheet program, and save it again."
            )
        is_last = index == len(self.rows) - 1
        cause = " If the file was cut short, copy it again." if is_last else ""
        return ValueError(
            f"{self.where(column, index)} {fault}; correct it or delete the row.{cause}"
        )

    def _decimal_mark(self, column: Column) -> str:
        """Take the mark that the column shows, else the one that the other columns show."""
        if all(isinstance(text, StoredNumber) or not text for text in column.cells):
            return "."
        if self.decimal:
            return self.decimal
        own = self._sample([column])
        if marks := decimal_marks(own):
            return max(sorted(marks), key="".join(own).count)
        index = next((k for k, text in enumerate(column.cells) if "," in text or "." in text), None)
        if index is None or not split_number(column.cells[index]):
            return "."
        # All that is left is the likes of "5,000" and "5.000".
        text, marks = column.cells[index], decimal_marks(self._sample(self.columns))
        is_undecided = not marks or (len(marks) == 2 and self.sheet.separator == ",")
        if is_undecided and "," not in text and self.sheet.separator != ";":
            marks = {"."}
        # No cell has 5 mA.h or 3 mV, whatever mark the other columns use.
        is_thousands = column.unit in (find_unit("mAh"), find_unit("mV")) and self.sheet.separator
        if len(marks) == 1 and not (is_thousands and min(marks) in text):
            return marks.pop()
        raise ValueError(
            f"{self.where(column, index)} holds {text!r}, in which the mark may be a decimal one "
            f"or may group thousands; give {setting('decimal', '.')} or {setting('decimal', ',')}."
        )

    def _sample(self, columns: Sequence[Column]) -> list[str]:
        stride = len(self.rows) // 300 + 1
        found = (split_number(text) for column in columns for text in column.cells[::stride])
        return [number[0] for number in found if number]

    def _refuse_a_cut_number(self, column: Column) -> None:
        """Catch a file that ends inside its last number, where all the others are equally long."""
        if self.sheet.ends_mid_line and column is self.columns[-1] and len(self.rows) > 4:
            *earlier, last = (
                len(t.replace(",", ".").partition(".")[2]) for t in column.cells[-50:]
            )
            if len(set(earlier)) == 1 and last < earlier[0] - 1:
                raise ValueError(
                    f"{self.where(column, -1)} ends at {column.cells[-1]!r}, as if the file were "
                    "cut short; copy it again, or end its last line."
                )


def matching(columns: Sequence[Column], choice: Choice) -> list[Column]:
    """Find columns by number, by header, or by header without its unit, in any letter case."""
    if isinstance(choice, int):
        return [column for column in columns if column.place == choice]
    wanted = plain(str(choice))
    by_header = [column for column in columns if plain(column.header) == wanted]
    words = read_header(0, wanted).words
    by_words = [column for column in columns if words and column.words == words]
    # Letter case alone tells "t [s]" from "T [K]".
    in_case = [each for each in by_header + by_words if each.header.startswith(choice)]
    found = by_header or by_words
    return [each for each in found if each in in_case] or in_case[:2] or found

"""Sort the rows under a header into records, comments and a footer, and fill the columns."""

import itertools
from array import array
from collections import deque
from collections.abc import Iterator, Sequence

from . import roles
from .footers import find_footer, stated_count, text_of
from .headers import Column, is_blank, is_comment
from .numbers import is_value
from .sheets import Row

# A footer is looked for in this many rows.
_TAIL_ROWS = 100


class Records:
    """The filled columns and their rows' numbers, with what is to be said of the other rows."""

    def __init__(self, columns: list[Column], rows: Iterator[Row], separator: str | None) -> None:
        self.columns, self._separator = columns, separator
        self.numbers = array("q")
        self.footer: list[Row] = []
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self._fill(self._above_the_footer(self._uncommented(rows)))
        for number, cells in self.footer:
            if (count := stated_count(cells) or 0) > len(self.numbers):
                self.doubts.append(
                    f"row {number} counts {count:,} rows, but the table has {len(self.numbers):,}; "
                    "export it again, or delete that line if you left rows out on purpose"
                )

    def _uncommented(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Leave out empty rows, comments, and a header or its units that come again."""
        repeats = [
            text_of([c.header for c in self.columns]),
            text_of([c.below for c in self.columns]),
        ]
        comments, like_data = 0, []
        for row in rows:
            cells = row[1]
            if cells and cells[0][:1].isdigit():
                yield row
            elif is_blank(cells) or " ".join(text_of(cells).split()) in repeats:
                continue
            elif is_comment(cells):
                comments += 1
                if len(cells) == len(self.columns) > 1 and any(map(is_value, cells[1:])):
                    like_data.append(row[0])
                continue
            else:
                yield row
            if not self.columns:
                self.columns = [Column(place) for place in range(1, len(cells) + 1)]
        if comments:
            self.notes.append(f"{comments} comment rows passed over")
        if like_data:
            self.doubts.append(
                f"{len(like_data)} row(s) of numbers, from row {like_data[0]}, start like a "
                "comment and were passed over; remove the mark to read them"
            )

    def _above_the_footer(self, rows: Iterator[Row]) -> Iterator[Row]:
        tail = deque(itertools.islice(rows, _TAIL_ROWS))
        for row in rows:
            yield tail.popleft()
            tail.append(row)
        if not tail:
            raise ValueError("it holds no rows of numbers; check that this is the right file.")
        names = [column.place - 1 for column in roles.NAME.candidates(self.columns)]
        self.footer = find_footer(list(tail), names)
        for number, cells in self.footer[:1]:
            self.notes.append(f"footer passed over, from row {number}: {text_of(cells)[:60]!r}")
        yield from itertools.islice(tail, len(tail) - len(self.footer))

    def _fill(self, rows: Iterator[Row]) -> None:
        first = next(rows)
        appends = [column.cells.append for column in self.columns]
        width = len(appends)
        overlong: dict[int, Row] = {}
        for number, cells in itertools.chain([first], rows):
            if len(cells) != width:
                if self._separator and not is_blank(cells[width:]):
                    overlong[len(self.numbers)] = number, cells
                    cells = [*cells[: width - 1], self._separator.join(cells[width - 1 :])]
                cells = (cells + [""] * width)[:width]
            self.numbers.append(number)
            for append, cell in zip(appends, cells, strict=True):
                append(cell)
        if overlong:
            self._refuse_shifted_rows(overlong)

    def _refuse_shifted_rows(self, overlong: dict[int, Row]) -> None:
        """Surplus values mean that columns have shifted, unless a remark in the last one ran on."""
        regular = (index for index in range(len(self.numbers)) if index not in overlong)
        layouts = {
            _layout([column.cells[index] for column in self.columns])
            for index in itertools.islice(regular, _TAIL_ROWS)
        }
        width = len(self.columns)
        for number, cells in overlong.values():
            remark = cells[width - 1]
            if not remark.strip() or is_value(remark) or _layout(cells[:width]) not in layouts:
                raise ValueError(
                    f"row {number} has {len(cells)} values for {width} columns; put quotes round "
                    f"any value that holds a {self._separator!r}."
                )


def _layout(cells: Sequence[str]) -> tuple[bool, ...]:
    return tuple(map(is_value, cells))

"""Open a file, and choose the sheet and the header that hold what a reader wants."""

import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from .._description.checks import one_of
from .headers import Column, find_header, is_blank
from .roles import Role
from .sheets import HEAD_ROWS, Sheet, open_sheets
from .table import Choice, Table, matching
from .units import plain

PathLike = str | os.PathLike[str]
Score = Callable[[list[Column]], int]


@contextmanager
def open_table(
    path: PathLike,
    score: Score,
    unit_names: Sequence[str],
    units: Mapping[str, str] | None,
    sheet: Choice | None,
    separator: str | None,
    decimal: str | None,
    encoding: str | None,
    verbose: bool,
) -> Iterator[Table]:
    """Read a table. Each ValueError raised while it is in use gets the file's name."""
    try:
        with open_sheets(Path(path), encoding, separator) as sheets:
            table = _best_table(sheets, score, sheet)
        table.decimal = decimal and one_of("decimal", decimal, ".,")
        table.units = {
            one_of("A key of units", key, unit_names): unit for key, unit in (units or {}).items()
        }
        yield table
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    if table.commented_out:
        warnings.warn(
            f"{os.fspath(path)}: {len(table.commented_out)} row(s) of numbers, from row "
            f"{table.commented_out[0]}, start like a comment and were passed over; remove the mark "
            "to read them.",
            stacklevel=4,
        )
    if verbose:
        print("\n  ".join([f"{os.fspath(path)}: {len(table.rows):,} rows", *table.notes]))


def _best_table(sheets: list[Sheet], score: Score, choice: Choice | None) -> Table:
    if choice is not None:
        titles = [sheet.name for sheet in sheets if sheet.name]
        numbered = enumerate(sheets, start=1)
        sheets = [
            s for k, s in numbered if k == choice or plain(s.name or "") == plain(str(choice))
        ][:1]
        if not sheets:
            raise ValueError(f"there is no sheet {choice!r}; its sheets are {titles}.")
    found, fault = [], ValueError("it is empty; check that it was saved or copied whole.")
    for sheet in sheets:
        head = list(itertools.islice((row for row in sheet.rows if row[1]), HEAD_ROWS))
        if not all(is_blank(cells) for _, cells in head):
            try:
                columns, start = find_header(head, score)
                found.append((score(columns), sheet, columns, head[start:]))
            except ValueError as error:
                fault = error
    if not found:
        raise fault
    best = [each for each in found if each[0] == max(points for points, *_ in found)]
    if len(best) > 1:
        titles = [str(sheet.name) for _, sheet, *_ in best]
        raise ValueError(
            f"the sheets {titles} each hold a table; choose one, as in sheet={titles[0]!r}."
        )
    _, sheet, columns, head = best[0]
    return Table(sheet, columns, itertools.chain(head, sheet.rows))


def by_roles(roles: Sequence[Role], choices: Sequence[Choice | None]) -> Score:
    """Score a header by the roles that it fills, and above all by the names that the user gave."""

    def score(columns: list[Column]) -> int:
        named = sum(
            bool(matching(columns, choice)) for choice in choices if isinstance(choice, str)
        )
        places = {found[0].place for role in roles if (found := role.candidates(columns))}
        return 2 * named + len(places)

    return score

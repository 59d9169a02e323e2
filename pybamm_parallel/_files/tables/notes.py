"""Hand a caller what the readers took from each file, as data."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class FileNotes(NamedTuple):
    """What was taken from a file, in lines, and what the user is to be warned of."""

    name: str
    lines: list[str]
    doubts: list[str]


_WANTED: ContextVar[list[FileNotes] | None] = ContextVar("notes", default=None)


@contextmanager
def notes_on_files() -> Iterator[list[FileNotes]]:
    """Collect the notes on each table that is read. Its reader then neither prints nor warns."""
    found: list[FileNotes] = []
    token = _WANTED.set(found)
    try:
        yield found
    finally:
        _WANTED.reset(token)


def handed_over(notes: FileNotes) -> bool:
    """Give the notes to whoever collects them. Return False if nobody does."""
    if (wanted := _WANTED.get()) is not None:
        wanted.append(notes)
    return wanted is not None

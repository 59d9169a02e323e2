"""Call the readers with a command's options, and keep what they say for later."""

import hashlib
import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._description.checks import one_of
from .._description.remedies import worded_by
from .._design.design import Opened
from .._files.tables.notes import notes_on_files
from .voices import of_a_file

# A report holds a copy of each input file up to this size [bytes].
_LARGEST_COPY = 2_000_000
_SWITCHES = ("evenly_spaced", "dayfirst", "durations")
_NOT_OPTIONS = ("verbose", "like", "pulse", "discharge_sign")


class Reading:
    """The files that a command read, and what was taken from each."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.digests: list[str] = []
        self.copies: dict[str, bytes] = {}
        self.design: Opened | None = None

    def keep(self, path: str | Path) -> None:
        """Note what a file held. A pipe cannot be read again."""
        if (path := Path(path)).is_file():
            content = path.read_bytes()
            self.digests.append(f"{path}: SHA-256 {hashlib.sha256(content).hexdigest()}")
            if len(content) <= _LARGEST_COPY:
                self.copies[path.name if path.name not in self.copies else str(path)] = content

    @contextmanager
    def file(self, path: str | Path, flag: str, reader: Callable[..., Any]) -> Iterator[None]:
        """Collect a reader's notes, and word its remedies as the command's flags."""
        with notes_on_files() as read, worded_by(of_a_file(flag, _keys(reader))):
            yield
        for doubt in (x for own in read for x in own.doubts):
            warnings.warn(doubt, stacklevel=1)
        self.notes += [line for own in read for line in own.lines]
        self.keep(path)

    def read(
        self,
        reader: Callable[..., Any],
        path: str | Path,
        flag: str,
        options: list[str],
        **given: Any,
    ) -> Any:
        """Call a reader with a flag's KEY=VALUE options."""
        chosen = settings(reader, flag, options)
        with self.file(path, flag, reader):
            return reader(path, **given, **chosen)


def _keys(reader: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(reader).parameters.values()
    return [p.name for p in parameters if p.kind == p.KEYWORD_ONLY and p.name not in _NOT_OPTIONS]


def settings(reader: Callable[..., Any], flag: str, options: list[str]) -> dict[str, Any]:
    """Turn a flag's KEY=VALUE options into a reader's arguments."""
    found: dict[str, Any] = {}
    for option in options:
        key, equals, value = option.partition("=")
        key, _, quantity = key.partition(".")
        if not equals or (key in ("units", "defaults", "columns")) != bool(quantity):
            raise ValueError(
                f"{flag} {option!r} is not KEY=VALUE, units.QUANTITY=UNIT or "
                "defaults.QUANTITY=NUMBER."
            )
        if one_of(f"The key of {flag}", key, _keys(reader)) == "units":
            found.setdefault(key, {})[quantity] = value
        elif key == "columns":
            found.setdefault(key, {})[quantity] = as_choice(value)
        elif key == "defaults":
            found.setdefault(key, {})[quantity] = _number(f"{flag} {option!r}", value)
        elif key in _SWITCHES:
            found[key] = one_of(f"{flag} {key}", value.lower(), ("true", "false")) == "true"
        elif key == "currents":
            found.setdefault(key, []).append(as_choice(value))
        else:
            found[key] = as_choice(value)
    return found


def as_choice(text: str) -> str | int:
    """Take digits as the number of a column or a sheet."""
    return int(text) if text.isdecimal() else text


def _number(what: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{what} does not end in a number; give one such as 0.5.") from None

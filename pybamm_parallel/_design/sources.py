"""The files that a design names, and the place in it to which an error belongs."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._description.remedies import worded_by
from .._files.tables.notes import notes_on_files
from .parsing import closest
from .schema import SECTIONS


class Sources:
    """Finds files beside the design, and keeps what was read from them."""

    def __init__(self, path: Path) -> None:
        self.folder, self.files, self.notes = path.parent, [path], list[str]()

    def file(self, key: str, name: str) -> Path:
        if not (path := self.folder / name).is_file():
            beside = path.parent.iterdir() if path.parent.is_dir() else ()
            like = closest(path.name, (x.name for x in beside if x.suffix == path.suffix))
            remedy = f"the nearest is {like!r}" if like else "paths start from the design's folder"
            raise ValueError(f"{key} is {name!r}, but there is no file {str(path)!r}; {remedy}.")
        self.files.append(path)
        return path

    @contextmanager
    def section(self, name: str) -> Iterator[None]:
        """Put a section's name before each error, and keep the readers' notes."""
        try:
            with notes_on_files() as read, worded_by(_as_a_key):
                yield
        except ValueError as error:
            raise ValueError(f"in [{name}], {error}") from None
        for each in read:
            self.notes += each.lines
            for doubt in each.doubts:
                warnings.warn(doubt, stacklevel=1)


def _as_a_key(name: str, value: Any) -> str:
    """Word a remedy in TOML."""
    if (name,) in SECTIONS and name != "sheet":
        return f"a section [{name}]"
    if name == "defaults":
        return f"{' and '.join(value)} in [cell]"
    if isinstance(value, dict):
        own = (_as_a_key(key, "..." if x is ... else x) for key, x in value.items())
        return f"{name} = {{ {', '.join(own)} }}"
    return name if value is ... else f"{name} = {json.dumps(value, ensure_ascii=False)}"

"""From a file's bytes to its checked sections, with one line for whatever is wrong."""

import codecs
import difflib
import json
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from .schema import SECTIONS, DesignFile

MAX_BYTES = 1_000_000


def parsed(path: Path) -> DesignFile:
    """Read and check a design file, without opening any file that it names."""
    try:
        data = tomllib.loads(_text_of(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(
            f'it is not TOML: {error}. Write key = value, with any unit in quotes, as in "4.2 V".'
        ) from None
    try:
        return DesignFile.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, which says less.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise ValueError(_in_words(fault)) from None


def closest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that is most like a mistyped one."""
    return next(iter(difflib.get_close_matches(name, list(known), n=1, cutoff=0.0)), None)


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"it cannot be opened ({error.strerror}); check the path.") from None
    if len(data) > MAX_BYTES:
        raise ValueError(
            f"it has over {MAX_BYTES:,} bytes; put long tables into files of their own."
        )
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("it is not Unicode text; save it as UTF-8.") from None


def _in_words(fault: Any) -> str:
    names = tuple(x for x in fault["loc"] if isinstance(x, str))
    section = max((x for x in SECTIONS if names[: len(x)] == x and x != names), key=len)
    name, kind = names[len(section)], fault["type"]
    numbers = [f" (number {x + 1})" for x in fault["loc"] if isinstance(x, int)]
    place = ".".join((*section, name)) + "".join(numbers[:1])
    if kind == "extra_forbidden":
        homes = [".".join(x) for x, own in SECTIONS.items() if x and name in own.model_fields]
        more = f", or move it to [{'] or ['.join(homes[:3])}]" * bool(homes)
        like = closest(name.lower(), SECTIONS[section].model_fields)
        return f"{place!r} is no key; write {'.'.join((*section, str(like)))!r}{more}."
    if kind == "missing":
        return f"{place} is missing; add it."
    remedy = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if kind == "model_type":
        remedy = f"give it keys, such as {next(iter(SECTIONS[names].model_fields))}"
    elif kind == "list_type" and names == ("faults",):
        remedy = "head each fault with [[faults]]"
    shown = json.dumps(fault["input"], default=str, ensure_ascii=False)
    return f"{place} is {shown[:60]}; {remedy[0].lower()}{remedy[1:]}."

"""Word the remedies of the readers and the studies as a command's flags."""

import argparse
from collections.abc import Collection
from typing import Any

from .._description.remedies import Voice

_PLACEHOLDERS = {"units": "UNIT", "defaults": "NUMBER", "columns": "HEADER"}
_DEFAULTS_WITH_FLAGS = ("soc", "capacity", "temperature")
#: The arguments that have no flag of the same name, and those of them in ``fit-cell``.
_OTHERS = {"group": "--group-column", "charge": "--log-option charge=HEADER"}
_OF_A_FIT = {
    "slow": "no --slow",
    "charge": "--dynamic-option charge=HEADER",
    "temperature": "FILE@25C",
}


def flag_of(name: str) -> str:
    """Spell an argument as a flag."""
    return f"--{name.replace('_', '-')}"


def of_a_command(arguments: argparse.Namespace) -> Voice:
    """Word an argument as the flag of the same name, if the command has one."""
    others = _OF_A_FIT if arguments.command == "fit-cell" else _OTHERS

    def voice(name: str, value: Any) -> str | None:
        if name in others or name not in arguments:
            return others.get(name)
        if value is ... or value is True:
            return flag_of(name)
        return " ".join([flag_of(name), *map(str, value if isinstance(value, list) else [value])])

    return voice


def of_a_file(flag: str, keys: Collection[str]) -> Voice:
    """Word a reader's argument as a KEY=VALUE option of a flag."""

    def option(name: str, key: str, value: Any) -> str:
        if name == "defaults" and key in _DEFAULTS_WITH_FLAGS:
            return flag_of(key)
        return f"{flag} {name}.{key}={_PLACEHOLDERS[name] if value is ... else value}"

    def voice(name: str, value: Any) -> str | None:
        if name not in keys:
            return None
        if name in _PLACEHOLDERS:
            entries = value if isinstance(value, dict) else {"QUANTITY": ...}
            return " ".join(option(name, *entry) for entry in entries.items())
        return f"{flag} {name}={'' if value is ... else value}"

    return voice

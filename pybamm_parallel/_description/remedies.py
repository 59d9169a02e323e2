"""Name an argument in a message as the user would write it: in Python, as a flag, or in a design.

A message hands over the argument and its value, and whoever made the call words them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

#: It words an argument and its value, or returns None to leave that to the voice around it.
Voice = Callable[[str, Any], str | None]
_VOICES: ContextVar[tuple[Voice, ...]] = ContextVar("voices", default=())


def setting(name: str, value: Any = ..., *, python: str | None = None) -> str:
    """Write an argument with a value, in which ``...`` stands for one that the user chooses.

    ``python`` has the words for a caller in Python, if they are not ``name=value``.
    """
    for voice in reversed(_VOICES.get()):
        if words := voice(name, value):
            return words
    if isinstance(value, dict):
        items = (f"{key!r}: {'...' if own is ... else repr(own)}" for key, own in value.items())
        return python or f"{name}={{{', '.join(items)}}}"
    return python or f"{name}={'' if value is ... else repr(value)}"


def argument(name: str) -> str:
    """Write an argument's name alone."""
    return setting(name, python=name)


@contextmanager
def worded_by(voice: Voice) -> Iterator[None]:
    """Let a voice word the remedies of whatever is called."""
    token = _VOICES.set((*_VOICES.get(), voice))
    try:
        yield
    finally:
        _VOICES.reset(token)

"""From a file's bytes to its text."""

import codecs
import re

# UTF-32's marks come first, since UTF-16's is the start of one of them.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LEGACY = ("cp1252", "cp437", "mac_roman", "cp1253", "cp932", "gbk", "cp949")
_OHM_UNIT = re.compile("[\\[(/ _][mµμ]?[ΩΩ]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text with plain line ends, and the code page if that had to be assumed."""
    assumed = None
    try:
        if encoding := encoding or _marked_encoding(data):
            text = data.decode(encoding)
        else:
            try:
                text = data.decode("utf-8")
            except UnicodeDecodeError:
                assumed = _legacy_encoding(data)
                text = data.decode(assumed, errors="replace")
    except LookupError:
        raise ValueError(
            f"encoding is {encoding!r}; give one such as 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        raise ValueError(
            f"byte {error.start} is not {encoding} text, so the file is cut short or in another "
            "encoding; save it again, or give encoding=."
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if _CONTROL.search(text):
        raise ValueError("it is a binary file; export the table as CSV or xlsx.")
    return re.sub("\r+\n?", "\n", text) if "\r\n" in text else text.replace("\r", "\n"), assumed


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero in every other byte of digits and Latin letters.
    head = data[:4096]
    even, odd = (head[start::2].count(0) / max(len(head) / 2, 1) for start in (0, 1))
    if max(even, odd) > 0.6 and min(even, odd) < 0.1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_encoding(data: bytes) -> str:
    """Digits read the same in every code page. What matters is an ohm sign in a unit."""
    head = data[:65536]
    with_ohms = (name for name in _LEGACY if _OHM_UNIT.search(head.decode(name, errors="replace")))
    return next(with_ohms, _LEGACY[0])

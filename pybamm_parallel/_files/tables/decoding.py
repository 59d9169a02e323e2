"""From a file's bytes to its text."""

import codecs
import re

from ..._description.remedies import setting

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
_CONTROLS = re.compile("[\x00-\x08\x0e-\x1f]+")
_BINARY = re.compile("[\x01-\x08\x0e-\x1f]")
_COLOUR = re.compile("\x1b\\[[0-9;]*m")
# Fields are padded with fewer NULs than this, and a disk loses more at a time.
_LOST_BLOCK = 128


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
            f"encoding; save it again, or give {setting('encoding')}."
        ) from None
    text = _without_controls(text.replace("\ufeff", "").rstrip("\x1a\x00"))
    return re.sub("\r+\n?", "\n", text) if "\r\n" in text else text.replace("\r", "\n"), assumed


def _without_controls(text: str) -> str:
    """Drop stray NULs and the like, of which text has few and a binary file a tenth."""
    if not _CONTROLS.search(text):
        return text
    text = _COLOUR.sub("", text)
    if len(_BINARY.findall(head := text[:65536])) > 2 + len(head) / 100:
        raise ValueError("it is a binary file; export the table as CSV or xlsx.")
    return _CONTROLS.sub(_what_is_left, text)


def _what_is_left(run: re.Match[str]) -> str:
    """Leave a visible sign where a number may have lost digits, so that it reads as no number."""
    before, after = run.string[run.start() - 1 : run.start()], run.string[run.end() : run.end() + 1]
    splits_a_number = re.fullmatch(r"[\d.+-][\d.]", before + after)
    joins_two_rows = len(run[0]) >= _LOST_BLOCK and before not in "\r\n"
    return chr(0x2400 + ord(run[0][0])) if splits_a_number or joins_two_rows else ""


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

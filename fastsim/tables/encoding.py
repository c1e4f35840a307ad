"""From a file's bytes to text."""

import codecs
import re

from fastsim.base.errors import InputError, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ACCENTED_WORD = re.compile(r"\w{0,30}[^\x00-\x7f]+\w{0,30}")
# What other code pages look like when read as Western European.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][¹³¥£¯¿¾¼ƒ†‡ˆ‰‹˜™›¤¦¨¬¸±][A-Za-z]|\ufffd")


def decode(content: bytes, encoding: str | None, remedy: str) -> tuple[str, list[str]]:
    """Return the text, and a note if its code page was assumed. `remedy` says how to name one."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    declared = marked or encoding or _unmarked_utf16(content)
    notes = []
    try:
        text = content.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {shown(encoding)}; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        # Letters that are valid UTF-8 show a file that is damaged, or of mixed encodings.
        if declared or not content.decode(errors="ignore").isascii():
            raise InputError(f"line {line} is not {declared or 'utf-8'} text; {remedy}") from None
        text = content.decode("cp1252", "replace")
        if "\0" not in text:
            notes = [_western_note(text, error.start, line, remedy)]
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a zero byte; this is not a text file, or is damaged")
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > 0.4 * len(odd) > 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.4 * len(even) > 4 * odd.count(0) else None


def _western_note(text: str, first: int, line: int, remedy: str) -> str:
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"line {line} is in an unknown encoding, neither UTF-8 nor Windows-1252; {remedy}"
        )
    word = _ACCENTED_WORD.search(text, max(first - 30, 0))
    return (
        f"not UTF-8, so it was read as Windows-1252, which gives {shown(word and word[0])} on "
        f"line {line}; if that is wrong, {remedy}"
    )

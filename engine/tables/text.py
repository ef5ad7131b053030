"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import re

from chromd.engine.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Western words have one or two accented letters together; other scripts have whole words of them.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}")
_SAMPLE_BYTES = 4096
_DOS_END_OF_FILE = "\x1a"


def decode(data: bytes) -> tuple[str, list[str]]:
    """Return the text, with every line ending in a line feed alone, and any warnings."""
    encoding, warnings = marked_encoding(data), []
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding:
            raise InputError(f"line {line}: the text is damaged or cut short") from None
        text = _decode_western(data, line)
        warnings.append(f"line {line} is not UTF-8, so the file was read as Windows-1252")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds zero bytes: the file is damaged, or is not text")
    return text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE), warnings


def marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the zero halves of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SAMPLE_BYTES:2], data[1:_SAMPLE_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decode_western(data: bytes, line: int) -> str:
    if b"\0" in data[:_SAMPLE_BYTES]:
        raise InputError("this is not a text file; export the data as CSV")
    problem = InputError(f"line {line} is in an unknown encoding; save the file as UTF-8")
    if _NOT_WESTERN.search(data):
        raise problem
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        raise problem from None

"""Reads lines as rows of numbers: clean text in bulk, anything else line by line."""

from __future__ import annotations

import re

import numpy as np

from chromd.drivers.interface import Floats
from chromd.drivers.line.settings import LineSettings

# No instrument prints a longer number, padding included.
_MAX_FIELD = 64
# SCPI's codes for an overload and for no reading start here.
_OVERLOAD = 9.9e37
_NUMERIC = b"0123456789+-eE. \t"
_BLANKS = b" "
_STARTS_AS_TEXT = re.compile(rb"[#;/*>\[<(!%$=_~ \t-]*[A-Za-z\xc2-\xf4]")
# A comment, a prompt or a rule.
_DECORATION = re.compile(rb"#+ .*|>+|([#*=/~_-])\1{2,}")
# Letters that have overwritten the start of a number.
_OVERWRITTEN = re.compile(rb"[A-Za-z]+[0-9]*\.[0-9]+")
_WORD = re.compile(r"[^\W\d_]{2}")
_CONTROL = re.compile(rb"[\x00-\x08\x0b-\x1f\x7f]")
# What devices print in place of a reading.
_NO_READING = re.compile(
    rb"[+-]?(nan|inf(inity)?|ovf|ovl|ol|over(load|flow|range)?|under(flow|range)?)\s*($|[,;\t]|"
    rb"\s[+-]?([0-9]|nan|inf))",
    re.IGNORECASE,
)


def is_message(line: bytes) -> bool:
    """Whether a line is plain text, such as a banner, rather than a sample that was damaged."""
    if _CONTROL.search(line) or _NO_READING.match(line):
        return False
    try:
        text = line.decode()
    except UnicodeDecodeError:
        return False
    if _STARTS_AS_TEXT.match(line) and _WORD.search(text):
        return not _OVERWRITTEN.fullmatch(line)
    if _DECORATION.fullmatch(line):
        return True
    return len(re.findall(rb"\b[A-Za-z]{4,}\b", line)) >= 2


class Parser:
    """Counts the lines that it cannot read, and keeps the last for the operator to see."""

    def __init__(self, settings: LineSettings) -> None:
        self.columns = settings.columns
        decimal = settings.decimal.encode("latin-1")
        # Swapping the marks makes a point unreadable where the decimal mark is another.
        self._to_point = bytes.maketrans(decimal + b".", b"." + decimal)
        marks = [settings.separator] if settings.separator else [",", ";", " "]
        self._separators = [
            _BLANKS if mark.strip(" ") == "" else mark.encode("latin-1").translate(self._to_point)
            for mark in marks
            if mark != settings.decimal
        ]
        self.unreadable = 0
        self.example = b""

    def parse(self, text: bytes) -> Floats:
        """Rows for LF-ended lines: NaN for a damaged line, none for a blank line or a message."""
        text = text.lstrip(b"\n")
        if not text:
            return np.empty((0, self.columns))
        while b"\n\n" in text:
            text = text.replace(b"\n\n", b"\n")
        rows = self._in_bulk(text.translate(self._to_point))
        return self._by_line(text) if rows is None else rows

    def fields(self, line: bytes) -> list[bytes] | None:
        """A line's numbers as text with a decimal point, or None unless it is a sample."""
        line = line.translate(self._to_point)
        for separator in self._separators:
            if separator == _BLANKS:
                parts = [part for part in line.replace(b"\t", b" ").split(b" ") if part]
            else:
                parts = line.split(separator)
            if len(parts) == self.columns and all(map(_is_number, parts)):
                return [part.strip() for part in parts]
        return None

    def _in_bulk(self, text: bytes) -> Floats | None:
        separator = next((mark for mark in self._separators if mark in text), _BLANKS)
        if self.columns > 1:
            if separator not in self._separators:
                return None
            if separator == _BLANKS:
                text = _single_blanks(text)
            if b"\0" in text:
                return None
            text = text.replace(separator, b"\0")
        # With the numbers taken out, only the right separators and line ends may be left.
        count = text.count(b"\n")
        if text.translate(None, _NUMERIC) != (b"\0" * (self.columns - 1) + b"\n") * count:
            return None
        fields = text[:-1].replace(b"\0", b"\n").split(b"\n")
        try:
            values = np.fromiter(map(float, fields), np.float64, len(fields))
        except ValueError:
            return None
        if max(map(len, fields)) > _MAX_FIELD or np.abs(values).max() >= _OVERLOAD:
            return None
        return values.reshape(count, self.columns)

    def _by_line(self, text: bytes) -> Floats:
        values: list[float] = []
        for line in text.split(b"\n"):
            if fields := self.fields(line):
                values += map(float, fields)
            elif line := line.strip(b" \t"):
                self.unreadable += 1
                self.example = line[:60]
                if not is_message(line) or self._is_partly_a_sample(line):
                    values += [np.nan] * self.columns
        return np.array(values, dtype=np.float64).reshape(-1, self.columns)

    def _is_partly_a_sample(self, line: bytes) -> bool:
        """Such as ``ERR,2.5``. Blanks prove nothing, since they also stand between words."""
        line = line.translate(self._to_point)
        splits = (line.split(b"\t" if mark == _BLANKS else mark) for mark in self._separators)
        return any(len(parts) == self.columns and any(map(_is_number, parts)) for parts in splits)


def _is_number(field: bytes) -> bool:
    if len(field) > _MAX_FIELD or field.translate(None, _NUMERIC):
        return False
    try:
        return abs(float(field)) < _OVERLOAD
    except ValueError:
        return False


def _single_blanks(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ")
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")

"""Injection times as data systems print them."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{1,4})([-./ ])(\d{1,2}|[a-z]{3})\2(\d{1,4})\.?,? +"
    r"(\d{1,2}):(\d\d)(?::(\d\d))? *([ap]m)?(?: [a-z]{3,4})?",
    re.ASCII,
)
# Years of two digits from this one on are in the twentieth century.
_FIRST_YEAR = 70


def parse_date(text: str) -> datetime | None:
    """The date and time, or None if it is unreadable or, like 01/02/2024, may be either of two."""
    if re.match(r"\d{4}-\d\d-\d\dT", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    match = _DATE.fullmatch(text.strip().lower())
    if match is None:
        return None
    hour, minute, second = (int(part or 0) for part in match.group(5, 6, 7))
    if match[8]:
        hour = hour % 12 + (12 if match[8] == "pm" else 0)
    readings = set()
    for year, month, day in _orders(*match.group(1, 2, 3, 4)):
        century = 0 if year > 99 else 1900 if year >= _FIRST_YEAR else 2000
        with suppress(ValueError):
            readings.add(datetime(century + year, month, day, hour, minute, second))  # noqa: DTZ001
    return readings.pop() if len(readings) == 1 else None


def _orders(first: str, mark: str, middle: str, last: str) -> list[tuple[int, int, int]]:
    """Each year, month and day that the parts may stand for."""
    if not middle.isdigit():
        return [(int(last), _MONTHS.index(middle) + 1, int(first))] if middle in _MONTHS else []
    if len(first) == 4:
        return [(int(first), int(middle), int(last))]
    day_first = (int(last), int(middle), int(first))
    return [day_first] if mark == "." else [day_first, (int(last), int(first), int(middle))]

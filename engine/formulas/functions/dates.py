"""Dates as a spreadsheet's serial numbers: days from the end of 1899, in UTC."""

from __future__ import annotations

import calendar
import re
from datetime import UTC, datetime, time, timedelta

from chromd.engine.formulas.functions.signatures import Function

_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_DAY_S = 86_400
_CODES = {"yyyy": "%Y", "yy": "%y", "mm": "%m", "dd": "%d", "hh": "%H", "ss": "%S"}


def format_date(serial: float, layout: str) -> str:
    """With yyyy, yy, mm, dd, hh and ss. Beside a colon, mm is the minute."""
    moment = _moment(serial)

    def fill(code: re.Match[str]) -> str:
        return moment.strftime("%M" if code[1] else _CODES[code[0].lower()])

    return re.sub(r"((?<=:)mm|mm(?=:))|yyyy|yy|mm|dd|hh|ss", fill, layout, flags=re.I | re.A)


def _moment(serial: float) -> datetime:
    return _EPOCH + timedelta(seconds=round(serial * _DAY_S))


def _serial(written: str) -> float:
    moment = datetime.fromisoformat(written.strip())
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(days=1)


def _date(year: int, month: int, day: int) -> int:
    years, month = divmod(month - 1, 12)
    return (datetime(year + years, month + 1, 1, tzinfo=UTC) - _EPOCH).days + day - 1


def _time(hour: int, minute: int, second: int) -> float:
    return (hour * 3600 + minute * 60 + second) % _DAY_S / _DAY_S


def _time_value(written: str) -> float:
    if "-" in written[:5]:
        return _serial(written) % 1
    clock = time.fromisoformat(re.sub(r"^(?=\d:)", "0", written.strip()))
    return _time(clock.hour, clock.minute, clock.second)


def _days_360(first: float, last: float, european: bool = False) -> int:
    start, end = _moment(first), _moment(last)
    ends_month = start.day == calendar.monthrange(start.year, start.month)[1]
    start_day = 30 if ends_month and not european else min(start.day, 30)
    end_day = min(end.day, 30) if european or start_day == 30 else end.day
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + end_day - start_day


FUNCTIONS = {
    "DATE": Function(_date, "iii"),
    "DATEVALUE": Function(lambda written: _serial(written) // 1, "t"),
    "DAY": Function(lambda serial: _moment(serial).day, "n"),
    "DAYS360": Function(_days_360, "nnb", optional=1),
    "HOUR": Function(lambda serial: _moment(serial).hour, "n"),
    "MINUTE": Function(lambda serial: _moment(serial).minute, "n"),
    "MONTH": Function(lambda serial: _moment(serial).month, "n"),
    "SECOND": Function(lambda serial: _moment(serial).second, "n"),
    "TIME": Function(_time, "iii"),
    "TIMEVALUE": Function(_time_value, "t"),
    "WEEKDAY": Function(lambda serial: _moment(serial).isoweekday() % 7 + 1, "n"),
    "YEAR": Function(lambda serial: _moment(serial).year, "n"),
    # The sheet hands these two the run's start.
    "NOW": Function(_serial, ""),
    "TODAY": Function(lambda started: _serial(started) // 1, ""),
}

"""Wall time. It only labels: no duration, order or area is ever taken from it."""

from __future__ import annotations

from datetime import UTC, datetime, time, timedelta

from chromd.engine.errors import InputError


def label_of(moment: datetime) -> str:
    """ISO 8601 in UTC, to the millisecond."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def utc_label() -> str:
    """The label of this moment."""
    return label_of(datetime.now(UTC))


def parse_time(text: str) -> datetime:
    """An ISO date and time, local unless it says otherwise, or the latest such time of day."""
    now = datetime.now().astimezone()
    try:
        if text[2:3] != ":":
            return datetime.fromisoformat(text).astimezone()
        today = datetime.combine(now.date(), time.fromisoformat(text))
        return (today if today.astimezone() <= now else today - timedelta(days=1)).astimezone()
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is no time; write 14:05:30 or 2030-01-31T14:05:30") from None

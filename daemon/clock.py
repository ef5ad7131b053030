"""Wall time. It only labels: no duration, order or area is ever taken from it."""

from __future__ import annotations

from datetime import UTC, datetime


def label_of(moment: datetime) -> str:
    """ISO 8601 in UTC, to the millisecond."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def utc_label() -> str:
    """The label of this moment."""
    return label_of(datetime.now(UTC))

"""A result's states, flags and times in a reader's words."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, datetime

from chromd.engine.reports.document import Cell, Tone
from chromd.engine.result import Result

STATUSES: dict[str, tuple[str, Tone]] = {
    "pass": ("Pass", "good"),
    "warning": ("Warning", "doubt"),
    "not_evaluated": ("Not evaluated", "doubt"),
    "fail": ("Fail", "bad"),
}
_USUAL_STATES = ("complete", "done", "info")
_BAD_STATES = ("error", "failed", "uncertain")


def words(key: str) -> str:
    """A key or flag without its underscores."""
    return key.replace("_", " ")


def status_cell(status: str | None) -> Cell:
    """A verdict or check in its colour."""
    text, tone = STATUSES[status] if status else ("", "")
    return Cell(text, tone=tone)


def state_cell(state: str | None) -> Cell:
    """The state of a run or sequence, or an entry's level. Any but the usual stands out."""
    if not state or state in _USUAL_STATES:
        return Cell(state or "")
    return Cell(state, tone="bad" if state in _BAD_STATES else "doubt")


def flags_cell(flags: Iterable[str]) -> Cell:
    """Each flag once."""
    text = ", ".join(dict.fromkeys(map(words, flags)))
    return Cell(text, tone="doubt" if text else "")


def time_text(label: str | None, suffix: str = "") -> str:
    """An ISO time in UTC, to the second."""
    try:
        time = datetime.fromisoformat(label or "")
    except ValueError:
        return label or ""
    if time.tzinfo is None:
        return f"{time:%Y-%m-%d %H:%M:%S} (zone unknown)"
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S}{suffix}"


def counted(count: int, noun: str) -> str:
    """Such as "1 peak" and "2 peaks"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def method_text(result: Result) -> str:
    """The method's name and revision, where it was a stored one."""
    return f"{result.method.name}, revision {result.method.revision}" if result.method else ""


def calibration_text(result: Result) -> str:
    """Its revision, or the start of its digest where it was never stored."""
    if not (calibration := result.calibration):
        return ""
    return f"revision {calibration.revision}" if calibration.revision else calibration.digest[:8]

"""Gaps: the spans of a track in which samples are missing, and why."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database


@dataclass(frozen=True)
class Span:
    """From the last sample before a gap to the first after it, in seconds of the track."""

    start_s: float
    end_s: float
    cause: str
    channel: str | None = None


@dataclass(frozen=True)
class RunGap:
    """A gap as users see it. With no ``channel`` it is in all of the device's channels."""

    device: str
    channel: str | None
    start_min: float
    end_min: float
    cause: str


def add(db: Database, track_id: int, span: Span) -> None:
    """Record a gap, or move the end of the one that has the same start."""
    key = [track_id, span.start_s, span.channel]
    moved = db.execute(
        "UPDATE gaps SET end_s = ? WHERE track_id = ? AND start_s = ? AND channel IS ?",
        [span.end_s, *key],
    )
    if not moved.rowcount:
        db.execute(
            "INSERT INTO gaps (track_id, start_s, channel, end_s, cause) VALUES (?, ?, ?, ?, ?)",
            [*key, span.end_s, span.cause],
        )


def of_run(db: Database, run_id: str) -> list[RunGap]:
    """A run's gaps, by their start."""
    rows = db.execute(
        "SELECT device, channel, start_s / 60, end_s / 60, cause FROM gaps"
        " JOIN tracks ON tracks.id = track_id WHERE run_id = ? ORDER BY start_s, gaps.id",
        [run_id],
    )
    return [RunGap(*row) for row in rows]

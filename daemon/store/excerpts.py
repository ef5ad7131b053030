"""Finding what a device sent in a span of time, in the rolling buffer and in runs alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sqlite_utils import Database

from chromd.daemon.store import tracks
from chromd.daemon.store.gaps import Span
from chromd.daemon.store.tracks import STORED_FLOAT, Source
from chromd.drivers import Samples

# The buffer tells where an instant lies on a device's clock only if it has a block this near.
FARTHEST_ANCHOR_S = 86_400.0
NOT_RECORDED = "not recorded"
# A step of more than so many periods has samples missing.
LONGEST_STEP = 2.5


@dataclass(frozen=True)
class Excerpt:
    """A device's samples and gaps, with times from the start of the span."""

    source: Source
    samples: Samples
    gaps: list[Span]


def find(
    db: Database, instrument: str, device: str, start_unix_s: float, duration_s: float
) -> Excerpt | None:
    """None if nothing of the span is stored. Only its start is taken from the wall clock."""
    anchor = db.execute(
        "SELECT track_id, timeline, zero_s + last_s + ?1 - received_unix_s FROM buffer_blocks"
        " JOIN tracks ON tracks.id = track_id WHERE instrument = ?2 AND device = ?3"
        " AND abs(received_unix_s - ?1) < ?4 ORDER BY abs(received_unix_s - ?1) LIMIT 1",
        [start_unix_s, instrument, device, FARTHEST_ANCHOR_S],
    ).fetchone()
    if anchor is None:
        return None
    anchor_id, timeline, start_s = anchor
    source = tracks.source(db, anchor_id)
    parts, recorded = [], []
    for track_id, run_id, zero_s in db.execute(
        "SELECT id, run_id, zero_s FROM tracks WHERE timeline = ? AND zero_s < ? ORDER BY id",
        [timeline, start_s + duration_s],
    ).fetchall():
        shift_s = zero_s - start_s
        parts += _blocks(db, track_id, "blocks" if run_id else "buffer_blocks", shift_s, duration_s)
        rows = db.execute(
            "SELECT start_s, end_s, cause, channel FROM gaps WHERE track_id = ?", [track_id]
        )
        recorded += [Span(a + shift_s, b + shift_s, *rest) for a, b, *rest in rows]
    samples = _joined(parts, duration_s, 0.5 / source.rate_hz) if parts else None
    if samples is None or not samples.time_s.size:
        return None
    return Excerpt(source, samples, _gaps(samples, recorded, duration_s, 1 / source.rate_hz))


def _blocks(db: Database, track_id: int, table: str, shift_s: float, end_s: float) -> list[Samples]:
    found = []
    for times, readings in db.execute(
        f"SELECT times, readings FROM {table} WHERE track_id = ? AND last_s >= ? ORDER BY last_s",
        [track_id, -shift_s],
    ):
        time_s = np.frombuffer(times, STORED_FLOAT) + shift_s
        if time_s[0] >= end_s:
            break
        found.append(
            Samples(time_s, np.frombuffer(readings, STORED_FLOAT).reshape(time_s.size, -1))
        )
    return found


def _joined(parts: list[Samples], end_s: float, half_period_s: float) -> Samples:
    time_s = np.concatenate([part.time_s for part in parts])
    values = np.concatenate([part.values for part in parts])
    # A run that was dated back repeats the last samples of the track before it.
    is_new = time_s > np.r_[-np.inf, np.maximum.accumulate(time_s)[:-1]] + half_period_s / 1000
    kept = is_new & (time_s >= 0) & (time_s < end_s)
    return Samples(time_s[kept].round(8), values[kept])


def _gaps(samples: Samples, recorded: list[Span], end_s: float, period_s: float) -> list[Span]:
    inside = [
        Span(max(gap.start_s, 0.0), min(gap.end_s, end_s), gap.cause, gap.channel)
        for gap in recorded
        if gap.end_s > 0 and gap.start_s < end_s
    ]
    edges = np.r_[0.0, samples.time_s, end_s]
    for hole in np.flatnonzero(np.diff(edges) > LONGEST_STEP * period_s):
        middle_s = (edges[hole] + edges[hole + 1]) / 2
        if not any(gap.channel is None and gap.start_s <= middle_s <= gap.end_s for gap in inside):
            inside.append(Span(float(edges[hole]), float(edges[hole + 1]), NOT_RECORDED))
    return inside

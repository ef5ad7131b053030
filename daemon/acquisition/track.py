"""Writing one device's samples and gaps to the store."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from sqlite_utils import Database

from chromd.daemon.acquisition.averaging import Averager
from chromd.daemon.acquisition.live import LiveTrack
from chromd.daemon.store import buffer, gaps, tracks
from chromd.daemon.store.gaps import Span
from chromd.daemon.store.tracks import Origin, Source
from chromd.daemon.store.writer import Writer
from chromd.drivers import Samples

# Removes the rounding error of subtracting two times from a clock that has run for months.
TIME_DECIMALS = 8
BYTES_PER_PART = 400
NO_READING = "overload or no reading"


@dataclass
class _Block:
    """All that arrives between two commits becomes one row."""

    group: int
    parts: list[Samples] = field(default_factory=list)
    received_unix_s: float = 0.0

    @cached_property
    def samples(self) -> Samples:
        if len(self.parts) == 1:
            return self.parts[0]
        return Samples(
            np.concatenate([part.time_s for part in self.parts]),
            np.concatenate([part.values for part in self.parts]),
        )


class Track:
    """One device's part of a run, or its stretch of the rolling buffer between two runs.

    Args:
        live: Is given each block once it is on disk. It also names the instrument and the run.
        origin: The track's time zero, on the device's timeline.
        averages: Whether the device is faster than the source's rate.
    """

    def __init__(
        self, writer: Writer, source: Source, live: LiveTrack, origin: Origin, *, averages: bool
    ) -> None:
        self._writer = writer
        self._source = source
        self._id = 0
        self._block: _Block | None = None
        self.gap_cause: str | None = None
        self._unread_since: dict[int, float] = {}
        self.live = live
        self._origin = origin
        self._averager = Averager(source.rate_hz) if averages else None
        self.zero_s = origin.zero_s
        self.last_s = 0.0
        writer.submit(self._insert)

    def add(self, samples: Samples) -> None:
        """Store samples whose times are on the device's timeline."""
        if not self._writer.has_room:
            self.interrupt(self._writer.fault or "the disk is too slow")
            return
        part = Samples((samples.time_s - self.zero_s).round(TIME_DECIMALS), samples.values)
        self._store(self._averager.push(part) if self._averager else part)

    def interrupt(self, cause: str) -> None:
        """Samples are missing from here until the next ones are added."""
        self._store(self._averager.flush() if self._averager else None)
        if self.gap_cause is None:
            self.gap_cause = cause
            # Stored at once, so that a crash before its end does not hide it.
            if self._block:
                self._store_gap(Span(self.last_s, self.last_s + 1 / self._source.rate_hz, cause))

    def close(self, end_s: float) -> None:
        """End the track at a time on the device's timeline."""
        self._store(self._averager.flush() if self._averager else None)
        self._end_gap(round(end_s - self.zero_s, TIME_DECIMALS))
        self._writer.submit(lambda db: None, then=self.live.end)

    def _store(self, part: Samples | None) -> None:
        if part is None:
            return
        time_s = part.time_s
        self._end_gap(float(time_s[0]))
        if self._unread_since or not np.isfinite(part.values).all():
            self._record_unread(part)
        self.last_s = float(time_s[-1])
        block = self._open_block()
        block.parts.append(part)
        block.received_unix_s = time.time()
        self._writer.hold(time_s.nbytes + part.values.nbytes + BYTES_PER_PART)

    def _insert(self, db: Database) -> None:
        self._id = tracks.add(
            db, self.live.instrument, self.live.run_id, self._source, self._origin
        )

    def _open_block(self) -> _Block:
        if self._block is None or self._block.group != self._writer.group:
            block = self._block = _Block(self._writer.group)
            self._writer.submit(
                lambda db: self._store_block(db, block), lambda: self.live.add(block.samples)
            )
        return self._block

    def _store_block(self, db: Database, block: _Block) -> None:
        if self.live.run_id is None:
            buffer.append(db, self._id, block.samples, block.received_unix_s)
        else:
            tracks.append(db, self._id, block.samples)

    def _store_gap(self, span: Span) -> None:
        self._writer.submit(lambda db: gaps.add(db, self._id, span))

    def _end_gap(self, end_s: float) -> None:
        if self.gap_cause is not None:
            # A gap that is over by time zero is none of this track's.
            if self._block or end_s > 0:
                self._store_gap(Span(self.last_s, max(end_s, self.last_s), self.gap_cause))
            self.gap_cause = None

    def _record_unread(self, part: Samples) -> None:
        """Record each stretch in which a single channel has no reading."""
        time_s = np.r_[self.last_s, part.time_s]
        for column, channel in enumerate(self._source.channels):
            since = self._unread_since.pop(column, None)
            unread = np.r_[since is not None, ~np.isfinite(part.values[:, column])]
            for first, after in np.flatnonzero(np.diff(np.r_[False, unread, False])).reshape(-1, 2):
                start_s = since if since is not None and first == 0 else float(time_s[first - 1])
                end_s = float(time_s[min(after, time_s.size - 1)])
                self._store_gap(Span(start_s, end_s, NO_READING, channel.name))
                if after == time_s.size:
                    self._unread_since[column] = start_s

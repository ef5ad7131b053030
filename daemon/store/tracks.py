"""Raw samples. A track is what one device gave in one run, or between two runs."""

from __future__ import annotations

import json
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from sqlite_utils import Database

from chromd.daemon.store import gaps
from chromd.drivers.interface import Channel, Samples
from chromd.engine.signals import Signal

STORED_FLOAT = np.dtype("<f8")
SAMPLES_PER_BLOCK = 2**14


@dataclass(frozen=True)
class Source:
    """The device behind a track. ``identity`` is its driver, model, serial number and firmware."""

    device: str
    identity: dict[str, str | None]
    rate_hz: float
    channels: tuple[Channel, ...]

    def slowed_to(self, rate_hz: float | None) -> Source:
        """The same at a method's rate, if that is lower."""
        return replace(self, rate_hz=rate_hz) if rate_hz and rate_hz < self.rate_hz else self


@dataclass(frozen=True)
class Origin:
    """Where a track's time zero lies on its device's timeline."""

    timeline: str
    zero_s: float


def add(
    db: Database, instrument: str, run_id: str | None, source: Source, origin: Origin | None = None
) -> int:
    """Begin a track and return its id."""
    channels = [c.model_dump(include=set(Channel.model_fields)) for c in source.channels]
    identity, where = json.dumps(source.identity), astuple(origin) if origin else (None, None)
    (track_id,) = db.execute(
        "INSERT INTO tracks (run_id, instrument, device, identity, rate_hz, channels, timeline,"
        " zero_s) VALUES (?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
        [run_id, instrument, source.device, identity, source.rate_hz, json.dumps(channels), *where],
    ).fetchone()
    return int(track_id)


def encode(samples: Samples) -> tuple[float, bytes, bytes]:
    """A block's ``last_s``, ``times`` and ``readings``: little-endian doubles, sample by sample."""
    return (
        float(samples.time_s[-1]),
        samples.time_s.astype(STORED_FLOAT, copy=False).tobytes(),
        samples.values.astype(STORED_FLOAT, copy=False).tobytes(),
    )


def append(db: Database, track_id: int, samples: Samples) -> None:
    """Add a block to a run's track."""
    db.conn.execute(
        "INSERT INTO blocks (track_id, last_s, times, readings) VALUES (?, ?, ?, ?)",
        (track_id, *encode(samples)),
    )


def append_all(db: Database, track_id: int, samples: Samples) -> None:
    """Add any number of samples to a run's track."""
    for first in range(0, samples.time_s.size, SAMPLES_PER_BLOCK):
        rows = slice(first, first + SAMPLES_PER_BLOCK)
        append(db, track_id, Samples(samples.time_s[rows], samples.values[rows]))


def source_of(signal: Signal, device: str, origin: dict[str, str]) -> Source:
    """Describe a signal that was read from a file."""
    steps_s = np.diff(signal.time_min) * 60
    rate_hz = float(1 / np.median(steps_s)) if steps_s.size else 1.0
    channel = _channel({"name": signal.name, "unit": signal.unit, "limits": signal.limits})
    return Source(device, {"driver": "file", **origin}, rate_hz, (channel,))


def append_signal(db: Database, track_id: int, signal: Signal) -> None:
    """Store a whole signal, with its gaps."""
    append_all(db, track_id, Samples(signal.time_min * 60, signal.values[:, None]))
    for start_min, end_min in signal.gaps_min:
        gaps.add(db, track_id, gaps.Span(start_min * 60, end_min * 60, "missing in the file"))


def _channel(fields: dict[str, Any]) -> Channel:
    """Not validated, since a file's signal keeps its own name whatever that holds."""
    return Channel.model_construct(
        name=fields["name"],
        unit=fields["unit"],
        limits=fields["limits"] and tuple(fields["limits"]),
        auxiliary=fields.get("auxiliary", False),
    )


def source(db: Database, track_id: int) -> Source:
    """The device behind a track."""
    device, identity, rate_hz, channels = db.execute(
        "SELECT device, identity, rate_hz, channels FROM tracks WHERE id = ?", [track_id]
    ).fetchone()
    return Source(device, json.loads(identity), rate_hz, tuple(map(_channel, json.loads(channels))))


def sources(db: Database, run_id: str) -> dict[int, Source]:
    """A run's devices, by track id."""
    rows = db.execute("SELECT id FROM tracks WHERE run_id = ? ORDER BY id", [run_id]).fetchall()
    return {track_id: source(db, track_id) for (track_id,) in rows}


def last_time_s(db: Database, track_id: int) -> float | None:
    """The time of a run track's last sample."""
    row = db.execute("SELECT max(last_s) FROM blocks WHERE track_id = ?", [track_id]).fetchone()
    return None if row[0] is None else float(row[0])


def read_samples(
    db: Database, track_id: int, columns: int, span_s: tuple[float, float] = (-1e300, 1e300)
) -> Samples:
    """A run's track, or the blocks of it that cover a span. It may be empty."""
    times, readings = bytearray(), bytearray()
    for last_s, block_times, block_readings in db.execute(
        "SELECT last_s, times, readings FROM blocks WHERE track_id = ? AND last_s >= ?"
        " ORDER BY last_s",
        [track_id, span_s[0]],
    ):
        times += block_times
        readings += block_readings
        if last_s > span_s[1]:
            break
    values = np.frombuffer(readings, STORED_FLOAT).reshape(-1, columns)
    return Samples(np.frombuffer(times, STORED_FLOAT), values)


def read_signals(db: Database, run_id: str, *, auxiliary: bool = False) -> list[Signal]:
    """A run's detector signals or its auxiliary curves, in the order of the config."""
    signals = []
    recorded_gaps = gaps.of_run(db, run_id)
    for track_id, source in sources(db, run_id).items():
        if not any(channel.auxiliary == auxiliary for channel in source.channels):
            continue
        samples = read_samples(db, track_id, len(source.channels))
        time_min = samples.time_s / 60
        for channel, values in zip(source.channels, samples.values.T, strict=True):
            if channel.auxiliary != auxiliary:
                continue
            present = np.isfinite(values)
            kept = slice(None) if present.all() else present
            spans = tuple(
                (gap.start_min, gap.end_min)
                for gap in recorded_gaps
                if gap.device == source.device and gap.channel in (None, channel.name)
            )
            signals.append(
                Signal(
                    channel.name, channel.unit, time_min[kept], values[kept], spans, channel.limits
                )
            )
    return signals

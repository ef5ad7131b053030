"""The rolling buffer: the signal between runs, kept for a while."""

from __future__ import annotations

from sqlite_utils import Database

from chromd.daemon.store import tracks
from chromd.drivers.interface import Samples

ROW_OVERHEAD_BYTES = 64
# Pruning shares a transaction with fresh samples, so each turn is kept short.
MOST_BLOCKS_PRUNED = 2000


def append(db: Database, track_id: int, samples: Samples, received_unix_s: float) -> None:
    """Add a block whose last sample arrived at the given wall time."""
    last_s, times, readings = tracks.encode(samples)
    so_far = _bytes_so_far(db) + len(times) + len(readings) + ROW_OVERHEAD_BYTES
    db.conn.execute(
        "INSERT INTO buffer_blocks (track_id, last_s, received_unix_s, bytes_so_far, times,"
        " readings) VALUES (?, ?, ?, ?, ?, ?)",
        (track_id, last_s, received_unix_s, so_far, times, readings),
    )


def prune(db: Database, now_unix_s: float, keep_s: float, keep_bytes: float) -> None:
    """Drop the oldest blocks past either limit, with their gaps and the tracks left empty."""
    # The absolute age also clears blocks that a clock set back has left in the future.
    pruned = db.execute(
        "DELETE FROM buffer_blocks WHERE id IN (SELECT id FROM buffer_blocks ORDER BY id LIMIT ?)"
        " AND (abs(? - received_unix_s) > ? OR bytes_so_far <= ?) RETURNING track_id, last_s",
        [MOST_BLOCKS_PRUNED, now_unix_s, keep_s, _bytes_so_far(db) - keep_bytes],
    ).fetchall()
    pruned_to_s = dict(sorted(pruned))
    db.conn.executemany("DELETE FROM gaps WHERE track_id = ? AND start_s < ?", pruned_to_s.items())
    # A device's newest track between runs may still be written to.
    db.conn.executemany(
        "DELETE FROM tracks WHERE id = ?"
        " AND NOT EXISTS (SELECT 1 FROM buffer_blocks WHERE track_id = tracks.id)"
        " AND EXISTS (SELECT 1 FROM tracks AS later WHERE later.id > tracks.id"
        " AND later.instrument = tracks.instrument AND later.device = tracks.device"
        " AND later.run_id IS NULL)",
        [(track_id,) for track_id in pruned_to_s],
    )


def _bytes_so_far(db: Database) -> int:
    newest = db.conn.execute("SELECT bytes_so_far FROM buffer_blocks ORDER BY id DESC LIMIT 1")
    return int((newest.fetchone() or [0])[0])

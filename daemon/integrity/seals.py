"""Seals: a run's content by named parts, under one digest.

No part holds a row id or tells how samples are cut into blocks, so a seal fits a copy of its run.
"""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.integrity.findings import Finding, compare
from chromd.daemon.store import audit, contents
from chromd.daemon.store.address import Store
from chromd.daemon.store.contents import Row
from chromd.daemon.store.database import reading
from chromd.daemon.store.tracks import STORED_FLOAT

Parts = dict[str, Row]

FORMAT = 1
LOGBOOK = "the logbook"
FIRST_RESULT = contents.RESULT.label.format(revision=1)


def seal(db: Database, run_id: str, raw: Parts) -> None:
    """Seal a run as it stands. ``raw`` is from ``raw_parts``, which takes too long for a change."""
    if digest(db, run_id):
        return
    parts = raw | _other_parts(db, run_id)
    db.execute(
        "INSERT INTO seals (run_id, digest, parts, created) VALUES (?, ?, ?, ?)",
        [run_id, audit.digest_of(parts), audit.canonical(parts), utc_label()],
    )
    audit.record(db, "run_sealed", run_id, new=contents.SEAL.one(db, run_id=run_id), run_id=run_id)


def digest(db: Database, run_id: str) -> str | None:
    """The digest of a run's seal, if it has one."""
    return contents.SEAL.one(db, run_id=run_id).get("digest")


def check_run(db: Database, run_id: str) -> list[Finding]:
    """How a run differs from its seal. Having none is a finding too."""
    row = db.execute("SELECT digest, parts FROM seals WHERE run_id = ?", [run_id]).fetchone()
    if row is None:
        return [Finding("removed", contents.SEAL.label, "", run_id)]
    sealed = audit.parsed(row[1])
    if not _is_seal(sealed) or audit.digest_of(sealed) != row[0]:
        return [Finding("changed", contents.SEAL.label, "its parts do not give its digest", run_id)]
    now = raw_parts(db, run_id) | _other_parts(db, run_id, sealed[LOGBOOK]["entries"])
    if FIRST_RESULT not in sealed:
        # Processing had failed, and the run was given a result later.
        now.pop(FIRST_RESULT, None)
    names = sealed | now
    return [f for name in names for f in compare(name, sealed.get(name), now.get(name), run_id)]


def read_raw_parts(store: Store, run_id: str) -> Parts:
    """``raw_parts``, for a worker."""
    with reading(store) as db:
        return raw_parts(db, run_id)


def raw_parts(db: Database, run_id: str) -> Parts:
    """Each of a run's tracks: its device, its samples and its gaps."""
    parts: Parts = {}
    query = (
        "SELECT id, instrument, device, identity, rate_hz, channels, timeline, zero_s FROM tracks"
        " WHERE run_id = ? ORDER BY id"
    )
    for place, track in enumerate(list(db.query(query, [run_id])), 1):
        track_id, name = track.pop("id"), f"track {place} ({track['device']})"
        parts[name] = track
        parts[f"raw data of {name}"] = _samples(db, track_id, _channel_names(track["channels"]))
        gaps = db.execute(
            "SELECT start_s, end_s, channel, cause FROM gaps WHERE track_id = ?", [track_id]
        ).fetchall()
        spans = audit.digest_of(sorted(map(audit.canonical, gaps)))
        parts[f"gaps of {name}"] = {"count": len(gaps), "spans or causes_sha256": spans}
    return parts


def _other_parts(db: Database, run_id: str, logbook_entries: int | None = None) -> Parts:
    entries = contents.LOGBOOK.rows(db, run_id=run_id)[:logbook_entries]
    method_id = db.execute("SELECT method_id FROM runs WHERE id = ?", [run_id]).fetchone()
    method = contents.METHOD.one(db, id=method_id[0]) if method_id else {}
    method.pop("controller", None)
    parts = {
        "format": {"version": FORMAT},
        contents.RUN.label: contents.RUN.one(db, id=run_id),
        "the method": method,
        LOGBOOK: {"entries": len(entries), "content_sha256": audit.digest_of(entries)},
        FIRST_RESULT: contents.RESULT.one(db, run_id=run_id, revision=1),
    }
    return {name: part for name, part in parts.items() if part}


def _samples(db: Database, track_id: int, channels: list[str]) -> Row:
    """Block by block, so that a long run takes no more memory than a short one."""
    time_hash, hashes = hashlib.sha256(), [hashlib.sha256() for _ in channels]
    count = malformed = 0
    for last_s, times, readings in db.execute(
        "SELECT last_s, times, readings FROM blocks WHERE track_id = ? ORDER BY last_s", [track_id]
    ):
        if not _is_block(times, readings, len(channels)):
            malformed += 1
            continue
        time_s = np.frombuffer(times, STORED_FLOAT)
        count += time_s.size
        malformed += bool(time_s[-1] != last_s)
        time_hash.update(times)
        values = np.frombuffer(readings, STORED_FLOAT).reshape(time_s.size, len(channels))
        for each, column in zip(hashes, values.T, strict=True):
            each.update(column.tobytes())
    part = {"samples": count, "malformed blocks": malformed, "times_sha256": time_hash.hexdigest()}
    for name, each in zip(channels, hashes, strict=True):
        part[f"readings of {name}_sha256"] = each.hexdigest()
    return part


def _channel_names(text: str) -> list[str]:
    """Each is unique, so that no channel's digest takes the place of another's."""
    channels = audit.parsed(text)
    listed = channels if isinstance(channels, list) else []
    names = [str(each.get("name") if isinstance(each, dict) else each) for each in listed]
    return [f"{name} ({n + 1})" if name in names[:n] else name for n, name in enumerate(names)]


def _is_block(times: Any, readings: Any, channels: int) -> bool:
    if not (isinstance(times, bytes) and isinstance(readings, bytes) and times):
        return False
    return len(times) % STORED_FLOAT.itemsize == 0 and len(readings) == len(times) * channels


def _is_seal(parts: Any) -> bool:
    if not isinstance(parts, dict) or not all(isinstance(part, dict) for part in parts.values()):
        return False
    return isinstance(parts.get(LOGBOOK, {}).get("entries"), int)

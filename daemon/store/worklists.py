"""The worklists that have been queued, and the files of the LIMS folder that are dealt with."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit


@dataclass(frozen=True)
class Queued:
    """A sequence, and the worklist that it came from."""

    sequence_id: str
    digest: str
    file: str
    time: str


def add(db: Database, file: str, digest: str, sequence_ids: list[str]) -> None:
    """Note a worklist. It belongs in the transaction that stores its sequences."""
    db.conn.executemany(
        "INSERT INTO lims_imports (sequence_id, digest, file, time) VALUES (?, ?, ?, ?)",
        [astuple(Queued(each, digest, file, utc_label())) for each in sequence_ids],
    )
    audit.record(db, "worklist_imported", file, new={"sha256": digest, "sequences": sequence_ids})


def with_digest(db: Database, digest: str) -> Queued | None:
    """The latest import of these very bytes."""
    row = db.execute(
        "SELECT sequence_id, digest, file, time FROM lims_imports WHERE digest = ?"
        " ORDER BY time DESC LIMIT 1",
        [digest],
    ).fetchone()
    return Queued(*row) if row else None


def seen(db: Database, folder: Path) -> dict[str, str] | None:
    """The signature of each file by name, or None if this store has never watched the folder."""
    key = [_as_text(folder)]
    if not db.execute("SELECT 1 FROM lims_folders WHERE folder = ?", key).fetchone():
        return None
    rows = db.execute("SELECT name, signature FROM lims_files WHERE folder = ?", key)
    return {os.fsdecode(unquote_to_bytes(name)): signature for name, signature in rows}


def note_seen(db: Database, folder: Path, files: Iterable[tuple[str, str]]) -> None:
    """Note a folder as watched, and files by name and signature as dealt with."""
    db.execute(
        "INSERT INTO lims_folders (folder, since) VALUES (?, ?) ON CONFLICT DO NOTHING",
        [_as_text(folder), utc_label()],
    )
    db.conn.executemany(
        "INSERT INTO lims_files (folder, name, signature) VALUES (?, ?, ?)"
        " ON CONFLICT (folder, name) DO UPDATE SET signature = excluded.signature",
        [(_as_text(folder), _as_text(name), signature) for name, signature in files],
    )


def _as_text(name: str | Path) -> str:
    """A file's name need not be Unicode."""
    return quote(os.fsencode(name))

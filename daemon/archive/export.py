"""Reading a run out of a store."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError
from sqlite_utils import Database

from chromd.daemon.archive import record as parts
from chromd.daemon.archive.record import CUSTODY, Part, RunRecord
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import audit
from chromd.daemon.store.contents import Row

PIECE_BYTES = 2**16
LISTS = ("gaps", "injections")
METHOD_COLUMNS = {
    "method": "method_id AS method",
    "shutdown_method": "shutdown_method_id AS shutdown_method",
}


def describe(db: Database, run_id: str) -> RunRecord:
    """The record of a run that has been sealed."""
    seal = _rows(db, parts.SealRow, "seals WHERE run_id = ?", run_id)
    if not seal:
        raise RefusedError(f"run {run_id} has no seal yet; the daemon seals a run after its end")
    (run,) = _rows(db, parts.RunRow, "runs WHERE id = ?", run_id)
    results = _rows(db, parts.ResultRow, "results WHERE run_id = ? ORDER BY revision", run_id)
    sequence = _sequence(db, run)
    users = [run, *results, *([sequence, *sequence["injections"]] if sequence else [])]
    in_order = "WHERE run_id = ? ORDER BY id"
    whole = {
        "run": run,
        "seal": seal[0],
        "methods": _number_methods(db, users),
        "tracks": [_track(db, track_id) for track_id in track_ids(db, run_id)],
        "logbook": _rows(db, parts.LogbookRow, f"logbook {in_order}", run_id),
        "results": results,
        "signatures": _rows(db, parts.SignatureRow, f"signatures {in_order}", run_id),
        "sequence": sequence,
        "audit": [vars(entry) for entry in history(db, run_id)],
    }
    try:
        return RunRecord.model_validate(whole)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise RefusedError(f"run {run_id}: {where} is damaged; see `chromd verify`") from None


def history(db: Database, run_id: str) -> list[audit.Entry]:
    """A run's audit entries: those that came with it from other stores, then this store's."""
    query = f"SELECT {', '.join(audit.COLUMNS)} FROM restored_audit WHERE run_id = ? ORDER BY place"
    foreign = [audit.Entry(*row) for row in db.execute(query, [run_id])]
    return foreign + [e for e in audit.entries(db, "run_id = ?", run_id) if e.action not in CUSTODY]


def track_ids(db: Database, run_id: str) -> list[int]:
    """In the order of the record's tracks."""
    rows = db.execute("SELECT id FROM tracks WHERE run_id = ? ORDER BY id", [run_id])
    return [track_id for (track_id,) in rows]


def raw_bytes(db: Database, track_id: int, column: str) -> Iterator[bytes]:
    """A track's ``times`` or ``readings``. Small blocks are joined, since each piece costs time."""
    query = f"SELECT CAST({column} AS BLOB) FROM blocks WHERE track_id = ? ORDER BY last_s"
    piece = bytearray()
    for (block,) in db.execute(query, [track_id]):
        piece += block
        if len(piece) >= PIECE_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece)


def _rows(db: Database, part: type[Part], source: str, *values: Any) -> list[Row]:
    columns = [METHOD_COLUMNS.get(name, name) for name in part.model_fields if name not in LISTS]
    return list(db.query(f"SELECT {', '.join(columns)} FROM {source}", values))


def _track(db: Database, track_id: int) -> Row:
    (track,) = _rows(db, parts.TrackRow, "tracks WHERE id = ?", track_id)
    return track | {
        "gaps": _rows(db, parts.GapRow, "gaps WHERE track_id = ? ORDER BY id", track_id)
    }


def _sequence(db: Database, run: Row) -> Row | None:
    place = audit.parsed(run["sequence"])
    sequence_id = place.get("id") if isinstance(place, dict) else None
    found = _rows(db, parts.SequenceRow, "sequences WHERE id = ?", sequence_id)
    if not found:
        return None
    lines = (
        "sequence_items WHERE sequence_id = ?1 AND (run_id = ?2 OR run_id IS NULL AND ?2 = ("
        " SELECT run_id FROM sequence_items WHERE sequence_id = ?1 AND run_id IS NOT NULL"
        " ORDER BY number DESC LIMIT 1)) ORDER BY number"
    )
    return found[0] | {"injections": _rows(db, parts.InjectionRow, lines, sequence_id, run["id"])}


def _number_methods(db: Database, users: list[Row]) -> list[Row]:
    """Replace the row ids of methods by their places in the list that is returned."""
    places: dict[int, int] = {}
    for row in users:
        for key in METHOD_COLUMNS:
            if row.get(key) is not None:
                row[key] = places.setdefault(row[key], len(places))
    return [
        row for each in places for row in _rows(db, parts.MethodRow, "methods WHERE id = ?", each)
    ]

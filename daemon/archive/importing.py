"""Putting a run from an archive into a store. Every statement that writes it is here."""

from __future__ import annotations

import sqlite3
import struct
from typing import Literal

from sqlite_utils import Database

from chromd.daemon.archive import export, history
from chromd.daemon.archive.bundle import Archive, BadArchiveError
from chromd.daemon.archive.merging import Additions, ContradictionError, additions, require_sound
from chromd.daemon.archive.record import FINISHED, Part, RunRecord, SequenceRow
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity import seals
from chromd.daemon.store import audit, contents, methods, runs
from chromd.daemon.store.contents import Row

# Runs and sequences from other stores are numbered from here, and so come before all of this
# store's own: none of them is its last, or falls under one of its calibrations.
FIRST_FOREIGN_SEQ = -(2**52)
# Each statement is a round trip to a database server.
ROWS_AT_ONCE = 20

Outcome = Literal["restored", "updated", "unchanged"]


class UnknownRunError(RefusedError):
    """An update has come for a run whose samples the store does not have."""


def import_run(db: Database, archive: Archive, run_id: str, origin: str) -> Outcome:
    """Add what the store lacks of a run. After an error, the caller must roll back.

    Args:
        origin: Where the archive came from, for the audit trail.
    """
    record = archive.record(run_id)
    require_sound(record)
    known = stored_record(db, record)
    if known is None and not archive.manifest.raw:
        raise UnknownRunError(f"run {run_id}: this is an update, and needs the whole run first")
    new = additions(known, record)
    try:
        if known is None:
            _add_run(db, archive, record)
        _add_later_rows(db, record, new)
        more = record.sequence and _add_sequence(db, record, record.sequence)
    except sqlite3.IntegrityError as error:
        raise BadArchiveError(f"run {run_id} is malformed: {error}") from None
    if known and not new:
        return "updated" if more else "unchanged"
    if faults := [*([] if known else seals.check_run(db, run_id)), *history.unvouched(db, run_id)]:
        raise BadArchiveError(str(faults[0]))
    details = {"seal": record.seal.digest, "from": origin, "history": history.foreign(db, run_id)}
    contents.record_restored(db, run_id, details)
    return "updated" if known else "restored"


def stored_record(db: Database, record: RunRecord) -> RunRecord | None:
    """What the store has of the same run."""
    run_id = record.run.id
    if _has(db, "runs", id=run_id):
        return export.describe(db, run_id)
    deletion = audit.last_value(db, "run_deleted", run_id)
    if deletion and deletion.get("seal") != record.seal.digest:
        raise ContradictionError(f"run {run_id}: its seal differs from that of the deleted run")
    # The trail still tells of the later revisions, whose numbers would be given out again.
    if deletion and not _hashes(db, run_id) <= {entry.hash for entry in record.audit}:
        raise ContradictionError(
            f"run {run_id}: this copy is older than the run that was deleted; "
            f"restore {' or '.join(deletion['copies'])}"
        )
    return None


def _hashes(db: Database, run_id: str) -> set[str]:
    return {entry.hash for entry in export.history(db, run_id)}


def _add_run(db: Database, archive: Archive, record: RunRecord) -> None:
    run_id = record.run.id
    former = db.execute("SELECT seq FROM deleted_runs WHERE run_id = ?", [run_id]).fetchone()
    seq = former[0] if former else _foreign_seq(db, "runs", "deleted_runs")
    if former:
        db.execute("DELETE FROM deleted_runs WHERE run_id = ?", [run_id])
    _insert(db, "runs", _columns(db, record, record.run) | {"seq": seq})
    runs.begin_ageing(db, run_id)
    for place, track in enumerate(record.tracks):
        _insert(db, "tracks", track.model_dump(exclude={"gaps"}) | {"run_id": run_id})
        track_id = export.track_ids(db, run_id)[place]
        _insert(db, "gaps", *(vars(gap) | {"track_id": track_id} for gap in track.gaps))
        for times, readings in archive.blocks(record, place):
            (last_s,) = struct.unpack("<d", times[-8:].rjust(8))
            block = {"track_id": track_id, "last_s": last_s, "times": times, "readings": readings}
            _insert(db, "blocks", block)
    _insert(db, "seals", vars(record.seal) | {"run_id": run_id})


def _add_later_rows(db: Database, record: RunRecord, new: Additions) -> None:
    own = {"run_id": record.run.id}
    for table in ("results", "signatures", "logbook"):
        _insert(db, table, *(_columns(db, record, row) | own for row in getattr(new, table)))
    # A run that comes back finds its entries still in the trail.
    here, entries = _hashes(db, record.run.id), []
    for entry in new.audit:
        if entry.hash not in here:
            here.add(entry.hash)
            entries.append(vars(entry) | {"place": len(here)})
    _insert(db, "restored_audit", *entries)


def _add_sequence(db: Database, record: RunRecord, sequence: SequenceRow) -> bool:
    """One that has not finished stays out, since a daemon would take it for its own queue."""
    if sequence.state not in FINISHED:
        return False
    stored = contents.SEQUENCE.one(db, id=sequence.id)
    if not stored:
        row = _columns(db, record, sequence) | {"seq": _foreign_seq(db, "sequences")}
        _insert(db, "sequences", row)
        added = contents.SEQUENCE.one(db, id=sequence.id)
        audit.record(db, "sequence_added", sequence.id, new=added)
    elif any(stored[key] != vars(sequence)[key] for key in ("instrument", "name", "created")):
        raise ContradictionError(f"run {record.run.id}: its sequence differs from the stored one")
    elif stored["state"] not in FINISHED:
        return False
    lines = []
    for line in sequence.injections:
        key: Row = {"sequence_id": sequence.id, "number": line.number}
        if not _has(db, "sequence_items", **key):
            _insert(db, "sequence_items", _columns(db, record, line) | key)
            lines.append(contents.INJECTION.one(db, **key))
    if lines:
        audit.record(db, "injections_added", sequence.id, new=lines)
    return bool(lines or not stored)


def _columns(db: Database, record: RunRecord, part: Part) -> Row:
    """A part's own fields, with this store's ids for its methods."""
    row = part.model_dump(exclude=set(export.LISTS))
    for key in export.METHOD_COLUMNS:
        if (place := row.pop(key, None)) is not None:
            method = vars(record.methods[place])
            row[f"{key}_id"] = methods.adopt(db, method, record.run.controller)
    return row


def _foreign_seq(db: Database, *tables: str) -> int:
    highest = [db.execute(f"SELECT max(seq) FROM {t} WHERE seq < 0").fetchone()[0] for t in tables]
    return int(max([FIRST_FOREIGN_SEQ, *filter(None, highest)])) + 1


def _has(db: Database, table: str, **key: object) -> bool:
    where = " AND ".join(f"{name} = ?" for name in key)
    return bool(db.execute(f"SELECT 1 FROM {table} WHERE {where}", [*key.values()]).fetchone())


def _insert(db: Database, table: str, *rows: Row) -> None:
    """The names are those of the record's models, never an archive's own."""
    for first in range(0, len(rows), ROWS_AT_ONCE):
        names, some = list(rows[0]), rows[first : first + ROWS_AT_ONCE]
        marks = ", ".join([f"({', '.join('?' * len(names))})"] * len(some))
        values = [row[name] for row in some for name in names]
        db.execute(f"INSERT INTO {table} ({', '.join(names)}) VALUES {marks}", values)

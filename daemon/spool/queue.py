"""The runs whose newest state no collector has confirmed. The queue is in the store."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.archive import copies
from chromd.daemon.archive.record import CUSTODY, FINISHED
from chromd.daemon.spool.messages import MOST_RUNS, Outcome
from chromd.daemon.store import audit, runs

ENTRIES_AT_ONCE = 2000
PLACE = "central archive"
# A batch is closed once it has this much, so that a broken transfer loses little work.
BATCH_BYTES = 2**23


@dataclass(frozen=True)
class Batch:
    """Runs that go in one archive: whole, or as updates of what the collector has."""

    run_ids: list[str]
    raw: bool


@dataclass(frozen=True)
class Sent:
    """A run as it went into an archive."""

    version: str
    seal: str | None


def is_behind(db: Database) -> bool:
    """Whether the trail has entries that ``catch_up`` has not read."""
    head = audit.head(db)
    return head is not None and head.number > _cursor(db)


def catch_up(db: Database, controller: str) -> None:
    """Queue each sealed run of this controller that the trail's next entries tell of."""
    entries = db.execute(
        "SELECT id, action, subject, run_id FROM audit WHERE id > ? ORDER BY id LIMIT ?",
        [_cursor(db), ENTRIES_AT_ONCE],
    ).fetchall()
    changed = {run_id for _, action, _, run_id in entries if run_id and action not in CUSTODY}
    for sequence_id in {subject for _, action, subject, _ in entries if "sequence" in action}:
        state = db.execute("SELECT state FROM sequences WHERE id = ?", [sequence_id]).fetchone()
        if state and state[0] in FINISHED:
            changed.update(run.id for run in runs.of_sequence(db, sequence_id))
    db.conn.executemany(
        "INSERT INTO spool (run_id, seq) SELECT id, seq FROM runs JOIN seals ON run_id = id"
        " WHERE id = ? AND controller = ? ON CONFLICT DO NOTHING",
        [(run_id, controller) for run_id in changed],
    )
    if entries:
        db.execute("REPLACE INTO spool_cursor VALUES (1, ?)", [entries[-1][0]])


def next_batch(db: Database) -> Batch | None:
    """The oldest runs that wait, as far as they are of one kind."""
    rows = db.execute(
        "SELECT run_id,"
        " NOT EXISTS (SELECT 1 FROM archived WHERE run_id = spool.run_id AND kind = ?)"
        " FROM spool WHERE refusal IS NULL ORDER BY seq LIMIT ?",
        [copies.COLLECTOR, MOST_RUNS],
    ).fetchall()
    run_ids: list[str] = []
    size = 0
    for run_id, is_new in rows:
        if is_new != rows[0][1] or size > BATCH_BYTES:
            break
        run_ids.append(run_id)
        size += _estimated_bytes(db, run_id) if is_new else 0
    return Batch(run_ids, raw=bool(rows[0][1])) if rows else None


def settle(db: Database, run_id: str, sent: Sent, outcome: Outcome) -> None:
    """Take a collector's word on a run."""
    if outcome.state == "send_whole":
        db.execute("DELETE FROM archived WHERE run_id = ? AND kind = ?", [run_id, copies.COLLECTOR])
    elif outcome.state == "archived" and outcome.seal == sent.seal:
        copies.note(db, run_id, sent.version, copies.COLLECTOR, PLACE)
        # One that has changed on its way stays, and goes again as an update.
        if copies.version(db, run_id) == sent.version:
            db.execute("DELETE FROM spool WHERE run_id = ?", [run_id])
    else:
        cause = outcome.cause or "the collector confirmed another seal"
        db.execute("UPDATE spool SET refusal = ? WHERE run_id = ?", [cause, run_id])


def try_refused_again(db: Database) -> None:
    """The collector may have been upgraded or mended."""
    db.execute("UPDATE spool SET refusal = NULL WHERE refusal IS NOT NULL")


def start_over(db: Database) -> None:
    """Forget what collectors have confirmed, so that every run is sent again."""
    db.execute("DELETE FROM archived WHERE kind = ?", [copies.COLLECTOR])
    db.execute("DELETE FROM spool_cursor")
    audit.record(db, "spool_restarted", PLACE)


def backlog(db: Database) -> int:
    """How many runs wait."""
    return int(db.execute("SELECT count(*) FROM spool").fetchone()[0])


def refusal(db: Database) -> str | None:
    """What to tell of the runs that were refused, if there are any."""
    count, run_id, cause = db.execute(
        "SELECT count(*), min(run_id), refusal FROM spool WHERE refusal IS NOT NULL"
    ).fetchone()
    more = f" and {count - 1} more" if count > 1 else ""
    return f"run {run_id}{more} cannot be archived: {cause}" if count else None


def _cursor(db: Database) -> int:
    return int((db.execute("SELECT audit_id FROM spool_cursor").fetchone() or [0])[0])


def _estimated_bytes(db: Database, run_id: str) -> int:
    (size,) = db.execute(
        "SELECT sum(8 * duration_s * rate_hz * (1 + json_array_length(channels)))"
        " FROM tracks JOIN runs ON runs.id = run_id WHERE run_id = ?",
        [run_id],
    ).fetchone()
    return int(size or 0)

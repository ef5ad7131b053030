"""Holding the store against its trail: all that is recorded is there, and all there is recorded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest
from typing import Any

from sqlite_utils import Database

from chromd.daemon.archive import history
from chromd.daemon.integrity.findings import Finding, compare
from chromd.daemon.store import audit, contents
from chromd.daemon.store.contents import Kind, Row

# These hold only the fields that changed, beside those that name the row.
UPDATES = ("run_ended", "sequence_changed", "injection_changed")
FOREIGN = "the history that it was restored with"

ByLabel = dict[str, list[Row]]


def run_ids(db: Database) -> list[str]:
    """Every run that the store or its trail has heard of."""
    sources = [f"SELECT run_id FROM {kind.table}" for kind in contents.OF_A_RUN[1:]]
    rows = db.execute(" UNION ".join(["SELECT id FROM runs", "SELECT run_id FROM audit", *sources]))
    return sorted((run_id for (run_id,) in rows if run_id is not None), key=str)


def check_run(db: Database, run_id: str) -> Iterator[Finding]:
    """A run's rows. One whose deletion was logged has none."""
    entries = list(audit.entries(db, "run_id = ?", run_id))
    for kind in contents.OF_A_RUN:
        stored = contents.of_run(db, kind, run_id)
        yield from _compare(kind, _replay(kind, entries), stored, str(run_id))
    yield from compare(FOREIGN, _foreign(entries), history.foreign(db, run_id), str(run_id))


def check_store(db: Database) -> Iterator[Finding]:
    """The rows that belong to no one run."""
    for kind in contents.OF_THE_STORE:
        entries = audit.entries(
            db, f"action IN ({', '.join('?' * len(kind.actions))})", *kind.actions
        )
        yield from _compare(kind, _replay(kind, entries), kind.rows(db), None)
    logged = audit.entries(db, "run_id IS NULL AND action = ?", audit.LOGGED)
    stored = contents.of_run(db, contents.LOGBOOK, None)
    yield from _compare(contents.LOGBOOK, _replay(contents.LOGBOOK, logged), stored, None)
    yield from _check_order(db)


def _check_order(db: Database) -> Iterator[Finding]:
    """The order of runs decides which calibration and which blank each one gets."""
    rows = db.execute(
        "SELECT runs.id, seq FROM audit JOIN runs ON runs.id = run_id WHERE action = 'run_started'"
        " AND run_id NOT IN (SELECT subject FROM audit WHERE action = 'run_restored')"
        " ORDER BY audit.id"
    )
    for (earlier, earlier_seq), (later, later_seq) in pairwise(rows):
        if later_seq < earlier_seq:
            yield Finding("changed", "the order of runs", f"{later} was after {earlier}")


def _foreign(entries: list[audit.Entry]) -> Row:
    """What the last restoring recorded of the entries from other stores."""
    moves = [entry for entry in entries if entry.action in ("run_deleted", "run_restored")]
    new = audit.parsed(moves[-1].new) if moves else None
    held = new.get("history") if isinstance(new, dict) else None
    return held if isinstance(held, dict) else {"entries": 0, "content_sha256": audit.digest_of([])}


def _replay(kind: Kind, entries: Iterable[audit.Entry]) -> ByLabel:
    recorded: ByLabel = defaultdict(list)
    for entry in entries:
        if entry.action in ("run_deleted", "run_restored"):
            recorded.clear()
        for row in _rows_in(entry, kind):
            namesakes = recorded[_label(kind, row)]
            if entry.action in UPDATES and namesakes:
                namesakes[-1].update(row)
            else:
                namesakes.append(row)
    return recorded


def _rows_in(entry: audit.Entry, kind: Kind) -> list[Row]:
    new: Any = None
    if entry.action in kind.actions:
        new = audit.parsed(entry.new)
    elif entry.action == "run_restored":
        new = audit.parsed(entry.new)
        for key in ("rows", kind.table):
            new = new.get(key) if isinstance(new, dict) else None
    return [row for row in (new if isinstance(new, list) else [new]) if isinstance(row, dict)]


def _compare(
    kind: Kind, recorded: ByLabel, stored: list[Row], run_id: str | None
) -> Iterator[Finding]:
    unmatched: ByLabel = defaultdict(list)
    for row in stored:
        label = _label(kind, row)
        same = next((was for was in recorded[label] if row.items() <= was.items()), None)
        if same is None:
            unmatched[label].append(row)
        else:
            recorded[label].remove(same)
    for label, left in recorded.items():
        for was, now in zip_longest(left, unmatched.get(label, [])):
            yield from compare(label, was, now, run_id)


def _label(kind: Kind, row: Row) -> str:
    return kind.label.format_map(defaultdict(lambda: "?", row))

"""Every column of every table is changed in turn. A new one is covered, or listed with a reason."""

import shutil
from contextlib import closing

import pytest

from chromd.daemon.access.permissions import Permission
from chromd.daemon.archive import history
from chromd.daemon.integrity.structure import pristine_store
from chromd.daemon.integrity.verification import verify_store
from chromd.daemon.store import audit, contents, roles, signatures, tokens, users
from chromd.daemon.store.database import open_for_writing
from support.assay import assay_results

ROW_ID = "a row id, which a copy of the run does not keep"
IN_THE_TRAIL = "a convenience; the trail's own entry says who and when"
UNCOVERED = {
    "_sqlite_migrations": "the schema itself is compared",
    "sqlite_sequence": "SQLite's counters",
    **dict.fromkeys(
        ["buffer_blocks", "jobs", "outbox", "switches", "run_numbers", "imports", "refusals"],
        "working state, not a record",
    ),
    **dict.fromkeys(["spool", "spool_cursor"], "what waits for a collector"),
    **dict.fromkeys(["lims_imports", "lims_folders", "lims_files"], "which files were seen"),
    **dict.fromkeys(
        ["archived", "deleted_runs", "store_clock", "run_ages"], "retention's working state"
    ),
    "restored_audit.place": "only the order counts",
    **dict.fromkeys(["blocks.id", "gaps.id", "results.id", "signatures.id", "logbook.id"], ROW_ID),
    "sequences.seq": "the place in the queue",
    **dict.fromkeys(
        ["users.changed", "users.changed_by", "roles.changed", "roles.changed_by"], IN_THE_TRAIL
    ),
    "passwords.created": IN_THE_TRAIL,
    **dict.fromkeys(
        ["users.failures", "users.locked", "tokens.last_used"], "changes at each login"
    ),
}
# What a finding has to say of a change in each table.
NAMED = {
    "audit": "audit entr",
    "blocks": "raw data of track",
    "calibrations": "calibration 1 of",
    "calibrations_in_force": "calibration in force",
    "gaps": "gaps of track",
    "logbook": "logbook",
    "methods": "method",
    "passwords": "password of user",
    "restored_audit": "restored",
    "results": "result revision",
    "roles": "role ",
    "runs": "run",
    "seals": "the seal",
    "sequence_items": "injection",
    "sequences": "sequence hplc-seq-1",
    "signatures": "signature",
    "tokens": "token ",
    "tracks": "track",
    "users": "user ann",
}
# An index reads these, so SQLite itself refuses what is not JSON.
INDEXED_JSON = {"runs.sequence": '{"id": "other"}', "runs.sample": '{"name": "other"}'}

with closing(pristine_store()) as _db:
    TABLES = [name for name in _db.table_names() if name not in UNCOVERED]


def give_foreign_history(db, run_id):
    columns = ", ".join(audit.COLUMNS)
    db.execute(
        f"INSERT INTO restored_audit (place, {columns}) SELECT 1, {columns} FROM audit"
        " WHERE run_id = ? LIMIT 1",
        [run_id],
    )
    contents.record_restored(db, run_id, {"history": history.foreign(db, run_id)})


@pytest.fixture(scope="module")
def unguarded(original, tmp_path_factory):
    folder = shutil.copytree(original, tmp_path_factory.mktemp("columns") / "data")
    with closing(open_for_writing(folder)) as db:
        with db.atomic():
            roles.save(db, "auditor", [Permission.AUDIT])
            users.save(db, "ann", "Ann", ["auditor"])
            users.set_password(db, "ann", "a hash", temporary=False, history=3)
            tokens.issue(db, "ann", None, "lims")
            signed = (assay_results()[-1].run.id, 2, "digest", 1, "ann", "Ann", "approved")
            signatures.add(db, signatures.Signature(*signed, False, True, None, "now"))
            give_foreign_history(db, assay_results()[0].run.id)
        assert verify_store(db).findings == []
        db.execute("PRAGMA foreign_keys = OFF")
        for trigger in db.triggers:
            db.execute(f"DROP TRIGGER {trigger.name}")
        yield db


def findings_after(db, statement, *values):
    db.conn.execute("BEGIN")
    try:
        assert db.conn.execute(statement, values).rowcount == 1
        found = verify_store(db).findings
    finally:
        db.conn.rollback()
    return "\n".join(str(each) for each in found if not each.subject.startswith("trigger"))


def other_than(value):
    if isinstance(value, bytes):
        return bytes([value[0] ^ 1]) + value[1:]
    if isinstance(value, str):
        return value[:-1] + chr(ord(value[-1]) ^ 1) if value else "x"
    return 1 if value is None else value - 1000


@pytest.mark.parametrize("table", TABLES)
def test_a_change_to_any_column_and_the_removal_of_a_row_are_named(unguarded, table):
    db, missed = unguarded, []
    last = f"rowid = (SELECT max(rowid) FROM {table})"
    (row,) = db.query(f"SELECT * FROM {table} WHERE {last}")
    for column, value in row.items():
        if f"{table}.{column}" not in UNCOVERED:
            statement = f"UPDATE {table} SET {column} = ? WHERE {last}"
            changed = INDEXED_JSON.get(f"{table}.{column}") or other_than(value)
            if NAMED[table] not in findings_after(db, statement, changed):
                missed.append(column)
    assert missed == []
    assert NAMED[table] in findings_after(db, f"DELETE FROM {table} WHERE {last}")


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("logbook", "NULL, time, instrument, run_id, level, kind, message, details"),
        ("results", "NULL, run_id, 9, method_id, manual_events, author, reason, created, document"),
        ("methods", "NULL, controller, name, 9, digest, path, text, created"),
        ("users", "'ann2', full_name, roles, 0, 1, changed, changed_by, 0, NULL"),
        ("gaps", "NULL, track_id, channel, 1, 2, cause"),
        ("blocks", "NULL, track_id, 999, times, readings"),
    ],
)
def test_a_row_that_was_slipped_in_is_named(unguarded, table, values):
    statement = f"INSERT INTO {table} SELECT {values} FROM {table} LIMIT 1"
    assert NAMED[table] in findings_after(unguarded, statement)

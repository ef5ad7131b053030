import json
import random
import sqlite3
from dataclasses import replace

import pytest

from chromd.daemon.integrity import seals
from chromd.daemon.integrity.chain import KeptHead
from chromd.daemon.integrity.verification import verify, verify_store
from chromd.daemon.store import audit, jobs, runs
from chromd.daemon.store.database import FILE_NAME, reading
from chromd.engine.errors import InputError
from support.assay import METHOD

FIRST, LAST = "hplc-000001-9f3a61c1", "hplc-000007-9f3a61c7"
OF_FIRST = f"track_id IN (SELECT id FROM tracks WHERE run_id = '{FIRST}')"
DELETE_FIRST = [
    f"DELETE FROM blocks WHERE {OF_FIRST}",
    *(
        f"DELETE FROM {t} WHERE run_id = '{FIRST}'"
        for t in ("tracks", "logbook", "results", "seals")
    ),
    f"DELETE FROM runs WHERE id = '{FIRST}'",
]


def told(store, *names, **options):
    return [str(each) for each in verify(store, names, **options).findings]


def test_an_untouched_store_passes(store, command):
    report = json.loads(command("verify", "--json"))
    assert (report["passed"], report["sealed"], report["findings"]) == (True, 7, [])
    assert command("verify", "last").splitlines()[::2] == [
        "Sealed runs: 1. Not sealed yet: 0.",
        "PASSED",
    ]


def test_a_changed_reading_is_named_by_run_and_channel_and_nothing_else_is(store, tamper, command):
    tamper("UPDATE blocks SET readings = CAST(x'01' || substr(readings, 2) AS BLOB) WHERE id = 1")
    line = f"run {FIRST}: raw data of track 1 (detector): changed: other readings of uv"
    assert told(store) == [line]
    assert line in command("verify", status=1)
    assert told(store, LAST) == []


def test_a_changed_field_is_told_with_its_old_and_new_value(store, tamper):
    tamper(f"UPDATE runs SET state = 'aborted' WHERE id = '{FIRST}'")
    assert told(store) == [
        f"run {FIRST}: the run's record: changed: state was 'complete', is 'aborted'"
    ]


def test_a_seal_does_not_depend_on_row_ids_or_blocks(store, tamper):
    tamper(
        "INSERT INTO blocks SELECT NULL, 1, 0.0, substr(times, 1, 8), substr(readings, 1, 8)"
        " FROM blocks WHERE id = 1;"
        "UPDATE blocks SET times = substr(times, 9), readings = substr(readings, 9) WHERE id = 1;"
        "UPDATE tracks SET id = id + 100; UPDATE blocks SET track_id = track_id + 100;"
        "UPDATE gaps SET track_id = track_id + 100; UPDATE logbook SET id = id + 100"
    )
    assert told(store) == []


@pytest.mark.parametrize("table", ["audit", "methods", "blocks", "tracks", "logbook", "results"])
def test_the_store_refuses_to_change_or_delete_a_record(db, table):
    for statement in (f"UPDATE {table} SET id = id", f"DELETE FROM {table}"):
        with pytest.raises(sqlite3.IntegrityError, match=f"{table}: rows"):
            db.execute(statement)


def test_a_logged_deletion_is_allowed_and_is_no_fault(db):
    with db.atomic():
        audit.record(db, "run_deleted", FIRST, old={"seal": seals.digest(db, FIRST)}, run_id=FIRST)
        for statement in DELETE_FIRST:
            db.execute(statement)
    found = verify_store(db)
    assert (found.findings, len(found.sealed)) == ([], 6)


def test_a_run_removed_without_a_trace_is_missed_by_the_trail(store, tamper):
    tamper(";".join(DELETE_FIRST))
    assert f"run {FIRST}: the run's record: removed" in told(store, FIRST[:12])


def test_a_run_under_way_or_waiting_is_no_fault_but_one_left_unsealed_is(db):
    start = runs.RunStart("hplc-8", "lab1", "hplc", 8, "command", "now", None, None)
    runs.begin(db, start, METHOD)
    assert (verify_store(db).findings, verify_store(db).unsealed) == ([], ["hplc-8"])
    runs.end(db, start.id, runs.RunState.COMPLETE, "now", 1)
    assert list(map(str, verify_store(db).findings)) == ["run hplc-8: the seal: removed"]
    jobs.add(db, "hplc", start.id)
    assert verify_store(db).findings == []


def test_a_rewritten_chain_is_caught_only_by_a_kept_head(store, tamper, command):
    with reading(store) as db:
        head, entries = audit.head(db), list(audit.entries(db))
    previous, script = "", []
    for entry in entries:
        forged = replace(entry, actor="eve", previous=previous).true_hash
        script.append(
            f"UPDATE audit SET actor = 'eve', previous = '{previous}', hash = '{forged}'"
            f" WHERE id = {entry.id}"
        )
        previous = forged
    command("verify", "--head", entries[3].hash, "--head", str(head))
    tamper(script[0])
    assert told(store) == [
        "audit entry 1: changed: its hash is not the one that entry 2 holds of it"
    ]
    tamper(";".join(script))
    assert told(store) == []
    for kept in (head.hash, str(head)):
        assert "the trail was rewritten" in command("verify", "--head", kept, status=1)


def test_entries_cut_off_the_end_stay_missed_when_the_trail_goes_on(db, store, tamper):
    audit.record(db, "login_failed", "user eve")
    db.conn.commit()
    number = audit.head(db).number
    tamper(f"DELETE FROM audit WHERE id = {number}")
    assert told(store) == [f"audit entry {number}: removed"]
    audit.record(db, "login_failed", "user \udcff")
    assert list(map(str, verify_store(db).findings)) == [f"audit entry {number}: removed"]


def test_a_dropped_trigger_is_named(db):
    db.execute("DROP TRIGGER audit_stay")
    assert list(map(str, verify_store(db).findings)) == ["trigger audit_stay: removed"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"not a store" * 500,
        lambda data: data[:60] + bytes(4) + data[64:],
        lambda data: data[:8192] + bytes(len(data) - 8192),
        lambda data: data.replace(b"theobromine", b"theobr\xffmine"),
        lambda data: data.replace(b"CREATE TABLE gaps", b"CREATE TA\xffLE gaps"),
    ],
)
def test_a_damaged_file_is_a_finding(store, command, damage):
    path = store / FILE_NAME
    path.write_bytes(damage(path.read_bytes()))
    report = json.loads(command("verify", "--json", status=1))
    assert report["findings"]


def test_a_flipped_bit_anywhere_is_found_or_has_changed_no_record(store):
    def records():
        with reading(store) as db:
            tables = ("audit", "runs", "results", "seals", "methods", "logbook", "blocks", "tracks")
            return [db.execute(f"SELECT * FROM {table}").fetchall() for table in tables]

    path, before, rng = store / FILE_NAME, records(), random.Random(1)
    data, caught = path.read_bytes(), 0
    for place in rng.sample(range(len(data)), 30):
        path.write_bytes(data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :])
        passed = verify(store).passed
        caught += not passed
        assert not passed or records() == before, place
    assert caught > 10


def test_a_wrong_request_is_bad_input_and_no_finding(store):
    with pytest.raises(InputError, match="no run 'gc'"):
        verify(store, ["gc"])
    with pytest.raises(InputError, match="is no head"):
        KeptHead.parse("12:abc")

import json

import pytest

from chromd.daemon.archive import bundle, copies, export, history
from chromd.daemon.archive.importing import UnknownRunError, import_run
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import audit, runs, sequences
from chromd.daemon.store.database import reading
from chromd.engine.errors import InputError
from support.archives import changing, command, dump, findings, outcomes, revise, run_ids

ALL = ("--since", "2000-01-01")


def test_runs_come_whole_to_another_store_and_give_the_same_archive(home, away, tmp_path):
    revise(home, run_ids(home)[-1])
    assert set(outcomes(home, "archive", *ALL, "-o", tmp_path / "a.zip")) == {"archived"}
    assert set(outcomes(away, "restore", tmp_path / "a.zip")) == {"restored"}
    assert run_ids(away) == run_ids(home)
    assert findings(away) == findings(home) == []
    assert command(away, "show", "last", "--json") == command(home, "show", "last", "--json")
    command(away, "archive", "--sequence", "last", "-o", tmp_path / "b.zip")
    assert (tmp_path / "b.zip").read_bytes() == (tmp_path / "a.zip").read_bytes()
    with reading(away.data_dir) as there, reading(home.data_dir) as here:
        assert vars(sequences.find(there, "last")) == vars(sequences.find(here, "last"))


def test_restoring_again_changes_nothing_and_a_newer_archive_only_adds(home, away, tmp_path):
    old, new = tmp_path / "old.zip", tmp_path / "new.zip"
    command(home, "archive", "last", "-o", old)
    revise(home, run_ids(home)[-1])
    command(home, "archive", "last", "-o", new)
    assert outcomes(away, "restore", old) == ["restored"]
    assert outcomes(away, "restore", new) == ["updated"]
    before = dump(away)
    assert outcomes(away, "restore", new) == outcomes(away, "restore", old) == ["unchanged"]
    assert dump(away) == before
    assert json.loads(command(away, "show", "last", "--json"))["revision"] == 2
    assert findings(away) == []


def test_an_archive_that_contradicts_the_store_changes_nothing(home, away, tmp_path):
    last = run_ids(home)[-1]
    command(home, "archive", "last", "-o", tmp_path / "a.zip")
    command(away, "restore", tmp_path / "a.zip")
    revise(home, last, "one view")
    revise(away, last, "another")
    command(home, "archive", *ALL, "-o", tmp_path / "b.zip")
    before = dump(away)
    with pytest.raises(RefusedError, match="result revision 2 differs from the stored one"):
        command(away, "restore", tmp_path / "b.zip")
    assert dump(away) == before


def test_an_update_has_no_samples_and_needs_the_run_first(home, away, tmp_path):
    last = run_ids(home)[-1]
    command(home, "archive", "last", "-o", tmp_path / "a.zip")
    revise(home, last)
    with (tmp_path / "update.zip").open("w+b") as file, reading(home.data_dir) as db:
        bundle.write(db, [last], file, raw=False)
        update, version = bundle.Archive(file), copies.version(db, last)
        assert list(update.manifest.files) == [f"runs/{last}/run.json"]
        assert update.record(last).version == version
        with pytest.raises(UnknownRunError), changing(away.data_dir) as there:
            import_run(there, update, last, "lab1")
        command(away, "restore", tmp_path / "a.zip")
        with changing(away.data_dir) as there:
            assert copies.version(there, last) != version
            assert import_run(there, update, last, "lab1") == "updated"
            assert copies.version(there, last) == version
    assert findings(away) == []


def test_restored_runs_leave_numbers_queues_and_the_last_run_alone(home, away, tmp_path):
    with changing(home.data_dir) as db:
        sequence = sequences.find(db, "last")
        sequence.state = sequences.SequenceState.RUNNING
        sequences.update(db, sequence)
    command(home, "archive", *ALL, "-o", tmp_path / "a.zip")
    command(away, "restore", tmp_path / "a.zip")
    with changing(away.data_dir) as db:
        for table in ("run_numbers", "sequences", "jobs", "imports", "calibrations_in_force"):
            assert db.table(table).count == 0
        assert all(run.seq < 0 for run in runs.newest(db))
    assert findings(away) == []


def test_foreign_entries_stay_out_of_the_chain_and_are_vouched_for(home, away, tmp_path):
    last = run_ids(home)[-1]
    command(home, "archive", "last", "-o", tmp_path / "a.zip")
    command(away, "restore", tmp_path / "a.zip")
    with changing(away.data_dir) as db:
        own = list(audit.entries(db, "run_id = ?", last))
        assert [entry.action for entry in own] == ["run_restored", "run_archived"]
        assert {json.loads(e.new)["seal"] for e in own} == {export.describe(db, last).seal.digest}
        assert "run_sealed" in [entry.action for entry in export.history(db, last)]
        assert history.check_foreign(db, last) == []
        db.execute("UPDATE restored_audit SET actor = 'bob' WHERE place = 1")
        assert "its history from other stores: changed" in str(*history.check_foreign(db, last))


@pytest.mark.parametrize(
    ("table", "change", "told"),
    [
        ("blocks", "readings = zeroblob(length(readings))", "raw data of track 1"),
        ("results", "reason = 'none' WHERE revision = 2", "result revision 2"),
        ("signatures", "signer = 'bob'", "signature 1"),
    ],
)
def test_a_run_that_was_tampered_with_is_not_archived(home, tmp_path, table, change, told):
    revise(home, run_ids(home)[-1])
    with changing(home.data_dir) as db:
        for trigger in db.table(table).triggers:
            db.execute(f"DROP TRIGGER {trigger.name}")
        db.execute(f"UPDATE {table} SET {change}")
    with pytest.raises(RefusedError, match=f"nothing was archived.*{told}"):
        command(home, "archive", "last", "-o", tmp_path / "a.zip")
    assert not (tmp_path / "a.zip").exists()


@pytest.mark.parametrize("words", [("archive", "last"), ("backup",)])
def test_no_file_is_ever_replaced(home, words):
    with pytest.raises(InputError, match="exists"):
        command(home, *words, "-o", home.path)

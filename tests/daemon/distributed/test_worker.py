"""Real workers on a real PostgreSQL. A lock on a table holds a job at the step that reads it."""

import json
import signal
import subprocess
from contextlib import closing, contextmanager
from types import SimpleNamespace

import psycopg
import pytest
from typer.testing import CliRunner

from chromd.daemon.cli.app import app
from chromd.daemon.distributed.job import MOST_ATTEMPTS
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import audit, results, tokens, users
from chromd.daemon.store.address import Postgres
from chromd.daemon.store.database import open_for_writing, reading
from chromd.engine.errors import InputError
from support.assay import METHOD, assay_results, store_assay
from support.lab import CHROMD, Lab
from support.waiting import PATIENCE_S, until

RUNS = [result.run.id for result in assay_results()]
STANDARD, COLA = RUNS[1], RUNS[4]
NEW = results.FIRST_ON_ARCHIVE
MEASURING, EVALUATING = "blocks", "calibrations_in_force"


class Archive(Lab):
    """The assay in PostgreSQL, or else in SQLite."""

    def __init__(self, folder, url=None):
        super().__init__(folder)
        self.url, self.workers = url, []
        self.config = {"daemon": {"id": "central"}, "archive": {"url": url} if url else {}}
        self.save()
        self.data_dir.mkdir()
        with self.writing() as db:
            store_assay(db)

    @property
    def store(self):
        return Postgres(self.url) if self.url else self.data_dir

    @contextmanager
    def writing(self):
        with closing(open_for_writing(self.store)) as db, db.atomic():
            yield db

    def command(self, *arguments, check=0):
        """In this process, which saves seconds of imports."""
        done = CliRunner().invoke(app, [*map(str, arguments), "-c", str(self.path)])
        if isinstance(error := done.exception, InputError | RefusedError):
            assert check == (2 if isinstance(error, InputError) else 1), error
            return SimpleNamespace(stdout=done.stdout, stderr=str(error))
        assert done.exit_code == check, (done.output, error)
        return done

    def start_worker(self):
        path = self.folder / f"worker{len(self.workers)}.log"
        with path.open("w") as log:
            command = [*CHROMD, "worker", "-c", self.path, "--stalled-after", "3"]
            worker = subprocess.Popen(command, stderr=log)
        worker.log = path.read_text
        self.workers.append(worker)
        return worker

    def sql(self, query, *values):
        with psycopg.connect(self.url) as connection:
            cursor = connection.execute(query, values)
            return cursor.fetchall() if cursor.description else None

    @contextmanager
    def worker_held_at(self, table):
        with psycopg.connect(self.url) as connection:
            connection.execute(f"LOCK TABLE {table}")
            worker = self.start_worker()
            held = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
            until(lambda: self.sql(held, table), f"a job to read {table}")
            yield worker
            connection.close()

    def queue(self, *arguments, **options):
        return self.json("reprocess", *arguments, "--queue", **options)

    def wait(self, batch=1, check=0):
        return self.json("jobs", batch, "--wait", check=check)["jobs"]

    def wait_until_idle(self):
        until(lambda: not self.sql("SELECT 1 FROM procrastinate_jobs"), "the queue to be empty")

    def revise(self, run):
        with self.writing() as db:
            result = results.newest_result(db, run)
            results.add(db, result, results.Recipe(METHOD), results.Authorship("bob"))

    def revisions(self):
        """How many each run has."""
        with reading(self.store) as db:
            return [len(results.history(db, run)) for run in RUNS]

    def documents(self):
        with reading(self.store) as db:
            return [json.loads(results.newest(db, run)) for run in RUNS]


@pytest.fixture
def archive(tmp_path, postgres):
    archive = Archive(tmp_path, postgres.new_database())
    yield archive
    for worker in archive.workers:
        worker.kill()
        worker.wait()
    for worker in archive.workers:
        assert "Traceback" not in worker.log(), worker.log()


@pytest.mark.parametrize("chosen", [RUNS, RUNS[4:]], ids=["recalibrating", "samples"])
def test_workers_give_the_results_of_local_reprocessing(archive, tmp_path_factory, chosen):
    local = Archive(tmp_path_factory.mktemp("local"))
    levels = "{} }}, {{ amount = {} }}, {{ amount = {}".format
    doubled = METHOD.text.replace(levels(10, 20, 40), levels(20, 40, 80))
    for each in (archive, local):
        (each.folder / "assay.toml").write_text(doubled if chosen == RUNS else METHOD.text)
    # All three find the queue's tables missing.
    workers = [archive.start_worker() for _ in range(2)]
    batch = archive.queue(*chosen, "--method", archive.folder / "assay.toml", "--wait")
    local.command("reprocess", *chosen, "--method", local.folder / "assay.toml")

    assert [(job["run_id"], job["revision"]) for job in batch["jobs"]] == [(r, NEW) for r in chosen]
    assert archive.documents() == local.documents()
    if chosen == RUNS:
        caffeine = archive.documents()[5]["compounds"][1]["amount"]
        assert caffeine == pytest.approx(2 * 20.0 * 5, rel=2e-3)
    archive.command("verify")
    for worker in workers:
        until(lambda worker=worker: "takes jobs" in worker.log(), "the worker")
        worker.terminate()
        assert worker.wait(PATIENCE_S) == 0
    assert archive.json("jobs")["workers"] == 0


def test_it_takes_the_permission_and_the_trail_says_who_and_why(archive, monkeypatch):
    with archive.writing() as db:
        held = {}
        for name, role in (("vera", "viewer"), ("ann", "analyst")):
            users.save(db, name, name.title(), [role])
            users.set_password(db, name, "unused", temporary=False, history=5)
            held[name] = tokens.issue(db, name, None)[1]
    archive.start_worker()
    monkeypatch.setenv("CHROMD_TOKEN", held["vera"])
    assert "reprocess" in archive.command("reprocess", COLA, "--queue", check=1).stderr
    assert archive.json("jobs")["batches"] == []

    monkeypatch.setenv("CHROMD_TOKEN", held["ann"])
    why = "it's 100% [bold]new\\u0000 ?"
    assert archive.queue(COLA, "--reason", why, "--wait")["counts"]["done"] == 1
    with reading(archive.store) as db:
        trail = [(e.action, e.actor, e.reason) for e in audit.entries(db, "reason IS NOT NULL")]
        revision = results.history(db, COLA)[-1]
    assert {("reprocessing_queued", "ann", why), ("result_stored", "ann", why)} <= set(trail)
    assert (revision.author.split()[0], revision.reason) == ("ann", why)
    assert why in archive.command("jobs").stdout


def test_a_killed_worker_s_job_is_done_once_by_another(archive):
    archive.queue(COLA)
    with archive.worker_held_at(MEASURING) as first:
        first.kill()
        first.wait()
    second = archive.start_worker()
    (job,) = archive.wait()
    assert (job["attempts"], job["worker"].split(":")[-1]) == (2, str(second.pid))
    assert archive.revisions() == [1, 1, 1, 1, 2, 1, 1]


def test_death_after_the_commit_adds_no_second_revision(archive):
    archive.queue(COLA)
    with psycopg.connect(archive.url) as holder:
        with archive.worker_held_at(MEASURING) as first:
            holder.execute("SELECT 1 FROM procrastinate_jobs FOR UPDATE")
        finishing = (
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database()"
            " AND wait_event_type = 'Lock' AND strpos(query, 'finish_job') > 0"
        )
        ((backend,),) = until(lambda: archive.sql(finishing), "the job to be acknowledged")
        first.kill()
        archive.sql("SELECT pg_terminate_backend(%s, 20000)", backend)
    assert archive.sql("SELECT status::text FROM procrastinate_jobs") == [("doing",)]
    archive.start_worker()
    archive.wait_until_idle()
    assert archive.wait()[0]["revision"] == NEW
    assert archive.revisions() == [1, 1, 1, 1, 2, 1, 1]


def test_a_thawed_worker_stores_nothing_and_works_on(archive):
    archive.queue(COLA)
    with archive.worker_held_at(EVALUATING) as first:
        first.send_signal(signal.SIGSTOP)
    second = archive.start_worker()
    archive.wait()
    second.terminate()
    second.wait()
    first.send_signal(signal.SIGCONT)
    until(lambda: f"{COLA}: done" in first.log(), "the thawed worker to end its job")
    archive.queue(RUNS[5], "--wait")
    assert archive.revisions() == [1, 1, 1, 1, 2, 2, 1]


def test_a_worker_outlasts_a_crash_of_the_database_in_mid_job(archive, postgres):
    archive.queue(*RUNS)
    with archive.worker_held_at(MEASURING) as worker:
        postgres.crash()
    try:
        until(lambda: "waiting for the archive" in worker.log(), "the worker to notice")
    finally:
        postgres.start()
    archive.wait()
    assert archive.revisions() == [2] * 7


def test_bad_jobs_fail_with_their_causes_and_block_no_other(archive):
    (archive.folder / "other.toml").write_text('[suitability]\nblank_run = "no-such-run"')
    archive.queue(RUNS[0], "--method", archive.folder / "other.toml")
    archive.queue(*RUNS[4:])
    archive.revise(COLA)
    archive.sql("UPDATE reprocessing_jobs SET attempts = %s WHERE id = 4", MOST_ATTEMPTS)
    archive.start_worker()

    assert "no-such-run" in archive.wait(1, check=1)[0]["error"]
    changed, good, deadly = archive.wait(2, check=1)
    assert "is at revision 2" in changed["error"]
    assert (good["state"], good["error"]) == ("done", None)
    assert deadly["error"] == "given up after 5 attempts: its worker was lost"
    assert archive.revisions() == [1, 1, 1, 1, 2, 2, 1]


def test_no_amount_is_stored_without_one_of_the_standards(archive):
    archive.queue(*RUNS)
    archive.revise(STANDARD)
    archive.start_worker()
    assert f"needs standard {STANDARD}" in archive.wait(check=1)[-1]["error"]
    assert archive.revisions() == [1, 2, 1, 1, 1, 1, 1]


def test_a_run_is_queued_once_and_a_cancelled_job_stores_nothing(archive):
    assert "no batch 1" in archive.command("jobs", 1, check=2).stderr
    assert "no worker is running" in archive.command("reprocess", COLA, "--queue").stderr
    assert "queued already" in archive.command("reprocess", COLA, "--queue", check=1).stderr
    with archive.worker_held_at(EVALUATING):
        assert "1 cancelled" in archive.command("jobs", 1, "--cancel").stdout
    archive.wait_until_idle()
    assert archive.revisions() == [1] * 7


@pytest.mark.parametrize("command", [["worker"], ["jobs"], ["reprocess", COLA, "--queue"]])
def test_an_sqlite_archive_is_told_that_it_takes_postgresql(tmp_path, command):
    assert "need an archive in PostgreSQL" in Archive(tmp_path).command(*command, check=2).stderr

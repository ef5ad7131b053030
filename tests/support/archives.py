"""Stores with a sealed sequence in them, and commands run on them in this process."""

import asyncio
import json
import shutil
import sqlite3
from contextlib import closing, contextmanager

from typer.testing import CliRunner

from chromd.daemon.cli.app import app
from chromd.daemon.integrity.verification import verify
from chromd.daemon.store import results, runs, signatures
from chromd.daemon.store.database import FILE_NAME, open_for_writing, reading
from support.assay import METHOD, store_assay
from support.lab import Lab


def fill(data_dir):
    with changing(data_dir) as db:
        store_assay(db)


def lab_in(folder, store=None):
    folder.mkdir(exist_ok=True)
    lab = Lab(folder)
    lab.watch()
    if store:
        shutil.copytree(store, lab.data_dir)
    return lab


@contextmanager
def changing(data_dir):
    data_dir.mkdir(exist_ok=True)
    with closing(open_for_writing(data_dir)) as db, db.atomic():
        yield db


def command(lab, *arguments):
    words = [*map(str, arguments), "-c", str(lab.path)]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def outcomes(lab, *arguments):
    return [each["outcome"] for each in json.loads(command(lab, *arguments, "--json"))]


def run_ids(lab):
    with reading(lab.data_dir) as db:
        return [run.id for run in runs.newest(db)]


def findings(lab):
    return [str(finding) for finding in verify(lab.data_dir).findings]


def dump(lab):
    with closing(sqlite3.connect(lab.data_dir / FILE_NAME)) as connection:
        return list(connection.iterdump())


def revise(lab, run_id, reason="a second look", method=METHOD):
    """Add a result revision, and sign it."""
    with changing(lab.data_dir) as db:
        by = results.Authorship("ann", reason)
        result = results.add(db, results.newest_result(db, run_id), results.Recipe(method), by)
        digest = signatures.digest_of(results.newest(db, run_id))
        signed = (1, "ann", "Ann", "analysed", False, True, None, "2030-01-01T00:00:00.000Z")
        signatures.add(db, signatures.Signature(run_id, result.revision, digest, *signed))


async def call_in_process(self, function):
    return await asyncio.to_thread(function)

import shutil
import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from chromd.daemon.actor import Caller, acting
from chromd.daemon.cli.app import app
from chromd.daemon.postrun.evaluation import evaluate_again
from chromd.daemon.postrun.measuring import measure_stored
from chromd.daemon.store import calibrations, logbook, results
from chromd.daemon.store.database import FILE_NAME, open_for_writing
from chromd.engine.integration.settings import ManualEvent
from support.assay import METHOD, assay_results, store_assay


@pytest.fixture(scope="package")
def original(tmp_path_factory):
    """The assay, whose last run has a second revision and a logbook entry after its seal."""
    folder, last = tmp_path_factory.mktemp("original"), assay_results()[-1]
    recipe = results.Recipe(METHOD, (ManualEvent(event="delete_peak", start_min=3.1, end_min=3.3),))
    with closing(open_for_writing(folder)) as db:
        with db.atomic():
            store_assay(db, with_blank=True)
            calibrations.put_in_force(db, METHOD.name, last.calibration, assay_results()[3].run.id)
            logbook.add(db, logbook.Entry("daemon_started", "chromd started"))
        measured = measure_stored(folder, last.run.id, recipe)
        (revision,) = evaluate_again(folder, [(measured, recipe)]).revisions
        with db.atomic(), acting(Caller("ann", "cli", "bench-2"), "a ghost peak"):
            results.add(db, revision.result, recipe, results.Authorship("ann", "a ghost peak"))
            logbook.add(db, logbook.Entry("noted", "looked at", run_id=last.run.id))
    return folder


@pytest.fixture
def store(original, lab):
    shutil.copytree(original, lab.save().data_dir)
    return lab.data_dir


@pytest.fixture
def db(store):
    with closing(open_for_writing(store)) as opened:
        yield opened


@pytest.fixture
def tamper(store):
    """Change the store as root could: triggers off, and back on to leave no trace."""

    def run(script):
        with closing(sqlite3.connect(store / FILE_NAME)) as raw:
            raw.execute("PRAGMA synchronous = OFF")
            found = raw.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
            triggers = dict(found.fetchall())
            off = [f"DROP TRIGGER {name}" for name in triggers]
            raw.executescript(";".join(["BEGIN", *off, script, *triggers.values(), "COMMIT"]))

    return run


@pytest.fixture
def command(lab):
    def run(*arguments, status=0):
        done = CliRunner().invoke(app, [*arguments, "-c", str(lab.path)], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done.stdout

    return run

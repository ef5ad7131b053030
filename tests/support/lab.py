"""A config in a folder, with the daemon and the commands run on it as a user would."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing
from functools import cache

import tomli_w

from chromd.daemon import records
from chromd.daemon.access import passwords
from chromd.daemon.control.client import ask
from chromd.daemon.errors import NotRunningError
from chromd.daemon.store import logbook, results, runs, tokens, tracks, users
from chromd.daemon.store.database import open_for_writing, reading
from support.waiting import PATIENCE_S, until

CHROMD = [sys.executable, "-m", "chromd.daemon"]
PASSWORD = "correct horse battery"
_hash_of = cache(passwords.hash_of)


def chromd(*arguments, check=0, **options):
    """Run the command, and require an exit status."""
    done = subprocess.run(
        [*CHROMD, *map(str, arguments)], capture_output=True, text=True, timeout=100, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == check, done.stderr + done.stdout
    return done


class Lab:
    """One instrument, ``gc1``, unless ``config`` is changed before ``save``."""

    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "chromd.toml"
        self.data_dir = folder / "data"
        self.config = {"daemon": {"id": "lab1", "low_disk_mb": 0}, "instruments": {}}
        self.process = None

    def add(self, devices, name="gc1", run_time_s=None, trigger="cycle", method=None, **more):
        acquisition = {"acquisition": {"run_time_min": run_time_s / 60}} if run_time_s else {}
        self.write(f"{name}.toml", acquisition | (method or {}))
        self.config["instruments"][name] = {
            "method": f"{name}.toml",
            "trigger": {"kind": trigger} if isinstance(trigger, str) else trigger,
            "devices": devices,
            **more,
        }
        return self.save()

    def use(self, broker, **settings):
        self.config["mqtt"] = {"host": "127.0.0.1", "port": broker.port, **settings}
        return self.save()

    def write(self, name, document):
        (self.folder / name).write_text(tomli_w.dumps(document))

    def save(self):
        self.write(self.path.name, self.config)
        return self

    @property
    def store(self):
        return self.data_dir

    def add_user(self, name, *roles):
        """Put a user whose password is PASSWORD straight in the store, and return a session."""
        self.data_dir.mkdir(exist_ok=True)
        with closing(open_for_writing(self.store)) as db, db.atomic():
            users.save(db, name, f"{name.title()} Example", list(roles))
            users.set_password(db, name, _hash_of(PASSWORD), temporary=False, history=5)
            return tokens.issue(db, name, None)[1]

    def start(self, **environment):
        with (self.folder / "daemon.log").open("a") as log:
            self.process = subprocess.Popen(
                [*CHROMD, "run", "-c", self.path], stderr=log, env=os.environ | environment
            )
        until(lambda: self.process.poll() is not None or self.status(), "the daemon to listen")
        assert self.process.poll() is None, self.log
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(PATIENCE_S) == 0, self.log
        assert "Traceback" not in self.log, self.log

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    @property
    def log(self):
        return (self.folder / "daemon.log").read_text()

    def command(self, *arguments, **options):
        return chromd(*arguments, "-c", self.path, **options)

    def json(self, *arguments, **options):
        return json.loads(self.command(*arguments, "--json", **options).stdout)

    def ask(self, operation, **arguments):
        return ask(self.data_dir, operation, **arguments)

    def status(self):
        try:
            return self.ask("status")
        except NotRunningError:
            return None

    def instrument(self, name="gc1"):
        return next(i for i in self.status()["instruments"] if i["name"] == name)

    def wait_for_state(self, state, name="gc1"):
        until(lambda: self.instrument(name)["state"] == state, f"{name} to be {state}")

    def runs(self, state=None):
        with reading(self.data_dir) as db:
            found = [records.summarise(db, run) for run in runs.newest(db)]
        return [run for run in found if state in (None, run.state)]

    def wait_for_runs(self, count, state="complete"):
        until(lambda: len(self.runs(state)) >= count, f"{count} {state} runs")
        return self.runs(state)

    def signals(self, run):
        with reading(self.data_dir) as db:
            return tracks.read_signals(db, run.id)

    def values(self, *of_runs):
        """The first channel of the runs, joined."""
        return [value for run in of_runs for value in self.signals(run)[0].values.tolist()]

    def result(self, run):
        with reading(self.data_dir) as db:
            return json.loads(results.newest(db, run.id) or "null")

    def wait_for_result(self, run):
        return until(lambda: self.result(run), f"the result of {run.id}")

    def logbook(self, kind=None):
        with reading(self.data_dir) as db:
            return [entry for entry in logbook.newest(db) if kind in (None, entry.kind)]

    def watch(self, name="hplc", method=None, **settings):
        """Add an instrument that watches a folder, and return the folder."""
        folder = self.folder / "inbox"
        folder.mkdir(exist_ok=True)
        self.write(f"{name}.toml", method or {})
        watch = {"folder": "inbox", "settle_s": 0, **settings}
        self.config["instruments"][name] = {"method": f"{name}.toml", "watch": watch}
        self.save()
        return folder

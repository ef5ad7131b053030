"""A collector's config in a folder, with `chromd collect` run on it as a user would."""

import subprocess

from chromd.daemon import records
from chromd.daemon.config import load_config
from chromd.daemon.store import runs
from chromd.daemon.store.database import reading
from support.lab import CHROMD, Lab
from support.waiting import until


class Central(Lab):
    """An archive in SQLite, or in PostgreSQL at ``url``. Two may share a folder."""

    def __init__(self, folder, broker, url=None, name="central"):
        folder.mkdir(exist_ok=True)
        super().__init__(folder)
        self.config = {"daemon": {"id": "central"}, "archive": {"url": url} if url else {}}
        self._log = folder / f"{name}.log"
        self.use(broker)

    def start(self, *, connected=True):
        with self._log.open("w") as log:
            self.process = subprocess.Popen([*CHROMD, "collect", "-c", self.path], stderr=log)
        ready = "connected to the broker" if connected else "collecting into"
        until(lambda: self.process.poll() is not None or ready in self.log, "the collector")
        assert self.process.poll() is None, self.log
        return self

    @property
    def log(self):
        return self._log.read_text()

    @property
    def store(self):
        return load_config(self.path).store

    def reading(self):
        return reading(self.store)

    def runs(self, state=None):
        with self.reading() as db:
            found = [records.summarise(db, run) for run in runs.newest(db)]
        return [run for run in found if state in (None, run.state)]

"""Making a run of each finished file, once."""

from __future__ import annotations

import asyncio
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.clock import label_of
from chromd.daemon.config import WatchConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.store import imports, jobs, runs, tracks
from chromd.daemon.store.imports import Import
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.runs import RunStart, RunState
from chromd.daemon.text import printable
from chromd.daemon.watch.folder import Folder, digest_of
from chromd.daemon.workers.process import WorkerDiedError
from chromd.engine.errors import InputError
from chromd.engine.formats.contents import Contents
from chromd.engine.sample import Sample

SHORTEST_POLL_S = 0.5
# A folder that is slow to list is listed so seldom that this takes a twentieth of the time.
POLL_FACTOR = 20


class Watcher:
    """Watches one instrument's folder. It never writes, moves or deletes there."""

    def __init__(self, instrument: Instrument, config: WatchConfig) -> None:
        self._instrument = instrument
        self._services = instrument.recorder.services
        self._config = config
        self._folder = Folder(config)
        self._known: dict[str, str] | None = None

    async def run(self) -> None:
        """Go on until cancelled."""
        while True:
            listing_s = 0.0
            try:
                listing_s = await self._look()
            except (OSError, RefusedError) as error:
                self._instrument.obstruct("watch", f"cannot watch {self._config.folder}: {error}")
            else:
                self._instrument.obstruct("watch", None)
            await asyncio.sleep(max(SHORTEST_POLL_S, POLL_FACTOR * listing_s))

    async def _look(self) -> float:
        if self._known is None:
            query = partial(imports.signatures, instrument=self._instrument.name)
            self._known = await self._services.reader.read(query)
        began = time.monotonic()
        finished = await asyncio.to_thread(self._folder.finished, self._known)
        listing_s = time.monotonic() - began
        for name, signature in finished:
            await self._take(Import(name, signature, "", None))
            self._known[name] = signature
        return min(listing_s, 3.0)

    async def _take(self, file: Import) -> None:
        path, services = self._config.folder / file.name, self._services
        try:
            file = replace(file, digest=await asyncio.to_thread(digest_of, path))
        except OSError as error:
            # Not noted in the store, so it is tried again once it changes or the daemon restarts.
            self._refuse(f"{path}: {error.strerror}")
            return
        earlier = await services.reader.read(
            lambda db: imports.related(db, self._instrument.name, file.name, file.digest)
        )
        if same := self._same_file(file, earlier):
            await self._note(replace(file, run_id=same.run_id))
            return
        try:
            contents = await services.workers.call(_read, path, file.digest, self._config.time_unit)
        except (InputError, WorkerDiedError) as error:
            self._refuse(str(error) if isinstance(error, InputError) else f"{path}: {error}")
            await self._note(file)
            return
        if contents:
            await self._store(file, contents, [*contents.warnings, *_doubts(file, earlier)])

    def _same_file(self, file: Import, earlier: list[Import]) -> Import | None:
        """An earlier file that has only been touched, renamed or moved."""
        for other in earlier:
            moved = other.run_id and not (self._config.folder / other.name).exists()
            if other.digest == file.digest and (other.name == file.name or moved):
                return other
        return None

    def _refuse(self, cause: str) -> None:
        self._instrument.log("file_refused", printable(cause), Level.ERROR)

    async def _note(self, file: Import) -> None:
        await self._services.writer.commit(lambda db: imports.add(db, self._instrument.name, file))

    async def _store(self, file: Import, contents: Contents, warnings: list[str]) -> None:
        recorder, logbook = self._instrument.recorder, self._services.logbook
        sample = Sample(name=(contents.sample_name or printable(Path(file.name).stem))[:256])
        run, method, name = (
            recorder.next_start("file", sample),
            recorder.method.source,
            printable(file.name),
        )
        if contents.injected:
            run = replace(run, started=label_of(contents.injected))
        entry = partial(Entry, instrument=run.instrument, run_id=run.id)
        entries = [
            entry("run_imported", f"run {run.id} read from {name}", details={"file": name}),
            *(entry("file_warning", printable(text), Level.WARNING) for text in warnings),
        ]

        def store(db: Database) -> None:
            runs.begin(db, run, method)
            _store_signals(db, run, contents, {"file": name, "sha256": file.digest})
            for each in entries:
                logbook.store(db, each)
            imports.add(db, run.instrument, replace(file, run_id=run.id))
            jobs.add(db, run.instrument, run.id)

        self._instrument.acquisition.unprocessed.add(run.id)
        await self._services.writer.commit(store)
        for each in entries:
            logbook.show(each)


def _store_signals(db: Database, run: RunStart, contents: Contents, origin: dict[str, str]) -> None:
    for number, signal in enumerate(contents.signals, 1):
        device = "file" if number == 1 else f"file{number}"
        track_id = tracks.add(db, run.instrument, run.id, tracks.source_of(signal, device, origin))
        tracks.append_signal(db, track_id, signal)
    duration_s = max(float(signal.time_min[-1]) for signal in contents.signals) * 60
    runs.end(db, run.id, RunState.COMPLETE, run.started, duration_s)


def _doubts(file: Import, earlier: list[Import]) -> list[str]:
    """Both can be right, as when a program exports under one name each time; but say so."""
    other = next((other for other in earlier if other.run_id), None)
    if other is None:
        return []
    if other.digest == file.digest:
        return [f"{file.name} has the same contents as {other.name}, run {other.run_id}"]
    return [f"{file.name} has changed since it became run {other.run_id}"]


def _read(path: Path, digest: str, time_unit: str | None) -> Contents | None:
    """In a worker. None if the file has changed meanwhile; it comes up again once it settles."""
    from chromd.engine.formats.reading import read_file

    contents = read_file(path, time_unit)
    return contents if path.exists() and digest_of(path) == digest else None

"""Queueing each worklist that appears in the LIMS folder."""

from __future__ import annotations

import asyncio
import time
from base64 import b64encode
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.access.errors import NotLoggedInError
from chromd.daemon.config import WatchConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.lims.elements import read_bytes
from chromd.daemon.lims.samples import LONGEST_TEXT
from chromd.daemon.operations import Caller, Context, perform
from chromd.daemon.operations.lims import ImportedBeforeError
from chromd.daemon.services import Services
from chromd.daemon.store import worklists
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.text import printable
from chromd.daemon.watch.folder import Folder
from chromd.daemon.watch.watcher import POLL_FACTOR, SHORTEST_POLL_S
from chromd.daemon.workers.process import WorkerDiedError
from chromd.engine.errors import InputError

DOOR = "folder"
# Each try with a bad token is an entry in the audit trail, so tries grow rare.
LONGEST_RETRY_S = 600.0
LONGEST_POLL_S = 60.0
MOST_NAMES_TOLD = 10
LONGEST_TOKEN_BYTES = 1024
NO_TOKEN = "there are users, so [lims] needs a token_file with an API token of one of them"


class Inbox:
    """Watches the folder. It never writes, moves or deletes there.

    Attributes:
        problem: Why worklists have to wait, while they do.
    """

    def __init__(self, context_of: Callable[[Caller], Context], services: Services) -> None:
        config = services.config.lims
        assert config.folder
        self._services = services
        self._path = config.folder
        self._token_file = config.token_file
        self._context = context_of(Caller("lims", DOOR, printable(str(self._path))))
        self._watch = WatchConfig(
            folder=self._path, pattern=config.pattern, settle_s=config.settle_s
        )
        self._folder = Folder(self._watch)
        self._known: dict[str, str] | None = None
        self.problem: str | None = None

    async def run(self) -> None:
        """Go on until cancelled."""
        pause_s = 0.0
        while True:
            try:
                pause_s = min(POLL_FACTOR * await self._look(), LONGEST_POLL_S)
                self.problem = None
            except (OSError, RefusedError) as error:
                is_anonymous = isinstance(error, NotLoggedInError) and not self._token_file
                cause = NO_TOKEN if is_anonymous else error
                self.problem = printable(f"worklists in {self._path} wait: {cause}")
                longest_s = LONGEST_POLL_S if isinstance(error, OSError) else LONGEST_RETRY_S
                pause_s = min(pause_s + max(SHORTEST_POLL_S, pause_s / 2), longest_s)
            await asyncio.sleep(max(SHORTEST_POLL_S, pause_s))

    async def _look(self) -> float:
        """Return how long the listing took."""
        if self._known is None:
            seen = await self._services.reader.read(partial(worklists.seen, folder=self._path))
            self._known = await self._pass_over_all() if seen is None else seen
        began = time.monotonic()
        finished = await asyncio.to_thread(self._folder.finished, self._known)
        listing_s = time.monotonic() - began
        for name, signature in finished:
            await self._note([(name, signature)], await self._take(self._path / name))
            self._known[name] = signature
        return listing_s

    async def _pass_over_all(self) -> dict[str, str]:
        """A new store cannot know which of the folder's files have been injected."""
        at_once = Folder(self._watch.model_copy(update={"settle_s": 0}))
        files = await asyncio.to_thread(at_once.finished, {})
        names = ", ".join(name for name, _ in files[-MOST_NAMES_TOLD:])
        message = (
            f"{self._path} is new to this store, so the {len(files)} worklists in it are not "
            f"queued; touch any that is still to be run (the newest: {names})"
        )
        entry = Entry("worklists_passed_over", printable(message), Level.WARNING)
        await self._note(files, entry if files else None)
        return dict(files)

    async def _take(self, path: Path) -> Entry | None:
        """Return what is to be said, if the file was not queued. One that cannot be read waits."""
        name = printable(path.name)[:LONGEST_TEXT]
        try:
            content = b64encode(await asyncio.to_thread(read_bytes, path)).decode()
            token = await asyncio.to_thread(self._token)
            arguments = {"file": name, "content": content}
            await perform(self._context, "import_worklist", arguments, token)
        except ImportedBeforeError as error:
            kind, message, level = "worklist_repeated", str(error), Level.WARNING
        except (InputError, WorkerDiedError) as error:
            message = str(error) if isinstance(error, InputError) else f"{name}: {error}"
            kind, level = "worklist_refused", Level.ERROR
        else:
            return None
        message = printable(message.replace(":\n  ", ": ").replace("\n  ", "; "))
        return Entry(kind, message, level, details={"file": name})

    def _token(self) -> str | None:
        """Read each time, so that a new one needs no restart."""
        if self._token_file is None:
            return None
        with self._token_file.open("rb") as file:
            return file.read(LONGEST_TOKEN_BYTES).decode("utf-8-sig", "replace").strip()

    async def _note(self, files: list[tuple[str, str]], entry: Entry | None) -> None:
        """One change, so that a bad file is reported once whenever the daemon may die."""
        logbook = self._services.logbook

        def store(db: Database) -> None:
            worklists.note_seen(db, self._path, files)
            if entry:
                logbook.store(db, entry)

        await self._services.writer.commit(store)
        if entry:
            logbook.show(entry)

"""Telling what happened: to the log at once, to the store and the outbox in one transaction."""

from __future__ import annotations

import json
import logging
from functools import partial

from sqlite_utils import Database

from chromd.daemon.store import logbook, outbox
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.writer import Writer

log = logging.getLogger(__name__)

# While the disk refuses and memory is spent, this many entries still wait for it.
MOST_ENTRIES_HELD = 1000


class Logbook:
    """The daemon's logbook.

    Args:
        publishes: Whether a broker is configured. Without one, nothing enters the outbox.
    """

    def __init__(self, writer: Writer, *, publishes: bool) -> None:
        self._writer = writer
        self._publishes = publishes
        self._held = 0

    def write(self, entry: Entry) -> None:
        """Log an entry now, and store it with the next commit."""
        self.show(entry)
        self._held = 0 if self._writer.has_room else self._held + 1
        if self._held <= MOST_ENTRIES_HELD:
            self._writer.submit(partial(self.store, entry=entry))

    def show(self, entry: Entry) -> None:
        """Put an entry in the process's log alone."""
        where = f"{entry.instrument}: " if entry.instrument else ""
        log.log(logging.getLevelNamesMapping()[entry.level.upper()], "%s%s", where, entry.message)

    def store(self, db: Database, entry: Entry) -> None:
        """Store an entry as part of a change under way."""
        logbook.add(db, entry)
        topic = f"{entry.instrument}/event" if entry.instrument else "event"
        self.publish(db, topic, json.dumps(vars(entry)))

    def publish(self, db: Database, topic: str, payload: str) -> None:
        """Queue a message for the broker as part of a change under way."""
        if self._publishes:
            outbox.put(db, topic, payload)

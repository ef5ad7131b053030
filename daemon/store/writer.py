"""The store's one writer: changes are queued on the event loop and committed in groups off it."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context, copy_context
from dataclasses import dataclass, field
from typing import Any, TypeVar

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.store.database import code_of, damage_in

log = logging.getLogger(__name__)

# With a driver's 0.1 s, this keeps the loss in a crash, and the live delay, under 0.5 s.
COMMIT_INTERVAL_S = 0.2
RETRY_INTERVAL_S = 1.0
# What waits in memory while the disk refuses: about half a day of one channel at 20 Hz.
MOST_HELD_BYTES = 2**25
BYTES_PER_CHANGE = 600
# A commit that takes longer than this is a hung disk, and the watchdog is no longer fed.
LONGEST_COMMIT_S = 30.0

# These pass when the disk does, so the same changes are tried again. Any other error is the
# fault of one change.
STORAGE_FAULTS = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_NOMEM,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}

T = TypeVar("T")


@dataclass(slots=True)
class _Change:
    apply: Callable[[Database], Any]
    then: Callable[[], None] | None = None
    waiter: asyncio.Future[Any] | None = None
    outcome: Any = None
    error: Exception | None = None
    # Carries who is acting into the writer's thread, for the audit trail.
    context: Context = field(default_factory=copy_context)


class Writer:
    """Applies changes in the order given, each whole or not at all.

    A change is a function of the database. It runs in the writer's thread, and runs again if
    its transaction fails, so it has no effect outside the database that cannot be repeated.

    Attributes:
        group: Counts the groups. A change may be added to for as long as this stays the same.
        fault: Why commits fail, while they do.
        damage: What showed that the store is damaged. Nothing more is written then.
    """

    def __init__(self, db: Database) -> None:
        self._db = db
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store-writer")
        self._queue: list[_Change] = []
        self._held_bytes = 0
        self._hurry = asyncio.Event()
        self._closing = False
        self._progress_at = time.monotonic()
        self.group = 0
        self.fault: str | None = None
        self.damage: str | None = None

    @property
    def connection(self) -> Database:
        """For use once ``run`` has returned."""
        return self._db

    @property
    def has_room(self) -> bool:
        """False once so much waits for the disk that samples have to be dropped."""
        return self._held_bytes < MOST_HELD_BYTES

    @property
    def is_alive(self) -> bool:
        """Whether commits return, with success or not."""
        return time.monotonic() - self._progress_at < LONGEST_COMMIT_S

    def submit(
        self, apply: Callable[[Database], object], then: Callable[[], None] | None = None
    ) -> None:
        """Queue a change. ``then`` is called on the event loop once it is on disk."""
        self._queue.append(_Change(apply, then))
        self.hold(BYTES_PER_CHANGE)

    def hold(self, size_bytes: int) -> None:
        """Count memory that a queued change keeps until it is committed."""
        self._held_bytes += size_bytes

    async def commit(self, apply: Callable[[Database], T]) -> T:
        """Queue a change, and return what it returns once it is on disk."""
        waiter: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._queue.append(_Change(apply, waiter=waiter))
        self._hurry.set()
        return await waiter

    async def flush(self) -> None:
        """Wait until all that was queued so far is on disk."""
        await self.commit(lambda db: None)

    async def run(self) -> None:
        """Commit until ``close``, and then once more."""
        try:
            while True:
                last_round = self._closing
                started = time.monotonic()
                await self._commit_queue()
                self._progress_at = time.monotonic()
                if last_round:
                    break
                await self._pause(started)
        finally:
            self._thread.shutdown()
        if self._queue and not self.damage:
            raise RefusedError(f"{len(self._queue)} changes could not be stored: {self.fault}")

    def close(self) -> None:
        """Have ``run`` commit what is left and return."""
        self._closing = True
        self._hurry.set()

    def abandon(self, damage: str) -> None:
        """Write no more to a damaged store."""
        self.damage = self.damage or damage
        self.fault = f"the store is damaged: {self.damage}"

    async def _pause(self, started: float) -> None:
        if self.fault and not (self._closing or self.damage):
            await asyncio.sleep(RETRY_INTERVAL_S)
            return
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(started + COMMIT_INTERVAL_S - time.monotonic()):
                await self._hurry.wait()
        self._hurry.clear()

    async def _commit_queue(self) -> None:
        if not self._queue or self.damage:
            return
        changes, held_bytes = self._queue, self._held_bytes
        self._queue = []
        self.group += 1
        try:
            await asyncio.get_running_loop().run_in_executor(self._thread, self._write, changes)
        except sqlite3.Error as error:
            self._queue[:0] = changes
            full = code_of(error) == sqlite3.SQLITE_FULL
            self.fault = "the disk is full" if full else f"the store cannot be written: {error}"
            if damage := damage_in(error):
                self.abandon(damage)
            return
        self.fault = self.fault if self.damage else None
        self._held_bytes -= held_bytes
        for change in changes:
            _settle(change)

    def _write(self, changes: list[_Change]) -> None:
        # IMMEDIATE waits for another writer; a deferred transaction that has read would fail.
        connection = self._db.conn
        try:
            connection.execute("BEGIN IMMEDIATE")
            for change in changes:
                self._apply(change)
            connection.commit()
        except BaseException:
            connection.rollback()
            raise

    def _apply(self, change: _Change) -> None:
        connection = self._db.conn
        change.error = None
        connection.execute("SAVEPOINT change")
        try:
            change.outcome = change.context.run(change.apply, self._db)
        except Exception as error:
            if code_of(error) in STORAGE_FAULTS:
                raise
            change.error = error
            connection.execute("ROLLBACK TO change")
        connection.execute("RELEASE change")


def _settle(change: _Change) -> None:
    if change.waiter and not change.waiter.cancelled():
        if change.error:
            change.waiter.set_exception(change.error)
        else:
            change.waiter.set_result(change.outcome)
    elif change.error:
        log.error("a change to the store was refused", exc_info=change.error)
    elif change.then:
        change.then()

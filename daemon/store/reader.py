"""Queries from the event loop, answered in threads so that none holds up acquisition."""

from __future__ import annotations

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import open_for_reading
from chromd.engine.errors import InputError

THREADS = 4

T = TypeVar("T")


class ReadError(RefusedError):
    """The store cannot be read now."""


class Reader:
    """A pool of read-only connections."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(THREADS, thread_name_prefix="store-reader")
        self._idle: SimpleQueue[Database] = SimpleQueue()

    async def read(self, query: Callable[[Database], T]) -> T:
        """Return what ``query`` finds in one consistent view of the store."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, self._read, query)

    def close(self) -> None:
        """Wait for queries under way and close the connections."""
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()

    def _read(self, query: Callable[[Database], T]) -> T:
        db = self._connection()
        try:
            with db.atomic():
                return query(db)
        except sqlite3.Error as error:
            raise ReadError(f"the store cannot be read: {error}") from error
        finally:
            self._idle.put(db)

    def _connection(self) -> Database:
        with suppress(Empty):
            return self._idle.get_nowait()
        try:
            return open_for_reading(self._store)
        except (InputError, RefusedError) as error:
            raise ReadError(str(error)) from error

"""What every part of a daemon shares. A command that finds no daemon sets up its own."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from chromd.daemon.acquisition.live import LiveStream
from chromd.daemon.config import Config
from chromd.daemon.logbook import Logbook
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import open_for_writing
from chromd.daemon.store.reader import Reader
from chromd.daemon.store.writer import Writer
from chromd.daemon.workers.pool import Workers


@dataclass(frozen=True)
class Services:
    """The open store, the logbook, the workers and the live stream."""

    config: Config
    writer: Writer
    reader: Reader
    logbook: Logbook
    workers: Workers = field(default_factory=Workers)
    live: LiveStream = field(default_factory=LiveStream)

    @property
    def controller(self) -> str:
        """The daemon's id."""
        return self.config.daemon.id

    @property
    def store(self) -> Store:
        """Where the store is, for a worker."""
        return self.config.store

    @property
    def data_dir(self) -> Path:
        """Where the daemon keeps its files."""
        return self.config.daemon.data_dir

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run the writer and the workers. At the end, however it comes, the writer commits."""
        writing = asyncio.create_task(self.writer.run())
        reaping = asyncio.create_task(self.workers.run())
        try:
            yield
        finally:
            reaping.cancel()
            self.writer.close()
            await asyncio.wait([reaping, writing])
            writing.result()


@contextmanager
def open_services(config: Config) -> Iterator[Services]:
    """Open the store for writing. Nothing runs yet."""
    with closing(open_for_writing(config.store)) as db, closing(Reader(config.store)) as reader:
        writer = Writer(db)
        publishes = config.mqtt is not None and config.archive is None
        yield Services(config, writer, reader, Logbook(writer, publishes=publishes))

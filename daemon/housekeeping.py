"""Watching the disk, and keeping the rolling buffer within its limits."""

from __future__ import annotations

import asyncio
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from chromd.daemon.archive import damage
from chromd.daemon.config import DaemonConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.logbook import Logbook
from chromd.daemon.store import buffer, outbox
from chromd.daemon.store.database import DamagedStoreError, damage_in, identity
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.reader import Reader, ReadError
from chromd.daemon.store.writer import Writer

INTERVAL_S = 0.5
PRUNE_EVERY_S = 2.0
# The low-disk alarm ends only this far above its threshold, so that it does not flap.
RECOVERED_FACTOR = 1.1


class Housekeeping:
    """Raises and clears the daemon's alarms.

    Attributes:
        alarms: The message of each alarm that stands, by its name.
        acknowledged: Who has seen each alarm that stands, if anyone has.
        watches: By an alarm's name, a function that gives its message while it is due.
    """

    def __init__(
        self, config: DaemonConfig, writer: Writer, reader: Reader, logbook: Logbook
    ) -> None:
        self._config = config
        self._writer = writer
        self._reader = reader
        self._logbook = logbook
        self._pruned_at = time.monotonic()
        self._identity = identity(config.data_dir)
        self.watches: dict[str, Callable[[], str | None]] = {
            "damaged_store": partial(damage.alarm, config.data_dir)
        }
        self.alarms: dict[str, str] = {}
        self.acknowledged: dict[str, str] = {}
        self.free_disk_mb: float | None = None
        self.backlog: int | None = None

    async def run(self) -> None:
        """Go on until cancelled."""
        while True:
            await self._check_the_store()
            for name, watch in self.watches.items():
                self.set_alarm(name, watch(), Level.ERROR)
            fault = self._writer.fault
            self.set_alarm("store", fault and f"{fault}; samples wait in memory", Level.ERROR)
            try:
                await self._measure()
            except (OSError, ReadError) as error:
                if found := damage_in(error):
                    self._writer.abandon(found)
            if not fault and time.monotonic() - self._pruned_at > PRUNE_EVERY_S:
                self._prune()
            await asyncio.sleep(INTERVAL_S)

    def set_alarm(self, name: str, message: str | None, level: Level = Level.WARNING) -> None:
        """Raise an alarm or, with no message, clear it. Only a change enters the logbook."""
        stood = self.alarms.pop(name, None)
        if message:
            self.alarms[name] = message
        if message and not stood:
            self._logbook.write(Entry("alarm", message, level, details={"alarm": name}))
        elif stood and not message:
            self.acknowledged.pop(name, None)
            self._logbook.write(Entry("alarm_cleared", f"over: {stood}", details={"alarm": name}))

    def acknowledge(self, name: str, by: str) -> None:
        """Note that someone has seen an alarm."""
        if name not in self.alarms:
            raise RefusedError(f"no alarm {name!r} stands")
        self.acknowledged[name] = by
        message = f"{by} acknowledged: {self.alarms[name]}"
        self._logbook.write(Entry("alarm_acknowledged", message, details={"alarm": name}))

    async def _check_the_store(self) -> None:
        """Damage ends this task and so all others, after which the store is set aside."""
        with suppress(OSError):
            if not self._writer.damage and identity(self._config.data_dir) != self._identity:
                # What is committed can still be rescued through the open file.
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._writer.flush(), INTERVAL_S)
                self._writer.abandon("it was removed or replaced under the daemon")
        if self._writer.damage:
            raise DamagedStoreError(self._writer.damage)

    async def _measure(self) -> None:
        data_dir = self._config.data_dir
        free_bytes, self.backlog = await self._reader.read(
            lambda db: (shutil.disk_usage(data_dir).free, outbox.backlog(db))
        )
        free_mb = self.free_disk_mb = round(free_bytes / 1e6, 1)
        limit_mb = self._config.low_disk_mb * (RECOVERED_FACTOR if "disk" in self.alarms else 1)
        low = f"the disk is nearly full: {free_mb:.0f} MB free for {data_dir}"
        self.set_alarm("disk", low if free_mb < limit_mb else None)

    def _prune(self) -> None:
        self._pruned_at = time.monotonic()
        self._writer.submit(
            partial(
                buffer.prune,
                now_unix_s=time.time(),
                keep_s=self._config.buffer_h * 3600,
                keep_bytes=self._config.buffer_mb * 1e6,
            )
        )

"""Working through the spool's queue."""

from __future__ import annotations

import asyncio
import time
from contextlib import suppress
from functools import partial

from sqlite_utils import Database

from chromd.daemon.config import MqttConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.mqtt.session import Session
from chromd.daemon.services import Services
from chromd.daemon.spool import queue
from chromd.daemon.spool.messages import RECEIPT_TOPIC, Outcome, Receipt
from chromd.daemon.spool.packing import Package, pack
from chromd.daemon.spool.queue import Batch, Sent
from chromd.daemon.spool.transfer import Sender
from chromd.daemon.store.reader import ReadError
from chromd.daemon.text import printable
from chromd.daemon.workers.process import WorkerDiedError
from chromd.engine.errors import InputError

POLL_S = 0.25
RETRY_S = 2.0
REFUSED_AGAIN_S = 600.0
LONGEST_CAUSE = 500
FILE_NAME = "spool.zip"


class Spooler:
    """Holds nothing in memory that grows with the backlog.

    Attributes:
        backlog: How many runs wait for a collector's word.
        problem: What to raise an alarm about.
    """

    def __init__(self, services: Services, config: MqttConfig) -> None:
        self._services = services
        self._bytes_per_s = config.spool_kb_per_s * 1000
        self._path = services.data_dir / FILE_NAME
        # Outlasts a session. With newer runs added, it would be sent again from its first piece.
        self._batch: Batch | None = None
        self.backlog: int | None = None
        self.problem: str | None = None

    async def run(self) -> None:
        """Keep the queue current, with or without a broker, until cancelled."""
        writer, reader, retry_at = self._services.writer, self._services.reader, 0.0
        while True:
            if time.monotonic() > retry_at:
                retry_at = time.monotonic() + REFUSED_AGAIN_S
                await writer.commit(queue.try_refused_again)
            with suppress(ReadError):
                while await reader.read(queue.is_behind):
                    await writer.commit(
                        partial(queue.catch_up, controller=self._services.controller)
                    )
                self.backlog, self.problem = await reader.read(
                    lambda db: (queue.backlog(db), queue.refusal(db))
                )
            await asyncio.sleep(POLL_S)

    async def send(self, session: Session) -> None:
        """Send the queue until cancelled or the session fails."""
        sender, reader = Sender(session, self._bytes_per_s), self._services.reader
        await session.listen(f"{session.prefix}/{RECEIPT_TOPIC}", sender.hear, qos=1)
        while True:
            try:
                batch = self._batch = self._batch or await reader.read(queue.next_batch)
                await (self._send(sender, batch) if batch else asyncio.sleep(POLL_S))
                self._batch = None
            except RefusedError:
                # A full disk, a store that cannot be read or no worker: each has its own alarm.
                await asyncio.sleep(RETRY_S)
            finally:
                with suppress(OSError):
                    self._path.unlink(missing_ok=True)

    async def _send(self, sender: Sender, batch: Batch) -> None:
        services = self._services
        try:
            package = await services.workers.call(pack, services.store, batch, self._path)
        except (InputError, WorkerDiedError) as error:
            await self._narrow_down(sender, batch, error)
            return
        receipt = await sender.send(package)
        if receipt.state == "refused":
            await self._narrow_down(sender, batch, InputError(receipt.cause))
        else:
            await services.writer.commit(partial(_settle, package=package, receipt=receipt))

    async def _narrow_down(self, sender: Sender, batch: Batch, error: Exception) -> None:
        """One run that cannot be sent must not hold up the others."""
        if len(batch.run_ids) > 1:
            for run_id in batch.run_ids:
                await self._send(sender, Batch([run_id], batch.raw))
            return
        if isinstance(error, WorkerDiedError):
            raise error
        refused = Outcome(state="refused", cause=_short(str(error)))
        await self._services.writer.commit(
            partial(queue.settle, run_id=batch.run_ids[0], sent=Sent("", None), outcome=refused)
        )


def _settle(db: Database, package: Package, receipt: Receipt) -> None:
    for run_id, sent in package.runs.items():
        outcome = receipt.runs.get(run_id) or Outcome(state="refused", cause="it was passed over")
        cause = outcome.cause and _short(outcome.cause)
        queue.settle(db, run_id, sent, outcome.model_copy(update={"cause": cause}))


def _short(cause: str) -> str:
    return printable(cause[:LONGEST_CAUSE])

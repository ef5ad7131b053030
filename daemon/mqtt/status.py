"""The retained status topics."""

from __future__ import annotations

import asyncio
import json
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.automation.states import State
from chromd.daemon.mqtt.session import Session
from chromd.daemon.status import DaemonStatus, InstrumentStatus, instrument_status
from chromd.daemon.store import audit
from chromd.daemon.store.reader import Reader, ReadError

LOOK_EVERY_S = 0.2
# A change of state goes out at once; readings and the elapsed time are refreshed this often.
REFRESH_S = 2.0
# Status must go out even while the disk hangs.
HEAD_PATIENCE_S = 0.5


class StatusPublisher:
    """Keeps the broker's retained copies true."""

    def __init__(
        self,
        daemon_status: Callable[[], DaemonStatus],
        instruments: Iterable[Instrument],
        reader: Reader,
    ) -> None:
        self._daemon_status = daemon_status
        self._instruments = list(instruments)
        self._reader = reader

    @property
    def will(self) -> str:
        """What the broker is to say if the daemon vanishes."""
        now = self._daemon_status()
        return DaemonStatus(id=now.id, state="offline", version=now.version).model_dump_json()

    async def run(self, session: Session) -> None:
        """Go on until cancelled or the session fails."""
        told: dict[str, tuple[object, float]] = {}

        def is_due(topic: str, essence: object) -> bool:
            last_essence, told_at = told.get(topic, (None, 0.0))
            if essence == last_essence and time.monotonic() - told_at < REFRESH_S:
                return False
            told[topic] = essence, time.monotonic()
            return True

        head = None
        while True:
            daemon = self._daemon_status()
            if is_due("status", (set(daemon.alarms), bool(daemon.backlog))):
                await session.publish("status", daemon.model_dump_json(), qos=1, retain=True)
            for instrument in self._instruments:
                topic, run = f"{instrument.name}/status", instrument.recorder.run
                essence = instrument.facts.state, instrument.complaints, run and run.start.id
                if is_due(topic, essence):
                    payload = instrument_status(instrument).model_dump_json()
                    await session.publish(topic, payload, retain=True)
            if is_due("audit", "the head"):
                head = await self._publish_head(session, head)
            await asyncio.sleep(LOOK_EVERY_S)

    async def sign_off(self, session: Session) -> None:
        """Say ``offline``, since a clean disconnection fires no will."""
        await self._publish_head(session, None)
        for instrument in self._instruments:
            status = InstrumentStatus(
                name=instrument.name, state=State.OFFLINE, reason="the daemon was stopped"
            )
            await session.publish(f"{status.name}/status", status.model_dump_json(), retain=True)
        await session.publish("status", self.will, qos=1, retain=True)

    async def _publish_head(self, session: Session, told: audit.Head | None) -> audit.Head | None:
        """Publish the audit trail's head if it has moved, and return the one last published."""
        head = None
        with suppress(ReadError, TimeoutError):
            async with asyncio.timeout(HEAD_PATIENCE_S):
                head = await self._reader.read(audit.head)
        if head and head != told:
            await session.publish("audit", json.dumps(vars(head)), qos=1, retain=True)
        return head or told

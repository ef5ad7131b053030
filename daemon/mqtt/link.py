"""Keeping the broker connected. Nothing else in the daemon waits for it."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine

import aiomqtt

from chromd.daemon.backoff import Backoff
from chromd.daemon.config import MqttConfig
from chromd.daemon.mqtt.commands import Commands
from chromd.daemon.mqtt.delivery import Delivery
from chromd.daemon.mqtt.session import Session, connect, prefix_of
from chromd.daemon.mqtt.signal import SignalPublisher
from chromd.daemon.mqtt.status import StatusPublisher
from chromd.daemon.services import Services
from chromd.daemon.store.logbook import Entry, Level
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

# A session that lasted this long was sound, so its loss is retried at once.
SOUND_AFTER_S = 5.0


class Link:
    """Publishes status, the live signal and the outbox whenever the broker can be reached.

    Attributes:
        publishers: Each is run too, for as long as a session lasts.
    """

    def __init__(
        self,
        config: MqttConfig,
        services: Services,
        delivery: Delivery,
        status: StatusPublisher,
        commands: Commands | None,
    ) -> None:
        self._config = config
        self._prefix = prefix_of(services.controller)
        self._logbook = services.logbook
        self._live = services.live
        self._delivery = delivery
        self._status = status
        self._commands = commands
        # The same for each connection, so that the broker ends a half-dead one, and fires its
        # will, before the new one says `online`.
        self._identifier = f"chromd-{services.controller}"
        self._leaving = asyncio.Event()
        self._left = asyncio.Event()
        self._is_down = False
        self.is_connected = False
        self.publishers: list[Callable[[Session], Coroutine[None, None, None]]] = []

    async def run(self) -> None:
        """Go on until cancelled or ``leave``."""
        backoff = Backoff()
        while not self._leaving.is_set():
            began = time.monotonic()
            try:
                await self._attempt()
            except* Exception as errors:
                if self.is_connected and time.monotonic() - began > SOUND_AFTER_S:
                    backoff.reset()
                self._fail(errors.exceptions[0])
            self.is_connected = False
            if not self._leaving.is_set():
                await backoff.wait()
        self._left.set()

    async def leave(self, patience_s: float) -> None:
        """Send what is waiting if that can be done in time, say ``offline``, and disconnect."""
        deadline = time.monotonic() + patience_s
        while self.is_connected and time.monotonic() < deadline:
            if await self._delivery.is_done():
                break
            await asyncio.sleep(0.05)
        self._leaving.set()
        if self.is_connected:
            await self._left.wait()

    async def _attempt(self) -> None:
        will = aiomqtt.Will(f"{self._prefix}/status", self._status.will, qos=1, retain=True)
        async with connect(self._config, self._prefix, self._identifier, will) as session:
            self.is_connected = True
            self._note_up()
            await self._serve(session)
            await self._status.sign_off(session)

    async def _serve(self, session: Session) -> None:
        signals = SignalPublisher(session)
        listen = self._commands.run if self._commands else Session.watch
        self._live.listeners.append(signals.put)
        try:
            async with asyncio.TaskGroup() as group:
                work = self._status.run(session), self._delivery.run(session), signals.run()
                tasks = [group.create_task(job) for job in (*work, listen(session))]
                tasks += [group.create_task(publish(session)) for publish in self.publishers]
                await self._leaving.wait()
                for task in tasks:
                    task.cancel()
        finally:
            self._live.listeners.remove(signals.put)

    def _note_up(self) -> None:
        message = "connected to the broker at {}:{}".format(*self._config.endpoint)
        if self._is_down:
            self._logbook.write(Entry("broker_up", message))
        else:
            log.info(message)
        self._is_down = False

    def _fail(self, error: BaseException) -> None:
        if self._is_down:
            return
        self._is_down = True
        if not isinstance(error, aiomqtt.MqttError | OSError | InputError):
            log.error("the broker link failed", exc_info=error)
        host, port = self._config.endpoint
        cause = "the connection was lost" if self.is_connected else error
        message = f"no broker at {host}:{port}: {cause}; events and results wait for it"
        self._logbook.write(Entry("broker_down", message, Level.WARNING))

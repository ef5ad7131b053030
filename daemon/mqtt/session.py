"""One connection to the broker."""

from __future__ import annotations

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage

from chromd.daemon.config import MqttConfig
from chromd.engine.errors import InputError
from chromd.engine.settings import read_settings_text

TIMEOUT_S = 10.0
GOODBYE_TIMEOUT_S = 1.0

# paho reports each failed attempt; the link says it once.
_quiet = logging.getLogger(f"{__name__}.paho")
_quiet.setLevel(logging.CRITICAL)


class Session:
    """Publishes under one daemon's prefix."""

    def __init__(self, client: aiomqtt.Client, prefix: str) -> None:
        self.client = client
        self.prefix = prefix

    async def publish(
        self, topic: str, payload: str | bytes, *, qos: int = 0, retain: bool = False
    ) -> None:
        """Return once the message is sent or, with QoS 1, acknowledged."""
        await self.publish_at(f"{self.prefix}/{topic}", payload, qos=qos, retain=retain)

    async def publish_at(self, topic: str, payload: str | bytes, *, qos: int, retain: bool) -> None:
        """Publish to a topic that is given in full."""
        await self.client.publish(topic, payload, qos=qos, retain=retain)
        _heed_cancellation()

    async def listen(
        self, topic_filter: str, hear: Callable[[MQTTMessage], None], qos: int = 0
    ) -> None:
        """Have ``hear`` called with each matching message.

        These bypass the client's queue, which is short and is the commands'.
        """
        self.client._client.message_callback_add(topic_filter, lambda _, __, found: hear(found))
        await self.client.subscribe(topic_filter, qos)
        _heed_cancellation()

    async def notice(self, topic_filter: str, note: Callable[[str], None]) -> None:
        """Have ``note`` called with each matching topic that holds a retained message."""

        def hear(message: MQTTMessage) -> None:
            if message.retain and message.payload:
                note(message.topic)

        await self.listen(topic_filter, hear)

    async def watch(self) -> None:
        """Raise as soon as the connection is lost; a publish would first wait for its timeout."""
        async for _ in self.client.messages:
            pass


def _heed_cancellation() -> None:
    """The client waits with asyncio.wait_for, which in Python 3.11 can swallow a cancellation."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def prefix_of(daemon_id: str) -> str:
    """What all of a daemon's topics start with."""
    return f"chromd/{daemon_id}"


def read_password(config: MqttConfig) -> str | None:
    """The password file's first line. It is read for each connection, so it can be changed."""
    if config.password_file is None:
        return None
    password = read_settings_text(config.password_file).partition("\n")[0]
    if not password:
        raise InputError(f"{config.password_file}: the first line, the password, is empty")
    return password


def tls_context(config: MqttConfig) -> ssl.SSLContext | None:
    """Always checks the broker's certificate and name."""
    if not config.uses_tls:
        return None
    try:
        context = ssl.create_default_context(cafile=config.ca_file)
    except OSError as error:
        raise InputError(f"{config.ca_file}: not usable as ca_file: {error.strerror}") from None
    if config.cert_file:
        try:
            # With no password given, OpenSSL would ask for an encrypted key's on the terminal.
            context.load_cert_chain(config.cert_file, config.key_file, password="")
        except OSError as error:
            raise InputError(
                f"{config.cert_file}: not usable with the key in "
                f"{config.key_file or 'the same file'}: {error.strerror}"
            ) from None
    return context


@asynccontextmanager
async def connect(
    config: MqttConfig, prefix: str, identifier: str, will: aiomqtt.Will | None = None
) -> AsyncIterator[Session]:
    """Connect with a new client, since a reused one replays its failed publishes out of order."""
    client = aiomqtt.Client(
        *config.endpoint,
        identifier=identifier,
        username=config.username,
        password=read_password(config),
        tls_context=await asyncio.to_thread(tls_context, config),
        will=will,
        keepalive=config.keepalive_s,
        timeout=TIMEOUT_S,
        logger=_quiet,
        max_queued_incoming_messages=100,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    client._client.on_socket_register_write = lambda _, __, sock: _write_when_able(client, sock)
    try:
        await client.__aenter__()
        yield Session(client, prefix)
        with suppress(TimeoutError, aiomqtt.MqttError):
            async with asyncio.timeout(GOODBYE_TIMEOUT_S):
                await client.__aexit__(None, None, None)
    finally:
        # The client has callbacks queued that expect its socket to be open.
        asyncio.get_running_loop().call_soon(_drop, client)


def _write_when_able(client: aiomqtt.Client, sock: Any) -> None:
    """aiomqtt's own would watch a descriptor that was closed meanwhile, or has gone to another."""

    def write() -> None:
        try:
            client._client.loop_write()
        except Exception as error:
            if not client._disconnected.done():
                client._disconnected.set_exception(error)

    def watch() -> None:
        if sock.fileno() >= 0:
            client._loop.add_writer(sock.fileno(), write)

    client._loop.call_soon_threadsafe(watch)


def _drop(client: aiomqtt.Client) -> None:
    """Close the socket, which aiomqtt leaves open after a refusal or a timeout.

    No DISCONNECT is sent on this path, so the broker publishes the will.
    """
    # After a cancellation, a thread may still be connecting. Its socket is not to be served.
    client._client.on_socket_open = client._client.on_socket_register_write = None
    client._client._sock_close()
    if client._disconnected.done() and not client._disconnected.cancelled():
        client._disconnected.exception()

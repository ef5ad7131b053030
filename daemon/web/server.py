"""Serving HTTP on the daemon's event loop."""

from __future__ import annotations

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn

from chromd.daemon.errors import RefusedError
from chromd.daemon.operations import Caller, Context
from chromd.daemon.web.app import make_app
from chromd.daemon.web.config import HttpConfig, is_loopback
from chromd.daemon.web.door import Door

log = logging.getLogger(__name__)

# Well within a process's usual 1024 descriptors, which the devices and the store need too.
MOST_CONNECTIONS = 400
GOODBYE_S = 1


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the daemon's."""
        yield


@asynccontextmanager
async def serve_http(
    config: HttpConfig, context_of: Callable[[Caller], Context]
) -> AsyncIterator[None]:
    """Serve for as long as the context lasts."""
    closing = asyncio.Event()
    writer = context_of(Caller("the server", "http")).services.writer
    settings = uvicorn.Config(
        make_app(Door(context_of), config, closing, writer),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=MOST_CONNECTIONS,
        timeout_graceful_shutdown=GOODBYE_S,
    )
    settings.load()
    settings.ssl = config.tls_context()
    # It reports each malformed request and each stream cut short, which anyone can cause.
    logging.getLogger("uvicorn").setLevel(logging.CRITICAL)
    with _listen(config) as listener:
        server = _Server(settings)
        serving = asyncio.create_task(server.serve([listener]))
        log.info("the dashboard is at %s", config.url)
        if not (config.cert_file or is_loopback(config.host)):
            log.warning("passwords cross the network unencrypted; set cert_file under [http]")
        try:
            yield
        finally:
            closing.set()
            server.should_exit = True
            await serving


def _listen(config: HttpConfig) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        return socket.create_server((config.host, config.port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise RefusedError(f"cannot serve {config.host}:{config.port}: {cause}") from None

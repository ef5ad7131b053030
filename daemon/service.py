"""The daemon as a process: signals and the service manager."""

from __future__ import annotations

import asyncio
import signal
import time

from chromd.daemon import systemd
from chromd.daemon.archive.damage import ReplacedError
from chromd.daemon.config import Config
from chromd.daemon.controller import Controller, open_controller

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
# A disk that ruins one new store after another would only be filled with them.
MOST_STORES_AN_HOUR = 3


async def serve(config: Config) -> None:
    """Run until SIGTERM or SIGINT. SIGHUP reloads the methods."""
    received: asyncio.Queue[int] = asyncio.Queue()
    for number in (*STOP_SIGNALS, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, received.put_nowait, number)
    replaced_at: list[float] = []
    while True:
        try:
            return await _serve_one_store(config, received)
        except ReplacedError:
            now = time.monotonic()
            replaced_at = [then for then in replaced_at if now - then < 3600] + [now]
            if len(replaced_at) > MOST_STORES_AN_HOUR:
                raise


async def _serve_one_store(config: Config, received: asyncio.Queue[int]) -> None:
    with open_controller(config) as controller:
        async with controller.running():
            systemd.notify("READY=1", f"STATUS={_summary(controller)}")
            while await _next_signal(received, controller) not in STOP_SIGNALS:
                systemd.notify_reloading()
                await controller.reload_methods()
                systemd.notify("READY=1")
            # Should the store prove damaged as the daemon stops, it still stops.
            received.put_nowait(signal.SIGTERM)
            systemd.notify("STOPPING=1")


def feed_watchdog(controller: Controller) -> None:
    """Tell the service manager that acquisition is alive, if it is.

    That this is called shows that the event loop turns and that no instrument's task has ended,
    since either stops the caller. The writer's thread is the one part that could hang unseen.
    """
    if controller.services.writer.is_alive:
        systemd.notify("WATCHDOG=1", f"STATUS={_summary(controller)}")


async def _next_signal(received: asyncio.Queue[int], controller: Controller) -> int:
    while True:
        try:
            async with asyncio.timeout(systemd.watchdog_interval_s()):
                return await received.get()
        except TimeoutError:
            feed_watchdog(controller)


def _summary(controller: Controller) -> str:
    return ", ".join(f"{name} {i.facts.state}" for name, i in controller.instruments.items())

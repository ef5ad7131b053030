"""The daemon as a process: signals and the service manager."""

from __future__ import annotations

import asyncio
import signal

from chromd.daemon import systemd
from chromd.daemon.config import Config
from chromd.daemon.controller import Controller, open_controller

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


async def serve(config: Config) -> None:
    """Run until SIGTERM or SIGINT. SIGHUP reloads the methods."""
    received: asyncio.Queue[int] = asyncio.Queue()
    for number in (*STOP_SIGNALS, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, received.put_nowait, number)
    with open_controller(config) as controller:
        async with controller.running():
            systemd.notify("READY=1", f"STATUS={_summary(controller)}")
            while await _next_signal(received, controller) not in STOP_SIGNALS:
                systemd.notify_reloading()
                await controller.reload_methods()
                systemd.notify("READY=1")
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

"""The plugin's side: one driver, and the requests that the daemon makes of it."""

from __future__ import annotations

import asyncio
import pickle
import socket
import sys
from contextlib import aclosing, suppress
from typing import Any

from chromd.daemon.plugins.listing import Listing, listing_of
from chromd.daemon.plugins.messages import Facts, Reply, Request
from chromd.daemon.plugins.values import facts_of, plain_error, plain_item, plain_record
from chromd.daemon.workers.frames import HEADER, frame
from chromd.drivers import (
    AutosamplerDriver,
    CommandRefusedError,
    Condition,
    DeviceError,
    Gap,
    Identity,
    PumpDriver,
    PumpReading,
    SamplerReading,
    Samples,
)
from chromd.drivers.registry import load_driver
from chromd.engine.errors import InputError
from chromd.engine.settings import validate

# With this much waiting for the daemon, the stream is not read, and the device is held back.
MOST_WAITING_ITEMS = 1024
MOST_WAITING_BYTES = 2**23

Item = Samples | Gap | Condition


class Host:
    """Each public method answers the request of its name."""

    def __init__(self) -> None:
        self.tasks: dict[int, asyncio.Task[None]] = {}
        self._driver: Any = None
        self._stream: _Stream | None = None

    async def ping(self) -> None:
        """Show that the event loop turns."""

    async def cancel(self, number: int) -> None:
        if task := self.tasks.get(number):
            task.cancel()

    async def use_path(self, path: list[str]) -> None:
        """Find the same packages as the daemon."""
        sys.path[:] = path

    async def describe(self, name: str) -> Listing:
        return listing_of(name)

    async def build(self, name: str, keys: dict[str, Any], where: str) -> Facts | InputError:
        driver_type = load_driver(name)
        try:
            settings = validate(driver_type.settings_type, keys, where)
        except InputError as error:
            return error
        self._driver = driver_type(settings)
        return facts_of(self._driver)

    async def connect(self) -> tuple[Identity, Facts]:
        return plain_record(Identity, await self._driver.connect()), facts_of(self._driver)

    async def close(self) -> None:
        others = [task for task in self.tasks.values() if task is not asyncio.current_task()]
        if self._stream:
            others.append(self._stream.task)
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._driver.close()

    async def take(self) -> list[Item]:
        self._stream = self._stream or _Stream(self._driver)
        return await self._stream.take()

    async def drain(self) -> list[Item]:
        rest = await self._stream.stop() if self._stream else []
        with suppress(Exception):
            rest += map(plain_item, await self._driver.drain())
        return rest

    async def read(self) -> tuple[object, Facts]:
        reading = await self._driver.read()
        if isinstance(self._driver, PumpDriver):
            reading = plain_record(PumpReading, reading)
        elif isinstance(self._driver, AutosamplerDriver):
            reading = plain_record(SamplerReading, reading)
        elif reading is not None:
            reading = str(reading)
        return reading, facts_of(self._driver)

    async def command(self, method: str, *arguments: Any) -> None:
        await getattr(self._driver, method)(*arguments)

    async def volume_problem(self, volume_ul: float) -> str | None:
        try:
            self._driver.check_volume(volume_ul)
        except ValueError as error:
            return str(error) or f"cannot inject {volume_ul:g} µL"
        return None

    async def begin_injection(self, vial: str, volume_ul: float | None) -> None:
        # The daemon's own check gives up on a plugin that is slow to answer.
        if volume_ul is not None and (problem := await self.volume_problem(volume_ul)):
            raise CommandRefusedError(problem)
        await self._driver.begin_injection(vial, volume_ul)


class _Stream:
    """Reads a driver's stream in one task, and keeps its items until they are taken."""

    def __init__(self, driver: Any) -> None:
        self._items: list[Item] = []
        self._bytes = 0
        self._failure: DeviceError | None = None
        self._news, self._room = asyncio.Event(), asyncio.Event()
        self.task = asyncio.create_task(self._read(driver))

    async def take(self) -> list[Item]:
        while not self._items:
            if self._failure:
                raise self._failure
            self._news.clear()
            await self._news.wait()
        return self._emptied()

    async def stop(self) -> list[Item]:
        self.task.cancel()
        await asyncio.wait([self.task])
        return self._emptied()

    def _emptied(self) -> list[Item]:
        items, self._items, self._bytes = self._items, [], 0
        self._room.set()
        return items

    async def _read(self, driver: Any) -> None:
        try:
            async with aclosing(driver.stream()) as stream:
                async for item in stream:
                    await self._keep(plain_item(item))
            raise DeviceError("the driver ended its stream")
        except BaseException as error:
            self._failure = plain_error(error)
            self._news.set()

    async def _keep(self, item: Item) -> None:
        self._items.append(item)
        self._bytes += item.values.nbytes if isinstance(item, Samples) else 0
        self._news.set()
        if len(self._items) >= MOST_WAITING_ITEMS or self._bytes >= MOST_WAITING_BYTES:
            self._room.clear()
            await self._room.wait()
        await asyncio.sleep(0)


async def serve(link: socket.socket) -> None:
    """Answer each request in a task of its own, until the daemon hangs up."""
    reader, writer = await asyncio.open_unix_connection(sock=link)
    host = Host()

    async def answer(request: Request) -> None:
        try:
            value = await getattr(host, request.method)(*request.arguments)
        except BaseException as error:
            value = plain_error(error)
        del host.tasks[request.number]
        writer.write(frame(Reply(request.number, value)))

    with suppress(EOFError, ConnectionError):
        while True:
            (size,) = HEADER.unpack(await reader.readexactly(HEADER.size))
            request = pickle.loads(await reader.readexactly(size))
            host.tasks[request.number] = asyncio.create_task(answer(request))

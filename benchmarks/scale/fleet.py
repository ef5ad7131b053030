"""A hundred controllers, each with runs waiting, connect to one collector at the same moment."""

from __future__ import annotations

import asyncio
import resource
import shutil
import time
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path

import bench

from chromd.daemon.config import load_config
from chromd.daemon.mqtt import session as mqtt
from chromd.daemon.services import Services, open_services
from chromd.daemon.spool.spooler import Spooler
from chromd.daemon.workers.pool import Workers
from support.lab import Lab
from support.stock import Recording

CONTROLLERS = 100
# An hour of each controller's work.
RUNS_EACH = 6


def record(folder: Path) -> None:
    recording = Recording(minutes=10, channels=4)
    for lab in labs(folder):
        lab.data_dir.mkdir(parents=True)
        with open_services(load_config(lab.save().path)) as services:
            recording.store(services, RUNS_EACH)


def labs(folder: Path) -> list[Lab]:
    found = [Lab(folder / f"lab{number}") for number in range(CONTROLLERS)]
    for lab in found:
        lab.config["daemon"]["id"] = lab.folder.name
    return found


async def spool(services: Services, ready: asyncio.Barrier) -> None:
    """One controller's spooler, on its own store and connection, until its queue is empty."""
    settings, name = services.config.mqtt, services.controller
    assert settings
    spooler = Spooler(services, settings)
    async with (
        mqtt.connect(settings, mqtt.prefix_of(name), name) as session,
        asyncio.TaskGroup() as group,
    ):
        tasks = [group.create_task(spooler.run())]
        await _until_backlog(spooler, RUNS_EACH)
        await ready.wait()
        tasks.append(group.create_task(spooler.send(session)))
        await _until_backlog(spooler, 0)
        for task in tasks:
            task.cancel()


async def _until_backlog(spooler: Spooler, count: int) -> None:
    while spooler.backlog != count:  # noqa: ASYNC110 - it has no event to wait on
        await asyncio.sleep(0.25)


async def drain(fleet: list[Lab]) -> float:
    """The seconds until the last run is confirmed. The controllers share their workers."""
    workers, ready = Workers(), asyncio.Barrier(len(fleet) + 1)
    async with AsyncExitStack() as stack, asyncio.timeout(bench.PATIENCE_S):
        opened = [stack.enter_context(open_services(load_config(lab.path))) for lab in fleet]
        sharing = [replace(services, workers=workers) for services in opened]
        for services in sharing:
            await stack.enter_async_context(services.running())
        async with asyncio.TaskGroup() as group:
            for services in sharing:
                group.create_task(spool(services, ready))
            await ready.wait()
            began = time.monotonic()
        return time.monotonic() - began


def measure(folder: Path) -> None:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    record(folder / "recorded")
    for store in bench.STORES:
        with bench.site(folder / store, store) as site:
            copy = shutil.copytree(folder / "recorded", folder / store / "labs")
            fleet = [lab.use(site.broker, spool=True) for lab in labs(copy)]
            site.central.start()
            before = site.cpu_seconds()
            wall_s = asyncio.run(drain(fleet))
            cpu, peak_mb = site.cpu_since(before), bench.peak_mb(site.central.process.pid)
            runs, readings = site.require_all(fleet)
            print(f"{CONTROLLERS} controllers into {store}: all {runs} runs in {wall_s:.1f} s")
            print(f"  {runs / wall_s:.1f} runs/s, {readings / wall_s:,.0f} samples/s")
            print(f"  CPU: {cpu}; the collector's peak: {peak_mb:.0f} MB")
            print(f"  the archive holds {site.size_mb():.0f} MB")
        shutil.rmtree(folder / store)

"""Doing an operation in the command's own process, where no daemon runs."""

from __future__ import annotations

import asyncio
import os
from typing import Any

from pydantic_core import to_jsonable_python

from chromd.daemon.config import Config
from chromd.daemon.control.server import caller_of
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations import Context, perform
from chromd.daemon.services import Services, open_services
from chromd.daemon.store.lock import make_data_dir


def perform_locally(
    config: Config, operation: str, arguments: dict[str, Any], token: str | None = None
) -> Any:
    """Return the operation's answer as the daemon would have sent it."""
    make_data_dir(config.daemon.data_dir)
    with open_services(config) as services:
        return to_jsonable_python(asyncio.run(_perform(services, operation, arguments, token)))


async def _perform(
    services: Services, operation: str, arguments: dict[str, Any], token: str | None = None
) -> Any:
    async with services.running():
        context = Context(caller_of(os.getuid()), services)
        task = asyncio.create_task(perform(context, operation, arguments, token))
        # A daemon waits for a full disk to have room again; a command should not.
        while not (await asyncio.wait([task], timeout=0.2))[0]:
            if services.writer.fault:
                task.cancel()
                raise RefusedError(f"{services.data_dir}: {services.writer.fault}")
        return task.result()

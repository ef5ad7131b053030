"""Archiving, restoring and deleting runs."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from chromd.daemon.access.permissions import Permission
from chromd.daemon.archive import custody, deletion
from chromd.daemon.archive.importing import Outcome
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.spool import queue


@operation(Permission.ARCHIVE)
async def confirm_archive(
    context: Context, path: Path, reason: str | None = None
) -> dict[str, bool]:
    """Read an archive back, and say of each run whether it now counts as archived."""
    return await custody.confirm(context.services, path)


@operation(Permission.ARCHIVE)
async def restore(context: Context, path: Path, reason: str | None = None) -> dict[str, Outcome]:
    """Add to the store what it lacks of an archive's runs."""
    return await custody.restore(context.services, path)


@operation(Permission.DELETE)
async def delete(
    context: Context, runs: Annotated[list[str], Field(min_length=1)], reason: str | None = None
) -> list[str]:
    """Delete runs that are archived. If one of them must stay, none is deleted."""
    services = context.services
    run_ids = await services.reader.read(
        partial(deletion.require_deletable, config=services.config, names=runs)
    )
    for run_id in run_ids:
        await custody.delete(services, run_id)
    await custody.shrink(services)
    return run_ids[::-1]


@operation(Permission.ARCHIVE)
async def respool(context: Context, reason: str | None = None) -> None:
    """Forget what collectors have confirmed, so that every run is sent again."""
    await context.services.writer.commit(queue.start_over)

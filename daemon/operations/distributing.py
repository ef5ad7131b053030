"""Leaving reprocessing to the archive's workers."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field
from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.distributed import batches
from chromd.daemon.distributed.schema import require_postgres
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.operations.reprocessing import Selection, admit, check_unchanged
from chromd.daemon.store.methods import MethodText
from chromd.engine.integration.settings import ManualEvent


@operation(Permission.REPROCESS)
async def queue_reprocessing(
    context: Context,
    runs: Selection,
    method: MethodText | None = None,
    manual_events: tuple[ManualEvent, ...] | None = None,
    reason: str | None = None,
    expected_revision: int | dict[str, int] | None = None,
) -> batches.Batch:
    """As ``reprocess``, but as a batch with a job for each run."""
    services = context.services
    require_postgres(services.config)
    if method:
        method.parse()
    _, seen = await admit(services, runs, manual_events, expected_revision)
    request = batches.Request(
        caller=context.caller, reason=reason, method=method, manual_events=manual_events
    )

    def add(db: Database) -> batches.Batch:
        check_unchanged(db, seen)
        return batches.summary(db, batches.add(db, request, seen))

    return await services.writer.commit(add)


@operation(Permission.REPROCESS)
async def cancel_reprocessing(
    context: Context, batch: Annotated[int, Field(ge=1, lt=2**63)], reason: str | None = None
) -> int:
    """End the jobs of a batch that are not done, and return how many they were."""
    require_postgres(context.services.config)
    return await context.services.writer.commit(lambda db: batches.cancel(db, batch))

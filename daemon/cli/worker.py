"""``chromd worker`` and ``chromd jobs``."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    JsonOption,
    ReasonOption,
    config_from,
    viewable_config,
)
from chromd.daemon.control.client import perform
from chromd.daemon.errors import RefusedError
from chromd.daemon.text import printable
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.config import Config

BATCHES_LISTED = 50
POLL_S = 0.5
JOB_COLUMNS = ("run_id", "state", "revision", "attempts", "worker", "error")

WaitOption = Annotated[
    bool, typer.Option("--wait", help="Until the batch ends. Exit 1 unless all its jobs are done.")
]


def worker(
    config: ConfigOption = None,
    parallel: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=8, help="Jobs at once. Default: by cores.")
    ] = None,
    stalled_after: Annotated[
        int,
        typer.Option(
            metavar="SECONDS", min=3, max=3600, help="Take over from a worker silent for so long."
        ),
    ] = 30,
) -> None:
    """Reprocess the runs that are queued in the archive's PostgreSQL."""
    import asyncio

    from chromd.daemon.distributed.schema import require_postgres
    from chromd.daemon.systemd import set_up_logging

    settings = config_from(config)
    require_postgres(settings)
    try:
        from chromd.daemon.distributed.worker import work
    except ModuleNotFoundError as error:
        raise InputError(f"{error}; install chromd with its extra, as '.[postgres]'") from None
    set_up_logging()
    asyncio.run(work(settings, parallel, stalled_after))


def jobs(
    batch: Annotated[
        int | None,
        typer.Argument(metavar="[BATCH]", min=1, max=10**18, help="Default: list the batches."),
    ] = None,
    config: ConfigOption = None,
    wait: WaitOption = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="End the jobs not yet done.")] = False,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the batches that were queued for workers, or the jobs of one."""
    from chromd.daemon.distributed.schema import require_postgres

    settings = viewable_config(config)
    require_postgres(settings)
    if batch is None:
        if wait or cancel:
            raise InputError("give the batch's number; `chromd jobs` lists them")
        _list_batches(settings, as_json=as_json)
        return
    if cancel:
        perform(settings, "cancel_reprocessing", batch=batch, reason=reason)
    show_batch(settings, batch, wait=wait, as_json=as_json)


def show_batch(config: Config, number: int, *, wait: bool, as_json: bool) -> None:
    """Print a batch's jobs, as they are now or once they have ended."""
    from chromd.daemon.distributed import batches
    from chromd.daemon.store.database import reading

    with reading(config.store) as db:
        if not batches.summary(db, number).has_ended and not batches.count_workers(db):
            typer.echo("chromd: no worker is running; start one with `chromd worker`", err=True)
    if wait:
        _wait(config, number)
    with reading(config.store) as db:
        batch, found = batches.summary(db, number), batches.jobs(db, "batch = ?", number)
    rows = [{key: getattr(job, key) for key in JOB_COLUMNS} for job in found]
    if as_json:
        output.print_json(batch.model_dump() | {"jobs": rows})
    else:
        counts = ", ".join(f"{count} {state}" for state, count in batch.counts.items() if count)
        headings = ["Run", "State", "Revision", "Attempts", "Worker", "Error"]
        output.console().print(output.plain(f"Batch {number}: {counts}", "bold"))
        output.console().print(output.table(headings, (list(row.values()) for row in rows)))
    if wait and batch.counts[batches.JobState.DONE] < len(found):
        raise typer.Exit(1)


def _wait(config: Config, number: int) -> None:
    from chromd.daemon.distributed import batches
    from chromd.daemon.store.database import reading

    is_told = False
    while True:
        try:
            with reading(config.store) as db:
                if batches.summary(db, number).has_ended:
                    return
        except RefusedError as error:
            if not is_told:
                typer.echo(f"chromd: waiting for the archive: {printable(str(error))}", err=True)
            is_told = True
        time.sleep(POLL_S)


def _list_batches(config: Config, *, as_json: bool) -> None:
    from chromd.daemon.distributed import batches
    from chromd.daemon.store.database import reading

    with reading(config.store) as db:
        found = [batches.summary(db, number) for number in batches.newest(db, BATCHES_LISTED)]
        workers = batches.count_workers(db)
    if as_json:
        output.print_json({"workers": workers, "batches": found})
        return
    headings = ["Batch", "Queued", "By", "Reason", *(state.title() for state in batches.JobState)]
    rows = ([b.batch, b.created, b.author, b.reason, *b.counts.values()] for b in found)
    output.console().print(output.table(headings, rows), f"Workers running: {workers}")

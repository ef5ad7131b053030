"""The work of archiving, restoring and deleting, cut into changes of one run each."""

from __future__ import annotations

import asyncio
from functools import partial
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.archive import copies, deletion, files
from chromd.daemon.archive.bundle import Archive
from chromd.daemon.archive.files import Listed
from chromd.daemon.archive.importing import Outcome, import_run
from chromd.daemon.services import Services
from chromd.daemon.store.database import checkpoint


async def confirm(services: Services, path: Path) -> dict[str, bool]:
    """Read an archive back. By run, whether it now counts as the run's current copy."""
    listed, whole = await services.workers.call(files.check_against, services.store, path)
    counts = dict.fromkeys((run.id for run in listed), False)
    for run in listed:
        if run.id in whole:
            counts[run.id] = await services.writer.commit(partial(_note, run=run, path=path))
    return counts


async def restore(services: Services, path: Path) -> dict[str, Outcome]:
    """Import an archive's runs, once all of it has been checked."""
    listed, _ = await services.workers.call(files.check_against, services.store, path)
    with files.open_archive(path) as archive:
        add = partial(_restore, archive=archive, path=path)
        return {run.id: await services.writer.commit(partial(add, run=run)) for run in listed}


async def delete(services: Services, run_id: str) -> None:
    """Delete one run that nothing needs."""
    await services.writer.commit(partial(deletion.delete, config=services.config, run_id=run_id))


async def shrink(services: Services) -> None:
    """Give the store's free pages back to the disk. Samples are committed between the steps."""
    while await services.writer.commit(deletion.shrink):
        pass
    await asyncio.to_thread(checkpoint, services.data_dir)


def _restore(db: Database, archive: Archive, run: Listed, path: Path) -> Outcome:
    outcome = import_run(db, archive, run.id, str(path))
    if outcome != "unchanged" and archive.manifest.raw:
        _note(db, run, path)
    return outcome


def _note(db: Database, run: Listed, path: Path) -> bool:
    if is_current := copies.version(db, run.id) == run.version:
        copies.note(db, run.id, run.version, copies.FILE, str(path))
    return is_current

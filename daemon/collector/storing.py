"""Committing a controller's archive, run by run."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.actor import Caller, acting
from chromd.daemon.archive.bundle import Archive
from chromd.daemon.archive.importing import UnknownRunError, import_run
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity import seals
from chromd.daemon.spool.messages import MOST_RUNS, Outcome
from chromd.daemon.store.writer import Writer
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

LONGEST_CAUSE = 300
# A lost connection undoes a whole commit, so on a slow and failing link a long one never ends.
QUICK_COMMIT_S = 0.5


async def store_archive(writer: Writer, controller: str, path: Path) -> dict[str, Outcome]:
    """Return each run's outcome once it is on disk. While the store is away, this waits.

    Raises:
        InputError: The file is no archive.
    """
    with ExitStack() as stack, acting(Caller(controller, "spool")):
        file = stack.enter_context(path.open("rb"))
        archive = await asyncio.to_thread(Archive, file)
        if len(run_ids := archive.manifest.runs) > MOST_RUNS:
            raise InputError(f"a transfer holds {MOST_RUNS} runs at most")
        changes = [
            partial(_store, archive=archive, controller=controller, run_id=i) for i in run_ids
        ]
        try:
            found = await _commit_in_turns(writer, changes)
        except asyncio.CancelledError:
            # What is queued is still carried out, and reads the file.
            writer.submit(lambda db: None, then=stack.pop_all().close)
            raise
    return {
        run_id: _outcome(controller, run_id, each)
        for run_id, each in zip(run_ids, found, strict=True)
    }


async def _commit_in_turns(
    writer: Writer, changes: Sequence[Callable[[Database], str | None]]
) -> list[str | BaseException | None]:
    """In order, with as many to a commit as keeps it quick."""
    found: list[str | BaseException | None] = []
    count = 2
    while turn := changes[len(found) : len(found) + count]:
        began = time.monotonic()
        found += await asyncio.gather(*map(writer.commit, turn), return_exceptions=True)
        count = count * 2 if time.monotonic() - began < QUICK_COMMIT_S else max(count // 2, 1)
    return found


def _store(db: Database, archive: Archive, controller: str, run_id: str) -> str | None:
    """The broker's ACL vouches for the topic, and so for ``controller``; nothing else does."""
    record = archive.record(run_id)
    if record.run.controller != controller:
        raise RefusedError(f"it is {record.run.controller}'s, and came from {controller}")
    if record.sequence and record.run.sequence is None:
        raise RefusedError("it brings a sequence that it is no part of")
    # With a LIMIT, PostgreSQL would hope for an early match and read the whole table.
    owners = db.execute(
        "SELECT controller FROM runs WHERE id = ? UNION SELECT controller FROM runs"
        " WHERE json_extract(sequence, '$.id') IN (json_extract(?, '$.id'), ?)",
        [run_id, record.run.sequence, record.sequence and record.sequence.id],
    ).fetchall()
    if strangers := [owner for (owner,) in owners if owner != controller]:
        raise RefusedError(f"its id or its sequence is {strangers[0]}'s")
    import_run(db, archive, run_id, f"controller {controller}")
    return seals.digest(db, run_id)


def _outcome(controller: str, run_id: str, found: str | BaseException | None) -> Outcome:
    if not isinstance(found, BaseException):
        return Outcome(state="archived", seal=found)
    if isinstance(found, UnknownRunError):
        return Outcome(state="send_whole")
    is_expected = isinstance(found, InputError | RefusedError)
    cause = (str(found) if is_expected else repr(found))[:LONGEST_CAUSE]
    log.warning("%s: run %s was refused: %s", controller, run_id, cause)
    return Outcome(state="refused", cause=cause)

"""Freeing disk space by age and by size. Only what is archived is ever deleted."""

from __future__ import annotations

import asyncio
import math
import secrets
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.actor import BY_ITSELF, acting
from chromd.daemon.archive import ages, copies, custody, deletion, files
from chromd.daemon.config import Config
from chromd.daemon.errors import RefusedError
from chromd.daemon.services import Services
from chromd.daemon.store import runs
from chromd.engine.errors import InputError

DAY_S = 86400
MOST_RUNS_A_ROUND = 500


@dataclass
class Due:
    """The runs that the rules would delete, oldest first, as far as nothing needs them.

    Attributes:
        is_archived: Has those that can go, at once or after archiving.
        obstacle: Why the first of the others cannot.
    """

    too_old: set[str] = field(default_factory=set)
    is_archived: dict[str, bool] = field(default_factory=dict)
    obstacle: str | None = None


class Retention:
    """Applies ``[retention]``. With no rules it only keeps the ages of runs, for later ones.

    Attributes:
        problem: Why the rules cannot be met, while that is so.
    """

    def __init__(self, services: Services) -> None:
        self._services = services
        self._rules = services.config.retention
        self._ticked_at: float | None = None
        self.problem: str | None = None

    async def run(self) -> None:
        """Go on until cancelled."""
        while True:
            try:
                self.problem = await self.apply()
            except (InputError, RefusedError) as error:
                self.problem = f"retention cannot free space: {error}"
            await asyncio.sleep(self._rules.check_every_s)

    async def apply(self) -> str | None:
        """Delete what is due and may go, and return what is still wrong."""
        clock_s = await self._tick()
        if not (self._rules.keep_days or self._rules.max_store_mb):
            return None
        config = self._services.config
        due = await self._services.reader.read(partial(_due, config=config, clock_s=clock_s))
        deleted = await self._work_off(due)
        if deleted:
            await custody.shrink(self._services)
        if deleted == MOST_RUNS_A_ROUND:
            return None
        if await self._is_too_large():
            cause = due.obstacle or "all that is left is in use"
            return f"the store is over its max_store_mb, and no run may be deleted: {cause}"
        if due.too_old:
            return f"runs past keep_days cannot be deleted ({len(due.too_old)}): {due.obstacle}"
        return None

    async def _work_off(self, due: Due) -> int:
        deleted = 0
        for run_id, is_archived in due.is_archived.items():
            if run_id not in due.too_old and not await self._is_too_large():
                break
            try:
                await self._remove(run_id, is_archived=is_archived, by_age=run_id in due.too_old)
            except (InputError, RefusedError) as error:
                due.obstacle = due.obstacle or str(error)
            else:
                due.too_old.discard(run_id)
                deleted += 1
        return deleted

    async def _tick(self) -> float:
        now, writer = time.monotonic(), self._services.writer
        elapsed_s = None if self._ticked_at is None else now - self._ticked_at
        clock_s = await writer.commit(
            partial(ages.advance, unix_s=time.time(), elapsed_s=elapsed_s)
        )
        self._ticked_at = now
        return clock_s

    async def _is_too_large(self) -> bool:
        return await self._services.reader.read(
            partial(_is_too_large, config=self._services.config)
        )

    async def _remove(self, run_id: str, *, is_archived: bool, by_age: bool) -> None:
        rules = self._rules
        rule = (
            f"keep_days = {rules.keep_days}" if by_age else f"max_store_mb = {rules.max_store_mb}"
        )
        with acting(BY_ITSELF.caller, f"retention: {rule}"):
            if rules.folder and not is_archived:
                await self._archive(run_id, rules.folder)
            await custody.delete(self._services, run_id)

    async def _archive(self, run_id: str, folder: Path) -> None:
        services = self._services
        # It is never created: the place where a share should be mounted is on the full disk.
        if not await asyncio.to_thread(folder.is_dir):
            raise RefusedError(f"{folder} is no folder; create or mount it")
        path = folder / f"{run_id}.{secrets.token_hex(4)}.zip"
        await services.workers.call(files.write, services.data_dir, [run_id], path)
        try:
            if not (await custody.confirm(services, path))[run_id]:
                raise RefusedError(f"run {run_id} changed while it was archived")
        except (InputError, RefusedError):
            await asyncio.to_thread(files.discard, path)
            raise


def _is_too_large(db: Database, config: Config) -> bool:
    return deletion.used_bytes(db) > (config.retention.max_store_mb or math.inf) * 1e6


def _due(db: Database, config: Config, clock_s: float) -> Due:
    old_s = clock_s - (config.retention.keep_days or math.inf) * DAY_S
    due, candidates = Due(), ages.oldest(db, clock_s if _is_too_large(db, config) else old_s)
    if not candidates:
        return due
    needs = deletion.Needs(db, config)
    for run_id, since_s in candidates:
        if len(due.is_archived) == MOST_RUNS_A_ROUND:
            break
        if needs.of(runs.find(db, run_id)):
            continue
        if since_s <= old_s:
            due.too_old.add(run_id)
        obstacle = copies.obstacle(db, run_id, config)
        can_file = config.retention.folder and copies.kind_needed(db, run_id, config) == copies.FILE
        if can_file or not obstacle:
            due.is_archived[run_id] = not obstacle
        else:
            due.obstacle = due.obstacle or f"run {run_id}: {obstacle}"
    return due

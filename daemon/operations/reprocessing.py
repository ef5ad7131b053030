"""Processing a stored run again, as a new revision of its result."""

from __future__ import annotations

import json
from functools import partial
from typing import Any

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.postrun.evaluation import evaluate, publish_result
from chromd.daemon.store import jobs, methods, results, runs
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.results import Authorship, Recipe
from chromd.daemon.store.runs import Run, RunState
from chromd.engine.integration.settings import ManualEvent


@operation
async def reprocess(
    context: Context,
    run: str,
    method: MethodText | None = None,
    manual_events: tuple[ManualEvent, ...] | None = None,
    reason: str | None = None,
) -> dict[str, Any]:
    """Process a run again. A method or manual events that are not given stay as they were."""
    services = context.services
    found, before = await services.reader.read(partial(_newest_recipe, name=run))
    recipe = Recipe(
        method or before.method, before.manual_events if manual_events is None else manual_events
    )
    result = await services.workers.call(evaluate, services.data_dir, found.id, recipe)
    message = f"run {found.id} reprocessed by {context.caller}" + (f": {reason}" if reason else "")
    entry = Entry("run_reprocessed", message, instrument=found.instrument, run_id=found.id)

    def store(db: Database) -> str:
        document = results.add(db, result, recipe, Authorship(str(context.caller), reason))
        publish_result(db, services.logbook, document, entry)
        return document

    return dict(json.loads(await services.writer.commit(store)))


def _newest_recipe(db: Database, name: str) -> tuple[Run, Recipe]:
    run = runs.find(db, name)
    if run.state == RunState.RUNNING or jobs.is_waiting(db, run.id):
        raise RefusedError(f"run {run.id} has not been processed for the first time yet")
    return run, results.newest_recipe(db, run.id) or Recipe(methods.get(db, run.method_id).source)

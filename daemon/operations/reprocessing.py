"""Processing stored runs again, as new revisions of their results."""

from __future__ import annotations

import asyncio
from functools import partial
from typing import Annotated

from pydantic import Field
from sqlite_utils import Database

from chromd.daemon.access.errors import conflict
from chromd.daemon.access.permissions import Permission
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.postrun.evaluation import Outcome, evaluate_again
from chromd.daemon.postrun.measuring import measure_stored
from chromd.daemon.postrun.storing import Stored, store_outcome
from chromd.daemon.services import Services
from chromd.daemon.store import jobs, methods, results, runs
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.results import Authorship, Recipe
from chromd.daemon.store.runs import RunState
from chromd.engine.comparison import Change, changes
from chromd.engine.errors import InputError
from chromd.engine.integration.settings import ManualEvent
from chromd.engine.record import Record
from chromd.engine.result import Result

MOST_RUNS = 10_000
Selection = Annotated[list[str], Field(min_length=1, max_length=MOST_RUNS)]


class Reprocessed(Record):
    """A run's new result, and how it differs from the one before."""

    result: Result
    changes: list[Change]


@operation(Permission.REPROCESS)
async def reprocess(
    context: Context,
    runs: Selection,
    method: MethodText | None = None,
    manual_events: tuple[ManualEvent, ...] | None = None,
    reason: str | None = None,
    dry_run: bool = False,
    expected_revision: int | dict[str, int] | None = None,
) -> list[Reprocessed]:
    """Process runs again, all or none. What is not given stays as each run last had it.

    ``expected_revision`` is that of the results which the caller saw: one for all runs, or one for
    each by its id, and 0 for a run with none.
    """
    services = context.services
    before, seen = await admit(services, runs, manual_events, expected_revision)
    recipes = {run_id: revised(old, method, manual_events) for run_id, (old, _) in before.items()}
    outcome = await _evaluate(services, recipes)
    new = [revision.result for revision in outcome.revisions]

    def store(db: Database) -> Stored:
        check_unchanged(db, seen)
        return store_outcome(db, services, outcome, Authorship(str(context.caller), reason))

    if not dry_run:
        new = (await services.writer.commit(store)).results
    by_run = {result.run.id: result for result in new}
    return [
        Reprocessed(result=by_run[run_id], changes=changes(old, by_run[run_id]) if old else [])
        for run_id, (_, old) in before.items()
    ]


async def admit(
    services: Services,
    runs: list[str],
    manual_events: tuple[ManualEvent, ...] | None,
    expected_revision: int | dict[str, int] | None,
) -> tuple[dict[str, tuple[Recipe, Result | None]], dict[str, int]]:
    """Check a request, and return its runs as they stand, and their newest revisions."""
    if manual_events is not None and len(runs) > 1:
        raise InputError("manual events belong to one run; put them in a method for several")
    before = await services.reader.read(partial(as_they_stand, names=runs))
    seen = {run_id: (old.revision if old else None) or 0 for run_id, (_, old) in before.items()}
    if expected_revision is not None:
        expected = _by_run(expected_revision, list(seen))
        await services.reader.read(partial(check_unchanged, seen=expected))
    return before, seen


def revised(
    old: Recipe, method: MethodText | None, manual_events: tuple[ManualEvent, ...] | None
) -> Recipe:
    """What is not given stays as it was."""
    return Recipe(
        method or old.method, old.manual_events if manual_events is None else manual_events
    )


def _by_run(revision: int | dict[str, int], run_ids: list[str]) -> dict[str, int]:
    if isinstance(revision, int):
        return dict.fromkeys(run_ids, revision)
    if revision.keys() != set(run_ids):
        raise InputError("expected_revision must name each of the runs by its whole id")
    return revision


def check_unchanged(db: Database, seen: dict[str, int]) -> None:
    """Refuse if a run's newest revision is not the one seen."""
    for run_id, revision in seen.items():
        now, author = db.execute(
            "SELECT revision, author FROM results WHERE run_id = ? ORDER BY revision DESC LIMIT 1",
            [run_id],
        ).fetchone() or (0, None)
        if now != revision:
            raise conflict(f"the result of run {run_id}", revision, now, author)


def as_they_stand(db: Database, names: list[str]) -> dict[str, tuple[Recipe, Result | None]]:
    """Each run's recipe and newest result, in the order of their injections."""
    found = {}
    for run in sorted(map(partial(runs.find, db), names), key=lambda run: run.seq):
        if run.state == RunState.RUNNING or jobs.is_waiting(db, run.id):
            raise RefusedError(f"run {run.id} has not been processed for the first time yet")
        first = Recipe(methods.get(db, run.method_id).source)
        found[run.id] = (
            results.newest_recipe(db, run.id) or first,
            results.newest_result(db, run.id),
        )
    return found


async def _evaluate(services: Services, recipes: dict[str, Recipe]) -> Outcome:
    """Measuring takes the time, and is done on all cores."""
    # No more than there are workers, so that a run that ends meanwhile is not last in line.
    turns = asyncio.Semaphore(services.workers.size)

    async def measure(run_id: str, recipe: Recipe) -> tuple[Result, Recipe]:
        async with turns:
            try:
                found = await services.workers.call(measure_stored, services.store, run_id, recipe)
            except InputError as error:
                raise InputError(f"run {run_id}: {error}") from None
        return found, recipe

    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(measure(*pair)) for pair in recipes.items()]
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
    measured = [task.result() for task in tasks]
    return await services.workers.call(evaluate_again, services.store, measured)

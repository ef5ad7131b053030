"""Changing one run's integration, as the review page does."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.operations.browsing import Revision
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.operations.reprocessing import Reprocessed, reprocess
from chromd.daemon.store import methods, results, runs
from chromd.daemon.store.methods import MethodText
from chromd.engine.errors import InputError
from chromd.engine.integration.settings import IntegrationSettings, ManualEvent


@operation(Permission.REPROCESS)
async def revise_run(
    context: Context,
    run: str,
    expected_revision: Revision,
    integration: dict[str, IntegrationSettings] | None = None,
    manual_events: tuple[ManualEvent, ...] | None = None,
    reason: str | None = None,
    dry_run: bool = False,
) -> Reprocessed:
    """Integrate a run again with changed keys, by signal, or other manual events.

    Changed keys make a new revision of the method for this run alone; its file is not touched.
    """
    if not (dry_run or (reason or "").strip()):
        raise InputError("a revision needs a reason")
    context.services.workers.keep_warm()
    run_id, method = await context.services.reader.read(partial(_method_of, name=run))
    (answer,) = await reprocess(
        context,
        [run_id],
        method=_with_integration(method, integration) if integration else None,
        manual_events=manual_events,
        reason=reason,
        dry_run=dry_run,
        expected_revision=expected_revision,
    )
    return answer


def _method_of(db: Database, name: str) -> tuple[str, MethodText]:
    run = runs.find(db, name)
    recipe = results.newest_recipe(db, run.id)
    return run.id, recipe.method if recipe else methods.get(db, run.method_id).source


def _with_integration(method: MethodText, changed: dict[str, IntegrationSettings]) -> MethodText:
    """Edited in place, so that comments and each limit's decimal places stay as written."""
    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    try:
        document: Any = tomlkit.parse(method.text)
        for signal, settings in changed.items():
            keys = settings.model_dump(
                mode="json", include=settings.model_fields_set, exclude_none=True
            )
            table = (
                document.setdefault("signals", {})
                .setdefault(signal, {})
                .setdefault("integration", {})
            )
            for key in settings.model_fields_set - set(keys):
                table.pop(key, None)
            table.update(keys)
        return replace(method, text=tomlkit.dumps(document))
    except (TOMLKitError, ValueError):
        raise InputError(
            f"{method.name} cannot be edited here; reprocess with a TOML method"
        ) from None

"""Changing one run's integration, as the review page does."""

from __future__ import annotations

import asyncio
from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.operations.browsing import Revision
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.operations.reprocessing import Reprocessed, reprocess
from chromd.daemon.store.methods import MethodText
from chromd.daemon.views.runs import result_of
from chromd.engine.errors import InputError
from chromd.engine.integration.settings import (
    NOT_NEGATIVE,
    POSITIVE,
    RANGES,
    WORDS,
    EventName,
    IntegrationSettings,
    ManualEvent,
)
from chromd.engine.record import Record


class RunIntegration(Record):
    """How a revision was integrated, and what may be changed."""

    signals: dict[str, IntegrationSettings]
    """As the method has them for each signal. Unlike in the result, what is automatic is null."""
    event_values: dict[str, tuple[str, ...] | Literal["number"] | None]
    """What each timed event takes: one of some words, a number, or nothing."""


@operation(Permission.VIEW)
async def show_integration(
    context: Context, run: str, revision: Revision | None = None
) -> RunIntegration:
    """The integration events of the method that gave a run's result."""
    result, recipe = await context.services.reader.read(
        partial(result_of, name=run, revision=revision)
    )
    method = await asyncio.to_thread(recipe.method.parse)
    numeric = (*POSITIVE, *NOT_NEGATIVE, *RANGES)
    return RunIntegration(
        signals={signal.name: method.integration_for(signal.name) for signal in result.signals},
        event_values={
            event: "number" if event in numeric else WORDS.get(event)
            for event in get_args(EventName)
        },
    )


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
    A key that is null becomes automatic.
    """
    if not (dry_run or (reason or "").strip()):
        raise InputError("a revision needs a reason")
    context.services.workers.keep_warm()
    run_id, method, signals = await context.services.reader.read(partial(_method_of, name=run))
    if unknown := sorted(set(integration or ()) - set(signals)):
        raise InputError(f"run {run_id} has no signal {unknown[0]!r}; it has {', '.join(signals)}")
    (answer,) = await reprocess(
        context,
        [run_id],
        method=_with_integration(method, integration, signals) if integration else None,
        manual_events=manual_events,
        reason=reason,
        dry_run=dry_run,
        expected_revision=expected_revision,
    )
    return answer


def _method_of(db: Database, name: str) -> tuple[str, MethodText, list[str]]:
    result, recipe = result_of(db, name, None)
    return str(result.run.id), recipe.method, [signal.name for signal in result.signals]


def _with_integration(
    method: MethodText, changed: dict[str, IntegrationSettings], signals: list[str]
) -> MethodText:
    """Edited in place, so that comments and each limit's decimal places stay as written."""
    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    try:
        document: Any = tomlkit.parse(method.text)
        for signal, settings in changed.items():
            keys = settings.model_dump(
                mode="json", include=settings.model_fields_set, exclude_none=True
            )
            for key in sorted(settings.model_fields_set - set(keys)):
                _hand_down(document, key, signals)
                _own_table(document, signal).pop(key, None)
            _own_table(document, signal).update(keys)
        return replace(method, text=tomlkit.dumps(document))
    except (TOMLKitError, ValueError):
        raise InputError(
            f"{method.name} cannot be edited here; reprocess with a TOML method"
        ) from None


def _hand_down(document: Any, key: str, signals: list[str]) -> None:
    """TOML has no null, so a key is automatic for one signal only if the signals don't share it."""
    if key in document.get("integration", {}):
        value = document["integration"].pop(key)
        for signal in signals:
            _own_table(document, signal).setdefault(key, value)


def _own_table(document: Any, signal: str) -> Any:
    return document.setdefault("signals", {}).setdefault(signal, {}).setdefault("integration", {})

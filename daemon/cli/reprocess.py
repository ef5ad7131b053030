"""``chromd reprocess``."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    ControllerOption,
    JsonOption,
    RevisionOption,
    RunsArgument,
    SequenceOption,
    SinceOption,
    UntilOption,
    viewable_config,
)
from chromd.daemon.cli.runs import InstrumentOption
from chromd.daemon.cli.signal_files import MethodOption
from chromd.daemon.cli.worker import WaitOption, show_batch
from chromd.daemon.control.client import perform
from chromd.engine.errors import InputError


def reprocess(
    run: RunsArgument = None,
    config: ConfigOption = None,
    sequence: SequenceOption = None,
    instrument: InstrumentOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    controller: ControllerOption = None,
    method: MethodOption = None,
    manual: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The run's manual events from now on, in TOML."),
    ] = None,
    reason: Annotated[str | None, typer.Option(help="Why, for the record.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Store nothing.")] = False,
    queue: Annotated[
        bool, typer.Option("--queue", help="Leave it to the archive's workers.")
    ] = False,
    wait: WaitOption = False,
    revision: RevisionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Process stored runs again, as new revisions, and show what changed."""
    from chromd.daemon.acquisition.method_file import read_method_text
    from chromd.daemon.selection import Selection, select
    from chromd.daemon.store import results
    from chromd.daemon.store.database import reading

    if queue and dry_run:
        raise InputError("a dry run is not queued; leave out --queue")
    if wait and not queue:
        raise InputError("--wait goes with --queue")
    settings = viewable_config(config)
    with reading(settings.store) as db:
        chosen = select(
            db,
            settings,
            Selection(tuple(run or ()), sequence, instrument, since, until, controller),
        )
        seen = {each.id: results.newest_revision(db, each.id) or 0 for each in chosen}
    request = partial(
        perform,
        settings,
        "queue_reprocessing" if queue else "reprocess",
        runs=[each.id for each in chosen],
        method=read_method_text(settings, method.absolute()) if method else None,
        manual_events=_manual_events(manual) if manual else None,
        reason=reason,
        expected_revision=seen if revision is None else revision,
    )
    if queue:
        show_batch(settings, request()["batch"], wait=wait, as_json=as_json)
        return
    for answer in request(dry_run=dry_run):
        if as_json:
            output.print_json(answer["result"] | {"changes": answer["changes"]})
        else:
            _print_changes(answer["result"], answer["changes"])


def _print_changes(result: dict[str, Any], changes: list[dict[str, Any]]) -> None:
    console, sample = output.console(), result["run"]["sample"] or {}
    revision = f"revision {result['revision']}" if result["revision"] else "not stored"
    parts = [result["run"]["id"], sample.get("name"), revision, None if changes else "no change"]
    console.print(output.plain(" · ".join(filter(None, parts)), "bold"))
    if changes:
        headings = ["Of", "Figure", "Before", "After", "Change"]
        console.print(output.table(headings, map(_change_row, changes)), "")


def _change_row(change: dict[str, Any]) -> list[object]:
    old, new = change["before"], change["after"]
    numbers = isinstance(old, float) and isinstance(new, float) and old
    shown = ["-" if v is None else f"{v:.6g}" if isinstance(v, float) else v for v in (old, new)]
    return [change["subject"], change["figure"], *shown, f"{new / old - 1:+.2%}" if numbers else ""]


def _manual_events(path: Path) -> list[dict[str, Any]]:
    """The file is written like a method, and holds nothing but its manual events."""
    from chromd.engine.method import Method, load_method

    method = load_method(path)
    events = method.integration.manual_events
    if method != Method.model_validate({"integration": {"manual_events": events}}):
        raise InputError(
            f"{path}: holds more than [[integration.manual_events]]; give a method with --method"
        )
    return [event.model_dump(mode="json", exclude_none=True) for event in events]

"""``chromd archive``, ``contents``, ``restore``, ``delete`` and ``backup``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.access.permissions import Permission
from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    ControllerOption,
    JsonOption,
    ReasonOption,
    RunsArgument,
    SequenceOption,
    SinceOption,
    UntilOption,
    authorise,
    config_from,
)
from chromd.daemon.cli.runs import InstrumentOption
from chromd.daemon.control.client import perform
from chromd.daemon.errors import RefusedError
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.config import Config

NewFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="A file that does not exist yet.")
]
ArchiveFile = Annotated[Path, typer.Argument(metavar="FILE", help="What `chromd archive` wrote.")]


def archive(
    out: NewFile,
    run: RunsArgument = None,
    config: ConfigOption = None,
    sequence: SequenceOption = None,
    instrument: InstrumentOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    controller: ControllerOption = None,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write runs with all their revisions and history to a zip file, and verify it."""
    from chromd.daemon.archive import files

    settings, path = config_from(config), _absolute(out)
    authorise(settings, Permission.ARCHIVE)
    files.write(
        settings.store, _chosen(settings, run, sequence, instrument, since, until, controller), path
    )
    try:
        counts = perform(settings, "confirm_archive", path=path, reason=reason)
    except (InputError, RefusedError) as error:
        files.discard(path)
        raise RefusedError(f"nothing was archived, since reading it back failed: {error}") from None
    stale = "changed meanwhile; archive it again"
    _tell({run_id: "archived" if each else stale for run_id, each in counts.items()}, as_json)
    if not all(counts.values()):
        raise typer.Exit(1)


def contents(file: ArchiveFile, as_json: JsonOption = False) -> None:
    """List an archive's runs, and check every byte of it. Needs no store."""
    from chromd.daemon.archive import files

    listed = files.check(file)
    if as_json:
        output.print_json(listed)
        return
    rows = [(r.id, r.controller, r.started, r.sample, r.revisions, r.signatures) for r in listed]
    headings = ["Run", "Controller", "Started", "Sample", "Revisions", "Signatures"]
    output.console().print(output.table(headings, rows), output.plain(f"{file} is intact"))


def restore(
    file: ArchiveFile,
    config: ConfigOption = None,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add an archive's runs to this store. What it has already stays as it is."""
    _tell(perform(config_from(config), "restore", path=_absolute(file), reason=reason), as_json)


def delete(
    run: RunsArgument = None,
    config: ConfigOption = None,
    sequence: SequenceOption = None,
    instrument: InstrumentOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    controller: ControllerOption = None,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
) -> None:
    """Delete runs that are archived in their current version, and free their space."""
    settings = config_from(config)
    authorise(settings, Permission.DELETE)
    chosen = _chosen(settings, run, sequence, instrument, since, until, controller)
    _tell(
        dict.fromkeys(perform(settings, "delete", runs=chosen, reason=reason), "deleted"), as_json
    )


def backup(out: NewFile, config: ConfigOption = None) -> None:
    """Copy the whole store as it is at one moment. The daemon goes on acquiring."""
    from chromd.daemon.archive.backup import back_up

    settings = config_from(config)
    authorise(settings, Permission.ADMINISTER)
    if not isinstance(settings.store, Path):
        raise InputError(f"{settings.store} is in PostgreSQL; back it up with pg_dump")
    back_up(settings.store, out)
    output.console().print(
        output.plain(f"{out}: written and checked, {out.stat().st_size / 1e6:.1f} MB")
    )


def _chosen(config: Config, names: list[str] | None, *limits: str | None) -> list[str]:
    from chromd.daemon.selection import Selection, select
    from chromd.daemon.store.database import reading

    with reading(config.store) as db:
        return [run.id for run in select(db, config, Selection(tuple(names or ()), *limits))]


def _absolute(path: Path) -> Path:
    """The daemon has another working directory, and the audit trail holds only Unicode."""
    if not str(path.absolute()).isprintable():
        raise InputError(f"{str(path.absolute())!a}: give a path of printable UTF-8")
    return path.absolute()


def _tell(outcomes: dict[str, str], as_json: bool) -> None:
    if as_json:
        output.print_json([{"id": run_id, "outcome": each} for run_id, each in outcomes.items()])
    else:
        output.console().print(output.table(["Run", "Outcome"], outcomes.items()))

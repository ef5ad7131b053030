"""The command that checks a store's integrity."""

from __future__ import annotations

import sqlite3
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.access.permissions import Permission
from chromd.daemon.cli import output
from chromd.daemon.cli.options import ConfigOption, JsonOption, authorise, config_from
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.config import Config
    from chromd.daemon.integrity.verification import Verification


def verify(
    runs: Annotated[list[str] | None, typer.Argument(help="Only these runs.")] = None,
    config: ConfigOption = None,
    head: Annotated[
        list[str] | None,
        typer.Option(metavar="[NUMBER:]HASH", help="A head of the trail that was kept elsewhere."),
    ] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also process again, and compare the results.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Check seals, audit trail and references, and name all that was changed or removed."""
    from chromd.daemon.integrity import verification
    from chromd.daemon.integrity.chain import KeptHead

    settings, heads = config_from(config), [KeptHead.parse(text) for text in head or ()]
    _authorise_if_readable(settings)
    found = verification.verify(settings.store, runs or (), heads)
    if recompute:
        from chromd.daemon.integrity import recomputing

        recomputing.recompute(settings.store, found)
    if as_json:
        counts = {"sealed": len(found.sealed), "unsealed": len(found.unsealed)}
        output.print_json({"passed": found.passed} | asdict(found) | counts)
    else:
        _print(found)
    raise typer.Exit(0 if found.passed else 1)


def _authorise_if_readable(config: Config) -> None:
    """Where the users cannot be read, no one can log in, and the damage has to be told."""
    from chromd.daemon.errors import RefusedError
    from chromd.daemon.store import database, roles, tokens, users

    readable = False
    with suppress(InputError, RefusedError, sqlite3.Error, ValueError, TypeError):
        with database.reading(config.store) as db:
            for read in (users.every, roles.every, tokens.for_programs):
                read(db)
        readable = True
    if readable:
        authorise(config, Permission.VIEW)


def _print(found: Verification) -> None:
    lines = [output.plain(each, "red" if each.is_fault else "yellow") for each in found.findings]
    summary = f"Sealed runs: {len(found.sealed)}. Not sealed yet: {len(found.unsealed)}."
    if found.recomputed:
        summary += f" Results processed again: {found.recomputed}."
    if found.head:
        lines += [output.plain(summary), output.plain(f"Head of the audit trail: {found.head}")]
    if faults := sum(each.is_fault for each in found.findings):
        lines.append(output.plain(f"FAILED: {faults} fault{'s' * (faults != 1)}", "bold red"))
    else:
        lines.append(output.plain("PASSED", "bold green"))
    console = output.console()
    for line in lines:
        console.print(line, soft_wrap=True)

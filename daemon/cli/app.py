"""The table of subcommands. Each imports what is heavy only when it runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

import typer

from chromd.daemon.cli import (
    archive,
    audit,
    calc,
    compounds,
    control,
    convert,
    demo,
    drift,
    drivers,
    fleet,
    integrate,
    lims,
    methods,
    report,
    reprocess,
    runs,
    selftest,
    sequence,
    sessions,
    setup,
    signatures,
    simulate,
    users,
    verify,
    worker,
)

COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Set up": (demo.demo, setup.init, setup.check, drivers.drivers, simulate.simulate),
    "Acquire": (
        control.run,
        control.status,
        control.start,
        control.stop,
        control.prepare,
        control.standby,
        control.cut,
    ),
    "Stored runs": (
        runs.runs,
        runs.show,
        runs.export,
        report.report,
        runs.logbook,
        reprocess.reprocess,
        signatures.sign,
        signatures.signatures,
    ),
    "Archive": (archive.archive, archive.contents, archive.restore, archive.delete, archive.backup),
    "Central archive": (fleet.collect, fleet.respool, worker.worker, worker.jobs),
    "Users": (sessions.login, sessions.logout, sessions.whoami),
    "Integrity": (audit.audit, methods.methods, verify.verify, selftest.selftest),
    "Files": (integrate.integrate, drift.drift, convert.convert, compounds.compounds),
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(sequence.app, name="sequence", rich_help_panel="Acquire")
app.add_typer(users.user_app, name="user", rich_help_panel="Users")
app.add_typer(users.role_app, name="role", rich_help_panel="Users")
app.add_typer(sessions.token_app, name="token", rich_help_panel="Users")
app.add_typer(lims.app, name="lims", rich_help_panel="Acquire")
app.add_typer(calc.app, name="calc", rich_help_panel="Files")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"chromd {version('chromd')}")
        raise typer.Exit


@app.callback()
def _chromd(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """An unattended acquisition controller for chromatography."""

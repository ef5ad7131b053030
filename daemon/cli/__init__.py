"""The ``chromd`` command. Each subcommand imports what is heavy only when it runs."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from chromd.daemon.cli import control, demo, drift, integrate, runs, setup, simulate
from chromd.daemon.errors import RefusedError
from chromd.daemon.text import printable
from chromd.engine.errors import InputError

COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Set up": (demo.demo, setup.init, setup.check, simulate.simulate),
    "Acquire": (control.run, control.status, control.start, control.stop),
    "Stored runs": (runs.runs, runs.show, runs.export, runs.logbook),
    "Files": (integrate.integrate, drift.drift),
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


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


def main() -> None:
    """Exit 0 on success, 1 when a check fails or a request is refused, and 2 on bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An ASCII locale has no µ, which is no reason to fail.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="chromd")
    except (InputError, RefusedError) as error:
        print("chromd:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)

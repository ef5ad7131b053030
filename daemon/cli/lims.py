"""``chromd lims``: worklists in, results out."""

from __future__ import annotations

from base64 import b64encode
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    ControllerOption,
    JsonOption,
    RunsArgument,
    SequenceOption,
    SinceOption,
    UntilOption,
    config_from,
    viewable_config,
)
from chromd.daemon.cli.runs import InstrumentOption
from chromd.daemon.control.client import perform
from chromd.daemon.errors import RefusedError
from chromd.daemon.text import printable
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.config import Config
    from chromd.daemon.lims.results import RunResults
    from chromd.daemon.selection import Selection

app = typer.Typer(no_args_is_help=True, help="Import a LIMS's worklists, and export results to it.")

KINDS = ("xml", "json", "csv")


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A worklist in Cerity's XML.")],
    config: ConfigOption = None,
    instrument: Annotated[str | None, typer.Option(help="Instead of the file's.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the file.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Even if it was queued before.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Check all the samples and sequences of a worklist, and queue them."""
    from chromd.daemon.lims.elements import read_bytes

    settings = config_from(config)
    try:
        content = b64encode(read_bytes(file)).decode()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    arguments = {"file": printable(file.name)[:256], "content": content, "instrument": instrument}
    answer = perform(settings, "import_worklist", check=check, again=again, **arguments)
    if as_json:
        output.print_json(answer)
        return
    rows = (
        [each["id"] or "not queued", each["instrument"], each["name"], each["injections"]]
        for each in answer["sequences"]
    )
    output.console().print(output.table(["Sequence", "Instrument", "Name", "Injections"], rows))
    for warning in answer["warnings"]:
        _warn(warning)


@app.command()
def export(
    run: RunsArgument = None,
    config: ConfigOption = None,
    sequence: SequenceOption = None,
    instrument: InstrumentOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    controller: ControllerOption = None,
    approved: Annotated[bool, typer.Option("--approved", help="Only approved results.")] = False,
    path: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: print it.")
    ] = None,
    kind: Annotated[
        Literal["xml", "json", "csv"] | None,
        typer.Option("--format", help="Default: the file's ending, or else xml."),
    ] = None,
) -> None:
    """Write the newest results of runs, with their LIMS ids."""
    from chromd.daemon.lims.results import export_of
    from chromd.daemon.lims.writing import render
    from chromd.daemon.selection import Selection
    from chromd.engine.formats.atomic import write_atomically

    ending = kind or (path.suffix.lower()[1:] if path else "xml")
    if ending not in KINDS:
        raise InputError(f"{path}: end its name in .xml, .json or .csv, or give --format")
    selection = Selection(tuple(run or ()), sequence, instrument, since, until, controller)
    content = render(export_of(_results(viewable_config(config), selection, approved)), ending)
    if path is None:
        typer.echo(content, nl=False)
        return
    with write_atomically(path) as file:
        file.write(content)


def _results(config: Config, selection: Selection, only_approved: bool) -> list[RunResults]:
    """Each run that is left out is named."""
    from chromd.daemon.lims.results import results_of
    from chromd.daemon.selection import select
    from chromd.daemon.store.database import reading

    found = []
    with reading(config.store) as db:
        for run in select(db, config, selection):
            try:
                results = results_of(db, run)
            except RefusedError as error:
                _warn(f"left out: {error}")
                continue
            if only_approved and results.review != "approved":
                _warn(f"left out: run {run.id} is {results.review.replace('_', ' ')}")
            else:
                found.append(results)
    if not found:
        raise RefusedError(
            f"none of these runs has {'an approved' if only_approved else 'a'} result"
        )
    return found


def _warn(text: str) -> None:
    typer.echo(f"chromd: {printable(text)}", err=True)

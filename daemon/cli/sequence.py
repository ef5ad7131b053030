"""``chromd sequence``: queueing and steering sequences."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    InstrumentArgument,
    JsonOption,
    RevisionOption,
    config_from,
    viewable_config,
)
from chromd.daemon.control.client import perform
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.config import Config

app = typer.Typer(no_args_is_help=True, help="Queue and steer sequences of injections.")

TableArgument = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV or xlsx file.")]
SequenceOption = Annotated[
    str | None, typer.Option(metavar="ID", help="Default: the first in the queue.")
]


@app.command()
def submit(
    instrument: InstrumentArgument,
    table: TableArgument,
    config: ConfigOption = None,
    name: Annotated[str | None, typer.Option(help="Default: the file's.")] = None,
    on_error: Annotated[
        Literal["pause", "skip", "abort"], typer.Option(help="When an injection fails.")
    ] = "pause",
    shutdown_method: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run with no injection at the end.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the table.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Check a whole table, and queue it."""
    settings = config_from(config)
    arguments = {"instrument": instrument, **_table(settings, table, shutdown_method)}
    if check:
        answer = perform(settings, "check_sequence", **arguments)
        output.print_json(answer) if as_json else typer.echo(f"{answer['injections']} injections")
        return
    name = name or table.stem
    _print(perform(settings, "submit_sequence", name=name, on_error=on_error, **arguments), as_json)


@app.command()
def append(
    instrument: InstrumentArgument,
    table: TableArgument,
    config: ConfigOption = None,
    priority: Annotated[bool, typer.Option("--priority", help="Ahead of the rest.")] = False,
    sequence: SequenceOption = None,
    revision: RevisionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add a table's lines to a queued sequence."""
    settings = config_from(config)
    arguments = {"priority": priority, **_as_seen(settings, instrument, sequence, revision)}
    _print(perform(settings, "append_to_sequence", **arguments, **_table(settings, table)), as_json)


def _steering(verb: str, purpose: str) -> None:
    def command(
        instrument: InstrumentArgument,
        config: ConfigOption = None,
        sequence: SequenceOption = None,
        revision: RevisionOption = None,
        as_json: JsonOption = False,
    ) -> None:
        arguments = {"instrument": instrument, "sequence": sequence, "expected_revision": revision}
        _print(perform(config_from(config), f"{verb}_sequence", **arguments), as_json)

    app.command(verb, help=purpose)(command)


_steering("pause", "Let the injection under way finish, and begin no other.")
_steering("resume", "Clear a fault, and go on with the next pending injection.")
_steering("abort", "End the run, give up the rest, and make the modules safe.")


@app.command()
def skip(
    instrument: InstrumentArgument,
    number: Annotated[int | None, typer.Argument(min=1, help="Default: the one in hand.")] = None,
    config: ConfigOption = None,
    sequence: SequenceOption = None,
    revision: RevisionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Pass over an injection. If it is running, its run is aborted."""
    settings = config_from(config)
    seen = _as_seen(settings, instrument, sequence, revision)
    _print(perform(settings, "skip_injection", number=number, **seen), as_json)


@app.command("list")
def list_(
    config: ConfigOption = None,
    last: Annotated[int, typer.Option(metavar="N", min=1, max=10**6)] = 20,
    as_json: JsonOption = False,
) -> None:
    """List the newest sequences, oldest first."""
    from chromd.daemon.records import summarise_sequence
    from chromd.daemon.store import database, sequences

    with database.reading(viewable_config(config).store) as db:
        found = list(map(summarise_sequence, sequences.newest(db, last)))
    if as_json:
        output.print_json(found)
        return
    rows = [(s.id, s.name, output.state_text(s.state), len(s.injections), s.note) for s in found]
    output.console().print(output.table(["Sequence", "Name", "State", "Injections", "Note"], rows))


@app.command()
def show(
    sequence: Annotated[str, typer.Argument(help="Its id, or 'last'.")] = "last",
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print a sequence's injections."""
    from chromd.daemon.records import summarise_sequence
    from chromd.daemon.store import database, sequences

    with database.reading(viewable_config(config).store) as db:
        _print(summarise_sequence(sequences.find(db, sequence)).model_dump(mode="json"), as_json)


def _as_seen(
    config: Config, instrument: str, name: str | None, revision: int | None
) -> dict[str, Any]:
    """The arguments that name a queued sequence at the given revision, or else as it is now."""
    from chromd.daemon.store import database, sequences

    if revision is None:
        with database.reading(config.store) as db:
            for queued in sequences.unfinished(db):
                if queued.instrument == instrument and name in (None, queued.id):
                    name, revision = queued.id, max(item.revision for item in queued.items)
                    break
    return {"instrument": instrument, "sequence": name, "expected_revision": revision}


def _table(config: Config, path: Path, shutdown: Path | None = None) -> dict[str, Any]:
    """A table's lines with the text of their methods, which the daemon may not be able to read."""
    from chromd.daemon.acquisition.method_file import read_method_text
    from chromd.engine.sequence import read_sequence

    lines = read_sequence(path)
    paths = {line.method: path.absolute().parent / line.method for line in lines if line.method}
    arguments: dict[str, Any] = {"lines": lines, "methods": {}}
    if shutdown:
        arguments["shutdown_method"] = str(shutdown.absolute())
        paths[str(shutdown.absolute())] = shutdown.absolute()
    problems = []
    for name, method in paths.items():
        try:
            arguments["methods"][name] = read_method_text(config, method)
        except InputError as error:
            problems.append(f"{path}: {error}")
    if problems:
        raise InputError("\n".join(problems))
    return arguments


def _print(sequence: dict[str, Any], as_json: bool) -> None:
    if as_json:
        output.print_json(sequence)
        return
    console = output.console()
    title = output.plain(f"{sequence['id']} · {sequence['name']}: ", "bold")
    note = output.plain(f" ({sequence['note']})" if sequence["note"] else "")
    console.print(title + output.state_text(sequence["state"]) + note)
    rows = [
        (
            *(
                each["number"],
                each["sample"]["vial"],
                each["sample"]["name"],
                each["sample"]["type"],
            ),
            *(
                output.state_text(each["state"]),
                " ".join(filter(None, [each["run_id"], each["note"]])),
            ),
        )
        for each in sequence["injections"]
    ]
    console.print(output.table(["#", "Vial", "Name", "Type", "State", "Run"], rows))

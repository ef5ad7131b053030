"""The commands that read the store. They work whether the daemon runs or not."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    ControllerOption,
    JsonOption,
    RunArgument,
    viewable_config,
)
from chromd.daemon.text import printable
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.store.logbook import Entry

LISTED_RUNS = 100

InstrumentOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this one's.")]
LastOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=10**9, help="Only the newest N.")
]


def runs(
    config: ConfigOption = None,
    instrument: InstrumentOption = None,
    controller: ControllerOption = None,
    last: LastOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the runs, oldest first: the newest 100, or all with --json."""
    from chromd.daemon import records
    from chromd.daemon.store import database, lock, search

    settings = viewable_config(config)
    data_dir = settings.daemon.data_dir
    with database.reading(settings.store) as db:
        records.check_instrument(db, settings, instrument, controller)
        count = last or (-1 if as_json else LISTED_RUNS + 1)
        wanted = search.Search(count, controller=controller, instrument=instrument)
        stored = search.matching(db, wanted)
        if not (last or as_json) and len(stored) > LISTED_RUNS:
            del stored[0]
            typer.echo(f"These are the newest {LISTED_RUNS} runs; --last N lists more.", err=True)
        alive = lock.is_locked(data_dir)
        found = [records.summarise(db, run, daemon_is_alive=alive) for run in stored]
    if as_json:
        output.print_json(found)
        return
    is_fleet = any(run.controller != settings.daemon.id for run in found)
    rows = [
        (
            run.id,
            *[run.controller] * is_fleet,
            output.state_text(run.state),
            _to_the_second(run.started),
            None if run.duration_min is None else f"{run.duration_min:.2f}",
            len(run.gaps),
        )
        for run in found
    ]
    headings = ["Run", *["Controller"] * is_fleet, "State", "Started (UTC)", "Minutes", "Gaps"]
    output.console().print(output.table(headings, rows))


def show(run: RunArgument, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Print a run's newest result."""
    from chromd.daemon import records
    from chromd.daemon.cli.peak_table import render_result
    from chromd.daemon.store import database, runs
    from chromd.engine.result import Result

    with database.reading(viewable_config(config).store) as db:
        document = records.newest_result(db, runs.find(db, run))
    if as_json:
        typer.echo(document)
    else:
        output.console().print(render_result(Result.model_validate_json(document)))


def export(
    run: RunArgument,
    out: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="A .csv, .xlsx or .cdf file.")
    ],
    config: ConfigOption = None,
    signal: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this one. ANDI takes the first.")
    ] = None,
) -> None:
    """Write a run's raw signals to a file, in the format of its suffix."""
    from chromd.daemon import records
    from chromd.daemon.store import database, runs

    with database.reading(viewable_config(config).store) as db:
        left_out = records.export(db, runs.find(db, run), out, signal)
    if left_out:
        names = printable(", ".join(left_out))
        typer.echo(f"An ANDI file holds one signal; --signal exports the others: {names}", err=True)


def logbook(
    run: Annotated[str | None, typer.Argument(help="Only this run's entries.")] = None,
    config: ConfigOption = None,
    instrument: InstrumentOption = None,
    controller: ControllerOption = None,
    last: LastOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print the logbook, oldest first."""
    from chromd.daemon import records
    from chromd.daemon.store import database, logbook, runs

    if run and instrument:
        raise InputError("give a run or --instrument, not both")
    settings = viewable_config(config)
    with database.reading(settings.store) as db:
        records.check_instrument(db, settings, instrument, controller)
        run_id = runs.find(db, run).id if run else None
        entries = logbook.newest(
            db, run_id=run_id, instrument=instrument, controller=controller, count=last
        )
        if settings.archive:
            entries = [*logbook.with_controllers(db, entries)]
    if as_json:
        output.print_json(entries)
        return
    rows = [
        (_to_the_second(e.time), _place(e), output.state_text(e.level), e.message) for e in entries
    ]
    output.console().print(output.table(["Time (UTC)", "Instrument", "Level", "Entry"], rows))


def _place(entry: Entry) -> str:
    return "/".join(filter(None, [getattr(entry, "controller", None), entry.instrument]))


def _to_the_second(label: str) -> str:
    return label[:19].replace("T", " ")

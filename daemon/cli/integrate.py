"""``chromd integrate``: the peak tables of files."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli.options import JsonOption
from chromd.daemon.cli.signal_files import MethodOption, TimeUnitOption
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.cli.file_results import Job, Outcome
    from chromd.engine.result import Result

PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="OUT.png|svg",
        help="Draw the trace and its peaks. Several files give OUT-FILE.png each.",
    ),
]
SettingsOption = Annotated[
    bool, typer.Option("--settings", help="Print only the parameters in force, as a method's TOML.")
]


def integrate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Chromatograms, or .D folders.")
    ],
    method: MethodOption = None,
    signal: Annotated[
        str | None, typer.Option("--signal", metavar="NAME", help="Only this signal.")
    ] = None,
    time_unit: TimeUnitOption = None,
    plot: PlotOption = None,
    settings: SettingsOption = False,
    as_json: JsonOption = False,
) -> None:
    """Integrate files and print their peak tables. With no method, parameters are automatic."""
    from chromd.daemon.cli.file_names import picture_paths, short_names
    from chromd.daemon.cli.file_results import Job
    from chromd.engine.formats.atomic import write_atomically
    from chromd.engine.method import Method, load_method

    if settings and as_json:
        raise InputError("choose --settings or --json; the JSON has the settings of each signal")
    names, kind = short_names(files), _picture_kind(plot) if plot else None
    pictures = picture_paths(plot, names) if plot else {}
    job = Job(names, load_method(method) if method else Method(), signal, time_unit, kind)

    def deliver(path: Path, outcome: Outcome) -> None:
        _print(outcome.result, names[path], as_json, settings)
        if outcome.picture is not None:
            with write_atomically(pictures[path]) as file:
                file.write(outcome.picture)

    if len(files) == 1:
        deliver(files[0], job(files[0]))
    else:
        _run_batch(job, files, deliver)


def _picture_kind(out: Path) -> str:
    kind = out.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg"):
        raise InputError(f"{out}: --plot needs a name that ends in .png or .svg")
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}; create it first")
    return kind


def _run_batch(job: Job, files: list[Path], deliver: Callable[[Path, Outcome], None]) -> None:
    from chromd.daemon.cli.batch import in_order

    problems = []
    try:
        with closing(in_order(job, files)) as outcomes:
            for done, path in enumerate(files):
                with _progress_bar(done, len(files)):
                    outcome = next(outcomes)
                try:
                    if isinstance(outcome, InputError):
                        raise outcome
                    deliver(path, outcome)
                except InputError as error:
                    problems.append(str(error))
    except KeyboardInterrupt:
        # Files that were passed over must not look as if they had been done.
        from chromd.daemon.text import printable

        for problem in dict.fromkeys(problems):
            typer.echo(f"chromd: {printable(problem)}", err=True)
        raise
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))


@contextmanager
def _progress_bar(done: int, total: int) -> Iterator[None]:
    """Shown on a terminal while a file is awaited, and erased before its result is printed."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    with Progress(
        "Integrating",
        BarColumn(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        # Workers are forked meanwhile, which is safe only without a drawing thread.
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        bar.add_task("", total=total, completed=done)
        yield


def _print(result: Result, name: str, as_json: bool, settings: bool) -> None:
    from chromd.daemon.cli.output import console, print_json
    from chromd.daemon.cli.peak_table import render_result, settings_toml

    if as_json:
        print_json(result)
        return
    result = result.model_copy(update={"run": result.run.model_copy(update={"id": name})})
    if settings:
        typer.echo(settings_toml(result))
    else:
        console().print(render_result(result), "")

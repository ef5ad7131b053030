"""``chromd integrate``: the peak tables of files."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.cli.file_names import picture_paths, short_names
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
SequenceOption = Annotated[
    Path | None,
    typer.Option(metavar="TABLE", help="In place of files, a sequence table that names them."),
]
ReportOption = Annotated[
    Path | None,
    typer.Option(metavar="OUT.pdf|html|csv|xlsx", help="Write a report of the file or the table."),
]
SettingsOption = Annotated[
    bool, typer.Option("--settings", help="Print only the parameters in force, as a method's TOML.")
]


def integrate(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Chromatograms, or .D folders.")
    ] = None,
    sequence: SequenceOption = None,
    method: MethodOption = None,
    signal: Annotated[
        str | None, typer.Option("--signal", metavar="NAME", help="Only this signal.")
    ] = None,
    time_unit: TimeUnitOption = None,
    plot: PlotOption = None,
    report: ReportOption = None,
    settings: SettingsOption = False,
    as_json: JsonOption = False,
) -> None:
    """Integrate files and print their peak tables. With no method, parameters are automatic."""
    from chromd.daemon.cli.file_results import Job
    from chromd.engine.formats.atomic import write_atomically
    from chromd.engine.method import Method, load_method

    if settings and as_json:
        raise InputError("choose --settings or --json; the JSON has the settings of each signal")
    if bool(files) == bool(sequence):
        raise InputError("name the files to integrate, or give --sequence TABLE")
    if (plot and sequence) or (report and len(files or ()) > 1):
        raise InputError("--plot is for files; --report is for one file or a --sequence")
    loaded, failed = load_method(method) if method else Method(), []

    def show(result: Result, name: str) -> None:
        _print(result, name, as_json, settings)
        failed.append(result.verdict and result.verdict.status in ("fail", "not_evaluated"))

    if sequence:
        from chromd.daemon.cli.sequence_files import integrate_sequence

        results = integrate_sequence(sequence, loaded, signal, time_unit)
        for result in results:
            show(result, str(result.run.id))
        if report:
            from chromd.engine.reports import kind_of, sequence_report_of

            with write_atomically(report) as file:
                file.write(sequence_report_of(results, kind_of(report), name=sequence.stem))
    elif files:
        job = Job(
            short_names(files),
            loaded,
            signal,
            time_unit,
            _picture_kind(plot) if plot else None,
            report,
        )
        _integrate_files(job, files, plot, show)
    if any(failed):
        raise typer.Exit(1)


def _integrate_files(
    job: Job, files: list[Path], plot: Path | None, show: Callable[[Result, str], None]
) -> None:
    from chromd.engine.formats.atomic import write_atomically

    pictures = picture_paths(plot, job.names) if plot else {}

    def deliver(path: Path, outcome: Outcome) -> None:
        show(outcome.result, job.names[path])
        for target, content in (
            (pictures.get(path), outcome.picture),
            (job.report, outcome.report),
        ):
            if target and content is not None:
                with write_atomically(target) as file:
                    file.write(content)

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

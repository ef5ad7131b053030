"""The command that qualifies an installation."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from chromd.daemon.cli import output
from chromd.daemon.cli.options import JsonOption
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.integrity.selftest.qualification import Qualification

SUFFIXES = (".txt", ".html", ".json")
PAGE_WIDTH = 100


def selftest(
    cases: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also run the *.case.toml in this folder.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT", help="Also save it: .txt, .html or .json."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Process reference data with known answers, and print a qualification report."""
    from chromd.daemon.integrity.selftest.case_files import read_cases
    from chromd.daemon.integrity.selftest.qualification import qualify
    from chromd.engine.formats.atomic import write_atomically

    if out and out.suffix.lower() not in SUFFIXES:
        raise InputError(f"{out}: the report's name must end in one of {', '.join(SUFFIXES)}")
    report = qualify(read_cases(cases) if cases else ())
    if as_json:
        output.print_json(report)
    else:
        _print(output.console(), report)
    if out:
        with write_atomically(out) as file:
            file.write(_as_text(report, out.suffix.lower()).encode())
    raise typer.Exit(0 if report.passed else 1)


def _as_text(report: Qualification, suffix: str) -> str:
    if suffix == ".json":
        return report.model_dump_json(indent=2)
    console = Console(file=io.StringIO(), record=True, width=PAGE_WIDTH, highlight=False)
    _print(console, report)
    return console.export_html() if suffix == ".html" else console.export_text()


def _print(console: Console, report: Qualification) -> None:
    console.print(output.plain("chromd qualification report", "bold"))
    console.print(output.plain(f"{report.time} on {report.host}, {report.platform}"))
    console.print(output.plain(", ".join(map(" ".join, report.versions.items()))))
    for case in dict.fromkeys(check.case for check in report.checks):
        rows = [
            (
                check.name,
                *map(_figure, (check.expected, check.tolerance, check.found)),
                output.plain("pass", "green") if check.passed else output.plain("FAIL", "red"),
            )
            for check in report.checks
            if check.case == case
        ]
        console.print()
        console.print(output.plain(case, "bold"))
        console.print(output.table(["Check", "Expected", "Within", "Found", "Result"], rows))
    good = sum(check.passed for check in report.checks)
    verdict = (
        f"{'PASSED' if report.passed else 'FAILED'}: {good} of {len(report.checks)} checks pass"
    )
    console.print()
    console.print(output.plain(verdict, "bold green" if report.passed else "bold red"))


def _figure(value: object) -> object:
    return f"{value:.6g}" if isinstance(value, float) else value

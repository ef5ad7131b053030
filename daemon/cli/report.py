"""``chromd report``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from chromd.daemon.cli.options import ConfigOption, viewable_config
from chromd.engine.errors import InputError


def report(
    out: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT", help="A .html, .pdf, .csv or .xlsx file."),
    ],
    run: Annotated[
        str | None, typer.Argument(help="A run's id, the start of one, or 'last'.")
    ] = None,
    config: ConfigOption = None,
    sequence: Annotated[
        str | None, typer.Option(metavar="ID", help="Report this sequence, or 'last', not a run.")
    ] = None,
    calibration: Annotated[
        bool, typer.Option("--calibration", help="Report the calibration that the run used.")
    ] = False,
    revision: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Of the result. Default: the newest.")
    ] = None,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The lab's own HTML templates.")
    ] = None,
) -> None:
    """Write the report of a run, its calibration or a sequence, in the format of the suffix."""
    from chromd.daemon import reporting
    from chromd.daemon.store import database
    from chromd.engine.formats.atomic import write_atomically
    from chromd.engine.reports import kind_of

    if (run is None) == (sequence is None):
        raise InputError("give either a run, such as 'last', or --sequence")
    if sequence is not None and (calibration or revision):
        raise InputError("--calibration and --revision go with a run, not with --sequence")
    kind = kind_of(out)
    if templates and kind != "html":
        raise InputError(f"{out}: --templates shapes only .html reports; leave it out")
    with database.reading(viewable_config(config).store) as db:
        if run is None:
            content = reporting.sequence_report(db, sequence or "", kind, templates)
        else:
            make = reporting.calibration_report if calibration else reporting.run_report
            content = make(db, run, kind, templates, revision=revision)
    with write_atomically(out) as file:
        file.write(content)

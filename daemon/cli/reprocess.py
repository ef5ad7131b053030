"""``chromd reprocess``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import ConfigOption, JsonOption, RunArgument, config_from
from chromd.daemon.cli.signal_files import MethodOption
from chromd.daemon.control.client import perform


def reprocess(
    run: RunArgument,
    config: ConfigOption = None,
    method: MethodOption = None,
    manual: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The run's manual events from now on, in TOML."),
    ] = None,
    reason: Annotated[str | None, typer.Option(help="Why, for the record.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Process a stored run again, as a new revision of its result."""
    from chromd.daemon.acquisition.method_file import read_method_text
    from chromd.daemon.cli.peak_table import render_result
    from chromd.engine.result import Result

    settings = config_from(config)
    answer = perform(
        settings,
        "reprocess",
        run=run,
        method=read_method_text(settings, method.absolute()) if method else None,
        manual_events=_manual_events(manual) if manual else None,
        reason=reason,
    )
    if as_json:
        output.print_json(answer)
    else:
        output.console().print(render_result(Result.model_validate(answer)))


def _manual_events(path: Path) -> list[dict[str, Any]]:
    """The file is written like a method, and holds nothing but its manual events."""
    from chromd.engine.errors import InputError
    from chromd.engine.method import Method, load_method

    method = load_method(path)
    events = method.integration.manual_events
    if method != Method.model_validate({"integration": {"manual_events": events}}):
        raise InputError(
            f"{path}: holds more than [[integration.manual_events]]; give a method with --method"
        )
    return [event.model_dump(mode="json", exclude_none=True) for event in events]

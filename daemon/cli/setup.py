"""``chromd init`` and ``chromd check``."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from chromd.daemon.cli import output
from chromd.daemon.cli.options import ConfigOption, JsonOption, config_from
from chromd.engine.errors import InputError


def init(
    config: Annotated[
        Path,
        typer.Option("--config", "-c", metavar="FILE", envvar="CHROMD_CONFIG", help="To write."),
    ] = Path("chromd.toml"),
    collector: Annotated[
        bool, typer.Option("--collector", help="For `chromd collect`, with no method.")
    ] = False,
) -> None:
    """Write a commented config, and a method beside it."""
    if config.exists():
        raise InputError(f"{config} exists already; remove it, or name another file with -c")
    templates = files("chromd.daemon") / "templates"
    for_controller = [("chromd.toml", config), ("method.toml", config.parent / "method.toml")]
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        for name, path in [("collector.toml", config)] if collector else for_controller:
            if not path.exists():
                path.write_bytes((templates / name).read_bytes())
                typer.echo(f"Wrote {path}")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def check(
    config: ConfigOption = None,
    connect: Annotated[bool, typer.Option(help="Try the devices and the broker.")] = True,
    as_json: JsonOption = False,
) -> None:
    """Validate a config and try its devices and broker."""
    import asyncio

    from chromd.daemon import checks

    findings = asyncio.run(checks.check(config_from(config), connect=connect))
    if as_json:
        output.print_json(findings)
    else:
        marks = {True: output.plain("ok", "green"), False: output.plain("FAILED", "red")}
        rows = [(found.name, marks[found.ok], found.message) for found in findings]
        output.console().print(output.table(["Part", "Check", "Finding"], rows))
    if not all(finding.ok for finding in findings):
        raise typer.Exit(1)

"""The commands of the central archive."""

from __future__ import annotations

import typer

from chromd.daemon.cli.options import ConfigOption, ReasonOption, config_from
from chromd.daemon.control.client import perform


def collect(config: ConfigOption = None) -> None:
    """Store the runs of any number of controllers in the central archive."""
    import asyncio

    from chromd.daemon.collector import collector
    from chromd.daemon.systemd import set_up_logging

    set_up_logging()
    asyncio.run(collector.collect(config_from(config)))


def respool(config: ConfigOption = None, reason: ReasonOption = None) -> None:
    """Have a controller send all its runs again, as after the archive was lost."""
    perform(config_from(config), "respool", reason=reason)
    typer.echo("Every run will be sent again")

"""The options that many commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from chromd.daemon.config import Config

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help="Default: $CHROMD_CONFIG, then ./chromd.toml, then /etc/chromd/chromd.toml.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
InstrumentArgument = Annotated[str, typer.Argument(help="Its name in the config.")]
RunArgument = Annotated[str, typer.Argument(help="A run's id, the start of one, or 'last'.")]


def config_from(path: Path | None) -> Config:
    """Load the configuration that ``-c`` names."""
    from chromd.daemon.config import load_config

    return load_config(path)

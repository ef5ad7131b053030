"""The options that many commands share."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chromd.daemon.access.permissions import Permission
from chromd.daemon.errors import RefusedError
from chromd.engine.errors import InputError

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
ReasonOption = Annotated[str | None, typer.Option(help="Why, for the audit trail.")]
RevisionOption = Annotated[
    int | None,
    typer.Option(
        "--expect-revision",
        metavar="N",
        min=0,
        help="Refuse if it has changed since this revision, which you looked at.",
    ),
]
RunArgument = Annotated[str, typer.Argument(help="A run's id, the start of one, or 'last'.")]
RunsArgument = Annotated[
    list[str] | None, typer.Argument(metavar="[RUN]...", help="Ids, their starts, or 'last'.")
]
SequenceOption = Annotated[
    str | None, typer.Option(metavar="ID", help="All of a sequence's runs; 'last' too.")
]
ControllerOption = Annotated[str | None, typer.Option(metavar="ID", help="Only this controller's.")]
SinceOption = Annotated[str | None, typer.Option(metavar="TIME", help="Runs from then on.")]
UntilOption = Annotated[str | None, typer.Option(metavar="TIME", help="Runs before then.")]


def config_from(path: Path | None) -> Config:
    """Load the configuration that ``-c`` names."""
    from chromd.daemon.config import load_config

    return load_config(path)


def authorise(config: Config, permission: Permission) -> None:
    """For a command that only reads the store: refuse a user without the permission, if any."""
    from chromd.daemon.access.credentials import identify
    from chromd.daemon.control import client, session_file
    from chromd.daemon.store.database import reading

    data_dir = config.daemon.data_dir
    with reading(config.store) as db:
        login = identify(db, config, session_file.token_for(data_dir))
    if login is None:
        return
    login.require(permission)
    if login.use_is_worth_noting(config.access):
        # Keeps the session from locking, which cannot be done on a store that is read-only.
        with suppress(InputError, RefusedError):
            client.perform(config, "whoami")


def viewable_config(path: Path | None) -> Config:
    """Load the configuration, for a command that shows what its store holds."""
    config = config_from(path)
    authorise(config, Permission.VIEW)
    return config

"""``chromd login``, ``logout``, ``whoami`` and ``token``."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import Annotated

import typer

from chromd.daemon.access.errors import NotLoggedInError, PasswordExpiredError
from chromd.daemon.access.permissions import Permission
from chromd.daemon.cli import output
from chromd.daemon.cli.options import ConfigOption, JsonOption, ReasonOption, config_from
from chromd.daemon.cli.password_input import StdinOption, read_password
from chromd.daemon.control import session_file
from chromd.daemon.control.client import perform

token_app = typer.Typer(no_args_is_help=True, help="API tokens, with which programs act as you.")


def login(
    user: Annotated[str, typer.Argument(help="Your name.")],
    config: ConfigOption = None,
    from_stdin: StdinOption = False,
) -> None:
    """Begin a session for the commands that follow."""
    settings = config_from(config)
    password = read_password("Password", from_stdin)
    try:
        session = perform(settings, "login", user=user, password=password)
    except PasswordExpiredError:
        if from_stdin:
            raise
        typer.echo("This password must be changed now.", err=True)
        new = read_password("New password", from_stdin, is_new=True)
        perform(settings, "change_password", user=user, password=password, new_password=new)
        session = perform(settings, "login", user=user, password=new)
    session_file.keep(settings.daemon.data_dir, session["token"])
    typer.echo(f"Logged in as {session['user']}")
    if os.environ.get(session_file.VARIABLE):
        typer.echo(f"${session_file.VARIABLE} is set, and is used instead until unset", err=True)


def logout(config: ConfigOption = None) -> None:
    """End the session."""
    settings = config_from(config)
    with suppress(NotLoggedInError):
        perform(settings, "logout")
    session_file.path_for(settings.daemon.data_dir).unlink(missing_ok=True)
    typer.echo("Logged out")


def whoami(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Show who you are logged in as, and what you may do."""
    me = perform(config_from(config), "whoami")
    if as_json:
        output.print_json(me)
    elif me["user"] is None:
        typer.echo("There are no users: everyone may do everything.")
    else:
        console = output.console()
        console.print(output.plain(f"{me['user']} ({me['full_name']}): {', '.join(me['roles'])}"))
        console.print(output.plain(f"Permissions: {', '.join(me['permissions']) or 'none'}"))


@token_app.command()
def create(
    label: Annotated[str, typer.Argument(help="What it is for.")],
    config: ConfigOption = None,
    days: Annotated[float | None, typer.Option(help="Default: until it is revoked.")] = None,
    permission: Annotated[
        list[Permission] | None, typer.Option(help="Only this one of yours; repeatable.")
    ] = None,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a token, and print it this once."""
    limits = {"days": days, "permissions": permission or None}
    made = perform(config_from(config), "create_token", label=label, reason=reason, **limits)
    if as_json:
        output.print_json(made)
    else:
        typer.echo(made["token"])
        typer.echo(f"Token {made['id']}. Keep it now: it cannot be shown again.", err=True)


@token_app.command("list")
def list_(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List your tokens, or as an administrator everyone's."""
    found = perform(config_from(config), "list_tokens")
    if as_json:
        output.print_json(found)
        return
    rows = [
        (
            *(each["id"], each["user"], each["label"], ", ".join(each["permissions"] or ["all"])),
            *((each[key] or "")[:10] for key in ("last_used", "expires", "revoked")),
        )
        for each in found
    ]
    headings = ["Id", "User", "Label", "Permissions", "Used", "Expires", "Revoked"]
    output.console().print(output.table(headings, rows))


@token_app.command()
def revoke(
    token_id: Annotated[str, typer.Argument(metavar="ID", help="From `chromd token list`.")],
    config: ConfigOption = None,
    reason: ReasonOption = None,
) -> None:
    """End a token at once, and for good."""
    revoked = perform(config_from(config), "revoke_token", token_id=token_id, reason=reason)
    typer.echo(f"Revoked token {revoked['id']}")

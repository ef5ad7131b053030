"""``chromd user`` and ``chromd role``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from chromd.daemon.access.permissions import Permission
from chromd.daemon.cli import output
from chromd.daemon.cli.options import (
    ConfigOption,
    JsonOption,
    ReasonOption,
    RevisionOption,
    config_from,
)
from chromd.daemon.cli.password_input import StdinOption, read_password
from chromd.daemon.control.client import perform
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.daemon.config import Config

user_app = typer.Typer(no_args_is_help=True, help="Who may log in. With no users, nobody has to.")
role_app = typer.Typer(no_args_is_help=True, help="What each role may do.")

NameArgument = Annotated[str, typer.Argument(metavar="NAME")]
FullNameOption = Annotated[str | None, typer.Option(help="As signatures print it.")]
PermissionsArgument = Annotated[list[Permission], typer.Argument(metavar="PERMISSION...")]


@user_app.command()
def add(
    name: NameArgument,
    full_name: Annotated[str, typer.Option(help="As signatures print it.")],
    role: Annotated[list[str], typer.Option(metavar="NAME", help="Repeatable.")],
    config: ConfigOption = None,
    from_stdin: StdinOption = False,
    reason: ReasonOption = None,
) -> None:
    """Add a user. The first must be an administrator, and makes logins necessary."""
    settings = config_from(config)
    is_first = not perform(settings, "list_users")
    password = read_password("New password", from_stdin, is_new=True)
    user = {"name": name, "full_name": full_name, "roles": role, "password": password}
    added = perform(settings, "add_user", reason=reason, **user)
    _print_user(added)
    if is_first:
        typer.echo(f"From now on everyone must log in: chromd login {added['name']}")


@user_app.command()
def passwd(
    name: NameArgument,
    config: ConfigOption = None,
    reset: Annotated[
        bool, typer.Option("--reset", help="As an administrator, without the present one.")
    ] = False,
    from_stdin: StdinOption = False,
    revision: RevisionOption = None,
    reason: ReasonOption = None,
) -> None:
    """Change a password: the present one first, then the new. The user's sessions end."""
    settings = config_from(config)
    if reset:
        seen = _as_seen(settings, "user", name, revision)
        new = read_password("New password", from_stdin, is_new=True)
        perform(settings, "reset_password", password=new, reason=reason, **seen)
    else:
        present = read_password("Present password", from_stdin)
        new = read_password("New password", from_stdin, is_new=True)
        perform(settings, "change_password", user=name, password=present, new_password=new)
    typer.echo(f"The password of {name.lower()} is changed; they must log in again")


@user_app.command("set")
def set_user(
    name: NameArgument,
    config: ConfigOption = None,
    full_name: FullNameOption = None,
    role: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Replaces their roles; repeatable.")
    ] = None,
    revision: RevisionOption = None,
    reason: ReasonOption = None,
) -> None:
    """Change a user's full name or roles."""
    if full_name is None and not role:
        raise InputError("give --full-name or --role")
    _update(
        config_from(config), name, revision, full_name=full_name, roles=role or None, reason=reason
    )


@user_app.command()
def disable(
    name: NameArgument,
    config: ConfigOption = None,
    revision: RevisionOption = None,
    reason: ReasonOption = None,
) -> None:
    """Shut a user out at once: their sessions end, and their tokens are revoked."""
    _update(config_from(config), name, revision, disabled=True, reason=reason)


@user_app.command()
def enable(
    name: NameArgument,
    config: ConfigOption = None,
    revision: RevisionOption = None,
    reason: ReasonOption = None,
) -> None:
    """Let a disabled user log in again."""
    _update(config_from(config), name, revision, disabled=False, reason=reason)


@user_app.command()
def unlock(name: NameArgument, config: ConfigOption = None, reason: ReasonOption = None) -> None:
    """Let a user try again after too many wrong passwords."""
    _print_user(perform(config_from(config), "unlock_user", name=name, reason=reason))


@user_app.command("list")
def list_users(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the users."""
    found = perform(config_from(config), "list_users")
    if as_json:
        output.print_json(found)
        return
    rows = [
        (u["name"], u["full_name"], ", ".join(u["roles"]), _state(u), u["revision"]) for u in found
    ]
    output.console().print(output.table(["User", "Full name", "Roles", "State", "Revision"], rows))


@user_app.command()
def recover(
    name: NameArgument,
    reason: Annotated[str, typer.Option(help="Why, for the audit trail.")],
    config: ConfigOption = None,
    full_name: FullNameOption = None,
    from_stdin: StdinOption = False,
) -> None:
    """With no login, as the owner of the data directory: make NAME an administrator."""
    settings = config_from(config)
    password = read_password("New password", from_stdin, is_new=True)
    user = {"name": name, "full_name": full_name, "password": password}
    _print_user(perform(settings, "recover_access", reason=reason, **user))


@role_app.command("list")
def list_roles(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the roles and their permissions."""
    found = perform(config_from(config), "list_roles")
    output.print_json(found) if as_json else _print_roles(found)


@role_app.command("add")
def add_role(
    name: NameArgument,
    permissions: PermissionsArgument,
    config: ConfigOption = None,
    reason: ReasonOption = None,
) -> None:
    """Add a role of your own."""
    role = {"name": name, "permissions": permissions}
    _print_roles([perform(config_from(config), "add_role", reason=reason, **role)])


@role_app.command("set")
def set_role(
    name: NameArgument,
    permissions: PermissionsArgument,
    config: ConfigOption = None,
    revision: RevisionOption = None,
    reason: ReasonOption = None,
) -> None:
    """Replace a role's permissions."""
    settings = config_from(config)
    seen = _as_seen(settings, "role", name, revision)
    _print_roles([perform(settings, "update_role", permissions=permissions, reason=reason, **seen)])


@role_app.command()
def remove(
    name: NameArgument,
    config: ConfigOption = None,
    revision: RevisionOption = None,
    reason: ReasonOption = None,
) -> None:
    """Remove a role of your own that nobody holds."""
    settings = config_from(config)
    perform(settings, "remove_role", reason=reason, **_as_seen(settings, "role", name, revision))
    typer.echo(f"Removed the role {name.lower()}")


def _as_seen(config: Config, kind: str, name: str, revision: int | None) -> dict[str, Any]:
    """The arguments that name a user or role at the given revision, or else as it is now."""
    now = {each["name"]: each["revision"] for each in perform(config, f"list_{kind}s")}
    if name.lower() not in now:
        raise InputError(f"no {kind} {name!r}; `chromd {kind} list` lists them")
    return {"name": name, "expected_revision": now[name.lower()] if revision is None else revision}


def _update(config: Config, name: str, revision: int | None, **changes: Any) -> None:
    _print_user(
        perform(config, "update_user", **_as_seen(config, "user", name, revision), **changes)
    )


def _state(user: dict[str, Any]) -> str:
    return "disabled" if user["disabled"] else "locked" if user["locked"] else "active"


def _print_user(user: dict[str, Any]) -> None:
    facts = f"{', '.join(user['roles'])}; {_state(user)}; revision {user['revision']}"
    output.console().print(output.plain(f"{user['name']} ({user['full_name']}): {facts}"))


def _print_roles(roles: list[dict[str, Any]]) -> None:
    rows = [(role["name"], ", ".join(role["permissions"]), role["revision"]) for role in roles]
    output.console().print(output.table(["Role", "Permissions", "Revision"], rows))

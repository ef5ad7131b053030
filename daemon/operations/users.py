"""Administering users and roles."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Annotated, TypeVar

from pydantic import Field
from sqlite_utils import Database

from chromd.daemon.access import authentication, credentials, passwords
from chromd.daemon.access.errors import NotLoggedInError, NotPermittedError, conflict
from chromd.daemon.access.names import Label, Name
from chromd.daemon.access.permissions import Open, Permission
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.store import audit, tokens, users
from chromd.daemon.store import roles as stored_roles
from chromd.daemon.store.roles import Role
from chromd.daemon.store.users import User
from chromd.engine.errors import InputError

ADMINISTRATOR = "administrator"

T = TypeVar("T")
Roles = Annotated[list[Name], Field(min_length=1, max_length=100)]


@operation(Permission.ADMINISTER)
async def list_users(context: Context) -> list[User]:
    """All users. ``locked`` is given only while the lockout lasts."""
    policy = context.services.config.access
    return [
        user if authentication.is_locked(user, policy) else user.model_copy(update={"locked": None})
        for user in await context.services.reader.read(users.every)
    ]


@operation(Permission.ADMINISTER)
async def add_user(
    context: Context,
    name: Name,
    full_name: Label,
    roles: Roles,
    password: str,
    reason: str | None = None,
) -> User:
    """Add a user. The first must be an administrator, and from then on everyone must log in."""
    hashed = await passwords.hash_new(context.services.config.access, name, password, [])

    def add(db: Database) -> User:
        if users.get(db, name):
            raise RefusedError(f"there is a user {name} already; a name is never used twice")
        user = users.save(db, name, full_name, roles)
        if context.login is None and Permission.ADMINISTER not in user.permissions:
            raise InputError(f"the first user must have the role {ADMINISTRATOR}")
        _set_password(db, context, name, hashed)
        return user

    added = await _administer(context, add)
    credentials.mark(context.services.data_dir)
    return added


@operation(Permission.ADMINISTER)
async def update_user(
    context: Context,
    name: Name,
    expected_revision: int,
    full_name: Label | None = None,
    roles: Roles | None = None,
    disabled: bool | None = None,
    reason: str | None = None,
) -> User:
    """Change what is given. Disabling ends the user's sessions and revokes their tokens."""

    def update(db: Database) -> User:
        old = _as_seen(db, name, expected_revision)
        called, held = full_name or old.full_name, sorted(set(roles or old.roles))
        is_off = old.disabled if disabled is None else disabled
        if (called, held, is_off) == (old.full_name, old.roles, old.disabled):
            return old
        new = users.save(db, name, called, held, disabled=is_off)
        if is_off:
            tokens.end_sessions(db, name)
            for token in tokens.for_programs(db):
                if token.user == name and not token.revoked:
                    tokens.revoke(db, token)
        return new

    return await _administer(context, update)


@operation(Permission.ADMINISTER)
async def reset_password(
    context: Context, name: Name, expected_revision: int, password: str, reason: str | None = None
) -> User:
    """Replace a forgotten password. The account is unlocked, and its sessions end."""
    hashed = await _hash_for(context, name, password)

    def reset(db: Database) -> User:
        old = _as_seen(db, name, expected_revision)
        _set_password(db, context, name, hashed)
        return users.save(db, name, old.full_name, old.roles, disabled=old.disabled)

    return await _administer(context, reset)


@operation(Permission.ADMINISTER)
async def unlock_user(context: Context, name: Name, reason: str | None = None) -> User:
    """Let a user try again after too many wrong passwords."""
    return await _administer(context, partial(_unlock, name=name))


@operation(Open.TO_ANYONE)
async def recover_access(
    context: Context, name: Name, password: str, reason: Label, full_name: Label | None = None
) -> User:
    """For the account that owns the data directory: make an administrator, new or existing."""
    services = context.services
    if context.caller.uid not in (0, services.data_dir.stat().st_uid):
        raise NotPermittedError(f"only root or the owner of {services.data_dir} can recover access")
    hashed = await _hash_for(context, name, password)

    def recover(db: Database) -> User:
        old = users.get(db, name)
        called = full_name or (old and old.full_name)
        if not called:
            raise InputError(f"there is no user {name} yet, so give a full name too")
        audit.record(db, "access_recovered", f"user {name}", new={"uid": context.caller.uid})
        allowed = stored_roles.find(db, ADMINISTRATOR).permissions
        if Permission.ADMINISTER not in allowed:
            stored_roles.save(db, ADMINISTRATOR, [*allowed, Permission.ADMINISTER])
        users.save(db, name, called, [*(old.roles if old else []), ADMINISTRATOR])
        _set_password(db, context, name, hashed)
        return users.find(db, name)

    recovered = await services.writer.commit(recover)
    credentials.mark(services.data_dir)
    return recovered


@operation(Open.TO_USERS)
async def list_roles(context: Context) -> list[Role]:
    """All roles."""
    return list((await context.services.reader.read(stored_roles.every)).values())


@operation(Permission.ADMINISTER)
async def add_role(
    context: Context, name: Name, permissions: list[Permission], reason: str | None = None
) -> Role:
    """Add a role of the lab's own."""

    def add(db: Database) -> Role:
        if name in stored_roles.every(db):
            raise RefusedError(f"there is a role {name} already; `chromd role set` changes it")
        return stored_roles.save(db, name, permissions)

    return await _administer(context, add)


@operation(Permission.ADMINISTER)
async def update_role(
    context: Context,
    name: Name,
    expected_revision: int,
    permissions: list[Permission],
    reason: str | None = None,
) -> Role:
    """Replace a role's permissions, at once for all who hold it."""

    def update(db: Database) -> Role:
        old = _role_as_seen(db, name, expected_revision)
        is_same = set(permissions) == set(old.permissions)
        return old if is_same else stored_roles.save(db, name, permissions)

    return await _administer(context, update)


@operation(Permission.ADMINISTER)
async def remove_role(
    context: Context, name: Name, expected_revision: int, reason: str | None = None
) -> None:
    """Remove a role of the lab's own that nobody holds."""

    def remove(db: Database) -> None:
        role = _role_as_seen(db, name, expected_revision)
        if name in stored_roles.BUILT_IN:
            raise RefusedError(f"{name} is built in: it can be changed, but not removed")
        if holders := [user.name for user in users.every(db) if name in user.roles]:
            raise RefusedError(f"{name} is held by {', '.join(holders)}; change their roles first")
        stored_roles.remove(db, role)

    await _administer(context, remove)


async def _administer(context: Context, change: Callable[[Database], T]) -> T:
    """Commit a change if the caller still may make it, and if it leaves an administrator."""

    def guarded(db: Database) -> T:
        if context.login:
            credentials.identify_again(db, context.login).require(Permission.ADMINISTER)
        elif users.exist(db):
            raise NotLoggedInError(f"there are users now; {credentials.LOG_IN}")
        outcome, everyone = change(db), users.every(db)
        if everyone and all(
            u.disabled or Permission.ADMINISTER not in u.permissions for u in everyone
        ):
            raise RefusedError("that would leave no administrator; make another one first")
        return outcome

    return await context.services.writer.commit(guarded)


def _as_seen(db: Database, name: str, revision: int) -> User:
    user = users.find(db, name)
    if user.revision != revision:
        raise conflict(f"user {name}", revision, user.revision, user.changed_by)
    return user


def _role_as_seen(db: Database, name: str, revision: int) -> Role:
    role = stored_roles.find(db, name)
    if role.revision != revision:
        raise conflict(f"role {name}", revision, role.revision, role.changed_by)
    return role


async def _hash_for(context: Context, name: str, password: str) -> str:
    """The history is not consulted: it would let one person test guesses at another's password."""
    if context.login is not None and context.login.user.name == name:
        raise RefusedError(
            "to change your own password, give the present one: `chromd user passwd`"
        )
    return await passwords.hash_new(context.services.config.access, name, password, [])


def _set_password(db: Database, context: Context, name: str, hashed: str) -> None:
    policy = context.services.config.access
    temporary = policy.temporary_passwords and context.login is not None
    users.set_password(db, name, hashed, temporary=temporary, history=policy.password_history)
    tokens.end_sessions(db, name)
    _unlock(db, name)


def _unlock(db: Database, name: str) -> User:
    if failures := users.find(db, name).failures:
        users.set_failures(db, name, 0)
        old, new = {"failures": failures}, {"failures": 0}
        audit.record(db, "user_unlocked", f"user {name}", old=old, new=new)
    return users.find(db, name)

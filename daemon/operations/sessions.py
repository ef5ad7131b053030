"""Logging in and out, one's own password, and API tokens."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Annotated

from pydantic import Field
from sqlite_utils import Database

from chromd.daemon.access import authentication, credentials, passwords
from chromd.daemon.access.credentials import Login
from chromd.daemon.access.errors import NotLoggedInError, NotPermittedError
from chromd.daemon.access.names import Label
from chromd.daemon.access.permissions import Open, Permission
from chromd.daemon.actor import acting
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations.registry import Context, operation
from chromd.daemon.store import audit, tokens, users
from chromd.daemon.store.tokens import Token
from chromd.engine.errors import InputError
from chromd.engine.record import Record

MOST_TOKENS_EACH = 100
NO_USERS = "there are no users, so nobody needs to log in; `chromd user add` makes the first"


class Issued(Token):
    """A new session or API token. Its secret is never shown again."""

    token: str


class Identity(Record):
    """Who the caller is. Where there are no users, ``user`` is None."""

    user: str | None
    full_name: str | None
    roles: list[str]
    permissions: list[Permission]


@operation(Open.TO_ANYONE)
async def login(context: Context, user: str, password: str) -> Issued:
    """Begin a session."""
    services = context.services
    if not await authentication.has_users(services):
        raise RefusedError(NO_USERS)
    found = await authentication.confirm_password(services, user, password)

    def begin(db: Database) -> Issued:
        if users.find(db, found.name).revision != found.revision:
            raise NotLoggedInError(f"the account {found.name} was changed just now; try again")
        lifetime = timedelta(hours=services.config.access.session_h)
        session, secret = tokens.issue(db, found.name, lifetime)
        audit.record(db, "logged_in", f"user {found.name}", new={"session": session.id})
        return Issued(**dict(session), token=secret)

    credentials.mark(services.data_dir)
    with _as(context, found.name):
        return await services.writer.commit(begin)


@operation(Open.TO_USERS)
async def logout(context: Context) -> None:
    """End the session."""
    held = _session(context)

    def end(db: Database) -> None:
        tokens.end_session(db, held.token.id)
        audit.record(db, "logged_out", f"user {held.user.name}", old={"session": held.token.id})

    await context.services.writer.commit(end)


@operation(Open.TO_USERS)
async def whoami(context: Context) -> Identity:
    """The caller, and what they may do."""
    if context.login is None:
        return Identity(user=None, full_name=None, roles=[], permissions=list(Permission))
    user, allowed = context.login.user, context.login.permissions
    return Identity(user=user.name, full_name=user.full_name, roles=user.roles, permissions=allowed)


@operation(Open.TO_ANYONE)
async def change_password(context: Context, user: str, password: str, new_password: str) -> None:
    """Change a password by giving the present one, expired or not. The user's sessions end."""
    services, policy = context.services, context.services.config.access
    if not await authentication.has_users(services):
        raise RefusedError(NO_USERS)
    found, present = await authentication.check_password(services, user, password)
    if new_password == password:
        raise InputError("the new password is the same as the old one; choose another")
    earlier = await services.reader.read(partial(users.passwords, name=found.name))
    hashed = await passwords.hash_new(policy, found.name, new_password, earlier)

    def change(db: Database) -> None:
        if users.passwords(db, found.name)[0] != present:
            raise NotLoggedInError(f"the password of {found.name} was changed just now")
        users.set_password(db, found.name, hashed, temporary=False, history=policy.password_history)
        tokens.end_sessions(db, found.name)

    with _as(context, found.name):
        await services.writer.commit(change)


@operation(Open.TO_USERS)
async def create_token(
    context: Context,
    label: Label,
    days: Annotated[float, Field(gt=0, le=36500)] | None = None,
    permissions: Annotated[list[Permission], Field(min_length=1)] | None = None,
    reason: str | None = None,
) -> Issued:
    """Make an API token that acts as the caller, with all their permissions or only some."""
    held = _session(context)
    for permission in permissions or ():
        held.require(permission)

    def create(db: Database) -> Issued:
        name = held.user.name
        credentials.identify_again(db, held)
        if (
            sum(t.user == name and not t.revoked for t in tokens.for_programs(db))
            >= MOST_TOKENS_EACH
        ):
            raise RefusedError(f"{name} has {MOST_TOKENS_EACH} tokens already; revoke some")
        lifetime = None if days is None else timedelta(days=days)
        token, secret = tokens.issue(db, name, lifetime, label, permissions)
        return Issued(**dict(token), token=secret)

    return await context.services.writer.commit(create)


@operation(Open.TO_USERS)
async def list_tokens(context: Context) -> list[Token]:
    """The caller's API tokens, or everyone's for an administrator."""
    return await context.services.reader.read(partial(_visible, context))


@operation(Open.TO_USERS)
async def revoke_token(context: Context, token_id: str, reason: str | None = None) -> Token:
    """End one of the caller's API tokens, or anyone's for an administrator."""

    def revoke(db: Database) -> Token:
        for token in _visible(context, db):
            if token.id == token_id:
                return token if token.revoked else tokens.revoke(db, token)
        # Not repeated, since it may be the secret itself.
        raise InputError("you have no token with that id; `chromd token list` shows the ids")

    return await context.services.writer.commit(revoke)


def _visible(context: Context, db: Database) -> list[Token]:
    held, found = context.login, tokens.for_programs(db)
    if held is None or Permission.ADMINISTER in held.permissions:
        return found
    return [token for token in found if token.user == held.user.name]


def _session(context: Context) -> Login:
    """A token cannot make another, which would outlive its revocation."""
    if context.login is None:
        raise RefusedError(NO_USERS)
    if context.login.token.label is not None:
        raise NotPermittedError("an API token cannot do this; it takes a session of `chromd login`")
    return context.login


def _as(context: Context, user: str) -> AbstractContextManager[None]:
    return acting(replace(context.caller, user=user))

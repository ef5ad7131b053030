"""Users and the hashes of their passwords. Each change goes into the audit trail."""

from __future__ import annotations

import json
from dataclasses import dataclass, field

from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.actor import current_act
from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit, roles
from chromd.engine.errors import InputError
from chromd.engine.record import Record


class User(Record):
    """A person or a program. ``permissions`` are those of all their roles."""

    name: str
    full_name: str
    roles: list[str]
    permissions: list[Permission]
    disabled: bool
    revision: int
    changed: str
    changed_by: str
    failures: int
    """Wrong passwords since the last right one."""
    locked: str | None
    """When they became too many."""


@dataclass(frozen=True)
class Password:
    """A password as stored. A temporary one was set by someone else."""

    hash: str = field(repr=False)
    created: str
    is_temporary: bool


def exist(db: Database) -> bool:
    """Whether there is any user."""
    return db.execute("SELECT 1 FROM users LIMIT 1").fetchone() is not None


def every(db: Database) -> list[User]:
    """All users, by name."""
    return _query(db, "ORDER BY name")


def get(db: Database, name: str) -> User | None:
    """The user of that name, in any case, if there is one."""
    return next(iter(_query(db, "WHERE name = ?", ascii(name.lower())[1:-1])), None)


def find(db: Database, name: str) -> User:
    """The user of that name."""
    if user := get(db, name):
        return user
    raise InputError(f"no user {name!r}; `chromd user list` lists them")


def save(
    db: Database, name: str, full_name: str, role_names: list[str], *, disabled: bool = False
) -> User:
    """Add a user, or their next revision."""
    old = get(db, name)
    held = json.dumps(sorted({roles.find(db, role).name for role in role_names}))
    db.execute(
        "INSERT INTO users (name, full_name, roles, disabled, revision, changed, changed_by)"
        " VALUES (?, ?, ?, ?, 1, ?, ?) ON CONFLICT (name) DO UPDATE SET"
        " full_name = excluded.full_name, roles = excluded.roles, disabled = excluded.disabled,"
        " revision = users.revision + 1, changed = excluded.changed,"
        " changed_by = excluded.changed_by",
        [name, full_name, held, int(disabled), utc_label(), str(current_act().caller)],
    )
    new = find(db, name)
    action = "user_changed" if old else "user_added"
    audit.record(db, action, f"user {name}", old=old and audited(old), new=audited(new))
    return new


def audited(user: User) -> dict[str, object]:
    """What the trail holds of a user."""
    return user.model_dump(mode="json", include={"full_name", "roles", "disabled", "revision"})


def set_failures(db: Database, name: str, count: int, locked: str | None = None) -> None:
    """Store the count of wrong passwords."""
    db.execute("UPDATE users SET failures = ?, locked = ? WHERE name = ?", [count, locked, name])


def passwords(db: Database, name: str) -> list[Password]:
    """A user's passwords, newest first."""
    rows = db.execute(
        "SELECT hash, created, is_temporary FROM passwords WHERE user_name = ?"
        " ORDER BY number DESC",
        [name],
    )
    return [Password(hashed, created, bool(temporary)) for hashed, created, temporary in rows]


def set_password(db: Database, name: str, hashed: str, *, temporary: bool, history: int) -> None:
    """Store a new password, and forget those that the history has no more use for."""
    (number,) = db.execute(
        "SELECT coalesce(max(number), 0) + 1 FROM passwords WHERE user_name = ?", [name]
    ).fetchone()
    db.execute(
        "INSERT INTO passwords (user_name, number, hash, created, is_temporary)"
        " VALUES (?, ?, ?, ?, ?)",
        [name, number, hashed, utc_label(), int(temporary)],
    )
    oldest = number - max(history - 1, 0)
    db.execute("DELETE FROM passwords WHERE user_name = ? AND number < ?", [name, oldest])
    new = {"number": number, "temporary": temporary, "fingerprint": audit.fingerprint(hashed)}
    audit.record(db, "password_set", f"user {name}", new=new)


def _query(db: Database, clauses: str, *values: str) -> list[User]:
    known, found = roles.every(db), []
    for row in db.query(f"SELECT * FROM users {clauses}", values):
        held = json.loads(row.pop("roles"))
        allowed = {each for name in held if name in known for each in known[name].permissions}
        found.append(User(**row, roles=held, permissions=sorted(allowed)))
    return found

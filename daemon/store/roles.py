"""Roles: named sets of permissions."""

from __future__ import annotations

import json
from collections.abc import Iterable

from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.actor import current_act
from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit
from chromd.engine.errors import InputError
from chromd.engine.record import Record
from chromd.engine.settings import suggest

BUILT_IN = ("viewer", "operator", "analyst", "reviewer", "administrator")


class Role(Record):
    """A role. A built-in one that was never edited has no ``changed``."""

    name: str
    permissions: list[Permission]
    revision: int
    changed: str | None
    changed_by: str | None


def every(db: Database) -> dict[str, Role]:
    """All roles by name."""
    return {
        row["name"]: Role(**row | {"permissions": json.loads(row["permissions"])})
        for row in db.query("SELECT * FROM roles ORDER BY name")
    }


def find(db: Database, name: str) -> Role:
    """The role of that name."""
    known = every(db)
    if name not in known:
        raise InputError(f"no role {name!r}; {suggest(name, list(known))}")
    return known[name]


def save(db: Database, name: str, permissions: Iterable[Permission]) -> Role:
    """Add a role, or its next revision."""
    old = every(db).get(name)
    db.execute(
        "INSERT INTO roles (name, permissions, revision, changed, changed_by)"
        " VALUES (?, ?, 1, ?, ?) ON CONFLICT (name) DO UPDATE SET"
        " permissions = excluded.permissions, revision = roles.revision + 1,"
        " changed = excluded.changed, changed_by = excluded.changed_by",
        [name, json.dumps(sorted(set(permissions))), utc_label(), str(current_act().caller)],
    )
    new = find(db, name)
    action = "role_changed" if old else "role_added"
    audit.record(db, action, f"role {name}", old=old and audited(old), new=audited(new))
    return new


def remove(db: Database, role: Role) -> None:
    """Delete a role. The trail keeps what it allowed."""
    db.execute("DELETE FROM roles WHERE name = ?", [role.name])
    audit.record(db, "role_removed", f"role {role.name}", old=audited(role))


def audited(role: Role) -> dict[str, object]:
    """What the trail holds of a role."""
    return role.model_dump(mode="json", include={"permissions", "revision"})

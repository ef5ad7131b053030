"""Method revisions: the text of each method that was loaded or used."""

from __future__ import annotations

import difflib
import hashlib
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.clock import utc_label
from chromd.daemon.store import audit, contents
from chromd.daemon.store.contents import Row
from chromd.engine.method import Method, parse_method
from chromd.engine.result import MethodInfo


@dataclass(frozen=True)
class MethodText:
    """A method as its author wrote it. Paths in it are relative to ``path``."""

    name: str
    path: Path
    text: str

    @property
    def digest(self) -> str:
        """SHA-256 of the text in UTF-8."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    def parse(self) -> Method:
        """The validated method."""
        return parse_method(self.text, self.path)


@dataclass(frozen=True)
class MethodRevision:
    """A stored method."""

    id: int
    revision: int
    source: MethodText

    @property
    def info(self) -> MethodInfo:
        """How a result names it."""
        return MethodInfo(name=self.source.name, revision=self.revision, digest=self.source.digest)


def store(db: Database, source: MethodText, first: int = 1) -> int:
    """Return the id of the revision with this name and text, which is added if there is none."""
    own = db.execute(
        "SELECT id, revision, digest FROM methods WHERE name = ? AND controller = ''"
        " ORDER BY revision DESC",
        [source.name],
    ).fetchall()
    wanted = source.digest
    if same := [method_id for method_id, _, digest in own if digest == wanted]:
        return int(same[0])
    row = {
        "name": source.name,
        "revision": own[0][1] + 1 if own else first,
        "digest": wanted,
        "path": str(source.path),
        "text": source.text,
        "created": utc_label(),
    }
    method_id = _insert(db, row, "")
    last = get(db, own[0][0]) if own else None
    new = contents.METHOD.one(db, id=method_id)
    new["difference"] = difference(last, get(db, method_id))
    audit.record(db, "method_revised", source.name, old=last and last.info.model_dump(), new=new)
    return method_id


def adopt(db: Database, row: Row, controller: str) -> int:
    """Return the id of a revision from any store, which is added if this one lacks it.

    Args:
        row: Its name, revision, digest, path, text and created.
    """
    same = db.execute(
        "SELECT id FROM methods WHERE name = :name AND revision = :revision AND digest = :digest"
        " AND path = :path AND created = :created",
        row,
    ).fetchone()
    if same:
        return int(same[0])
    method_id = _insert(db, row, controller)
    audit.record(db, "method_restored", row["name"], new=contents.METHOD.one(db, id=method_id))
    return method_id


def put_in_force(db: Database, instrument: str, source: MethodText) -> None:
    """Note the method that an instrument has loaded, if it is another than last time."""
    method = get(db, store(db, source))
    old, new = audit.last_value(db, "method_in_force", instrument), method.info.model_dump()
    old = old and {key: old.get(key) for key in new}
    if old == new:
        return
    if old and (last := find(db, old["name"], old["revision"])):
        new["difference"] = difference(last, method)
    audit.record(db, "method_in_force", instrument, old=old, new=new)


def difference(old: MethodRevision | None, new: MethodRevision) -> str:
    """What changed, as a unified diff."""
    was, now = [f"{m.source.name} revision {m.revision}" if m else "nothing" for m in (old, new)]
    before, after = (m.source.text.splitlines() if m else [] for m in (old, new))
    return "\n".join(difflib.unified_diff(before, after, was, now, lineterm=""))


def find(db: Database, name: str, revision: int, controller: str = "") -> MethodRevision | None:
    """A revision by its number: this store's own, or one that came from a controller."""
    row = db.execute(
        "SELECT id FROM methods WHERE name = ? AND revision = ? AND controller = ?",
        [name, revision, controller],
    ).fetchone()
    return get(db, row[0]) if row else None


def _insert(db: Database, row: Row, controller: str) -> int:
    (method_id,) = db.execute(
        "INSERT INTO methods (controller, name, revision, digest, path, text, created) VALUES"
        " (:controller, :name, :revision, :digest, :path, :text, :created) RETURNING id",
        {**row, "controller": controller},
    ).fetchone()
    return int(method_id)


def get(db: Database, method_id: int) -> MethodRevision:
    """The revision with this id."""
    name, revision, path, text = db.execute(
        "SELECT name, revision, path, text FROM methods WHERE id = ?", [method_id]
    ).fetchone()
    return MethodRevision(method_id, revision, MethodText(name, Path(path), text))

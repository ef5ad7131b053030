"""Method revisions: the text of each method that a run or a result has used."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.clock import utc_label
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


def store(db: Database, source: MethodText) -> int:
    """Return the id of the revision with this name and text, which is added if there is none."""
    same, revision = db.execute(
        "SELECT max(iif(digest = ?, id, NULL)), coalesce(max(revision), 0) + 1"
        " FROM methods WHERE name = ?",
        [source.digest, source.name],
    ).fetchone()
    if same is not None:
        return int(same)
    (method_id,) = db.execute(
        "INSERT INTO methods (name, revision, digest, path, text, created)"
        " VALUES (?, ?, ?, ?, ?, ?) RETURNING id",
        [source.name, revision, source.digest, str(source.path), source.text, utc_label()],
    ).fetchone()
    return int(method_id)


def get(db: Database, method_id: int) -> MethodRevision:
    """The revision with this id."""
    name, revision, path, text = db.execute(
        "SELECT name, revision, path, text FROM methods WHERE id = ?", [method_id]
    ).fetchone()
    return MethodRevision(method_id, revision, MethodText(name, Path(path), text))

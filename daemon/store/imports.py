"""The files of watched folders that have been dealt with, so that none becomes a run twice."""

from __future__ import annotations

import os
from dataclasses import dataclass

from sqlite_utils import Database


@dataclass(frozen=True)
class Import:
    """One version of a file. With no ``run_id`` it could not be read.

    Attributes:
        name: Its path from the watched folder.
        signature: Its size and time of change, which tell cheaply whether to look at it again.
    """

    name: str
    signature: str
    digest: str
    run_id: str | None


def add(db: Database, instrument: str, file: Import) -> None:
    """Note a file. Its name is stored as bytes, since it need not be Unicode."""
    db.execute(
        "INSERT INTO imports (instrument, name, signature, digest, run_id) VALUES (?, ?, ?, ?, ?)",
        [instrument, os.fsencode(file.name), file.signature, file.digest, file.run_id],
    )


def signatures(db: Database, instrument: str) -> dict[str, str]:
    """The latest signature of each name."""
    rows = db.execute(
        "SELECT name, signature FROM imports WHERE instrument = ? ORDER BY id", [instrument]
    )
    return {os.fsdecode(name): signature for name, signature in rows}


def related(db: Database, instrument: str, name: str, digest: str) -> list[Import]:
    """Earlier files with the same name or contents, newest first."""
    rows = db.execute(
        "SELECT name, signature, digest, run_id FROM imports"
        " WHERE (instrument = ?1 AND name = ?2) OR (instrument = ?1 AND digest = ?3)"
        " ORDER BY id DESC",
        [instrument, os.fsencode(name), digest],
    )
    return [Import(os.fsdecode(row[0]), *row[1:]) for row in rows]

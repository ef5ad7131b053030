"""Finding runs by what people remember of them."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.store import runs
from chromd.daemon.store.runs import Run

_CLAUSES = {
    "text": "instr(casefold(id || ' ' || coalesce(json_extract(sample, '$.name'), '') || ' ' ||"
    " coalesce(json_extract(sample, '$.lims_id'), '') || ' ' ||"
    " coalesce(json_extract(sequence, '$.name'), '')), casefold(?)) > 0",
    "controller": "controller = ?",
    "instrument": "instrument = ?",
    "state": "state = ?",
    "sample_type": "coalesce(json_extract(sample, '$.type'), 'sample') = ?",
    "sequence": "json_extract(sequence, '$.id') = ?",
    "since": "started >= ?",
    "until": "started < ?",
    "before": "seq < (SELECT seq FROM runs WHERE id = ?)",
}


@dataclass(frozen=True)
class Search:
    """All that is given must hold. ``text`` is part of an id, a name or a LIMS id."""

    count: int
    text: str | None = None
    controller: str | None = None
    instrument: str | None = None
    state: str | None = None
    sample_type: str | None = None
    sequence: str | None = None
    since: str | None = None
    until: str | None = None
    before: str | None = None


def matching(db: Database, search: Search) -> list[Run]:
    """The newest ``count`` matches, oldest first."""
    given = {key: str(value) for key in _CLAUSES if (value := getattr(search, key))}
    if search.before:
        given["before"] = runs.find(db, search.before).id
    db.register_function(_casefold, deterministic=True, name="casefold")
    where = " AND ".join(_CLAUSES[key] for key in given) or "true"
    clauses = f"WHERE {where} ORDER BY seq DESC LIMIT ?"
    return runs.query(db, clauses, *given.values(), search.count)[::-1]


def recorded_instruments(db: Database) -> list[tuple[str, str]]:
    """Each controller and instrument that has a run."""
    rows = db.execute("SELECT DISTINCT controller, instrument FROM runs ORDER BY 2, 1")
    return list(rows)


def _casefold(text: str) -> str:
    """SQLite's own ``lower`` knows only ASCII."""
    return text.casefold()

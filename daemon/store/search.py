"""Finding runs by what people remember of them."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.store import runs
from chromd.daemon.store.runs import Run

_CLAUSES = {
    "text": "lower(id || ' ' || coalesce(json_extract(sample, '$.name'), '') || ' ' ||"
    " coalesce(json_extract(sample, '$.lims_id'), '')) LIKE lower(?) ESCAPE '!'",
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
    """All that is given must hold. ``text`` is part of an id, a sample's name or a LIMS id."""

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
    if search.text:
        given["text"] = "%{}%".format("".join(f"!{c}" if c in "!%_" else c for c in search.text))
    where = " AND ".join(_CLAUSES[key] for key in given) or "true"
    clauses = f"WHERE {where} ORDER BY seq DESC LIMIT ?"
    return runs.query(db, clauses, *given.values(), search.count)[::-1]

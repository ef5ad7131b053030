"""What a record would add to a run that is known, and whether it can be believed."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from chromd.daemon.archive.bundle import BadArchiveError
from chromd.daemon.archive.record import (
    CUSTODY,
    AuditRow,
    LogbookRow,
    Part,
    ResultRow,
    RunRecord,
    SignatureRow,
)
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity.seals import LOGBOOK
from chromd.daemon.store.results import FIRST_ON_ARCHIVE, MANUAL_EVENTS
from chromd.engine.result import Result, SequencePlace
from chromd.engine.sample import Sample

T = TypeVar("T")


class ContradictionError(RefusedError):
    """A record and the store tell different things of one run."""


@dataclass(frozen=True)
class Additions:
    """The rows that a store lacks."""

    results: list[ResultRow]
    signatures: list[SignatureRow]
    logbook: list[LogbookRow]
    audit: list[AuditRow]

    def __bool__(self) -> bool:
        return any(vars(self).values())


def additions(stored: RunRecord | None, given: RunRecord) -> Additions:
    """What is new in ``given``. A copy that is older than the stored run adds nothing."""
    if stored is None:
        return Additions(given.results, given.signatures, given.logbook, given.audit)
    theirs = _final(given)
    for what, ours in _final(stored).items():
        if what in theirs and theirs[what] != ours:
            raise ContradictionError(
                f"run {given.run.id}: {what} differs from the stored one; "
                "restore it into another store"
            )
    return Additions(
        _beyond(stored.results, given.results, lambda row: row.revision),
        _beyond(stored.signatures, given.signatures, lambda row: row),
        _beyond(stored.logbook, given.logbook, lambda row: row),
        _beyond(stored.audit, given.audit, lambda row: row),
    )


def require_sound(record: RunRecord) -> None:
    """Refuse a record that the store's readers could not read, or that is at odds with itself."""
    try:
        _read_through(record)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        cause = " ".join(str(error).split())[:200]
        raise BadArchiveError(f"run {record.run.id} is malformed: {cause}") from None


def _read_through(record: RunRecord) -> None:
    run, sequence = record.run, record.sequence
    lines = sequence.injections if sequence else []
    datetime.fromisoformat(run.started)
    for sample in filter(None, [run.sample, *(line.sample for line in lines)]):
        Sample.model_validate_json(sample)
    place = SequencePlace.model_validate_json(run.sequence) if run.sequence else None
    _require(not sequence or (place and place.id == sequence.id), "its sequence is another run's")
    used = [run.method, *(row.method for row in record.results), *(row.method for row in lines)]
    used.append((sequence and sequence.shutdown_method) or 0)
    _require(max(used) < len(record.methods), "a method is missing")
    for method in record.methods:
        _require(_sha256(method.text) == method.digest, f"the text of {method.name} was changed")
    revision = 0
    for row in record.results:
        revision = max(revision + 1, FIRST_ON_ARCHIVE * (row.revision >= FIRST_ON_ARCHIVE))
        result = Result.model_validate_json(row.document)
        MANUAL_EVENTS.validate_json(row.manual_events)
        is_its_own = (row.revision, result.revision, result.run.id) == (revision, revision, run.id)
        _require(is_its_own, f"result revision {revision} is missing")
    signed = {signature.revision for signature in record.signatures}
    _require(signed <= {row.revision for row in record.results}, "a signed result is missing")
    for entry in record.audit:
        is_its_own = entry.run_id == run.id and entry.action not in CUSTODY
        _require(is_its_own and entry.is_whole, f"audit entry {entry.id} was changed")
    for track in record.tracks:
        channels = json.loads(track.channels)
        _require(all({"name", "unit", "limits"} <= set(each) for each in channels), "a bad channel")
    for text in [*(t.identity for t in record.tracks), *(e.details for e in record.logbook)]:
        _require(isinstance(json.loads(text), dict), "details that are no JSON object")
    _final(record)


def _final(record: RunRecord) -> dict[str, object]:
    """By name, each thing that can never change once it is there."""

    def whole(row: Part) -> object:
        return vars(row) | {"method": record.methods[vars(row)["method"]]}

    sealed_entries = json.loads(record.seal.parts)[LOGBOOK]["entries"]
    return {
        "its seal": record.seal,
        "its record": whole(record.run),
        "a track": record.tracks,
        "its logbook": record.logbook[:sealed_entries],
        **{f"result revision {row.revision}": whole(row) for row in record.results},
        **{f"signature {s.level} on revision {s.revision}": s for s in record.signatures},
    }


def _beyond(stored: list[T], given: list[T], key: Callable[[T], Hashable]) -> list[T]:
    """Rows may be alike, so each stored one accounts for only one that is given."""
    left, new = Counter(map(key, stored)), []
    for row in given:
        left[key(row)] -= 1
        if left[key(row)] < 0:
            new.append(row)
    return new


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()

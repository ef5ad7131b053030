"""Verifying a whole store, in one view of it."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from sqlite_utils import Database

from chromd.daemon.archive import history
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity import accounts, chain, ledger, seals, structure
from chromd.daemon.integrity.chain import KeptHead
from chromd.daemon.integrity.findings import Finding
from chromd.daemon.store import audit, contents, runs
from chromd.daemon.store.address import Postgres, Store
from chromd.daemon.store.database import FILE_NAME, reading
from chromd.engine.errors import InputError


@dataclass
class Verification:
    """What was checked, and what was found.

    Attributes:
        unsealed: Runs that are under way or wait for processing, whose raw data has no seal yet.
        recomputed: How many results were processed again.
    """

    findings: list[Finding] = field(default_factory=list)
    head: audit.Head | None = None
    sealed: list[str] = field(default_factory=list)
    unsealed: list[str] = field(default_factory=list)
    recomputed: int = 0

    @property
    def passed(self) -> bool:
        """Whether no finding is a fault."""
        return not any(finding.is_fault for finding in self.findings)


class UnknownRunError(InputError):
    """A fault of the request, which says nothing of the store."""


def verify(store: Store, names: Sequence[str] = (), heads: Sequence[KeptHead] = ()) -> Verification:
    """Check a store. One that cannot be read is a finding, not an error."""
    found = Verification()
    try:
        with reading(store) as db:
            # A store that is absent or has lost its header is opened as a new one, in memory.
            if isinstance(store, Postgres) or db.execute("PRAGMA database_list").fetchall()[0][2]:
                found = verify_store(db, names, heads)
            else:
                detail = f"{store / FILE_NAME} is missing, empty or no chromd store"
                found.findings.append(Finding("removed", structure.FILE, detail))
    except UnknownRunError:
        raise
    except (InputError, RefusedError, UnicodeError) as error:
        found.findings.append(Finding("damaged", structure.FILE, str(error)))
    return found


def verify_store(
    db: Database, names: Sequence[str] = (), heads: Sequence[KeptHead] = ()
) -> Verification:
    """Check the named runs, or all, and everything that belongs to no one run."""
    # A changed byte can leave a text that is not UTF-8, which has to be compared all the same.
    db.conn.text_factory = partial(bytes.decode, errors="backslashreplace")
    found = Verification()
    checks: list[tuple[str, Callable[[Database], Iterable[Finding]]]] = [
        (structure.FILE, structure.check_pages),
        ("the schema", structure.check_schema),
        ("the audit trail", chain.check),
        *(("the audit trail", partial(chain.check_head, kept=head)) for head in heads),
        ("methods, calibrations, sequences or logbook", ledger.check_store),
        ("users and roles", accounts.check),
        ("the runs", partial(_check_runs, names=names, found=found)),
        ("the references", structure.check_references),
    ]
    for subject, check in checks:
        found.findings += _guarded(subject, check(db))
    found.findings = list(dict.fromkeys(found.findings))
    return found


def _check_runs(db: Database, names: Sequence[str], found: Verification) -> Iterator[Finding]:
    found.head = audit.head(db)
    for run_id in dict.fromkeys(resolve_run(db, name) for name in names) or ledger.run_ids(db):
        yield from _guarded("its records", _check_run(db, run_id, found), str(run_id))


def _check_run(db: Database, run_id: str, found: Verification) -> Iterator[Finding]:
    by_trail = list(ledger.check_run(db, run_id))
    yield from by_trail
    run = contents.RUN.one(db, id=run_id)
    if not run:
        return
    if seals.digest(db, run_id) is None and _is_under_way(db, run):
        found.unsealed.append(run_id)
        return
    found.sealed.append(run_id)
    yield from history.check_foreign(db, run_id)
    told = {finding.subject for finding in by_trail}
    yield from (each for each in seals.check_run(db, run_id) if each.subject not in told)


def _is_under_way(db: Database, run: contents.Row) -> bool:
    query = "SELECT 1 FROM jobs WHERE kind = 'process_run' AND subject = ?"
    return run["state"] == runs.RunState.RUNNING or bool(db.execute(query, [run["id"]]).fetchall())


def resolve_run(db: Database, name: str) -> str:
    """Like ``runs.find``, but also for a run that only the trail still tells of."""
    if name == runs.NEWEST:
        query = "SELECT id FROM runs WHERE state != 'running' ORDER BY seq DESC LIMIT 1"
        matches = [run_id for (run_id,) in db.execute(query).fetchall()]
    else:
        known = ledger.run_ids(db)
        matches = [name] if name in known else [i for i in known if str(i).startswith(name)]
    if not matches:
        raise UnknownRunError(f"no run {name!r}; `chromd runs` lists them")
    if len(matches) > 1:
        raise UnknownRunError(f"{name!r} starts more than one run id: {matches[0]}, {matches[1]}")
    return str(matches[0])


def _guarded(
    subject: str, check: Iterable[Finding], run_id: str | None = None
) -> Iterator[Finding]:
    """A part that cannot be read does not keep the others from being checked."""
    try:
        yield from check
    except (sqlite3.Error, UnicodeError) as error:
        yield Finding("damaged", subject, f"cannot be read: {error}", run_id)

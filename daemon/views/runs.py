"""Runs as the dashboard lists and shows them."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlite_utils import Database

from chromd.daemon import records
from chromd.daemon.records import RunSummary
from chromd.daemon.store import logbook, methods, results, runs, signatures, tracks
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.results import Recipe, RevisionInfo
from chromd.daemon.store.runs import Run
from chromd.daemon.store.signatures import Review, Signature
from chromd.daemon.views.decimation import Trace, trace_of
from chromd.engine.record import Record
from chromd.engine.result import Result
from chromd.engine.signals import Signal

MOST_ENTRIES = 1000


class ListedRun(RunSummary):
    """A run with the gist of its newest result, if it has one."""

    revision: int | None
    verdict: str | None
    review: Review
    peaks: int | None
    warnings: int | None
    amounts: dict[str, float | None]
    units: dict[str, str]
    """Of the amounts."""
    provisional: bool


class RunDetail(ListedRun):
    """A run with its history. Its result is a document of its own."""

    revisions: list[RevisionInfo]
    signatures: list[Signature]
    signature_meanings: tuple[str, ...]
    logbook: list[Entry]


class SignalTrace(Record):
    """A signal as it was integrated, or an auxiliary curve."""

    name: str
    unit: str
    auxiliary: bool
    trace: Trace


@dataclass(frozen=True)
class Window:
    """What of a trace is asked for."""

    start_min: float | None
    end_min: float | None
    points: int


def listed(db: Database, run: Run) -> ListedRun:
    """A row of the list."""
    result: dict[str, Any] = json.loads(results.newest(db, run.id) or "{}")
    return ListedRun(
        **dict(records.summarise(db, run)),
        revision=result.get("revision"),
        verdict=(result.get("verdict") or {}).get("status"),
        review=signatures.review_of(signatures.of_run(db, run.id), result.get("revision")),
        peaks=sum(len(signal["peaks"]) for signal in result["signals"]) if result else None,
        warnings=len(result["warnings"]) if result else None,
        amounts={each["name"]: each["amount"] for each in result.get("compounds", ())},
        units={each["name"]: each["unit"] for each in result.get("compounds", ())},
        provisional=result.get("provisional", False),
    )


def detail(db: Database, name: str, meanings: tuple[str, ...]) -> RunDetail:
    """All about a run but its result and its signals."""
    run = runs.find(db, name)
    return RunDetail(
        **dict(listed(db, run)),
        revisions=results.history(db, run.id),
        signatures=signatures.of_run(db, run.id),
        signature_meanings=meanings,
        logbook=logbook.newest(db, run_id=run.id, count=MOST_ENTRIES),
    )


def signal_traces(
    store: Store, name: str, revision: int | None, window: Window
) -> list[SignalTrace]:
    """A run's traces, as a revision's baselines refer to them. For a worker."""
    from chromd.daemon.reporting import traces

    with reading(store) as db:
        run = runs.find(db, name)
        first = methods.get(db, run.method_id).source
        revision = revision or results.newest_revision(db, run.id)
        method = result_of(db, run.id, revision)[1].method if revision else first
        detectors = {
            c.name
            for s in tracks.sources(db, run.id).values()
            for c in s.channels
            if not c.auxiliary
        }
        return [
            SignalTrace(
                name=s.name, unit=s.unit, auxiliary=s.name not in detectors, trace=_trace(s, window)
            )
            for s in traces(db, run.id, method)
        ]


def result_of(db: Database, name: str, revision: int | None) -> tuple[Result, Recipe]:
    """A revision of a run's result, or the newest."""
    run = runs.find(db, name)
    if (newest := results.newest_revision(db, run.id)) is None:
        records.newest_result(db, run)  # Says why there is none.
    return results.revision_of(db, run.id, revision or newest or 0)


def _trace(signal: Signal, window: Window) -> Trace:
    from chromd.engine.reports.decimation import visible_pieces

    # As many columns as points leave every sample in, and only cut at the gaps.
    pieces = visible_pieces(signal, max(1, signal.values.size))
    time = np.concatenate([np.empty(0), *(np.r_[t, t[-1]] for t, _ in pieces)])[:-1]
    values = np.concatenate([np.empty(0), *(np.r_[v, np.nan] for _, v in pieces)])[:-1]
    return trace_of(time, values, (window.start_min, window.end_min), window.points)

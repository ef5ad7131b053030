"""What is on record about a run beside its result. A store knows it all, a file almost none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from chromd.engine.integration.settings import ManualEvent
from chromd.engine.result import Result
from chromd.engine.sample import Sample
from chromd.engine.signals import Signal


@dataclass(frozen=True)
class Revision:
    """One stored result of a run. The first has no author: the daemon made it."""

    number: int
    time: str
    method: str
    author: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Signature:
    """Someone's signature under one revision of a result."""

    name: str
    time: str
    meaning: str
    revision: int


@dataclass(frozen=True)
class Gap:
    """A span in which a device or one of its channels gave no samples."""

    source: str
    start_min: float
    end_min: float
    cause: str


@dataclass(frozen=True)
class LogEntry:
    """A line of the logbook."""

    time: str
    level: str
    message: str


@dataclass(frozen=True)
class Dossier:
    """A result, and the record of how it came about.

    Attributes:
        traces: Gives the signals as they were integrated, then curves such as the pressure. It is
            called when they are drawn, so that a long sequence holds one run's at a time.
    """

    result: Result
    traces: Callable[[], Sequence[Signal]] | None = None
    revisions: Sequence[Revision] = ()
    manual_events: Sequence[ManualEvent] = ()
    gaps: Sequence[Gap] = ()
    logbook: Sequence[LogEntry] = ()
    signatures: Sequence[Signature] = ()


@dataclass(frozen=True)
class Injection:
    """A row of a sequence. One that was skipped or has failed may have no result."""

    number: int
    sample: Sample
    replicate: int | None = None
    state: str = ""
    run_id: str | None = None
    note: str | None = None
    dossier: Dossier | None = None


@dataclass(frozen=True)
class SequenceDossier:
    """A sequence, with its injections in the order in which they were made."""

    name: str
    injections: Sequence[Injection]
    id: str | None = None
    instrument: str | None = None
    state: str | None = None
    created: str | None = None
    note: str | None = None

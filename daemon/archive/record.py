"""All of a run but its samples, as it stands in an archive's ``run.json``.

Fields are the store's columns. JSON that the store holds as text stays text, letter for letter,
because seals and signatures are digests of that text.
"""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from chromd.daemon.store import audit

# The entries that tell where a copy is kept belong to their store, and stay in it.
CUSTODY = ("run_archived", "run_restored", "run_deleted")
FINISHED = ("complete", "aborted")

# These become parts of file names and topics.
Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-][A-Za-z0-9_.-]*$", max_length=200)]
Count = Annotated[int, Field(ge=0, lt=2**53)]


class Part(BaseModel):
    """Nothing is converted, and nothing unknown is passed over."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)


class MethodRow(Part):
    """A method revision. Others refer to it by its place in the record's list, from 0."""

    name: str
    revision: Count
    digest: str
    path: str
    text: str
    created: str


class RunRow(Part):
    """The run itself."""

    id: Id
    controller: Id
    instrument: Id
    number: Count
    state: Literal["complete", "aborted", "interrupted"]
    trigger: str
    method: Count
    started: str
    sample: str | None
    sequence: str | None
    ended: str | None
    duration_s: float | None


class GapRow(Part):
    """Where a track lacks samples."""

    channel: str | None
    start_s: float
    end_s: float
    cause: str


class TrackRow(Part):
    """One device's part of the run."""

    instrument: Id
    device: str
    identity: str
    rate_hz: float
    channels: str
    timeline: str | None
    zero_s: float | None
    gaps: list[GapRow]


class LogbookRow(Part):
    """An entry of the run's logbook."""

    time: str
    instrument: str | None
    level: Literal["info", "warning", "error"]
    kind: str
    message: str
    details: str


class ResultRow(Part):
    """A result revision. Its document holds the whole calibration that it was made with."""

    revision: Count
    method: Count
    manual_events: str
    author: str | None
    reason: str | None
    created: str
    document: str


class SignatureRow(Part):
    """An electronic signature."""

    revision: Count
    result_digest: str
    level: Count
    signer: str
    full_name: str
    meaning: str
    rejects: Count
    completes: Count
    comment: str | None
    time: str


class SealRow(Part):
    """The run's seal."""

    digest: str
    parts: str
    created: str


class InjectionRow(Part):
    """A line of the sequence."""

    number: Count
    revision: Count
    priority: Count
    replicate: Count
    replicates: Count
    repeat_of: Count | None
    sample: str
    method: Count
    state: Literal["pending", "injecting", "running", "done", "skipped", "failed", "uncertain"]
    run_id: str | None
    note: str | None


class SequenceRow(Part):
    """The run's sequence with the run's own line. Its last run also has the lines with no run."""

    id: Id
    instrument: Id
    name: str
    on_error: Literal["pause", "skip", "abort"]
    shutdown_method: Count | None
    created: str
    state: Literal["queued", "running", "paused", "complete", "aborted"]
    note: str | None
    injections: list[InjectionRow]


class AuditRow(Part):
    """An entry of the trail in which it was made. ``id`` is its number there."""

    id: Count
    time: str
    actor: str
    door: str
    origin: str | None
    action: str
    subject: str
    run_id: str
    old: str | None
    new: str | None
    reason: str | None
    previous: str
    hash: str

    @property
    def is_whole(self) -> bool:
        """Whether it has the hash that its fields give."""
        return audit.Entry(**vars(self)).true_hash == self.hash


class RunRecord(Part):
    """One run."""

    run: RunRow
    seal: SealRow
    methods: list[MethodRow]
    tracks: Annotated[list[TrackRow], Field(max_length=1000)]
    logbook: list[LogbookRow]
    results: list[ResultRow]
    signatures: list[SignatureRow]
    sequence: SequenceRow | None
    audit: list[AuditRow]

    @property
    def version(self) -> str:
        """The same as ``copies.version`` gives for the stored run."""
        has_finished = self.sequence is not None and self.sequence.state in FINISHED
        counts = [len(self.results), len(self.signatures), len(self.logbook), len(self.audit)]
        return ".".join(map(str, [*counts, int(has_finished)]))

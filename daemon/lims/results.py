"""What a LIMS is told of each run, whichever the format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal

from sqlite_utils import Database

from chromd.daemon import records
from chromd.daemon.clock import utc_label
from chromd.daemon.lims.samples import RESULT_ID, SEQUENCE_ID
from chromd.daemon.store import signatures
from chromd.daemon.store.runs import Run
from chromd.daemon.store.signatures import Review
from chromd.engine.formulas.records import Value
from chromd.engine.limits.records import Status
from chromd.engine.record import Record
from chromd.engine.result import MethodInfo, Result, SequencePlace
from chromd.engine.sample import Sample


class Finding(Record):
    """A compound's amount, or a custom calculation's value."""

    name: str
    kind: Literal["compound", "compound_group", "peak_group", "calculation"]
    lims_result_id: str | None
    value: Value
    """Unrounded. Null where there is none, which is not zero."""
    unit: str = ""
    found: bool | None = None
    rt_min: float | None = None
    area: float | None = None
    amount_percent: float | None = None
    flags: tuple[str, ...] = ()


class LimitCheck(Record):
    """One limit on one value."""

    name: str
    subject: str | None
    status: Status
    message: str


class Signed(Record):
    """A signature on the exported revision."""

    level: int
    signer: str
    full_name: str
    meaning: str
    rejects: bool
    comment: str | None
    time: str


class RunResults(Record):
    """The newest result of one injection."""

    lims_id: str | None
    sequence_lims_id: str | None
    sample: Sample
    run_id: str
    controller: str
    instrument: str
    state: str
    started: str
    sequence: SequencePlace | None
    revision: int
    result_digest: str
    """SHA-256 of the stored result, to which the signatures are bound."""
    provisional: bool
    method: MethodInfo | None
    calibration_revision: int | None
    verdict: Status | None
    """Null where the method has no limit for this sample."""
    review: Review
    results: list[Finding]
    checks: list[LimitCheck]
    warnings: list[str]
    signatures: list[Signed]


class LimsResults(Record):
    """Results for a LIMS."""

    format: Literal[1] = 1
    created: str
    runs: list[RunResults]


def export_of(runs: Iterable[RunResults]) -> LimsResults:
    """A document made now."""
    return LimsResults(created=utc_label(), runs=list(runs))


def results_of(db: Database, run: Run) -> RunResults:
    """A run's newest result, or a ``RefusedError`` that says why it has none."""
    document = records.newest_result(db, run)
    result = Result.model_validate_json(document)
    assert result.revision
    sample, verdict = result.run.sample or Sample(), result.verdict
    signed = [s for s in signatures.of_run(db, run.id) if s.revision == result.revision]
    return RunResults(
        lims_id=sample.lims_id,
        sequence_lims_id=_kept(sample, SEQUENCE_ID),
        sample=sample,
        run_id=run.id,
        controller=run.controller,
        instrument=run.instrument,
        state=run.state,
        started=run.started,
        sequence=run.sequence,
        revision=result.revision,
        result_digest=signatures.digest_of(document),
        provisional=result.provisional,
        method=result.method,
        calibration_revision=result.calibration.revision if result.calibration else None,
        verdict=verdict.status if verdict else None,
        review=signatures.review_of(signed, result.revision),
        results=list(_findings(result, sample)),
        checks=[LimitCheck.model_validate(dict(c)) for c in (verdict.checks if verdict else ())],
        warnings=result.warnings,
        signatures=[Signed.model_validate(vars(each)) for each in signed],
    )


def _findings(result: Result, sample: Sample) -> Iterator[Finding]:
    asked = {
        key.removeprefix(RESULT_ID).casefold(): _kept(sample, key)
        for key in sample.custom
        if key.startswith(RESULT_ID)
    }

    def id_of(name: str) -> str | None:
        return _kept(sample, RESULT_ID + name) or asked.get(name.casefold())

    calculated = dict(result.custom)
    for compound in result.compounds:
        own = {"value": compound.amount, "lims_result_id": id_of(compound.name)}
        yield Finding.model_validate(dict(compound) | own)
        calculated |= {f"{compound.name}.{key}": value for key, value in compound.custom.items()}
    for name, value in calculated.items():
        yield Finding(name=name, kind="calculation", lims_result_id=id_of(name), value=value)
    # A result that the LIMS waits for is answered, if only to say that the method has none.
    given = {name.casefold() for name in (*calculated, *(c.name for c in result.compounds))}
    for key in sample.custom:
        name = key.removeprefix(RESULT_ID)
        if key != name and name.casefold() not in given:
            yield Finding(
                name=name,
                kind="compound",
                lims_result_id=id_of(name),
                value=None,
                flags=("not_in_method",),
            )


def _kept(sample: Sample, key: str) -> str | None:
    value = sample.custom.get(key)
    return f"{value:.15g}" if isinstance(value, float) else value

"""The result document: one shape for the daemon, the CLI, MQTT and the library."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from chromd.engine.calibration.records import Calibration
from chromd.engine.electrophoresis.records import Migration, MigrationCurve
from chromd.engine.formulas.records import Value
from chromd.engine.limits.records import Verdict
from chromd.engine.peaks import Peak
from chromd.engine.quantitation.records import CompoundResult, PeakQuantitation
from chromd.engine.record import Record
from chromd.engine.sample import Sample
from chromd.engine.suitability.records import Noise, PeakSuitability


class SequencePlace(Record):
    """Where a run stands in its sequence. Each count is from 1."""

    id: str
    name: str
    injection: int
    replicate: int
    replicates: int = 1
    """How many injections its line has."""


class RunInfo(Record):
    """What was processed. For a file, only ``id`` is known."""

    id: str | None = None
    controller: str | None = None
    instrument: str | None = None
    state: str | None = None
    started: str | None = None
    """UTC, ISO 8601."""
    duration_min: float | None = None
    sample: Sample | None = None
    sequence: SequencePlace | None = None
    devices: dict[str, dict[str, str | None]] = Field(default_factory=dict)
    """Each device's driver, model, serial number and firmware."""


class MethodInfo(Record):
    """The stored method revision that gave a result."""

    name: str
    revision: int
    digest: str


class ReportedPeak(Peak):
    """A peak with all that later stages say about it."""

    compound: str | None = None
    substance: int | None = None
    """Peaks of different signals that correlate share this number."""
    height_percent: float | None = None
    amount: float | None = None
    quantitation: PeakQuantitation | None = None
    suitability: PeakSuitability | None = None
    migration: Migration | None = None
    custom: dict[str, Value] = Field(default_factory=dict)


class SignalResult(Record):
    """The peaks of one signal."""

    name: str
    unit: str
    settings: dict[str, Any]
    """The integration settings in force, automatic ones included, as a method's keys."""
    peaks: list[ReportedPeak]
    noise: Noise | None = None
    migration_curve: MigrationCurve | None = None


class Result(Record):
    """Times are minutes; areas are signal unit x seconds; what cannot be measured is null."""

    format: Literal[1] = 1
    engine_version: str
    run: RunInfo = RunInfo()
    revision: int | None = None
    """Counts the stored results of a run from 1."""
    method: MethodInfo | None = None
    warnings: list[str]
    signals: list[SignalResult]
    compounds: list[CompoundResult] = Field(default_factory=list)
    calibration: Calibration | None = None
    provisional: bool = False
    """A later revision will replace the amounts, once the standards of their bracket have run."""
    custom: dict[str, Value] = Field(default_factory=dict)
    verdict: Verdict | None = None
    """Null where the method has no limit for this sample."""

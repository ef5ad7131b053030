"""The parts of a report that say how a result came about."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from chromd.engine.integration.settings import ManualEvent
from chromd.engine.reports.document import Block, Note, Section, column, fields, table
from chromd.engine.reports.dossier import Dossier
from chromd.engine.reports.numbers import exact, fixed_column
from chromd.engine.reports.wording import (
    calibration_text,
    method_text,
    state_cell,
    time_text,
    words,
)
from chromd.engine.result import Result


def warning_blocks(dossier: Dossier) -> Iterator[Block]:
    """The result's warnings, and where samples are missing."""
    yield from (Note(warning, tone="doubt") for warning in dossier.result.warnings)
    gaps = dossier.gaps
    yield from table(
        "Gaps in the recording",
        [column("Source", (gap.source for gap in gaps))],
        fixed_column("From (min)", (gap.start_min for gap in gaps), 4),
        fixed_column("To (min)", (gap.end_min for gap in gaps), 4),
        column("Cause", (gap.cause for gap in gaps)),
    )


def record_sections(dossier: Dossier) -> list[Section]:
    """Method and revisions, devices, logbook and signatures."""
    entries, signatures = dossier.logbook, dossier.signatures
    logbook = table(
        "",
        [column("Time (UTC)", (time_text(entry.time) for entry in entries))],
        column("Level", (state_cell(entry.level) for entry in entries)),
        column("Entry", (entry.message for entry in entries)),
    )
    signed = table(
        "",
        [column("Name", (each.name for each in signatures))],
        column("Time (UTC)", (time_text(each.time) for each in signatures)),
        column("Meaning", (each.meaning for each in signatures)),
        column("Result revision", (each.revision for each in signatures)),
    )
    return [
        Section("processing", "Processing", list(_processing(dossier))),
        Section("devices", "Devices", device_blocks([dossier.result])),
        Section("logbook", "Logbook", logbook),
        Section("signatures", "Signatures", signed),
    ]


def device_blocks(results: Sequence[Result]) -> list[Block]:
    """Each device once, or once for each identity that it had."""
    keys = {"model": "Model", "serial_number": "Serial number", "firmware": "Firmware"}
    rows = {
        (name, *identity.items()): (name, identity)
        for result in results
        for name, identity in result.run.devices.items()
    }.values()
    others = dict.fromkeys(key for _, identity in rows for key in identity)
    headings = {key: keys.get(key, words(key).capitalize()) for key in others}
    return table(
        "",
        [column("Device", (name for name, _ in rows))],
        *(column(heading, (i.get(key) for _, i in rows)) for key, heading in headings.items()),
    )


def _processing(dossier: Dossier) -> Iterator[Block]:
    result, revisions = dossier.result, dossier.revisions
    yield from fields(
        "",
        [
            ("Method", method_text(result)),
            ("Calibration", calibration_text(result)),
            ("Result revision", result.revision),
            ("Engine", f"chromd {result.engine_version}"),
            ("Method digest", result.method.digest if result.method else ""),
            ("Calibration digest", result.calibration.digest if result.calibration else ""),
        ],
    )
    yield from table(
        "Revisions of the result",
        [column("Revision", (each.number for each in revisions))],
        column("Time (UTC)", (time_text(each.time) for each in revisions)),
        column("Method", (each.method for each in revisions)),
        column("Author", (each.author or "automatic" for each in revisions)),
        column("Reason", (each.reason for each in revisions)),
    )
    events = manual_events_of(dossier)
    yield from table(
        "Manual integration",
        [column("Event", (_event_name(event) for event in events))],
        column("Signal", (event.signal or "all" for event in events)),
        fixed_column("From (min)", (event.start_min for event in events), 4),
        fixed_column("To (min)", (event.end_min for event in events), 4),
        column("Start level", (exact(event.start_value) for event in events)),
        column("End level", (exact(event.end_value) for event in events)),
    )


def manual_events_of(dossier: Dossier) -> list[ManualEvent]:
    """Those of the method, which the result's settings hold, and those stored with the run."""
    applied = (
        ManualEvent.model_validate(event)
        for signal in dossier.result.signals
        for event in signal.settings.get("manual_events", ())
    )
    return list(dict.fromkeys([*applied, *dossier.manual_events]))


def _event_name(event: ManualEvent) -> str:
    return (
        words(event.event)
        + ", all valleys" * event.all_valleys
        + ", exponential" * event.exponential
    )

"""Results for a LIMS as XML, JSON and CSV. Numbers are unrounded, and text stays text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from chromd.daemon.lims.results import Finding, LimsResults, RunResults
from chromd.daemon.lims.samples import SAMPLE_ID
from chromd.daemon.text import printable
from chromd.engine.tables.formulas import guard

# XML 1.0 has no way to write most of these, and a terminal acts on the rest.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

_RUN_COLUMNS: dict[str, Callable[[RunResults], object]] = {
    "lims_id": lambda run: run.lims_id,
    "sample": lambda run: run.sample.name,
    "sample_type": lambda run: run.sample.type,
    "vial": lambda run: run.sample.vial,
    "sequence_lims_id": lambda run: run.sequence_lims_id,
    "sequence_id": lambda run: run.sequence and run.sequence.id,
    "replicate": lambda run: run.sequence and run.sequence.replicate,
    "run_id": lambda run: run.run_id,
    "controller": lambda run: run.controller,
    "instrument": lambda run: run.instrument,
    "started": lambda run: run.started,
    "state": lambda run: run.state,
    "revision": lambda run: run.revision,
    "result_digest": lambda run: run.result_digest,
    "provisional": lambda run: run.provisional,
    "method": lambda run: run.method and run.method.name,
    "method_revision": lambda run: run.method and run.method.revision,
    "calibration_revision": lambda run: run.calibration_revision,
    "verdict": lambda run: run.verdict,
    "checks_not_passed": lambda run: "; ".join(c.message for c in run.checks if c.status != "pass"),
    "warnings": lambda run: "; ".join(run.warnings),
    "review": lambda run: run.review,
    "signatures": lambda run: "; ".join(
        f"{'REJECTED at ' * s.rejects}{s.meaning} by {s.full_name} ({s.signer}) at {s.time}"
        for s in run.signatures
    ),
}


def render(document: LimsResults, kind: str) -> bytes:
    """``kind`` is xml, json or csv."""
    return {"xml": _xml, "json": _json, "csv": _csv}[kind](document)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    return "" if value is None else _UNWRITABLE.sub(lambda found: printable(found[0]), str(value))


def _json(document: LimsResults) -> bytes:
    return document.model_dump_json(indent=2).encode() + b"\n"


def _csv(document: LimsResults) -> bytes:
    """A row for each result, and one for a run that has none."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*_RUN_COLUMNS, *Finding.model_fields])
    for run in document.runs:
        head = [column(run) for column in _RUN_COLUMNS.values()]
        tails = [list(dict(each).values()) for each in run.results]
        for tail in tails or [[None] * len(Finding.model_fields)]:
            writer.writerow(
                guard(_text(c)) if isinstance(c, str) else _text(c) for c in head + tail
            )
    # Without the mark, Excel reads the file in the computer's own code page.
    return text.getvalue().encode("utf-8-sig")


def _xml(document: LimsResults) -> bytes:
    """In Cerity's words, where its DTD has one."""
    root = Element("limsData", format=str(document.format))
    _add(root, "creationTS", document.created)
    _add(root, "CDSName", "chromd")
    samples = _add(root, "samples")
    for run in document.runs:
        sample_id = run.sample.custom.get(SAMPLE_ID) or run.lims_id or run.run_id
        sample = _add(samples, "sample", ID=sample_id, status=_status(run))
        _describe(sample, run)
        _report(sample, run)
    indent(root)
    written: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return written + b"\n"


def _add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    given = {name: _text(value) for name, value in attributes.items() if value is not None}
    element = SubElement(parent, tag, given)
    element.text = _text(text)
    return element


def _add_given(parent: Element, **children: object) -> None:
    for tag, value in children.items():
        if value is not None:
            _add(parent, tag, value)


def _status(run: RunResults) -> str:
    if run.provisional:
        return "underTest"
    return "Accepted" if run.review == "approved" else "resultsExists"


def _describe(sample: Element, run: RunResults) -> None:
    own = run.sample
    _add_given(sample, LIMSID=run.lims_id, Name=own.name, analyzeAs=own.type, vial=own.vial)
    _add(sample, "CDSInstrument", run.instrument, controller=run.controller)
    if method := run.method:
        _add(sample, "CDSMethod", method.name, Rev=method.revision, digest=method.digest)
    if run.calibration_revision:
        _add(sample, "CDSCalibration", Rev=run.calibration_revision)
    if place := run.sequence:
        counts = {"injection": place.injection, "replicate": place.replicate}
        sequence = _add(sample, "sequence", ID=place.id, **counts)
        _add_given(sequence, Name=place.name, LIMSID=run.sequence_lims_id)
    _add(sample, "run", ID=run.run_id, state=run.state, started=run.started)
    variables = _add(sample, "userDefVariables")
    for name, value in own.custom.items():
        _add_given(_add(variables, "userDefVariable"), name=name, value=value)


def _report(sample: Element, run: RunResults) -> None:
    revision = {"Rev": run.revision, "digest": run.result_digest, "provisional": run.provisional}
    results = _add(sample, "results", **revision)
    for each in run.results:
        result = _add(
            results, "result", LIMSresultID=each.lims_result_id, kind=each.kind, found=each.found
        )
        _add_given(result, name=each.name, value=_text(each.value), units=each.unit)
        _add_given(result, rtMin=each.rt_min, area=each.area, amountPercent=each.amount_percent)
        for flag in each.flags:
            _add(result, "flag", flag)
    if run.verdict:
        verdict = _add(sample, "verdict", status=run.verdict)
        for c in run.checks:
            _add(verdict, "check", c.message, name=c.name, subject=c.subject, status=c.status)
    for warning in run.warnings:
        _add(sample, "warning", warning)
    signatures = _add(sample, "signatures", review=run.review)
    for s in run.signatures:
        signature = _add(signatures, "signature", level=s.level, rejects=s.rejects, time=s.time)
        _add_given(
            signature, signer=s.signer, fullName=s.full_name, meaning=s.meaning, comment=s.comment
        )

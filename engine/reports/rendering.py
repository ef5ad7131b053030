"""From results to the bytes of a report. What draws and typesets loads on first use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from chromd.engine.reports.document import Document
    from chromd.engine.result import Result
    from chromd.engine.signals import Signal

KINDS = ("html", "pdf", "csv", "xlsx")


def kind_of(path: Path) -> str:
    """The kind of report that a file's suffix asks for."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise InputError(f"{path}: a report's name ends in .html, .pdf, .csv or .xlsx")
    return kind


def injection_report_of(
    result: Result, signals: Sequence[Signal], kind: str, templates: Path | None = None
) -> bytes:
    """The report of one run.

    Args:
        signals: As they were integrated. Any that the result lacks is drawn below, as a curve.
        kind: One of ``KINDS``.
        templates: A folder whose files replace the built-in HTML templates of their names.
    """
    from chromd.engine.reports.dossier import Dossier
    from chromd.engine.reports.injection import injection_document

    return render(injection_document(Dossier(result, _traces(signals))), kind, templates)


def calibration_report_of(result: Result, kind: str, templates: Path | None = None) -> bytes:
    """The report of the calibration that a result used."""
    from chromd.engine.reports.calibration import calibration_document

    return render(calibration_document(result), kind, templates)


def sequence_report_of(
    results: Sequence[Result],
    kind: str,
    templates: Path | None = None,
    *,
    name: str = "",
    signals: Sequence[Sequence[Signal]] | None = None,
) -> bytes:
    """The report of runs in the order of their injections, with each one's ``signals`` if given."""
    from chromd.engine.reports.dossier import Dossier, Injection, SequenceDossier
    from chromd.engine.reports.sequence import sequence_document
    from chromd.engine.sample import Sample

    injections: list[Injection] = []
    for result, own in zip(results, signals or [()] * len(results), strict=True):
        run, dossier = result.run, Dossier(result, _traces(own))
        replicate = run.sequence.replicate if run.sequence else None
        number, sample = len(injections) + 1, run.sample or Sample()
        injections.append(Injection(number, sample, replicate, run_id=run.id, dossier=dossier))
    name = name or next((r.run.sequence.name for r in results if r.run.sequence), "")
    return render(sequence_document(SequenceDossier(name, injections)), kind, templates)


def _traces(signals: Sequence[Signal]) -> Callable[[], Sequence[Signal]] | None:
    return (lambda: signals) if signals else None


def render(document: Document, kind: str, templates: Path | None = None) -> bytes:
    """A document in one of ``KINDS``. Only HTML has templates."""
    imprint = f"Made {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC by chromd {version('chromd')}"
    if kind == "html":
        from chromd.engine.reports.html import render_html

        return render_html(document, imprint, templates)
    if kind == "pdf":
        from chromd.engine.reports.pdf import render_pdf

        return render_pdf(document, imprint)
    if kind in ("csv", "xlsx"):
        from chromd.engine.reports.spreadsheets import render_csv, render_xlsx

        return (render_csv if kind == "csv" else render_xlsx)(document, imprint)
    raise InputError(f"there is no report of the kind {kind!r}; choose from {', '.join(KINDS)}")

"""The report of one run."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chromd.engine.reports import peak_tables
from chromd.engine.reports.calibration import curve_blocks
from chromd.engine.reports.document import (
    Block,
    Cell,
    Document,
    Note,
    Picture,
    Section,
    fields,
)
from chromd.engine.reports.dossier import Dossier
from chromd.engine.reports.migration_tables import migration_blocks
from chromd.engine.reports.numbers import exact, fixed
from chromd.engine.reports.provenance import manual_events_of, record_sections, warning_blocks
from chromd.engine.reports.wording import STATUSES, counted, method_text, state_cell, time_text
from chromd.engine.result import Result, RunInfo, SignalResult
from chromd.engine.sample import Sample
from chromd.engine.signals import Signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_WIDTH_IN, SIGNAL_HEIGHT_IN, CURVE_HEIGHT_IN = 8.0, 2.7, 0.75
# As many as fill a page. Any more go to a further picture.
SIGNALS_PER_PICTURE = 2
PROVISIONAL = (
    "Provisional: the amounts will change when the standards that close the bracket have run"
)
_ACTIONS = {"repeat": "a repeat of the injection", "stop": "a stop of the sequence"}

Traces = Callable[[], Sequence[Signal]]


def injection_document(dossier: Dossier, *, with_curves: bool = True) -> Document:
    """``with_curves`` is off in a sequence's report, which shows each calibration once."""
    result, run = dossier.result, dossier.result.run
    curves = curve_blocks(result.calibration) if with_curves and result.calibration else []
    sections = [
        Section("sample", "Sample and run", [*_sample(run.sample), *_run(result)]),
        Section("warnings", "Warnings", list(warning_blocks(dossier))),
        Section("chromatogram", "Chromatogram", list(_pictures(dossier))),
        Section("compounds", "Compounds", list(peak_tables.compound_blocks(result))),
        Section("limits", "Limits", list(peak_tables.limit_blocks(result))),
        Section("custom", "Custom values", list(peak_tables.custom_blocks(result))),
        Section("peaks", "Peaks", list(peak_tables.peak_blocks(result))),
        Section("suitability", "System suitability", list(peak_tables.suitability_blocks(result))),
        Section("electrophoresis", "Electrophoresis", list(migration_blocks(result))),
        Section("calibration", "Calibration", list(curves)),
        *record_sections(dossier),
    ]
    subject = (run.sample and run.sample.name) or run.id or "Unnamed run"
    revision = f", result revision {result.revision}" if result.revision else ""
    reference = f"Run {run.id}{revision}" if run.id else "Run without an id"
    notices = list(_notices(dossier))
    return Document("injection", "Injection report", subject, reference, notices, sections)


def _notices(dossier: Dossier) -> Iterator[Note]:
    result = dossier.result
    newest = max((each.number for each in dossier.revisions), default=0)
    if result.revision and result.revision < newest:
        yield Note(f"Superseded: this is revision {result.revision} of {newest}", tone="bad")
    if verdict := result.verdict:
        text, tone = STATUSES[verdict.status]
        passed = sum(check.status == "pass" for check in verdict.checks)
        text = f"Verdict: {text}. {passed} of {counted(len(verdict.checks), 'check')} passed"
        if verdict.action in _ACTIONS:
            text += f"; the limits call for {_ACTIONS[verdict.action]}"
        yield Note(text, tone=tone)
    if result.run.state not in (None, "complete"):
        yield Note(f"The run was {result.run.state}", tone="bad")
    if result.provisional:
        yield Note(PROVISIONAL, tone="doubt")
    if events := manual_events_of(dossier):
        yield Note(f"Integrated with {counted(len(events), 'manual event')}", tone="doubt")


def _sample(sample: Sample | None) -> list[Block]:
    if sample is None:
        return []
    custom = [(k, v if isinstance(v, str) else exact(v)) for k, v in sample.custom.items()]
    items: list[tuple[str, Cell | str | int | None]] = [
        ("Sample", sample.name),
        ("Type", sample.type),
        ("Level", sample.level),
        ("Vial", sample.vial),
        ("LIMS id", sample.lims_id),
        ("Volume (µL)", exact(sample.volume_ul)),
        ("Sample amount", exact(sample.amount)),
        ("Dilution", exact(sample.dilution)),
        *(("Multiplier", exact(each)) for each in sample.multipliers),
        *(("Divisor", exact(each)) for each in sample.divisors),
        ("ISTD amount", exact(sample.istd_amount)),
    ]
    return fields("", [*items, *custom])


def _run(result: Result) -> list[Block]:
    run = result.run
    return fields(
        "",
        [
            ("Run", run.id),
            ("State", state_cell(run.state)),
            ("Started", time_text(run.started, " UTC")),
            ("Duration (min)", None if run.duration_min is None else fixed(run.duration_min, 3)),
            ("Instrument", run.instrument),
            ("Controller", run.controller),
            ("Method", method_text(result)),
            *_place(run),
        ],
    )


def _place(run: RunInfo) -> list[tuple[str, str]]:
    if not (place := run.sequence):
        return []
    return [
        ("Injection", f"{place.injection}, replicate {place.replicate} of {place.replicates}"),
        ("Sequence", place.name),
        ("Sequence id", place.id),
    ]


def _pictures(dossier: Dossier) -> Iterator[Block]:
    if dossier.traces is None:
        return
    signals = dossier.result.signals
    for first in range(0, len(signals), SIGNALS_PER_PICTURE):
        shown = signals[first : first + SIGNALS_PER_PICTURE]
        others = signals if first + SIGNALS_PER_PICTURE >= len(signals) else None
        title = f"Chromatogram of {', '.join(signal.name for signal in shown)}"
        yield Picture(title, partial(_draw, dossier.traces, shown, others))
    if corrected := [s.name for s in signals if s.settings.get("source") == "corrected"]:
        yield Note(f"Shown and integrated after drift correction: {', '.join(corrected)}.")


def _draw(
    traces: Traces, shown: Sequence[SignalResult], detectors: Sequence[SignalResult] | None
) -> Figure:
    """With ``detectors``, every trace that is none of them is drawn below, as a low curve."""
    from chromd.engine.reports.chromatogram import Panel, chromatogram_figure

    by_name = {trace.name: trace for trace in traces()}
    panels = []
    for s in shown:
        labels = {i: peak.compound for i, peak in enumerate(s.peaks) if peak.compound}
        nothing = Signal(f"{s.name} (no trace was given)", s.unit, np.empty(0), np.empty(0))
        panels.append(Panel(by_name.get(s.name, nothing), s.peaks, labels))
    if detectors:
        names, share = {s.name for s in detectors}, CURVE_HEIGHT_IN / SIGNAL_HEIGHT_IN
        panels += [Panel(t, (), share=share) for name, t in by_name.items() if name not in names]
    return chromatogram_figure(panels, width_in=FIGURE_WIDTH_IN, panel_in=SIGNAL_HEIGHT_IN)

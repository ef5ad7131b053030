"""From one file to its result and its picture."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from chromd.daemon.cli.signal_files import pick_signal
from chromd.engine.errors import InputError
from chromd.engine.formats.reading import read_file
from chromd.engine.method import Method
from chromd.engine.processing import as_integrated, process
from chromd.engine.result import Result, RunInfo
from chromd.engine.signals import Signal

MOST_PANELS = 32


@dataclass(frozen=True)
class Outcome:
    """What a file gave."""

    result: Result
    picture: bytes | None
    report: bytes | None = None


@dataclass(frozen=True)
class Job:
    """What to do with each file. It writes nothing, so it can be killed at any moment."""

    names: dict[Path, str]
    method: Method
    signal: str | None
    time_unit: str | None
    picture_kind: str | None
    report: Path | None = None

    def __call__(self, path: Path) -> Outcome:
        contents = read_file(path, self.time_unit)
        signals = contents.signals
        if self.signal is not None:
            signals = [pick_signal(signals, self.signal, path)]
        try:
            result = process(signals, self.method)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        run = RunInfo(id=Path(self.names[path]).name)
        warnings = contents.warnings + result.warnings
        result = result.model_copy(update={"run": run, "warnings": warnings})
        return Outcome(result, self._picture(path, signals, result), self._report(signals, result))

    def _report(self, signals: list[Signal], result: Result) -> bytes | None:
        if self.report is None:
            return None
        from chromd.engine.reports import injection_report_of, kind_of

        seen = [as_integrated(signal, self.method) for signal in signals]
        return injection_report_of(result, seen, kind_of(self.report))

    def _picture(self, path: Path, signals: list[Signal], result: Result) -> bytes | None:
        if self.picture_kind is None:
            return None
        from chromd.engine.reports.chromatogram import Panel, chromatogram_figure, picture_bytes

        if len(signals) > MOST_PANELS:
            raise InputError(
                f"{path}: a picture holds {MOST_PANELS} signals, not {len(signals)}; "
                "choose one with --signal"
            )
        pairs = zip(signals, result.signals, strict=True)
        panels = [Panel(self._as_integrated(signal), found.peaks) for signal, found in pairs]
        panel_in = 4.5 if len(panels) == 1 else 2.8
        figure = chromatogram_figure(panels, self.names[path], panel_in=panel_in)
        return picture_bytes(figure, self.picture_kind)

    def _as_integrated(self, signal: Signal) -> Signal:
        seen = as_integrated(signal, self.method)
        return signal if seen is signal else replace(seen, name=f"{signal.name} (drift-corrected)")

"""A result as tables and settings for the terminal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from chromd.daemon.cli.output import plain
from chromd.daemon.text import printable
from chromd.engine.electrophoresis.areas import holds_corrected_areas

if TYPE_CHECKING:
    from chromd.engine.limits.records import Verdict
    from chromd.engine.quantitation.records import CompoundResult
    from chromd.engine.result import Result, SignalResult
    from chromd.engine.sample import Sample

SIGNIFICANT_DIGITS = 6
# With areas and heights this wide, the table still fits 80 columns.
WIDEST_NUMBER = 12
UNMEASURED = "-"
LINE_WIDTH = 80
# Folded any narrower, a name cannot be read; the compound table still has it.
NARROWEST_NAME = 8
STATUS_STYLES = {"pass": "green", "warning": "yellow", "not_evaluated": "yellow", "fail": "red"}


def render_result(result: Result) -> RenderableType:
    """The sample, the peak table of each signal, the compounds, the warnings and the verdict."""
    parts: list[RenderableType] = []
    if result.run.sample and (heading := _sample_heading(result.run.sample)):
        parts.append(plain(heading, "bold cyan"))
    for signal in result.signals:
        title = " · ".join(filter(None, [result.run.instrument, result.run.id, signal.name]))
        count = len(signal.peaks)
        peaks = "1 peak" if count == 1 else f"{count or 'no'} peaks"
        parts.append(plain(f"{title}: {peaks}", "bold"))
        if signal.peaks:
            parts.append(_peak_table(signal))
    if result.compounds:
        parts += ["", _compound_table(result.compounds)]
    if result.provisional:
        parts.append(
            plain("The amounts are provisional until all their standards have run.", "yellow")
        )
    parts += [plain(f"Warning: {warning}", "yellow") for warning in result.warnings]
    if result.verdict:
        parts += _verdict_lines(result.verdict)
    return Group(*parts)


def settings_toml(result: Result) -> str:
    """The sections of a method that give this result's peak tables again."""
    import tomli_w

    sections = {signal.name: {"integration": signal.settings} for signal in result.signals}
    method = {"signals": sections} if len(sections) != 1 else sections[result.signals[0].name]
    notes = [f"{result.run.id} · {', '.join(sections)}"]
    notes += [f"Warning: {warning}" for warning in result.warnings]
    return "".join(f"# {printable(note)}\n" for note in notes) + tomli_w.dumps(method)


def _sample_heading(sample: Sample) -> str:
    vial, level = sample.vial and f"vial {sample.vial}", sample.level and f"level {sample.level}"
    details = ", ".join(str(each) for each in (vial, sample.type, level) if each)
    if not sample.name:
        return "" if details == "sample" else details
    return f"{sample.name} ({details})"


def _verdict_lines(verdict: Verdict) -> list[Text]:
    status, style = verdict.status.replace("_", " "), STATUS_STYLES[verdict.status]
    action = f" ({verdict.action})" if verdict.action in ("repeat", "stop") else ""
    open_points = (check for check in verdict.checks if check.status != "pass")
    return [
        plain(f"Verdict: {status}{action}", f"bold {style}"),
        *(plain(f"  {check.message}", STATUS_STYLES[check.status]) for check in open_points),
    ]


def _compound_table(compounds: Sequence[CompoundResult]) -> Table:
    flags = [dict.fromkeys(["not_found"] * (not c.found) + list(c.flags)) for c in compounds]
    amounts = [c.amount for c in compounds]
    numbers = {
        "RT min": [_fixed(c.rt_min, 3) for c in compounds],
        "Amount": [UNMEASURED if each is None else _aligned([each])[0] for each in amounts],
    }
    texts = {
        "Unit": [c.unit for c in compounds],
        "Flags": [", ".join(each).replace("_", " ") for each in flags],
    }
    columns = {"Compound": [c.name for c in compounds], **numbers}
    columns |= {heading: cells for heading, cells in texts.items() if any(cells)}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, cells in columns.items():
        if heading in numbers:
            width = max(map(len, [heading, *cells]))
            table.add_column(heading, justify="right", width=width, overflow="fold")
        else:
            widest = {"Compound": 26, "Unit": 9, "Flags": 20}[heading]
            table.add_column(heading, max_width=widest, overflow="fold")
    for row in zip(*columns.values(), strict=True):
        table.add_row(*map(plain, row))
    return table


def _peak_table(signal: SignalResult) -> Table:
    peaks, unit = signal.peaks, signal.unit or "unit"
    area = f"Corr. area\n{unit}" if holds_corrected_areas(signal) else f"Area\n{unit}·s"
    columns = {
        "#": [str(number) for number in range(1, len(peaks) + 1)],
        "RT\nmin": [_fixed(peak.rt_min, 3) for peak in peaks],
        "Code": [peak.code for peak in peaks],
        "Width\nmin": [_fixed(peak.width_min, 4) for peak in peaks],
        area: _aligned([peak.area for peak in peaks]),
        f"Height\n{unit}": _aligned([peak.height for peak in peaks]),
        "Area\n%": [_fixed(peak.area_percent, 3) for peak in peaks],
        "Sym.": [_fixed(peak.symmetry, 2) for peak in peaks],
    }
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, cells in columns.items():
        lines = [plain(line) for line in heading.split("\n", 1)]
        width = max(*map(len, cells), *(min(line.cell_len, WIDEST_NUMBER) for line in lines))
        # A terminal that is too narrow folds a number; an ellipsis would hide its magnitude.
        table.add_column(
            Text("\n").join(lines),
            # Each place in a code has its own meaning, so codes line up from the left.
            justify="left" if heading == "Code" else "right",
            width=width,
            overflow="fold",
        )
    names = [peak.compound or "" for peak in peaks]
    room = LINE_WIDTH - sum((column.width or 0) + 2 for column in table.columns)
    if any(names) and room >= NARROWEST_NAME:
        table.add_column("Compound", max_width=room, overflow="fold")
        columns["Compound"] = names
    for row in zip(*columns.values(), strict=True):
        table.add_row(*map(plain, row))
    return table


def _aligned(values: Sequence[float]) -> list[str]:
    """One number of decimals for a column: six digits of its largest, three of its smallest."""
    powers = [math.floor(math.log10(abs(value))) for value in values if value] or [0]
    decimals = max(0, SIGNIFICANT_DIGITS - 1 - max(powers), 2 - min(powers))
    cells = [f"{value:.{decimals}f}" for value in values]
    if max(map(len, cells)) > WIDEST_NUMBER:
        return [f"{value:.{SIGNIFICANT_DIGITS - 1}e}" for value in values]
    return cells


def _fixed(value: float | None, decimals: int) -> str:
    return UNMEASURED if value is None else f"{value:.{decimals}f}"

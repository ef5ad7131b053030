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

if TYPE_CHECKING:
    from chromd.engine.result import Result, SignalResult

SIGNIFICANT_DIGITS = 6
# With areas and heights this wide, the table still fits 80 columns.
WIDEST_NUMBER = 12
UNMEASURED = "-"


def render_result(result: Result) -> RenderableType:
    """The peak table of each signal, then the warnings."""
    parts: list[RenderableType] = []
    for signal in result.signals:
        title = " · ".join(filter(None, [result.run.instrument, result.run.id, signal.name]))
        count = len(signal.peaks)
        peaks = "1 peak" if count == 1 else f"{count or 'no'} peaks"
        parts.append(plain(f"{title}: {peaks}", "bold"))
        if signal.peaks:
            parts.append(_peak_table(signal))
    parts += [plain(f"Warning: {warning}", "yellow") for warning in result.warnings]
    return Group(*parts)


def settings_toml(result: Result) -> str:
    """The sections of a method that give this result's peak tables again."""
    import tomli_w

    sections = {signal.name: {"integration": signal.settings} for signal in result.signals}
    method = {"signals": sections} if len(sections) != 1 else sections[result.signals[0].name]
    notes = [f"{result.run.id} · {', '.join(sections)}"]
    notes += [f"Warning: {warning}" for warning in result.warnings]
    return "".join(f"# {printable(note)}\n" for note in notes) + tomli_w.dumps(method)


def _peak_table(signal: SignalResult) -> Table:
    peaks, unit = signal.peaks, signal.unit
    columns = {
        "#": [str(number) for number in range(1, len(peaks) + 1)],
        "RT\nmin": [_fixed(peak.rt_min, 3) for peak in peaks],
        "Code": [peak.code for peak in peaks],
        "Width\nmin": [_fixed(peak.width_min, 4) for peak in peaks],
        f"Area\n{unit or 'unit'}·s": _aligned([peak.area for peak in peaks]),
        f"Height\n{unit or 'unit'}": _aligned([peak.height for peak in peaks]),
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

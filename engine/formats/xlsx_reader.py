"""Reading signals from an xlsx workbook."""

from __future__ import annotations

from dataclasses import replace

from chromd.engine.errors import InputError
from chromd.engine.formats.columns import grid_signals, is_peak_table
from chromd.engine.formats.contents import Contents, named_apart
from chromd.engine.formats.grid import Grid
from chromd.engine.formats.headings import names_time
from chromd.engine.formats.layout import find_layout
from chromd.engine.tables.workbook import Sheet, read_sheets

# A sheet with this many rows of numbers was meant as a trace, whatever its headings.
FEWEST_TRACE_ROWS = 50


def read_xlsx(data: bytes, time_unit: str | None) -> Contents:
    """Read every sheet that holds a trace. With several, a name begins with its sheet's."""
    parts, problems = {}, []
    for sheet in read_sheets(data):
        try:
            parts[sheet.name] = _read_sheet(sheet, time_unit)
        except InputError as error:
            problems.append(f"sheet {sheet.name!r}: {error}")
            if _meant_as_trace(sheet):
                raise InputError(problems[-1]) from None
    if not parts:
        raise InputError(problems[0] if problems else "the workbook is empty")
    signals = [
        replace(signal, name=f"{name}: {signal.name}") if len(parts) > 1 else signal
        for name, part in parts.items()
        for signal in part.signals
    ]
    warnings = [f"sheet {name!r}: {text}" for name, part in parts.items() for text in part.warnings]
    return Contents(named_apart(signals), warnings + [f"left out {text}" for text in problems])


def _read_sheet(sheet: Sheet, time_unit: str | None) -> Contents:
    layout = find_layout(sheet.rows)
    rows, decimal = sheet.with_one_decimal_mark(layout.first.line)
    grid = Grid(layout, decimal)
    grid.add_rows(rows)
    return grid_signals(grid, time_unit)


def _meant_as_trace(sheet: Sheet) -> bool:
    """A fault in a trace is an error; notes and peak tables beside it are not."""
    try:
        layout = find_layout(sheet.rows)
    except InputError:
        return False
    long = sheet.rows[-1].line - layout.first.line >= FEWEST_TRACE_ROWS
    return not is_peak_table(layout) and (long or any(map(names_time, layout.headings)))

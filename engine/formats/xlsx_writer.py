"""Writing signals as an Excel workbook."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.signals import Signal
from chromd.engine.tables.formulas import guard
from chromd.engine.tables.workbook import MOST_ROWS


def write_xlsx(file: BinaryIO, signals: Sequence[Signal]) -> None:
    """Write ``time_min`` and a column for each signal, empty where it has no sample."""
    from openpyxl import Workbook

    time_min = np.unique(np.concatenate([np.empty(0), *(signal.time_min for signal in signals)]))
    if time_min.size >= MOST_ROWS:
        raise InputError(f"a sheet holds at most {MOST_ROWS:,} rows; write CSV instead")
    table = np.full((time_min.size, len(signals) + 1), None)
    table[:, 0] = time_min
    for column, signal in enumerate(signals, 1):
        table[np.searchsorted(time_min, signal.time_min), column] = signal.values
    book = Workbook(write_only=True)
    sheet = book.create_sheet("signals")
    sheet.append(["time_min", *map(_heading, signals)])
    for row in table:
        sheet.append(row.tolist())
    book.save(file)


def _heading(signal: Signal) -> str:
    text = f"{signal.name} ({signal.unit})" if signal.unit else signal.name
    return guard("".join(char if char.isprintable() else " " for char in text))

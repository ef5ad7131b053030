"""Writing signals as CSV."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from chromd.engine.signals import Floats, Signal
from chromd.engine.tables.formulas import guard

ROWS_AT_A_TIME = 2**14


def write_csv(file: BinaryIO, signals: Sequence[Signal]) -> None:
    """Write ``time_min`` and a column for each signal, empty where it has no sample."""
    write_header(file, [signal.name for signal in signals])
    time_min = np.unique(np.concatenate([np.empty(0), *(signal.time_min for signal in signals)]))
    for first in range(0, time_min.size, ROWS_AT_A_TIME):
        times = time_min[first : first + ROWS_AT_A_TIME]
        write_rows(file, [times, *(_values_at(signal, times) for signal in signals)])


def write_header(file: BinaryIO, names: Sequence[str]) -> None:
    """Write the row of headings: ``time_min``, then ``names``."""
    cells = ["time_min", *(_quote(guard(name)) for name in names)]
    file.write(f"{','.join(cells)}\n".encode(errors="backslashreplace"))


def write_rows(file: BinaryIO, columns: Sequence[Floats]) -> None:
    """Write each number in the fewest digits that read back exactly, and NaN as an empty cell."""
    cells = [map(repr, column.tolist()) for column in columns]
    text = "".join([",".join(row) + "\n" for row in zip(*cells, strict=True)])
    file.write(text.replace("nan", "").encode())


def _quote(cell: str) -> str:
    # Semicolons and tabs too: they are what a spreadsheet in another locale splits on.
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', cell) else cell


def _values_at(signal: Signal, times: Floats) -> Floats:
    """``times`` holds every time of the signal between its own first and last."""
    first = np.searchsorted(signal.time_min, times[0])
    end = np.searchsorted(signal.time_min, times[-1], side="right")
    values = np.full(times.size, np.nan)
    values[np.searchsorted(times, signal.time_min[first:end])] = signal.values[first:end]
    return values

"""Reading a file of signals."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.signals import Signal


def read_signals(path: str | PathLike[str], *, time_unit: str | None = None) -> list[Signal]:
    """Read every signal in a file."""
    try:
        header, *lines = Path(path).read_text().splitlines()
        rows = np.loadtxt(lines, delimiter=",", ndmin=2)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    time_min = rows[:, 0] / (60 if time_unit == "s" else 1)
    return [Signal(n, "", time_min, rows[:, i]) for i, n in enumerate(header.split(",")) if i]

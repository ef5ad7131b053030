"""A chromatogram file as a trace that a simulator can send."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.formats import read_signals
from chromd.simulators import Trace


def replay_trace(path: Path, wanted: list[str]) -> tuple[Trace, list[tuple[str, str]]]:
    """The wanted signals, or else the first, with a channel name and unit for each."""
    signals = read_signals(path)
    by_name = {signal.name: signal for signal in signals}
    for name in wanted:
        if name not in by_name:
            raise InputError(f"{path} has no signal {name!r}; choose from {list(by_name)}")
    chosen = [by_name[name] for name in dict.fromkeys(wanted)] or signals[:1]
    if not all(np.array_equal(signal.time_min, chosen[0].time_min) for signal in chosen):
        raise InputError(f"{path}: these signals differ in their times; replay one at a time")
    try:
        trace = Trace.from_times(chosen[0].time_min, np.column_stack([s.values for s in chosen]))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    names = [re.sub(r"[^A-Za-z0-9]+", "_", s.name).strip("_")[:64] for s in chosen]
    if "" in names or len(set(names)) < len(names):
        names = [f"ch{number}" for number in range(1, len(names) + 1)]
    return trace, [(name, signal.unit[:32]) for name, signal in zip(names, chosen, strict=True)]

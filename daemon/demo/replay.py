"""A chromatogram file as a trace that a simulator can send."""

from __future__ import annotations

import logging
import re
from pathlib import Path

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.formats import read_signals
from chromd.engine.formats.picking import pick_signal
from chromd.simulators import Trace

log = logging.getLogger(__name__)

# A start this many samples from zero shifts retention times by more than they are known to.
NEAR_ZERO_SAMPLES = 1.01


def replay_trace(
    path: Path, wanted: list[str], time_unit: str | None = None
) -> tuple[Trace, list[tuple[str, str]]]:
    """The wanted signals, or else the first, with a channel name and unit for each."""
    signals = read_signals(path, time_unit=time_unit)
    chosen = list(dict.fromkeys(pick_signal(signals, name, path) for name in wanted)) or signals[:1]
    time_min = chosen[0].time_min
    if not all(np.array_equal(signal.time_min, time_min) for signal in chosen):
        raise InputError(f"{path}: these signals differ in their times; replay one at a time")
    try:
        trace = Trace.from_times(time_min, np.column_stack([s.values for s in chosen]))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    if abs(time_min[0]) * 60 * trace.rate_hz > NEAR_ZERO_SAMPLES:
        log.warning(
            "%s: a run starts at its first sample, so add %.4f min to its times to get the file's",
            path,
            time_min[0],
        )
    names = [re.sub(r"[^A-Za-z0-9]+", "_", s.name).strip("_")[:64] for s in chosen]
    if "" in names or len(set(names)) < len(names):
        names = [f"ch{number}" for number in range(1, len(names) + 1)]
    return trace, [(name, signal.unit[:32]) for name, signal in zip(names, chosen, strict=True)]

"""The suitability figures of a result."""

from __future__ import annotations

from chromd.engine.record import Record


class PeakSuitability(Record):
    """What cannot be measured is null."""


class Noise(Record):
    """Of one signal."""

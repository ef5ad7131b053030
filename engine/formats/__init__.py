"""Chromatograms in files."""

from chromd.engine.formats.reading import read_signals
from chromd.engine.formats.writing import write_signals

__all__ = ["read_signals", "write_signals"]

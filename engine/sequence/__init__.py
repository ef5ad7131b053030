"""Sequence tables, as people save them from a spreadsheet."""

from chromd.engine.sequence.reading import parse_sequence, read_sequence

__all__ = ["parse_sequence", "read_sequence"]

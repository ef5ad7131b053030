"""The test kit that chromd's own drivers pass. It needs no test framework."""

from chromd.drivers.testing.transcripts import HangUp, Pause, transcript

__all__ = ["HangUp", "Pause", "transcript"]

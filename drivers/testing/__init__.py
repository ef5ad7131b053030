"""The test kit that chromd's own drivers pass. It needs no test framework."""

from chromd.drivers.testing.checks import check_bad_peers, check_contract, check_reconnects
from chromd.drivers.testing.connecting import connected
from chromd.drivers.testing.transcripts import HangUp, Pause, transcript

__all__ = [
    "HangUp",
    "Pause",
    "check_bad_peers",
    "check_contract",
    "check_reconnects",
    "connected",
    "transcript",
]

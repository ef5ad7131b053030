"""All that can be asked of a daemon. Every door calls ``perform`` and nothing else."""

from chromd.daemon.actor import Caller
from chromd.daemon.operations import cutting, instruments, lims, reprocessing, sequences, sessions, users  # noqa: F401 - they register
from chromd.daemon.operations.registry import Context, perform

__all__ = ["Caller", "Context", "perform"]

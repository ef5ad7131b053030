"""All that can be asked of a daemon. Every door calls ``perform`` and nothing else."""

from chromd.daemon.actor import Caller
from chromd.daemon.operations import (  # noqa: F401 - importing them registers their operations
    archiving,
    browsing,
    cutting,
    distributing,
    downloads,
    instruments,
    lims,
    live,
    reprocessing,
    revising,
    sequences,
    sessions,
    signing,
    users,
)
from chromd.daemon.operations.registry import Context, perform

__all__ = ["Caller", "Context", "perform"]

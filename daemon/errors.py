"""The errors that stand for a sound request which cannot be met now."""

from pathlib import Path


class RefusedError(Exception):
    """The input is good, but the state of things forbids it. The message says what would help."""


class NotRunningError(RefusedError):
    """No daemon listens in the data directory."""

    def __init__(self, data_dir: Path) -> None:
        super().__init__(f"the daemon is not running on {data_dir}; start it with `chromd run`")

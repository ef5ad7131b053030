"""Where the command line keeps its session: a file of the account's own for each data directory."""

from __future__ import annotations

import hashlib
import os
import tempfile
from pathlib import Path

from chromd.daemon.errors import RefusedError

VARIABLE = "CHROMD_TOKEN"
LONGEST_BYTES = 256


def token_for(data_dir: Path) -> str | None:
    """``$CHROMD_TOKEN``, or else the session of the last ``chromd login``."""
    if token := os.environ.get(VARIABLE, "").strip():
        return token
    path = path_for(data_dir)
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_mode & 0o077:
                raise RefusedError(f"{path}: others can read this session; delete it and log in")
            return file.read(LONGEST_BYTES).decode(errors="replace").strip()
    except OSError:
        return None


def keep(data_dir: Path, token: str) -> None:
    """Store a session where only this account can read it."""
    path = path_for(data_dir)
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent)
    with os.fdopen(descriptor, "w") as file:
        file.write(token)
    Path(draft).replace(path)


def path_for(data_dir: Path) -> Path:
    """The file that holds the session."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111 - never raises
    name = hashlib.sha256(os.fsencode(os.path.realpath(data_dir))).hexdigest()[:16]
    return Path(state, "chromd", "sessions", name)

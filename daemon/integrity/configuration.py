"""Recording in the trail how the configuration differs from that of the last start."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from sqlite_utils import Database

from chromd.daemon.config import Config
from chromd.daemon.store import audit
from chromd.daemon.store.contents import Row

ACTION = "configuration_changed"
SUBJECT = "configuration"
# Drivers name their own keys, and a program's arguments may hold anything.
SECRET_KEY = re.compile(
    r"pass|pwd|secret|token|credential|auth|(\b|_)(api)?(key|pin)(\b|_)|\.output\.command\.[1-9]",
    re.I,
)
SECRET_VALUE = re.compile(r"://[^/\s]*@|(password|secret|token|key)=", re.I)


def settings_of(config: Config) -> Row:
    """Every key in force by its dotted name, with secrets hidden."""
    flat = {"chromd version": version("chromd")} | dict(_flat("", config.model_dump(mode="json")))
    return {key: _hidden(key, v) if _is_secret(key, v) else v for key, v in flat.items()}


def record(db: Database, settings: Row) -> None:
    """Add an entry if anything differs. ``old`` holds only the keys that do."""
    last = (audit.last_value(db, ACTION, SUBJECT) or {}).get("settings")
    if not isinstance(last, dict):
        audit.record(db, ACTION, SUBJECT, new={"settings": settings})
    elif keys := sorted(key for key in last | settings if last.get(key) != settings.get(key)):
        lines = [
            f"{sign}{key} = {audit.canonical(side[key])}"
            for key in keys
            for sign, side in (("-", last), ("+", settings))
            if key in side
        ]
        new = {"settings": settings, "difference": "\n".join(lines)}
        audit.record(db, ACTION, SUBJECT, old={key: last.get(key) for key in keys}, new=new)


def _flat(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(f"{path}.{key}", each)
    elif value is not None:
        # As text, a NaN equals itself at the next start.
        yield path[1:], value if value == value else str(value)


def _is_secret(key: str, value: Any) -> bool:
    if isinstance(value, str) and SECRET_VALUE.search(value):
        return True
    is_foreign = ".devices." in key or ".output.command." in key
    return is_foreign and not key.endswith("_file") and bool(SECRET_KEY.search(key))


def _hidden(key: str, value: Any) -> str:
    """A short, slow hash: enough to see that the secret has changed."""
    mark = hashlib.scrypt(
        ascii(value).encode(), salt=ascii(key).encode(), n=2**13, r=8, p=1, dklen=3
    )
    return f"(hidden {mark.hex()})"

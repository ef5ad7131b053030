"""Where a store is: in a data directory, or on a PostgreSQL server."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit


@dataclass(frozen=True)
class Postgres:
    """A database. It prints without its user, password and options."""

    url: str = field(repr=False)
    password_file: Path | None = None

    def __str__(self) -> str:
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


Store = Path | Postgres

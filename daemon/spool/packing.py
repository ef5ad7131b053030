"""Writing a batch of runs as one archive. For a worker."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path

from chromd.daemon.archive import bundle, copies
from chromd.daemon.errors import RefusedError
from chromd.daemon.integrity import seals
from chromd.daemon.spool.messages import MOST_PIECES, PIECE_BYTES
from chromd.daemon.spool.queue import Batch, Sent
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.engine.errors import InputError


@dataclass(frozen=True)
class Package:
    """An archive on disk, and the state of each run in it."""

    path: Path
    digest: str
    pieces: int
    runs: dict[str, Sent]

    def piece(self, number: int) -> bytes:
        """Read one."""
        with self.path.open("rb") as file:
            file.seek(number * PIECE_BYTES)
            return file.read(PIECE_BYTES)


def pack(store: Store, batch: Batch, path: Path) -> Package:
    """The same runs give the same bytes, so a transfer goes on where a restart broke it off."""
    with reading(store) as db:
        sent = {i: Sent(copies.version(db, i), seals.digest(db, i)) for i in batch.run_ids}
        try:
            with path.open("w+b") as file:
                bundle.write(db, batch.run_ids, file, raw=batch.raw)
                pieces = math.ceil(file.tell() / PIECE_BYTES)
                file.seek(0)
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            # No fault of these runs: the disk may have room again soon.
            raise RefusedError(f"{path}: {error.strerror}") from None
    if pieces > MOST_PIECES:
        raise InputError("it is too large to be sent")
    return Package(path, digest, pieces, sent)

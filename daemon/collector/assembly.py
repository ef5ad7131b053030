"""Putting one controller's pieces together on disk."""

from __future__ import annotations

import asyncio
import hashlib
import itertools
import time
from pathlib import Path

from chromd.daemon.spool.messages import PIECE_BYTES, WINDOW, Piece, Receipt
from chromd.engine.errors import InputError


class Assembly:
    """One transfer. Its file is opened for each piece, so a large fleet needs few descriptors.

    Attributes:
        storing: The task that stores it, once it is whole.
        receipt: What became of it.
    """

    def __init__(self, path: Path, first: Piece) -> None:
        self.path = path
        self.transfer = first.transfer
        self.count = first.count
        self.touched_at = time.monotonic()
        self.storing: asyncio.Task[None] | None = None
        self.receipt: Receipt | None = None
        self._have: set[int] = set()
        self._first_missing = 0

    @property
    def is_whole(self) -> bool:
        """Whether every piece has come."""
        return len(self._have) == self.count

    @property
    def missing(self) -> list[int]:
        """The first pieces that have not."""
        lacking = (n for n in range(self._first_missing, self.count) if n not in self._have)
        return list(itertools.islice(lacking, WINDOW))

    def add(self, piece: Piece) -> None:
        """Write a piece, unless it has come before."""
        self.touched_at = time.monotonic()
        if piece.number is None or piece.number in self._have:
            return
        is_last = piece.number == self.count - 1
        if piece.number >= self.count or not (is_last or len(piece.data) == PIECE_BYTES):
            raise InputError(f"piece {piece.number} does not fit a transfer of {self.count}")
        # A collector that starts after a step of the clock may take our folder for a left-over.
        self.path.parent.mkdir(mode=0o700, exist_ok=True)
        with self.path.open("r+b" if self._have else "wb") as file:
            file.seek(piece.number * PIECE_BYTES)
            file.write(piece.data)
        self._have.add(piece.number)
        while self._first_missing in self._have:
            self._first_missing += 1

    def is_intact(self) -> bool:
        """Whether the whole has the digest that names it."""
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.transfer

    def discard(self) -> None:
        """Remove the file."""
        self.path.unlink(missing_ok=True)

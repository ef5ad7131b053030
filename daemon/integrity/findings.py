"""What a check can find."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from chromd.daemon.store.contents import Row

LONGEST_VALUE = 200
DIGEST_SUFFIX = "_sha256"

Problem = Literal[
    "changed", "removed", "added", "damaged", "not_reproduced", "other_engine", "not_comparable"
]
NOTICES = ("other_engine", "not_comparable")


@dataclass(frozen=True)
class Finding:
    """One thing that is not as it was stored."""

    problem: Problem
    subject: str
    detail: str = ""
    run_id: str | None = None

    @property
    def is_fault(self) -> bool:
        """False for a difference that has an innocent cause."""
        return self.problem not in NOTICES

    def __str__(self) -> str:
        where = f"run {self.run_id}: " if self.run_id else ""
        what = f"{where}{self.subject}: {self.problem.replace('_', ' ')}"
        return f"{what}: {self.detail}" if self.detail else what


def compare(subject: str, was: Row | None, now: Row | None, run_id: str | None) -> list[Finding]:
    """How a thing differs from what was recorded of it. None is a thing that is not there."""
    if was is None:
        return [] if now is None else [Finding("added", subject, "it has no record", run_id)]
    if now is None:
        return [Finding("removed", subject, str(was.get("message", "")), run_id)]
    detail = "; ".join(_differences(was, now))
    return [Finding("changed", subject, detail, run_id)] if detail else []


def _differences(was: Row, now: Row) -> Iterator[str]:
    for field, value in now.items():
        if was.get(field) == value:
            continue
        if field.endswith(DIGEST_SUFFIX):
            yield f"other {field.removesuffix(DIGEST_SUFFIX)}"
        else:
            yield f"{field} was {_shown(was.get(field))}, is {_shown(value)}"


def _shown(value: object) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}..."

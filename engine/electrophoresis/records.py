"""The electrophoresis figures of a result."""

from __future__ import annotations

from chromd.engine.record import Record


class Migration(Record):
    """Of one peak."""

    corrected_area: float | None = None

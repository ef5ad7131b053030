"""The default corrector, which needs no settings."""

from __future__ import annotations

from chromd.engine.drift.corrector import Backlog, Corrected, DriftCorrector
from chromd.engine.signals import Floats


class AdaptiveCorrector(DriftCorrector):
    """Follows the baseline between peaks and carries it on beneath them, 3 to 4 s behind."""

    def __init__(self) -> None:
        super().__init__()
        self._backlog = Backlog()

    def _push(self, time_min: Floats, raw: Floats) -> Corrected:
        self._backlog.add(time_min, raw)
        return self._backlog.release(self._tracker.push(time_min, raw))

    def _flush(self) -> Corrected:
        return self._backlog.release(self._tracker.flush(), final=True)

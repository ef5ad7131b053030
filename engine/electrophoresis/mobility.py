"""Corrected areas and mobilities of the peaks of an electropherogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

from chromd.engine.electrophoresis.records import Migration

if TYPE_CHECKING:
    from chromd.engine.method import Method
    from chromd.engine.result import Result


def add_migration(result: Result, method: Method) -> Result:
    """Give each peak its figures of electrophoresis."""
    if method.electrophoresis is None:
        return result
    signals = []
    for signal in result.signals:
        peaks = [
            p.model_copy(update={"migration": Migration(corrected_area=p.area / 60 / p.rt_min)})
            if p.rt_min > 0
            else p
            for p in signal.peaks
        ]
        signals.append(signal.model_copy(update={"peaks": peaks}))
    return result.model_copy(update={"signals": signals})

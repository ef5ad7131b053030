"""Subtracting a blank run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chromd.engine.drift.corrector import Corrected, DriftCorrector
from chromd.engine.drift.settings import DriftSettings
from chromd.engine.errors import InputError
from chromd.engine.signals import Floats, Signal


class BlankCorrector(DriftCorrector):
    """Subtracts the blank's value at the same time, with no lag.

    The blank is interpolated between its samples, and holds its first and last value beyond them.
    """

    def __init__(self, blank: Signal) -> None:
        super().__init__()
        if not blank.values.size:
            raise InputError(f"the blank's signal {blank.name!r} is empty; choose another blank")
        # np.interp would copy a signal's read-only arrays on every push.
        self._blank_min, self._blank = blank.time_min.copy(), blank.values.copy()

    def _push(self, time_min: Floats, raw: Floats) -> Corrected:
        self._tracker.push(time_min, raw)
        baseline = np.interp(time_min, self._blank_min, self._blank)
        return Corrected(time_min, raw, baseline, raw - baseline)


def blank_for(name: str, settings: DriftSettings, blanks: Sequence[Signal] = ()) -> Signal | None:
    """The blank for the channel ``name``, or None unless the mode is ``blank``.

    It is the signal of that name, or the only one, in ``blanks`` or else in ``blank_file``.

    Raises:
        InputError: If there is no such signal.
    """
    if settings.mode != "blank":
        return None
    source = f"blank run {settings.blank_run}" if settings.blank_run else "the blank"
    if not blanks and settings.blank_file:
        from chromd.engine.formats import read_signals

        source, blanks = str(settings.blank_file), read_signals(settings.blank_file)
    if not blanks and settings.blank_run:
        raise InputError(f"{source} is not at hand; export it and name the file in blank_file")
    if not blanks:
        raise InputError("drift mode 'blank' needs a blank; set blank_run or blank_file in [drift]")
    for blank in blanks:
        if blank.name == name or len(blanks) == 1:
            return blank
    names = ", ".join(repr(blank.name) for blank in blanks)
    raise InputError(f"{source} has no signal {name!r}, only {names}; use a blank of this channel")

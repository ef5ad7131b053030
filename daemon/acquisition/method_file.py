"""An instrument's method, read from its file and made ready for runs."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.config import Config
from chromd.daemon.store import runs, tracks
from chromd.daemon.store.methods import MethodText
from chromd.drivers import Channel
from chromd.engine.drift import DriftCorrector, blank_for, make_corrector
from chromd.engine.drift.settings import DriftSettings
from chromd.engine.errors import InputError
from chromd.engine.method import Method
from chromd.engine.settings import read_settings_text
from chromd.engine.signals import Signal

DEFAULT_NAME = "(default)"


@dataclass(frozen=True)
class LoadedMethod:
    """A method with its text and, by channel, the blank that it subtracts."""

    source: MethodText
    method: Method
    blanks: dict[str, Signal | None]

    def corrector(self, channel: Channel, *, in_run: bool) -> DriftCorrector:
        """A fresh corrector. A blank has no meaning between runs, where time has no zero."""
        if channel.auxiliary or (self.method.drift.mode == "blank" and not in_run):
            return make_corrector(DriftSettings(mode="off"))
        return make_corrector(self.method.drift, self.blanks[channel.name])


def read_method_text(config: Config, path: Path | None) -> MethodText:
    """A method is named by its path from the config. With no file, every key has its default."""
    if path is None:
        return MethodText(DEFAULT_NAME, config.path.absolute(), "")
    name = os.path.relpath(path, config.path.absolute().parent)
    return MethodText(name, path, read_settings_text(path))


def load(db: Database, source: MethodText, channels: Iterable[Channel]) -> LoadedMethod:
    """Check a method against an instrument's channels and the store."""
    method = source.parse()
    try:
        stored = stored_blank(db, method)
        blanks = {c.name: _blank(c, method, stored) for c in channels if not c.auxiliary}
    except InputError as error:
        raise InputError(f"{source.path}: drift: {error}") from None
    return LoadedMethod(source, method, blanks)


def _blank(channel: Channel, method: Method, stored: list[Signal]) -> Signal | None:
    blank = blank_for(channel.name, method.drift, stored)
    if blank and blank.unit and channel.unit and blank.unit != channel.unit:
        raise InputError(f"the blank is in {blank.unit}, but {channel.name} is in {channel.unit}")
    return blank


def stored_blank(db: Database, method: Method, of_run: runs.Run | None = None) -> list[Signal]:
    """The signals of the run that the method subtracts, if it names one."""
    if method.drift.mode != "blank" or method.drift.blank_run is None:
        return []
    if method.drift.blank_run == runs.NEWEST:
        raise InputError("blank_run must be a run's id, so that results can be reproduced")
    run = runs.find_beside(db, method.drift.blank_run, of_run)
    if run.state == runs.RunState.RUNNING:
        raise InputError(f"the blank run {run.id} has not ended yet")
    return tracks.read_signals(db, run.id)

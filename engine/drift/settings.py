"""The ``[drift]`` section of a method."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from chromd.engine.settings import Settings

DriftMode = Literal["adaptive", "patent1", "patent2", "blank", "off"]


class DriftSettings(Settings):
    """How drift is corrected."""

    mode: DriftMode = "adaptive"
    blank_run: str | None = None
    """For ``blank``: the id of a stored run."""
    blank_file: Path | None = None
    """For ``blank``: a file, relative to the method."""
